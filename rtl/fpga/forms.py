"""Assembles the stages, the argmax and the arithmetic that suit an FPGA family."""

from dataclasses import dataclass
from functools import partial

from amaranth import Cat, Module, Mux, Value
from amaranth.lib import wiring

from fhtcore.checks import log2
from fhtcore.rtl.argmax.argmax import Comparator
from fhtcore.rtl.basics.ports import numbers
from fhtcore.rtl.basics.registers import held, staged
from fhtcore.rtl.fpga.ecp5 import ClearedAddendButterfly, parity_butterflies
from fhtcore.rtl.fpga.lookahead import LookaheadMaximum
from fhtcore.rtl.fpga.memories import Memories
from fhtcore.rtl.fpga.one_adder import HalvesButterfly, PairButterfly
from fhtcore.rtl.fpga.xilinx import ComplementButterfly
from fhtcore.rtl.transform.elastic import ElasticControl, ElasticEntry
from fhtcore.rtl.transform.lanes import Butterflies
from fhtcore.rtl.transform.lines import HeldLine, RamLine, ShiftLine
from fhtcore.rtl.transform.stage import Stage
from fhtcore.rtl.transform.timed import TimedControl
from fhtcore.specs import Stages

# Up to this width, a negation by gates takes fewer LUTs than a row of inverters and a carry chain.
_WIDEST_NEGATION_BY_GATES = 10


def spans_below(limit: int, stages: Stages) -> list[int]:
    """Returns the spans of the stages that are shorter than ``limit``, longest first."""
    return [1 << bit for bit in reversed(range(stages.omits_last_stage, log2(limit)))]


@dataclass(frozen=True)
class Forms:
    """Builds the parts whose best *form* depends on the FPGA. The iCE40 has a subclass."""

    memories: Memories
    # This is True if the FPGA has a LUT before its carry chain, so logic on one operand is free.
    logic_before_carry: bool = False
    comparator = Comparator()
    held = staticmethod(held)

    @property
    def note(self) -> str:
        """A sentence for the exported Verilog, which explains a convention of these stages."""
        if self.logic_before_carry:
            return "A stage's delay holds complements, as a - b is computed as ~(~a + b)."
        return "A stage's `addend` is its input while it combines a pair, and zero otherwise."

    def butterfly(self, width: int, lanes: int) -> wiring.Component:
        form = ComplementButterfly if self.logic_before_carry else ClearedAddendButterfly
        return form(width, lanes)

    def halves(self, width: int, lanes: int) -> wiring.Component:
        """Returns the buffered architecture's first stage, which needs no delay line."""
        return HalvesButterfly(width, lanes, logic_before_carry=self.logic_before_carry)

    def timed_stage(self, width: int, lanes: int, span: int, age: int) -> Stage:
        """Returns a stage for frames with no gaps. A frame's first beat reaches it at ``age``."""
        if span == 1:
            return Stage(PairButterfly(width, lanes), None, TimedControl(span, age))
        butterfly, words = self.butterfly(width, lanes), numbers(width + 1, lanes)
        if not self.memories.is_loop_in_ram(span, words.size):
            return Stage(butterfly, ShiftLine(words, span, self.memories), TimedControl(span, age))
        line = RamLine(words, span, self.memories, has_registers=True)
        return Stage(butterfly, line, TimedControl(span, age, reads_early=line.reads_early))

    def elastic_stage(
        self, width: int, lanes: int, span: int, *, is_first: bool, can_skip: bool
    ) -> Stage:
        """Returns a stage that accepts input with gaps.

        ``is_first`` says that the stage follows the ``entry``. With ``can_skip``, short frames skip
        the stage.
        """
        if span == 1:
            return Stage(PairButterfly(width, lanes), None, ElasticControl(span, self.memories))
        butterfly, words = self.butterfly(width, lanes), numbers(width + 1, lanes)
        if span == 2:
            return Stage(butterfly, HeldLine(words), ElasticControl(span, self.memories))
        line = RamLine(words, span, self.memories, has_registers=True)
        control = ElasticControl(span, self.memories, reads_early=line.reads_early)
        return Stage(butterfly, line, control)

    def burst_stage(self, width: int, lanes: int) -> Stage:
        """Returns a stage of span 1 with no control. It passes words on unless it combines.

        The caller drives ``combine``, and also ``next_combine`` and ``next_i`` if they exist.
        """
        line = ShiftLine(numbers(width + 1, lanes), 1, self.memories)
        return Stage(self.butterfly(width, lanes), line, None)

    def entry(self, stages: Stages) -> wiring.Component:
        """Returns the input register that comes before the first elastic stage."""
        return ElasticEntry(stages.width, stages.all_lanes, stages.beats)

    def lane_butterflies(self, stages: Stages) -> Butterflies:
        # With a LUT before the carry chain, a shared parity lets the next adders share a LUT too.
        shared_from = 2 if self.logic_before_carry else stages.lanes
        inverts = self.memories.chip.has_free_inverters
        return partial(parity_butterflies, shared_from=shared_from, inverts=inverts)

    def timed_spans(self, stages: Stages) -> list[int]:
        """Returns the spans of the stages that follow the first stage, in pipeline order.

        The stages can go in any order, and each widens the words by one bit. So the longest delay
        goes first, where the words are narrowest.
        """
        return spans_below(stages.beats // stages.beats_a_word, stages)

    def elastic_spans(self, stages: Stages) -> list[int]:
        return spans_below(stages.beats, stages)

    def running_maximum(self, width: int, tag_width: int) -> wiring.Component:
        return LookaheadMaximum(width, tag_width, self.comparator)

    def negated_if(self, m: Module, value: Value, negate: Value) -> Value:
        """Returns ``value``, negated if ``negate`` is high, one bit wider and one step later.

        The result is the difference of two registers, one of which is cleared. That saves a row of
        inverters.
        """
        plus = staged(m, Mux(negate, 0, value)[: len(value)].as_signed(), name="plus")
        minus = staged(m, Mux(negate, value, 0)[: len(value)].as_signed(), name="minus")
        return plus - minus

    def negated_at_once(self, value: Value, negate: Value) -> Value:
        """Returns ``value``, negated if ``negate`` is high, at the same width and with no delay."""
        ones = negate.replicate(len(value))
        if self.logic_before_carry or len(value) > _WIDEST_NEGATION_BY_GATES:
            return ((value ^ ones).as_unsigned() + negate)[: len(value)]
        # A negation inverts every bit above the lowest set bit.
        return value.as_unsigned() ^ Cat(value[:at].any() for at in range(len(value))) & ones

    def magnitude(self, value: Value) -> Value:
        """Returns ``abs(value)``, unsigned and at the same width."""
        return self.negated_at_once(value, value[-1])

    @property
    def magnitude_wants_a_step(self) -> bool:
        """Whether ``magnitude_a_step_later`` takes fewer LUTs than ``magnitude``."""
        return not self.logic_before_carry

    def magnitude_a_step_later(self, m: Module, value: Value) -> Value:
        """Returns the magnitude of ``value`` one step later. It fails for the most negative value.

        The magnitude of x is computed as x - 2x if x is negative, and as x - 0 otherwise.
        """
        whole = staged(m, value[:-1], name="signed")
        note = "This is 2x for a negative x, and otherwise 0. Subtracting it from x gives |x|."
        negative = staged(m, Mux(value[-1], value[:-2], 0), name="negative", note=note)
        return Cat(whole[0], whole[1:] - negative)
