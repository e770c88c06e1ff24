"""The fast Hadamard transform as FPGA hardware."""

import sys

from .moved import OldNames
from .unlinked import UnlinkedFolders

__version__ = "1.2.0"

sys.meta_path.append(OldNames())
# This finder comes first, or an editable install of another clone could supply the folders.
sys.meta_path.insert(0, UnlinkedFolders())
