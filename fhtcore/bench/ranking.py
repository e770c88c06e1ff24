"""Measures several cores side by side, and ranks them by area."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from fhtcore.boards.families.nextpnr import DoesNotFit
from fhtcore.model import latency
from fhtcore.specs import Spec
from fhtcore.specs.catalogue import flags_for, stated_options
from fhtcore.tools import log

from .area import measure_area
from .measure import DEVICES, Module, measure, measure_unrouted, side_by_side
from .suite import module_of

# The logic cells and block RAMs of each device that has a clock rate.
ROOM = {"hx8k": (7680, 32), "up5k": (5280, 30), "ecp5": (24288, 56)}


@dataclass(frozen=True)
class Choice:
    """A core that will do. ``core_for(choice.spec)`` builds it.

    ``area`` is the benchmark's. On iCE40, it is the cells and the chip's cells for each block RAM.
    ``logic`` counts those cells, or else LUTs. ``mhz`` is None where no clock rate was checked.
    """

    spec: Spec
    area: int
    logic: int
    block_rams: int
    mhz: float | None = None

    @property
    def architecture(self) -> str:
        return self.spec.options()["architecture"]

    @property
    def lanes(self) -> int:
        return self.spec.lanes

    @property
    def latency(self) -> int:
        """The most clocks from a frame's last input beat to its first result."""
        return latency(self.spec)[1]

    @property
    def options(self) -> dict[str, Any]:
        """The keywords of the core's class."""
        always = {"architecture": self.architecture, "chip": self.spec.chip}
        return stated_options(self.spec) | always

    @property
    def flags(self) -> list[str]:
        """The same, for ``export CORE``."""
        return flags_for(self.options)


def one_of_each_architecture(choices: list[Choice]) -> list[Choice]:
    """The first of each."""
    firsts: dict[str, Choice] = {}
    for choice in choices:
        firsts.setdefault(choice.architecture, choice)
    return list(firsts.values())


@dataclass
class Ranking:
    device: str
    seconds: float
    progress: Callable[[], object]
    _modules: dict[Spec, Module] = field(default_factory=dict)

    def synthesized(self, specs: list[Spec]) -> list[Choice]:
        """The smallest first. Of specs that give the same hardware, only the first counts."""
        distinct: dict[str, Spec] = {}
        for spec in specs:
            self._modules[spec] = module = module_of(spec)
            distinct.setdefault(re.sub("//.*", "", module.verilog), spec)
        choices = side_by_side(self._counted, list(distinct.values()), self.progress)
        return sorted(choices, key=lambda choice: choice.area)

    def routed(self, choices: list[Choice], mhz: float) -> tuple[list[Choice], list[float]]:
        """The first of each architecture that reaches ``mhz``, and every clock rate measured."""
        found: dict[str, Choice] = {}
        rates = []
        for choice in choices:
            if choice.architecture in found:
                continue
            flags, device = " ".join(choice.flags), self.device.upper()
            try:
                timed = self._timed(choice)
            except DoesNotFit:
                if self.device in DEVICES:
                    log.info("passed over %s: it does not fit the %s", flags, device)
                else:
                    log.info("no clock rate was checked for %s: it outgrows the LFE5U-25F", flags)
                    found[choice.architecture] = choice
                continue
            rates.append(timed.mhz or 0.0)
            if rates[-1] >= mhz:
                found[choice.architecture] = timed
            else:
                log.info("passed over %s: it reaches only %g MHz", flags, rates[-1])
        return sorted(found.values(), key=lambda choice: choice.area), rates

    def _counted(self, spec: Spec) -> Choice:
        if self.device in DEVICES:
            cells, rams, _ = measure_unrouted(self._modules[spec], self.device, self.seconds)
            return self._on_ice40(spec, cells, rams, None)
        found = measure_area(self._modules[spec], self.device, self.seconds, route=False)
        return Choice(spec, found.area, found.luts, found.block_rams)

    def _timed(self, choice: Choice) -> Choice:
        module, (cells, rams) = self._modules[choice.spec], ROOM[self.device]
        if choice.logic > cells or choice.block_rams > rams:
            raise DoesNotFit
        if self.device in DEVICES:
            run = measure(module, self.device, self.seconds, self.progress)
            return self._on_ice40(choice.spec, run.logic_cells, run.block_rams, run.mhz)
        found = measure_area(module, self.device, self.seconds, self.progress)
        return replace(choice, area=found.area, logic=found.luts, mhz=found.mhz)

    def _on_ice40(self, spec: Spec, cells: int, rams: int, mhz: float | None) -> Choice:
        all_cells, all_rams = ROOM[self.device]
        return Choice(spec, cells + rams * all_cells // all_rams, cells, rams, mhz)
