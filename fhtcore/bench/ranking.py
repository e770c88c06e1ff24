"""Measures several cores side by side, and ranks them by area."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

from fhtcore.boards.families.ice40 import SPRAM_MHZ
from fhtcore.boards.families.nextpnr import DoesNotFit
from fhtcore.boards.fit import (
    Needs,
    buffers_need,
    least_need,
    memory_flags,
    moved_to_block_ram,
    shortage,
)
from fhtcore.model import latency
from fhtcore.model.timing import longest_not_ready
from fhtcore.specs import Spec
from fhtcore.specs.catalogue import flags_for, stated_options
from fhtcore.specs.families import Part, part_named
from fhtcore.tools import log

from .area import measure_area, measure_memory_luts, needs_of
from .measure import DEVICES, Module, measure, measure_unrouted, side_by_side
from .suite import module_of

# These are the devices on which nextpnr gives a clock rate.
_ROUTED_PARTS = {name: part_named(name) for name in DEVICES} | {"ecp5": part_named("LFE5U-25F")}


@dataclass(frozen=True)
class Choice:
    """A core that meets the requirement. ``core_for(choice.spec)`` builds it.

    ``area`` is the benchmark's measure. On iCE40 it is the logic cells, plus the device's ratio of
    cells to block RAMs for each block RAM. ``logic`` counts logic cells on iCE40, and LUTs
    elsewhere. ``mhz`` is None if no clock rate was checked. ``logic_ns`` is the delay of the
    slowest path's cells alone, which Yosys reports on Xilinx and Intel. ``flip_flops`` is 0 on
    iCE40, where each flip-flop is part of a logic cell.
    """

    spec: Spec
    area: int
    logic: int
    block_rams: int
    mhz: float | None = None
    flip_flops: int = 0
    sprams: int = 0
    logic_ns: float | None = None
    lut_rams: int = 0

    @property
    def needs(self) -> Needs:
        return Needs(self.logic, self.flip_flops, self.block_rams, self.sprams, self.lut_rams)

    @property
    def closed_clocks(self) -> int:
        """The longest time for which the core refuses input between frames of full size."""
        return longest_not_ready(self.spec)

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
        """The keyword arguments that build this core with its class."""
        return _options_of(self.spec)

    @property
    def flags(self) -> list[str]:
        """The flags that build this core with ``export CORE``."""
        return flags_for(self.options)


def _options_of(spec: Spec) -> dict[str, Any]:
    always = {"architecture": spec.options()["architecture"], "chip": spec.chip}
    return stated_options(spec) | always


def one_of_each_architecture(choices: list[Choice]) -> list[Choice]:
    """Returns the first choice of each architecture."""
    firsts: dict[str, Choice] = {}
    for choice in choices:
        firsts.setdefault(choice.architecture, choice)
    return list(firsts.values())


@dataclass
class Ranking:
    """Ranks cores for the user's ``part``. ``device`` is what the tools measure in its place.

    The reason for each rejected core is recorded in ``shortages`` or in ``clock_rates``.
    """

    part: Part
    device: str
    seconds: float
    progress: Callable[[], object]
    shortages: dict[str, str] = field(default_factory=dict)  # The keys are architectures.
    clock_rates: list[float] = field(default_factory=list)
    _modules: dict[Spec, Module] = field(default_factory=dict)

    @property
    def can_route(self) -> bool:
        return self.device in _ROUTED_PARTS

    def synthesized(self, specs: list[Spec], mhz: float) -> list[Choice]:
        """Returns the cores that fit and may reach ``mhz``, the smallest first.

        A core that is too large is measured again with buffers in block RAM, if that may help.
        """
        choices = self._all_counted(filter(self._may_fit, specs))
        moved = {each.spec: spec for each in choices if (spec := self._in_block_ram(each))}
        choices = [choice for choice in choices if choice.spec not in moved]
        choices += self._all_counted(moved.values())
        choices.sort(key=lambda choice: choice.area)
        fitting = [choice for choice in choices if self._fits(choice.spec, choice.needs)]
        return [choice for choice in fitting if self._may_reach(choice, mhz)]

    def routed(self, choices: list[Choice], mhz: float) -> list[Choice]:
        """Returns the first of each architecture that reaches ``mhz``, the smallest first."""
        found: dict[str, Choice] = {}
        for choice in choices:
            if choice.architecture in found:
                continue
            try:
                timed = self._timed(choice)
            except DoesNotFit:
                if self.device in DEVICES:
                    self._pass_over_for_room(choice.spec, "more room than nextpnr could find")
                else:
                    flags = " ".join(choice.flags)
                    log.info("no clock rate was checked for %s: it outgrows the LFE5U-25F", flags)
                    found[choice.architecture] = choice
                continue
            if not self._fits(timed.spec, timed.needs):
                continue
            if (timed.mhz or 0.0) >= mhz:
                found[choice.architecture] = timed
            else:
                self._pass_over_for_speed(timed, timed.mhz or 0.0, "it reaches only")
        return sorted(found.values(), key=lambda choice: choice.area)

    def _all_counted(self, specs: Iterable[Spec]) -> list[Choice]:
        """Synthesizes the cores. If several specs give the same hardware, the first is kept."""
        distinct: dict[str, Spec] = {}
        for spec in specs:
            self._modules[spec] = module = module_of(spec)
            distinct.setdefault(re.sub("//.*", "", module.verilog), spec)
        return side_by_side(self._counted, list(distinct.values()), self.progress)

    def _in_block_ram(self, choice: Choice) -> Spec | None:
        """Returns the core with buffers in block RAM, if only that version is likely to fit."""
        if not (missing := shortage(choice.needs, self.part)):
            return None
        others = choice.needs.minus(buffers_need(choice.spec))
        if moved := moved_to_block_ram(choice.spec, self.part, others):
            flags = memory_flags(moved)
            log.info("the %s core needs %s, so it gets %s", choice.architecture, missing, flags)
        return moved

    def _may_fit(self, spec: Spec) -> bool:
        """Returns False, without synthesis, if the buffers hold more bits than the device's RAM."""
        if self.part.device is None or least_need(spec).block_rams <= self.part.device.block_rams:
            return True
        needs = Needs(block_rams=buffers_need(spec).block_rams)
        self._pass_over_for_room(spec, f"about {shortage(needs, self.part)}")
        return False

    def _fits(self, spec: Spec, needs: Needs) -> bool:
        if missing := shortage(needs, self.part):
            self._pass_over_for_room(spec, missing)
        return missing is None

    def _may_reach(self, choice: Choice, mhz: float) -> bool:
        """Returns whether ``mhz`` is within the limits that are known before any routing."""
        if choice.sprams and mhz > SPRAM_MHZ:
            self._pass_over_for_speed(choice, SPRAM_MHZ, "SPRAM is guaranteed only up to")
            return False
        if choice.logic_ns and (most := round(1000 / choice.logic_ns, 1)) < mhz:
            if not self.part.is_faster:
                self._pass_over_for_speed(choice, most, "even with no wires, its logic allows only")
                return False
            log.warning(
                "the logic of %s allows only %g MHz, but Yosys's delays are for an older family; "
                "your device is faster, so the core is kept",
                " ".join(choice.flags),
                most,
            )
        return True

    def _pass_over_for_room(self, spec: Spec, missing: str) -> None:
        options = _options_of(spec)
        if options["architecture"] not in self.shortages:  # Only its first variant is logged.
            log.info("passed over %s: it needs %s", " ".join(flags_for(options)), missing)
            self.shortages[options["architecture"]] = missing

    def _pass_over_for_speed(self, choice: Choice, mhz: float, reason: str) -> None:
        log.info("passed over %s: %s %g MHz", " ".join(choice.flags), reason, mhz)
        self.clock_rates.append(mhz)

    def _counted(self, spec: Spec) -> Choice:
        if self.device in DEVICES:
            return self._on_ice40(
                spec, *measure_unrouted(self._modules[spec], self.device, self.seconds)
            )
        module = self._modules[spec]
        found = measure_area(module, self.device, self.seconds, route=False)
        needs = needs_of(spec, found, measure_memory_luts(module, self.device, self.seconds))
        return Choice(
            spec,
            found.area,
            found.luts,
            needs.block_rams,
            flip_flops=found.flip_flops,
            logic_ns=found.logic_ns,
            lut_rams=needs.lut_rams,
        )

    def _timed(self, choice: Choice) -> Choice:
        module = self._modules[choice.spec]
        if shortage(choice.needs, _ROUTED_PARTS[self.device]):
            raise DoesNotFit
        if self.device in DEVICES:
            run = measure(module, self.device, self.seconds, self.progress)
            timed = self._on_ice40(choice.spec, run.logic_cells, run.block_rams, run.sprams)
            return replace(timed, mhz=min(run.mhz, SPRAM_MHZ) if run.sprams else run.mhz)
        found = measure_area(module, self.device, self.seconds, self.progress)
        return replace(choice, area=found.area, logic=found.luts, mhz=found.mhz)

    def _on_ice40(self, spec: Spec, cells: int, rams: int, sprams: int) -> Choice:
        measured = _ROUTED_PARTS[self.device].device
        assert measured is not None
        area = cells + rams * measured.luts // measured.block_rams
        return Choice(spec, area, cells, rams, sprams=sprams)
