"""Chip families by their usual names."""

import re
from typing import Any

from fhtcore.checks import spelled

from .limits import CHIPS

# These are built as the chip beside them, but with every buffer in block RAM or in registers.
WITHOUT_LUT_RAM = {"cyclone4": "intel", "cyclone10": "intel", "max10": "intel", "gw5a": "gowin"}
# Patterns for a name in lower case, with no spaces, dashes or vendor.
_USUAL_NAMES = {
    "ice40": r"(ice40)?((hx|lp)([148]k)?|up([35]k)?|ultra(plus)?)|ice40",
    "ecp5": r"ecp5(5g)?|lfe5um?",
    "gowin": r"littlebee|arora|gw1nr?(9c?)?|gw2ar?(18c?|55c?)?",
    "gw5a": r"gw5a(25a?)?|arorav",
    "xilinx": (
        r"7series|series7|xc7|(artix|kintex|spartan|virtex)[67]?|zynq(7|7000|mp)?|versal"
        r"|(artix|kintex|spartan|virtex|zynq)?ultrascale(plus|\+)?(mpsoc|rfsoc)?"
    ),
    "intel": r"cyclone(5|v|10gx)|(arria|stratix)(5|v|10)?|agilex[3579]?",
    "cyclone4": r"cyclone(4|iv)(e|gx)?",
    "cyclone10": r"cyclone10(lp)?",
    "max10": r"max10",
}
_VENDORS = {"xilinx": "xilinx", "amd": "xilinx", "intel": "intel", "altera": "intel"}
_VENDORS |= {"gowin": "gowin", "lattice": ""}  # Lattice has two kinds of chip.


def check_chip(name: str, given: Any) -> str:
    """One of ``CHIPS``, or of ``WITHOUT_LUT_RAM``."""
    text = re.sub(r"[\s_-]", "", given.lower()) if isinstance(given, str) else ""
    family = re.sub(f"^({'|'.join(_VENDORS)})", "", text)
    found = [chip for chip, pattern in _USUAL_NAMES.items() if re.fullmatch(pattern, family)]
    if chip := _VENDORS.get(text) or next(iter(found), None):
        return chip
    raise ValueError(
        f"{spelled(name)} must be one of {', '.join(CHIPS)}, or a family of theirs such as "
        f"artix7, zynq, cyclone5 or max10, not {given!r}"
    )


def built_as(chip: str) -> str:
    """The one of ``CHIPS`` whose stages a family gets, and on which it is measured."""
    return WITHOUT_LUT_RAM.get(chip, chip)
