"""The statement for a stage that short frames skip, in a core with a variable size."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from fhtcore.checks import log2
from fhtcore.errors import BadValue
from fhtcore.rtl.basics.ports import AnyPlatform, connect_by_name, numbers
from fhtcore.rtl.basics.registers import flagged
from fhtcore.rtl.fpga.families import forms_for
from fhtcore.rtl.fpga.memories import Memories
from fhtcore.rtl.transform.stage import feed
from fhtcore.specs import FHTSpec, Stages
from fhtcore.verify.running import Running, RunningPart

_LATENCY = 2  # The input register and the stage's output register each add one step.


class _LongestStage(wiring.Component):
    """The direct architecture's input register and the stage with its longest span, alone."""

    def __init__(self, stages: Stages) -> None:
        self.stages = stages
        inputs = {"i": In(numbers(stages.width, 1)), "i_valid": In(1)}
        outputs = {"o": Out(numbers(stages.width + 1, 1)), "o_valid": Out(1)}
        super().__init__(inputs | outputs | {"last_index": In(log2(stages.beats))})

    def elaborate(self, platform: AnyPlatform) -> Module:
        m, stages, forms = Module(), self.stages, forms_for(Memories.of(self.stages))
        m.submodules.entry = entry = forms.entry(stages)
        stage = forms.elastic_stage(
            stages.width, 1, stages.beats // 2, is_first=True, can_skip=True
        )
        m.submodules.stage = stage
        feed(m, entry, stage)
        connect_by_name(m, wiring.flipped(self), entry)
        m.d.comb += [
            stage.last_index.eq(self.last_index),
            self.o.eq(stage.o),
            self.o_valid.eq(flagged(m, stage.parts["control"].sends)),
        ]
        return m


def claim_skipping(spec: FHTSpec) -> Running:
    """Claims that the stage combines a full-size frame, and passes a shorter frame unchanged.

    A full-size frame is replaced by its sums and differences. The frame length may change whenever
    the stage is empty. In a core, the size gate ensures that it changes at no other time.
    """
    if not spec.stages.skips_stages or spec.lanes > 1:
        raise BadValue("a proof of skipping needs the direct architecture, with one lane")
    run, span = RunningPart(part := _LongestStage(spec.stages)), spec.beats // 2
    (sample,), (result,), last_index = part.i, part.o, part.last_index
    is_skipped = last_index < span
    taken, shown = Signal.like(last_index), Signal.like(last_index)
    run.step(taken, (taken + 1) & last_index, when=part.i_valid)
    run.step(shown, (shown + 1) & last_index, when=part.o_valid)
    inside = Signal(range(2 * spec.beats))
    run.step(inside, inside + part.i_valid - part.o_valid)
    asked = run.any_value(len(last_index))
    asked = Cat(asked[bit:].any() for bit in range(len(asked)))  # A last index is always 2^k - 1.
    run.drive(last_index, Mux((inside != 0) | (taken != 0), run.earlier(last_index), asked))
    run.drive(part.i_valid, run.has_begun & run.any_value(1))  # The size gate adds a step.

    completes_a_result = run.earlier(part.i_valid & (is_skipped | (taken >= span)), _LATENCY)
    run.lemma(part.o_valid == completes_a_result | (shown >= span))
    run.lemma(result == run.earlier(sample, _LATENCY), when=part.o_valid & is_skipped)

    # The solver picks the pair of samples whose results are checked.
    pair = run.any_constant(range(span))
    first = run.kept(sample, when=part.i_valid & (taken == pair))
    combines = part.i_valid & (taken == pair + span)
    total, difference = run.kept(first + sample, combines), run.kept(first - sample, combines)
    is_checked = part.o_valid & ~is_skipped & (shown % span == pair)
    run.lemma(result == Mux(shown < span, total, difference), when=is_checked)

    has_skipped = Signal()
    run.step(has_skipped, 1, when=part.o_valid & is_skipped & (result != 0))
    run.cover(has_skipped & is_checked & (result != 0))
    return run
