"""The fast Hadamard transform as FPGA hardware."""

import sys

from .unlinked import UnlinkedFolders

__version__ = "1.2.0"

# This finder must come first. Otherwise an editable install of another clone could supply the
# hardware folders.
sys.meta_path.insert(0, UnlinkedFolders())
