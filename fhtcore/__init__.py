"""The fast Hadamard transform as FPGA hardware."""

import sys

from .moved import OldNames

__version__ = "1.0.0"

sys.meta_path.append(OldNames())
