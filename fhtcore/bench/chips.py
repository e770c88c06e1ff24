"""The benchmark on the chips beyond iCE40: our cores, each beside the textbook's of its shape."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from fhtcore.model.timing import samples_a_clock
from fhtcore.specs import DecoderSpec, FHTSpec, RotateSpec, Spec

from .area import YARDSTICKS, Area, measure_area
from .suite import module_of, parameters_of, textbook_module

# A kind of spec and its options, or the size, width and lanes of a textbook core.
DESIGNS: dict[str, tuple[type[Spec], dict[str, Any]] | tuple[int, int, int]] = {
    "fht": (FHTSpec, {}),
    "direct": (FHTSpec, {"architecture": "direct"}),
    "textbook": (64, 8, 1),
    "direct-8-lanes": (FHTSpec, {"lanes": 8, "architecture": "direct"}),
    "textbook-8-lanes": (64, 8, 8),
    "direct-1024": (FHTSpec, {"size": 1024, "width": 16, "architecture": "direct"}),
    "textbook-1024": (1024, 16, 1),
    "fht-32-lanes": (FHTSpec, {"size": 32, "width": 16, "lanes": 32}),
    "textbook-32-lanes": (32, 16, 32),
    "fht-768": (FHTSpec, {"size": 768, "base": "dao"}),
    "rotate-8-lanes": (RotateSpec, {"lanes": 8, "architecture": "direct"}),
    "rotate-32-lanes": (RotateSpec, {"lanes": 32}),
    "decoder": (DecoderSpec, {"architecture": "direct"}),
}


def designs_for(chip: str) -> list[str]:
    """The widest rotator is too large to place in reasonable time."""
    return [name for name in DESIGNS if name != "rotate-32-lanes" or not YARDSTICKS[chip].placer]


class AreaRow(NamedTuple):
    name: str
    parameters: str
    samples_a_clock: float
    found: Area

    @property
    def efficiency(self) -> float | None:
        """Millions of samples a second for each unit of area."""
        mhz = self.found.mhz
        return None if mhz is None else round(mhz * self.samples_a_clock / self.found.area, 4)

    def as_json(self) -> dict[str, Any]:
        about = {"name": self.name, "parameters": self.parameters}
        return about | self.found._asdict() | {"efficiency": self.efficiency}


def core_row(
    name: str, spec: Spec, seconds: float, step: Callable[[], object] = lambda: None
) -> AreaRow:
    found = measure_area(module_of(spec), spec.chip, seconds, step)
    return AreaRow(name, parameters_of(spec), samples_a_clock(spec), found)


def named_row(
    name: str, chip: str, seconds: float, step: Callable[[], object] = lambda: None
) -> AreaRow:
    design = DESIGNS[name]
    if len(design) == 2:
        return core_row(name, design[0](chip=chip, **design[1]), seconds, step)
    found = measure_area(textbook_module(*design), chip, seconds, step)
    return AreaRow(name, "/".join(map(str, design)), design[2], found)


def area_table(rows: Sequence[AreaRow]) -> list[list[str]]:
    """A heading, and then each row's cells as text."""
    lines = ["core,size/width/lanes,LUTs,flip-flops,RAMs,area,MHz,efficiency".split(",")]
    for row in rows:
        speed = [f"{row.found.mhz:.1f}", f"{row.efficiency:.3f}"] if row.found.mhz else []
        lines.append([row.name, row.parameters, *map(str, row.found[:4]), *speed])
    return [line[: len(lines[-1])] for line in lines]
