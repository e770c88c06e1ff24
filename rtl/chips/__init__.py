"""A file for each chip family, which says what its carry chains and its memories can do."""

import importlib
from dataclasses import replace

from fhtcore.specs.families import WITHOUT_LUT_RAM, built_as

from .chip import Chip


def chip_named(name: str) -> Chip:
    chip = importlib.import_module(f".{built_as(name)}", __name__).CHIP
    if name in WITHOUT_LUT_RAM:
        return replace(chip, title=f"{chip.title} with no LUT RAM", lut_ram=None)
    return chip
