"""Measures the areas and speeds that CI compares with its budgets, on families other than iCE40."""

from typing import Any

from .area import YARDSTICKS
from .chips import named_row

BUDGETED = dict.fromkeys(YARDSTICKS, ("fht", "direct")) | {
    "ecp5": ("fht", "direct", "direct-1024", "rotate-int4-2-lanes", "decoder-hard"),
    "intel": ("fht", "direct", "fht-1024"),
    "xilinx": (
        *("fht", "direct", "fht-1024", "burst-1024", "direct-768", "rotate-lean"),
        *("rotate-int4", "rotate-int4-32-lanes", "rotate-int8", "rotate-bf16"),
        *("direct-256-dma", "decoder-buffered", "decoder-hard"),
        *("noncoherent", "shortblock-8-lanes", "mls"),
        *("encoder", "correlator", "longcode", "despreader"),
    ),
}


def measure_budgets(seconds: float) -> dict[str, dict[str, dict[str, Any]]]:
    return {
        chip: {name: _figures(name, chip, seconds) for name in names}
        for chip, names in BUDGETED.items()
    }


def _figures(name: str, chip: str, seconds: float) -> dict[str, Any]:
    found = named_row(name, chip, seconds).found
    figures = {"area": found.area, "mhz": found.mhz, "logic_ns": found.logic_ns}
    return {key: value for key, value in figures.items() if value is not None}
