"""The proof of one stage by itself, with any sink and any source that meets its assumptions."""

from dataclasses import dataclass

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import data, wiring

from fhtcore.checks import log2
from fhtcore.rtl import Core
from fhtcore.rtl.basics.ports import numbers
from fhtcore.rtl.basics.stalls import unfrozen
from fhtcore.rtl.fpga.families import forms_for
from fhtcore.rtl.fpga.ice40.controls import Ice40Entry
from fhtcore.rtl.fpga.memories import Memories
from fhtcore.rtl.transform.elastic import ElasticEntry
from fhtcore.rtl.transform.stage import Stage, feed
from fhtcore.specs import FHTSpec
from fhtcore.specs.families import FAMILIES

from .contract import Contract
from .flow_control import claim_stalls
from .invariants import Timing, claim_invariants
from .probe import Probe

DELAYS = ("registers", "distributed", "block")
# A timed stage's blocks start when the shared count has this value. Any value would do. The
# proof of a whole core uses the true value for each stage.
_AGE = 3
_PLACE = "steps.stage"


@dataclass(frozen=True)
class StageSpec:
    """The parameters of a stage that is proven by itself.

    ``delay`` is one of ``DELAYS``. A timed stage needs frames with no gaps, and an elastic stage
    accepts gaps. Only an elastic stage can be the ``first`` of a pipeline.
    """

    chip: str
    is_timed: bool
    span: int
    width: int
    delay: str
    first: bool = False

    @property
    def memories(self) -> Memories:
        if self.delay == "registers":
            return Memories(FAMILIES[self.chip], ram_depth=2 * self.span, ram_style="distributed")
        return Memories(FAMILIES[self.chip], ram_style=self.delay)

    def build(self) -> Stage:
        forms = forms_for(self.memories)
        if self.is_timed:
            return forms.timed_stage(self.width, 1, self.span, _AGE)
        return forms.elastic_stage(self.width, 1, self.span, is_first=self.first, can_skip=False)


class Alone(Core):
    """A core that wraps one stage in the usual handshake.

    The input bit ``shows`` marks the core's result as valid. So the sink can refuse a result, and
    stall the stage, on any step.
    """

    def __init__(self, stage: StageSpec) -> None:
        self.stage = stage
        beat = {"data": numbers(stage.width, 1), "shows": 1, "noise": log2(2 * stage.span)}
        super().__init__(FHTSpec(), beat, {"data": numbers(stage.width + 1, 1)})

    def pipeline(self, m: Module, result: data.View) -> tuple[Value, Value]:
        m.submodules.stage = stage = self.stage.build()
        sample, valid = self.i.payload.data[0], self.i.valid
        width, span = self.stage.width, self.stage.span
        entry: wiring.Component
        if "i_clear" in stage.signature.members:
            entry = Ice40Entry(width, 1, holds=span == 1)
        else:
            entry = ElasticEntry(width, 1, 2 * span)
        if self.stage.is_timed:
            m.d.sync += stage.count.eq(stage.count + 1)
        m.submodules.entry = entry
        m.d.comb += [entry.i.eq(sample), entry.i_valid.eq(valid), result.data.eq(stage.o)]
        feed(m, entry, stage)
        if "steps" in stage.signature.members:
            wiring.connect(m, self.steps, stage.steps)
        if "i_count" in stage.signature.members:
            # On the first step, the preceding stage may output any count if it has no beat.
            is_first_step = Signal(init=1, name="clear")
            m.d[unfrozen()] += is_first_step.eq(0)
            with m.If(is_first_step & ~valid):
                m.d.comb += stage.i_count.eq(self.i.payload.noise)
        return Value.cast(1), self.i.payload.shows


def claim_stage(spec: StageSpec) -> Probe:
    probe = Probe(Alone(spec))
    stage, arrives = probe.part(_PLACE), Signal()
    contract = Contract(probe, spec.span, 2 * spec.span, arrives, list(stage.i), list(stage.o))
    claim_stalls(probe)
    offered = probe.ports["s_axis_tvalid"]
    if spec.is_timed:
        count = stage.count
        may_start = probe.after(3) & (count == (_AGE - 1) % (2 * spec.span))
        probe.m.d.comb += arrives.eq((contract.next_taken != 0) | may_start & offered)
        claim_invariants(contract, _PLACE, Timing(count, _AGE))
    else:
        # Until its first step is over, a stage that is reset by `clear` may output any `valid`.
        is_cleared = not getattr(stage.control, "is_first", True)
        probe.m.d.comb += arrives.eq(offered & probe.after(int(is_cleared)))
        claim_invariants(contract, _PLACE)
        if isinstance(entry := probe.part("steps.entry"), ElasticEntry):
            probe.claim(entry.o_count == contract.next_taken)
    probe.cover(Cat(contract.shows, probe.waiting).all())
    return probe
