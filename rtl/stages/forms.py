"""Which form of each stage a chip gets, and in which order."""

from dataclasses import dataclass

from amaranth import Cat, Module, Mux, Value

from fhtcore.checks import log2
from fhtcore.rtl.memories import Memories
from fhtcore.rtl.parts import staged
from fhtcore.specs import Stages

from . import pairs, plain
from .lanes import LaneStages
from .stage import Entry, Stage

# Up to this many bits, gates take fewer LUTs than a row of inverters and a carry chain.
_WIDEST_NEGATION_BY_GATES = 10


@dataclass(frozen=True)
class Forms:
    """The plain stages. A chip with forms of its own subclasses this."""

    logic_before_carry: bool = False  # Whether logic on one operand of an adder is free.

    @property
    def note(self) -> str:
        """One line for the reader of the Verilog."""
        if self.logic_before_carry:
            return "A stage's delay holds complements, as a - b is computed as ~(~a + b)."
        return "A stage's `addend` is its input while it combines a pair, and zero otherwise."

    def negated_if(self, m: Module, value: Value, negate: Value) -> Value:
        """``value`` or its negative, a bit wider and a step later. Clearing one of two registers
        takes the place of a row of inverters."""
        plus = staged(m, Mux(negate, 0, value)[: len(value)].as_signed(), name="plus")
        minus = staged(m, Mux(negate, value, 0)[: len(value)].as_signed(), name="minus")
        return plus - minus

    def negated_at_once(self, value: Value, negate: Value) -> Value:
        """``value`` or its negative, in as many bits and with no register."""
        ones = negate.replicate(len(value))
        if self.logic_before_carry or len(value) > _WIDEST_NEGATION_BY_GATES:
            return ((value ^ ones).as_unsigned() + negate)[: len(value)]
        # A negation inverts the bits above the lowest one.
        return value ^ Cat(value[:at].any() for at in range(len(value))) & ones

    def magnitude(self, value: Value) -> Value:
        return self.negated_at_once(value, value[-1])

    @property
    def magnitude_wants_a_step(self) -> bool:
        """Whether ``magnitude_a_step_later`` takes fewer LUTs than ``magnitude``."""
        return not self.logic_before_carry

    def magnitude_a_step_later(self, m: Module, value: Value) -> Value:
        """Of any value but the most negative. It is x, less 2 x where x is negative."""
        whole = staged(m, value[:-1], name="signed")
        negative = staged(m, Mux(value[-1], value[:-2], 0), name="negative")
        return Cat(whole[0], whole[1:] - negative)

    def staged_for_comparing(self, m: Module, values: list[Value], name: str) -> list[Value]:
        """Registers values for ``exceeds``, in pairs of a holder and its challenger."""
        return [staged(m, value, name=name) for value in values]

    def exceeds(self, challenger: Value, holder: Value) -> Value:
        """``challenger > holder``, both unsigned, from one carry chain."""
        return holder < challenger

    def halves(self, width: int, lanes: int) -> Stage:
        return pairs.HalvesStage(width, lanes, logic_before_carry=self.logic_before_carry)

    def timed(self, width: int, lanes: int, span: int, memories: Memories) -> Stage:
        form = plain.TimedStage if span > 1 else pairs.TimedPairStage
        return form(width, lanes, span, memories)

    def burst_butterfly(self, width: int, lanes: int, memories: Memories) -> Stage:
        """A timed stage of span 1, which passes words through while it does not combine."""
        return plain.TimedStage(width, lanes, 1, memories)

    def entry(self, stages: Stages, extent: Value | None) -> Entry:
        lanes = stages.lanes * stages.groups
        return plain.ElasticEntry(stages.width, lanes, stages.beats, extent)

    def elastic(
        self,
        width: int,
        lanes: int,
        span: int,
        memories: Memories,
        first: bool,
        extent: Value | None,
    ) -> Stage:
        """Where frames vary in length, ``extent`` is the number of their last beat. A frame of
        ``span`` beats or fewer then skips the stage."""
        form = plain.ElasticStage if span > 1 else pairs.ElasticPairStage
        return form(width, lanes, span, memories, extent)

    def across_lanes(self, width: int, stages: Stages, first: int) -> LaneStages:
        # Where a LUT lies before the carry chain, adders with the same bit 0 also share that LUT.
        return LaneStages(width, stages, first, shares_parity=self.logic_before_carry)

    def timed_spans(self, stages: Stages) -> list[int]:
        """Those after the halves. Stages commute and each widens the words, so the longest delay
        goes first."""
        return self.elastic_spans(stages)[1:]

    def elastic_spans(self, stages: Stages) -> list[int]:
        return [1 << bit for bit in reversed(range(log2(stages.beats)))]
