"""The direct architecture: the lowest latency, and about one frame of storage."""

from amaranth import Cat, Module, Signal
from amaranth.lib import wiring

from fhtcore.checks import log2
from fhtcore.rtl.parts import UNFROZEN, flagged, held, staged, starts_frame
from fhtcore.rtl.stages.ice40.elastic import PairStage, RamStage, RegisterStage
from fhtcore.rtl.stages.ice40.feedback import Stage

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
        if stages.beats > 2:
            beat = Cat(staged(m, sample, name="sample") for sample in self.i.payload.data)
        else:  # No RegisterStage is there to hold the PairStage's input.
            beat = Cat(held(m, sample, valid, name="sample") for sample in self.i.payload.data)
        for number, span in enumerate(self._spans()):
            style = self.line_style(span)
            kind = RamStage if style else RegisterStage if span > 1 else PairStage
            stage = kind(stages.width + number, self.all_lanes, span, style, first=number == 0)
            self.add_stage(m, f"span{span}", stage, span)
            m.d.comb += [stage.i.eq(beat), stage.i_valid.eq(valid), stage.clear.eq(clear)]
            wiring.connect(m, wiring.flipped(self.steps), stage.steps)
            valid, beat = stage.o_valid, stage.o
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
        shown, last = Signal(log2(self.stages.beats), init=1), Signal()
        following = shown + self.o.valid
        # `last` is never high twice running. Saying so lets it share the carry chain's top cell.
        m.d.sync += [shown.eq(following), last.eq(following[-1] & ~last)]
        return last

    def _spans(self) -> list[int]:
        """Longest first, which keeps the large RAMs narrow.

        Shift registers that cost more cells a bit than a RAM stage go before even those, as many
        as can without widening the RAMs into another block.
        """
        spans = [1 << bit for bit in reversed(range(log2(self.stages.beats)))]
        dear = [span for span in spans if span > 2 and not self.line_style(span)]
        orders = [
            dear[:n] + [s for s in spans if s not in dear[:n]] for n in range(len(dear), -1, -1)
        ]
        return min(orders, key=self._block_rams)

    def _block_rams(self, spans: list[int]) -> int:
        """On an iCE40, whose blocks hold 4096 bits, in words of at most 16."""
        return sum(
            -(-width * self.all_lanes * max(span, 256) // 4096)
            for width, span in enumerate(spans, self.stages.width + 1)
            if self.line_style(span)
        )
