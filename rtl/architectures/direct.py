"""The direct architecture: the lowest latency, and about one frame of storage."""

from amaranth import Cat, Module, Signal
from amaranth.lib import wiring

from fhtcore.checks import log2
from fhtcore.rtl.parts import UNFROZEN, flagged, held, staged, starts_frame
from fhtcore.rtl.stages.stage import Stage

from .transform import Pipelined


class Direct(Pipelined):
    """Input register and output flags.

        i ──► register ──► elastic stages ──► lane stages ──► o

    Every result depends on the frame's last beat. So however the input was spaced, the first
    result follows that beat by one step a stage, and the rest follow with no gap.
    """

    def across_beats(self, m: Module, lane_steps: int) -> Stage:
        stages, valid = self.stages, self.i.valid
        clear = Signal(init=1)
        m.d[UNFROZEN] += clear.eq(0)  # The first clock after a reset is always a step.
        samples = self.i.payload.data
        if self.forms.holds_input(stages):
            beat = Cat(held(m, sample, valid, name="sample") for sample in samples)
        else:
            beat = Cat(staged(m, sample, name="sample") for sample in samples)
        next_beat, count = samples, Signal(log2(stages.beats), name="taken")
        m.d.sync += count.eq(count + valid)
        for number, span in enumerate(self.forms.elastic_spans(stages)):
            width = stages.width + number
            stage = self.forms.elastic(width, self.all_lanes, span, self.memories, number == 0)
            self.add_stage(m, f"span{span}", stage, span)
            m.d.comb += [
                stage.i.eq(beat),
                stage.next_i.eq(next_beat),
                stage.i_valid.eq(valid),
                stage.i_count.eq(count),
                stage.clear.eq(clear),
            ]
            wiring.connect(m, wiring.flipped(self.steps), stage.steps)
            beat, next_beat, valid, count = stage.o, stage.next_o, stage.o_valid, stage.o_count
        m.d.comb += self.o.valid.eq(flagged(m, valid & ~clear, 1 + lane_steps))
        m.d.comb += self.o.payload.last.eq(self._last(m))
        if stages.carries_bad:
            # The last input beat's flag comes out beside the first result, and is kept from there.
            bad = staged(m, self.i.payload.bad, log2(stages.size) + 1, name="bad")
            m.d.comb += self.o.payload.bad.eq(held(m, bad, starts_frame(m, self.o), name="bad"))
        return stage

    def _last(self, m: Module) -> Signal:
        """The count starts at 1, so it carries a beat before the last and needs no comparator.

        That is smaller than a ``FrameCounter``, but right only for frames with no gaps.
        """
        shown = Signal(log2(self.stages.beats), init=1)
        last = Signal()
        following = shown + self.o.valid
        # `last` is never high twice running. Saying so lets it share the carry chain's top cell.
        m.d.sync += [shown.eq(following), last.eq(following[-1] & ~last)]
        return last
