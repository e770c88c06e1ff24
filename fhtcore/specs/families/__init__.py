"""The FPGA families, and the lookup from a user's name for an FPGA to a family and a device."""

import re
from typing import Any, NamedTuple

from fhtcore.checks import spelled
from fhtcore.errors import BadValue

from .ecp5 import ECP5
from .family import Device, Family
from .gowin import GOWIN, GW5A, SMALL_GW1N
from .ice40 import ICE40
from .intel import CYCLONE_10_LP, CYCLONE_IV, INTEL, MAX_10
from .xilinx import XILINX

_ALL = (ICE40, ECP5, GOWIN, XILINX, INTEL, CYCLONE_IV, CYCLONE_10_LP, MAX_10, SMALL_GW1N, GW5A)
FAMILIES = {family.name: family for family in _ALL}
# These are the families that the open tools can measure. The first is the default.
CHIPS = tuple(family.name for family in _ALL if family.measured_as == family.name)
_VENDOR = r"(lattice|gowin|xilinx|amd|intel|altera)(?=.)"
# A package and a speed may follow a device's name. They must not start with a digit if the name
# ends in one, so that EP4CE6 does not match EP4CE60.
_ANY_ENDING = r"(?!(?<=\d)\d)[a-z0-9-]*"
# This table gives the device on each board of ``fhtcore.boards.catalogue``.
_ON_BOARDS = {
    "icebreaker": "up5k",
    "icesugar": "up5k",
    "icestick": "hx1k",
    "hx8kbreakout": "hx8k",
    "tangnano9k": "gw1nr9",
    **{f"ulx3s{size}f": f"lfe5u{size}f" for size in (12, 25, 45, 85)},
}


class Part(NamedTuple):
    """The family and the device that a name refers to. ``device`` is None if it is not listed.

    ``is_faster`` is true if the device is faster than Yosys's timing model of its family.
    """

    family: Family
    device: Device | None
    is_faster: bool


def normalized(name: str) -> str:
    """Returns a name in lower case, without its vendor and its separators.

    A separator between two digits becomes a dash, which keeps the speed grade apart from the size
    in XC7Z020-1.
    """
    dashed = re.sub(r"[\s_/-]+", "-", name.lower())
    return re.sub(f"^{_VENDOR}", "", re.sub(r"(?<!\d)-|-(?!\d)", "", dashed))


def part_named(given: Any, option: str = "chip") -> Part:
    text = normalized(given) if isinstance(given, str) else ""
    text = _ON_BOARDS.get(text, text)

    def starts_with(pattern: str | None) -> bool:
        return bool(pattern and re.fullmatch(f"(?:{pattern}){_ANY_ENDING}", text))

    for family in _ALL:
        device = next((each for each in family.devices if starts_with(each.pattern)), None)
        if device or re.fullmatch(family.usual_names, text) or starts_with(family.part_numbers):
            is_faster = bool(family.faster_parts and re.match(family.faster_parts, text))
            return Part(family, device, is_faster)
    raise BadValue(
        f"{spelled(option)} must be one of {', '.join(CHIPS)}, a family of theirs such as artix7, "
        "zynq or max10, a board such as tang-nano-9k, or a part number such as xc7z020 or "
        f"LFE5U-85F, not {given!r}; for another Intel part, give intel if it is built of ALMs, or "
        "cyclone4 if it has four-input LUTs"
    )


def check_chip(name: str, given: Any) -> str:
    """Returns the name of the family to which any name or part number belongs."""
    return part_named(given, name).family.name
