"""A file for each chip family, which says what its carry chains and its memories can do."""

import importlib

from .chip import Chip


def chip_named(name: str) -> Chip:
    return importlib.import_module(f".{name}", __name__).CHIP
