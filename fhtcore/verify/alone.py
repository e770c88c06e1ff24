"""One stage by itself, between any source that keeps its assumptions and any sink."""

from dataclasses import dataclass

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring

from fhtcore.checks import log2
from fhtcore.rtl import Core
from fhtcore.rtl.chips import chip_named
from fhtcore.rtl.memories import Memories
from fhtcore.rtl.parts import UNFROZEN, held, numbers, staged
from fhtcore.rtl.stages.ice40.elastic import PairStage
from fhtcore.rtl.stages.stage import Stage
from fhtcore.rtl.timebase import Timebase
from fhtcore.specs import FHTSpec

from .contract import Contract
from .control import claim_stalls
from .invariants import Timing, claim_invariants
from .probe import Probe
from .schedule import claim_timebase

DELAYS = ("registers", "distributed", "block")
_AGE = 3  # Any would do. A core's own proof has its stages' true ones.
_PLACE = "steps.stage"


@dataclass(frozen=True)
class StageSpec:
    """``delay`` is one of ``DELAYS``. Only an elastic stage can be the ``first``."""

    chip: str
    is_timed: bool
    span: int
    width: int
    delay: str
    first: bool = False

    @property
    def memories(self) -> Memories:
        if self.delay == "registers":
            return Memories(chip_named(self.chip), ram_depth=2 * self.span, ram_style="distributed")
        return Memories(chip_named(self.chip), ram_style=self.delay)

    def build(self) -> Stage:
        forms, shape = self.memories.chip.forms, (self.width, 1, self.span, self.memories)
        return forms.timed(*shape) if self.is_timed else forms.elastic(*shape, self.first)


class Alone(Core):
    """The stage in a core's handshake. A result that can stall it may show on any step."""

    def __init__(self, stage: StageSpec) -> None:
        self.stage = stage
        beat = {"data": numbers(stage.width, 1), "shows": 1, "noise": log2(2 * stage.span)}
        super().__init__(FHTSpec(), beat, {"data": numbers(stage.width + 1, 1)})

    def pipeline(self, m: Module, result: data.View) -> tuple[Value, Value]:
        m.submodules.stage = stage = self.stage.build()
        sample, valid = self.i.payload.data[0], self.i.valid
        if isinstance(stage, PairStage):
            m.d.comb += stage.i.eq(held(m, sample, valid, name="sample"))
        else:
            m.d.comb += stage.i.eq(staged(m, sample, name="sample"))
        m.d.comb += [stage.next_i.eq(sample), result.data.eq(stage.o)]
        if self.stage.is_timed:
            stage.follow(m, Timebase(m, 2 * stage.span), _AGE)
        else:
            count = Signal(log2(2 * stage.span))
            clear = Signal(init=1)
            m.d.sync += count.eq(count + valid)
            m.d[UNFROZEN] += clear.eq(0)
            m.d.comb += [stage.i_valid.eq(valid), stage.clear.eq(clear)]
            m.d.comb += stage.i_count.eq(Mux(clear & ~valid, self.i.payload.noise, count))
            wiring.connect(m, self.steps, stage.steps)
        return Value.cast(1), self.i.payload.shows


def claim_stage(spec: StageSpec) -> Probe:
    probe = Probe(Alone(spec))
    stage, arrives = probe.part(_PLACE), Signal()
    contract = Contract(probe, spec.span, 2 * spec.span, arrives, list(stage.i), list(stage.o))
    claim_stalls(probe)
    offered = probe.ports["s_axis_tvalid"]
    if spec.is_timed:
        count = probe.register("steps.count")
        claim_timebase(probe, "steps", count)
        may_start = probe.after(3) & (count == (_AGE - 1) % (2 * spec.span))
        probe.m.d.comb += arrives.eq((contract.next_taken != 0) | may_start & offered)
        claim_invariants(contract, _PLACE, Timing(count, _AGE))
    else:
        # Until its first step, a stage that is cleared gives its successor any `valid` at all.
        is_cleared = not getattr(stage, "first", True)
        probe.m.d.comb += arrives.eq(offered & probe.after(int(is_cleared)))
        claim_invariants(contract, _PLACE)
        probe.claim(probe.register("steps.count") == contract.next_taken, when=not is_cleared)
    probe.witness(Cat(contract.shows, probe.waiting).all())
    return probe
