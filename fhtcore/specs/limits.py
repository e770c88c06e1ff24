"""The ranges and choices of the public interface."""

from typing import Any

from fhtcore.checks import check_integer, check_power_of_two

MAX_SIZE = 32768
MAX_BURST_SIZE = 1 << 20
MAX_WIDTH = 32
MAX_LANES = 256
ORDERS = ("natural", "sequency", "dyadic")
ARCHITECTURES = ("buffered", "direct", "burst")
RAM_STYLES = ("block", "distributed", "spram")
DETECTORS = ("coherent", "noncoherent")


def check_size(size: Any) -> int:
    return check_power_of_two("size", size, 2, MAX_SIZE)


def check_width(width: Any) -> int:
    return check_integer("width", width, 1, MAX_WIDTH)


def check_lanes(lanes: Any, size: int) -> int:
    return check_power_of_two("lanes", lanes, 1, min(size, MAX_LANES))
