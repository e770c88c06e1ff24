"""The benchmark on families other than iCE40, which sets our cores beside the textbook core."""

import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from fhtcore.model.timing import samples_a_clock
from fhtcore.specs import KINDS, DecoderSpec, Spec
from fhtcore.specs.families import FAMILIES

from .area import Area, measure_area
from .suite import (
    Module,
    TextbookShape,
    about_textbook,
    module_of,
    parameters_of,
    textbook_module,
)

_INITIAL_CONTENTS = re.compile(r"^  initial begin$.*?^  end$", re.MULTILINE | re.DOTALL)
_DIRECT = {"architecture": "direct"}
_WIDEST = {"size": 32, "width": 16, "lanes": 32}
_FOR_DMA = {"size": 256, "width": 12, "lanes": 4, **_DIRECT}
_ROTATE_128 = {"size": 128, "lanes": 8, **_DIRECT}
_INT4 = {**_ROTATE_128, "width": 10, "out_format": "int4"}
# A design is a kind of core with its options, or the shape of a textbook core.
Design = tuple[str, dict[str, Any]] | TextbookShape
_ON_EVERY_CHIP: dict[str, Design] = {
    "fht": ("fht", {}),
    "direct": ("fht", _DIRECT),
    "textbook": (64, 8, 1),
    "direct-8-lanes": ("fht", {"lanes": 8, **_DIRECT}),
    "textbook-8-lanes": (64, 8, 8),
    "fht-1024": ("fht", {"size": 1024, "width": 16}),
    "direct-1024": ("fht", {"size": 1024, "width": 16, **_DIRECT}),
    "textbook-1024": (1024, 16, 1),
    "fht-32-lanes": ("fht", _WIDEST),
    "fht-32-lanes-always-ready": ("fht", {**_WIDEST, "always_ready": True}),
    "textbook-32-lanes": (32, 16, 32),
    "fht-768": ("fht", {"size": 768, "base": "dao"}),
    "direct-768": ("fht", {"size": 768, "base": "dao", **_DIRECT}),
    "rotate-8-lanes": ("rotate", {"lanes": 8, **_DIRECT}),
    "rotate-lean": ("rotate", {"lanes": 8, "width": 9, "normalize": "none", **_DIRECT}),
    "rotate-int4-2-lanes": ("rotate", {**_INT4, "lanes": 2}),
    "decoder": ("decoder", _DIRECT),
    "textbook-decoder": DecoderSpec(),
    "decoder-hard": ("decoder", {"width": 1, **_DIRECT}),
    "textbook-decoder-hard": DecoderSpec(width=1),
}
# Xilinx is measured by synthesis alone, which is quick, so it also gets the largest cores and one
# core of every other kind.
_ON_XILINX: dict[str, Design] = {
    "direct-11008": ("fht", {"size": 11008, "base": "quarot", **_DIRECT}),
    "direct-14336": ("fht", {"size": 14336, "width": 16, "base": "quarot", **_DIRECT}),
    "direct-variable": ("fht", {"size": 1024, "width": 16, "variable_size": True, **_DIRECT}),
    "direct-256": ("fht", _FOR_DMA),
    "direct-256-dma": ("fht", {**_FOR_DMA, "dma": True}),
    "rotate-32-lanes": ("rotate", {"lanes": 32}),
    "rotate-int4": ("rotate", _INT4),
    "rotate-int4-32-lanes": ("rotate", {**_INT4, "lanes": 32}),
    "rotate-int8": ("rotate", {**_ROTATE_128, "width": 12, "out_format": "int8"}),
    "rotate-bf16": ("rotate", {**_ROTATE_128, "lanes": 16, "out_format": "bf16"}),
    "burst-1024": ("fht", {"size": 1024, "width": 16, "architecture": "burst"}),
    "decoder-buffered": ("decoder", {}),
    "noncoherent": ("noncoherent", {}),
    "shortblock-8-lanes": ("shortblock", {"search_lanes": 8}),
    **{kind: (kind, {}) for kind in ("mls", "encoder", "correlator", "longcode", "despreader")},
}
DESIGNS = _ON_EVERY_CHIP | _ON_XILINX


def designs_for(chip: str) -> list[str]:
    return list(DESIGNS if chip == "xilinx" else _ON_EVERY_CHIP)


class AreaRow(NamedTuple):
    name: str
    parameters: str
    samples_a_clock: float
    found: Area

    @property
    def efficiency(self) -> float | None:
        """The throughput, in millions of samples a second, for each unit of area."""
        mhz = self.found.mhz
        return None if mhz is None else round(mhz * self.samples_a_clock / self.found.area, 4)

    def as_json(self) -> dict[str, Any]:
        about = {"name": self.name, "parameters": self.parameters}
        return about | self.found._asdict() | {"efficiency": self.efficiency}


def core_row(
    name: str,
    spec: Spec,
    seconds: float,
    step: Callable[[], object] = lambda: None,
    *,
    route: bool = True,
) -> AreaRow:
    found = measure_area(module_of(spec), spec.chip, seconds, step, route=route)
    return AreaRow(name, parameters_of(spec), samples_a_clock(spec), found)


def named_row(
    name: str,
    chip: str,
    seconds: float,
    step: Callable[[], object] = lambda: None,
    *,
    route: bool = True,
) -> AreaRow:
    design = DESIGNS[name]
    if isinstance(design, tuple) and len(design) == 2:
        return core_row(name, KINDS[design[0]](chip=chip, **design[1]), seconds, step, route=route)
    module = textbook_module(design)
    if FAMILIES[chip].measured_as == "intel":
        # Amaranth gives each memory initial contents, which would keep it out of MLABs in Yosys.
        module = Module(module.name, _INITIAL_CONTENTS.sub("", module.verilog))
    found = measure_area(module, chip, seconds, step, route=route)
    parameters, lanes, _ = about_textbook(design)
    return AreaRow(name, parameters, lanes, found)


def area_table(rows: Sequence[AreaRow]) -> list[list[str]]:
    """Returns a heading and the rows as text. All rows must be for the same family."""
    lines = ["core,size/width/lanes,LUTs,flip-flops,RAMs,area".split(",")]
    if rows[0].found.mhz:
        lines[0] += ["MHz", "efficiency"]
    if rows[0].found.logic_ns:
        lines[0].append("logic, ns")
    for row in rows:
        lines.append([row.name, row.parameters, *map(str, row.found[:4])])
        if row.found.mhz:
            lines[-1] += [f"{row.found.mhz:.1f}", f"{row.efficiency:.3f}"]
        if row.found.logic_ns:
            lines[-1].append(f"{row.found.logic_ns:.2f}")
    return lines
