"""Assembles the stages and the arithmetic that suit an iCE40."""

from amaranth import Module, Value
from amaranth.lib import wiring

from fhtcore.checks import log2
from fhtcore.rtl.basics.logic import magnitude, negated_if
from fhtcore.rtl.basics.ports import numbers
from fhtcore.rtl.basics.registers import held_by_masks, staged
from fhtcore.rtl.fpga.forms import Forms
from fhtcore.rtl.fpga.ice40.arithmetic import WIDEST_WITHOUT_TWIN, Ice40Comparator
from fhtcore.rtl.fpga.ice40.butterflies import (
    ComplementRegisterButterfly,
    Ice40HalvesButterfly,
    LateButterfly,
)
from fhtcore.rtl.fpga.ice40.controls import (
    Ice40Entry,
    Ice40PairControl,
    Ice40RamControl,
    Ice40ShiftControl,
    Ice40ShiftLine,
    Ice40TimedControl,
)
from fhtcore.rtl.fpga.ice40.lanes import butterflies_with_inverters, butterflies_with_twins
from fhtcore.rtl.transform.lanes import Butterflies
from fhtcore.rtl.transform.lines import RamLine, ShiftLine
from fhtcore.rtl.transform.stage import Stage
from fhtcore.specs import Stages

# Twin adders (see `registered_sum`) add 5% to the cells. They are left out if a beat has more bits
# than this, because that 5% then decides whether the core fits the largest iCE40.
_MOST_BITS_WITH_TWINS = 512


class Ice40Forms(Forms):
    """Builds the stages and the arithmetic for an iCE40, whose carry chain cannot invert."""

    comparator = Ice40Comparator()
    held = staticmethod(held_by_masks)  # Every flip-flop comes with a LUT, so the masks are free.

    @property
    def note(self) -> str:
        return (
            "A register named not_x holds the complement of x, as a - b is computed as ~(~a + b)."
        )

    def negated_if(self, m: Module, value: Value, negate: Value) -> Value:
        return negated_if(staged(m, value, name="word"), staged(m, negate, name="flip"))

    def negated_at_once(self, value: Value, negate: Value) -> Value:
        return negated_if(value, negate)[: len(value)]

    def magnitude(self, value: Value) -> Value:
        return magnitude(value)

    @property
    def magnitude_wants_a_step(self) -> bool:
        return False

    def halves(self, width: int, lanes: int) -> wiring.Component:
        return Ice40HalvesButterfly(width, lanes)

    def _is_in_ram(self, span: int) -> bool:
        return self.memories.is_loop_in_ram(span, 1)  # On an iCE40, the width does not matter.

    def timed_stage(self, width: int, lanes: int, span: int, age: int) -> Stage:
        control, words = Ice40TimedControl(span, age), numbers(width + 1, lanes)
        if span == 1:
            return Stage(ComplementRegisterButterfly(width, lanes, has_ram=False), None, control)
        if self._is_in_ram(span):
            ram = RamLine(words, span, self.memories, has_registers=False)
            return Stage(ComplementRegisterButterfly(width, lanes, has_ram=True), ram, control)
        line = ShiftLine(words, span - 2, self.memories) if span > 2 else None
        return Stage(LateButterfly(width, lanes, is_whole_line=span == 2), line, control)

    def elastic_stage(
        self, width: int, lanes: int, span: int, *, is_first: bool, can_skip: bool
    ) -> Stage:
        words, shape = numbers(width + 1, lanes), (span, is_first, can_skip)
        if span == 1:
            butterfly = ComplementRegisterButterfly(width, lanes, has_ram=False)
            return Stage(butterfly, None, Ice40PairControl(*shape))
        if self._is_in_ram(span):
            butterfly = ComplementRegisterButterfly(width, lanes, has_ram=True, has_enable=True)
            ram = RamLine(words, span, self.memories, has_registers=False)
            return Stage(butterfly, ram, Ice40RamControl(*shape))
        late = LateButterfly(width, lanes, has_enables=True, is_whole_line=span == 2)
        line = Ice40ShiftLine(words, span) if span > 2 else None
        return Stage(late, line, Ice40ShiftControl(*shape))

    def burst_stage(self, width: int, lanes: int) -> Stage:
        return Stage(ComplementRegisterButterfly(width, lanes, has_ram=False), None, None)

    def entry(self, stages: Stages) -> wiring.Component:
        # If a frame has two beats, no register stage comes before the pair stage, so the input
        # register must hold its output during a gap.
        return Ice40Entry(stages.width, stages.all_lanes, holds=stages.beats == 2)

    def lane_butterflies(self, stages: Stages) -> Butterflies:
        width = stages.width + log2(stages.size)
        if width * stages.all_lanes > _MOST_BITS_WITH_TWINS and width > WIDEST_WITHOUT_TWIN:
            return butterflies_with_inverters
        return butterflies_with_twins

    def timed_spans(self, stages: Stages) -> list[int]:
        """Returns the spans of the stages that follow the first stage, in pipeline order.

        The stage with the most cells for each bit goes first, where the words are narrowest.
        """

        def cells_a_bit(span: int) -> int:
            return 4 if self._is_in_ram(span) else max(span + 1, 3)

        return sorted(super().timed_spans(stages), key=cells_a_bit, reverse=True)

    def elastic_spans(self, stages: Stages) -> list[int]:
        """Returns the spans of the direct architecture's stages, in pipeline order.

        The longest span goes first, which keeps the large RAMs narrow. But some shift-register
        stages cost more cells for each bit than a RAM stage. As many of those stages as possible
        move to the front, as long as the wider words need no extra block RAM.
        """
        spans = super().elastic_spans(stages)
        dear = [span for span in spans if span > 2 and not self._is_in_ram(span)]
        orders = [
            dear[:n] + [s for s in spans if s not in dear[:n]] for n in range(len(dear), -1, -1)
        ]

        def block_rams(order: list[int]) -> int:
            return sum(
                self.memories.chip.block_ram.pieces(span, width * stages.all_lanes)
                for width, span in enumerate(order, stages.width + 1)
                if self._is_in_ram(span)
            )

        return min(orders, key=block_rams)
