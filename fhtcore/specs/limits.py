"""The allowed ranges and choices of the public options."""

import re
from typing import Any

from fhtcore.checks import check_integer, check_power_of_two, spelled
from fhtcore.errors import BadValue

MAX_SIZE = 32768
MAX_BURST_SIZE = 1 << 20
MAX_WIDTH = 32
MAX_LANES = 256
ORDERS = ("natural", "sequency", "dyadic")
ARCHITECTURES = ("buffered", "direct", "burst")
RAM_STYLES = ("block", "distributed", "spram")
DETECTORS = ("coherent", "noncoherent")
_TIME_UNITS = ("fs", "ps", "ns", "us", "ms", "s")


def check_timescale(name: str, value: Any) -> str:
    """Checks a timescale, which is "none", or a unit and a precision that is no coarser."""
    if value == "none":
        return value
    time = rf"(10{{0,2}}) ?({'|'.join(_TIME_UNITS)})"
    found = re.fullmatch(f"{time} ?/ ?{time}", value) if isinstance(value, str) else None
    if found:
        unit, precision = (
            int(found[at]) * 1000 ** _TIME_UNITS.index(found[at + 1]) for at in (1, 3)
        )
        if precision <= unit:
            return value.replace(" ", "")
    raise BadValue(
        f"{spelled(name)} must be a unit and a precision, such as 1ns/1ps, or none, not {value!r}"
    )


def check_size(size: Any) -> int:
    return check_power_of_two("size", size, 2, MAX_SIZE)


def check_width(width: Any) -> int:
    return check_integer("width", width, 1, MAX_WIDTH)


def check_lanes(lanes: Any, size: int) -> int:
    return check_power_of_two("lanes", lanes, 1, min(size, MAX_LANES))
