"""The fold, which does the work of a decoder's last stage and of its first comparison.

The last stage would turn a pair (a, b) into the coefficients a + b and a - b, at an even index and
at the next odd one. The search would then keep only the better of the two. These identities give
that better score with one adder:

    max(a + b, a - b)     = a + |b|      The odd index wins if b < 0.
    max(|a + b|, |a - b|) = |a| + |b|    The odd index wins if a and b have opposite signs.

Zero counts as neither positive nor negative, so the even index wins a tie.
"""

from typing import NamedTuple

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Member, Out

from fhtcore.rtl.argmax.argmax import Candidate, maximum_ports
from fhtcore.rtl.basics.logic import with_carry
from fhtcore.rtl.basics.ports import AnyPlatform, flow, numbers
from fhtcore.rtl.basics.registers import (
    flagged,
    flagged_registers,
    held,
    load,
    load_if,
    staged,
    staged_registers,
)
from fhtcore.rtl.fpga.forms import Forms
from fhtcore.specs import Stages


def _plus_magnitude(a: Value, flipped: Value, is_negative: Value) -> Value:
    """Returns a + |b|, where ``flipped`` is ``_flipped(b)``. For a negative b, |b| is ~b + 1."""
    return with_carry(a, Cat(flipped, 0), is_negative)[: len(a) + 1].as_signed()


def _flipped(b: Value) -> Value:
    """Returns the bits below the sign of b, inverted if b is negative."""
    return b[:-1] ^ b[-1].replicate(len(b) - 1)


def sum_of_magnitudes(m: Module, forms: Forms, a: Value, b: Value) -> Candidate:
    """Returns |a| + |b| one step later. Bit 0 of its tag is "odd", and bit 1 the winner's sign."""
    magnitudes = [staged(m, forms.magnitude(value), name="magnitude") for value in (a, b)]
    a_below, b_below = (staged(m, value[-1], name="is_negative") for value in (a, b))
    a_above, b_above = (staged(m, ~value[-1] & value.any(), name="is_positive") for value in (a, b))
    is_odd = a_above & b_below | a_below & b_above
    # The winner has the sign of a. If a is zero, the winner is b itself.
    is_negative = a_below | ~a_above & b_below
    return Candidate(magnitudes[0] + magnitudes[1], Cat(is_odd, is_negative))


def evens_then_odds(lanes: list[Value]) -> Value:
    """Returns a beat in the order that the transform before a ``LaneFold`` takes it."""
    return Cat(*lanes[::2], *lanes[1::2])


def _ports(stages: Stages, biorthogonal: bool, pairs: int) -> dict[str, Member]:
    """Returns the ports of a fold. The results of hard chips are all even, so bit 0 is dropped."""
    width = stages.out_width - (stages.width == 1) + 1
    scores = data.ArrayLayout(width, pairs) if biorthogonal else numbers(width, pairs)
    streams = {"i": In(flow(numbers(stages.out_width, stages.all_lanes))), "o": Out(flow(scores))}
    return streams | {"tags": Out(data.ArrayLayout(1 + biorthogonal, pairs))}


class FoldInternals(NamedTuple):
    valid: list[Value]  # The registers that delay the flag "a pair is complete".
    last: list[Value]  # The registers that delay ``i.last``.
    is_second: Value | None = None
    first: Value | None = None


def _pass_last(m: Module, fold: "LaneFold | SerialFold") -> list[Value]:
    """Delays the flags ``last`` and ``bad`` by the fold's latency."""
    last = staged_registers(m, fold.i.payload.last, fold.latency, name="last")
    bad = staged(m, fold.i.payload.bad, fold.latency, name="bad")
    m.d.comb += [fold.o.payload.last.eq(last[-1]), fold.o.payload.bad.eq(bad)]
    return last


class LaneFold(wiring.Component):
    """The fold for two lanes or more, in which a and b lie side by side.

    The even and the odd chips pass through the transform as two groups of half the size, which are
    the values a and the values b.

    Latency: 2 steps, or 1 for the signed scores of hard chips, which are narrow.

    Ports
    -----
    i : the values a in the low lanes, and the values b in the high lanes.
    o : the better score of each pair.
    tags : for each score, whether the odd index won, and then its sign if ``biorthogonal``.
    """

    title = "Fold: the better of a + b and a - b, from one adder"

    def __init__(self, stages: Stages, biorthogonal: bool, forms: Forms) -> None:
        self.biorthogonal, self.forms = biorthogonal, forms
        self.dropped_bits = int(stages.width == 1)
        self.latency = self.latency_for(stages, biorthogonal)
        super().__init__(_ports(stages, biorthogonal, stages.lanes))

    @staticmethod
    def latency_for(stages: Stages, biorthogonal: bool) -> int:
        return 1 if stages.width == 1 and not biorthogonal else 2

    def elaborate(self, platform: AnyPlatform) -> Module:
        m, pairs = Module(), len(self.tags)
        valid = flagged_registers(m, self.i.valid, self.latency)
        self.internals = FoldInternals(valid, _pass_last(m, self))
        values = [value[self.dropped_bits :].as_signed() for value in self.i.payload.data]
        winners = [self._better(m, values[at], values[pairs + at]) for at in range(pairs)]
        scores = self.forms.comparator.staged_pairs(m, [winner.score for winner in winners])
        m.d.comb += [
            self.o.valid.eq(valid[-1]),
            self.o.payload.data.eq(Cat(scores)),
            self.tags.eq(Cat(staged(m, winner.tag, name="tag") for winner in winners)),
        ]
        return m

    def _better(self, m: Module, a: Value, b: Value) -> Candidate:
        if self.biorthogonal:
            return sum_of_magnitudes(m, self.forms, a, b)
        steps = self.latency - 1
        a, flipped = staged(m, a, steps, name="a"), staged(m, _flipped(b), steps, name="flipped")
        is_negative = staged(m, b[-1], steps, name="is_negative")
        return Candidate(_plus_magnitude(a, flipped, is_negative), is_negative)


class SerialFold(wiring.Component):
    """The fold for one lane, in which a and b come one after the other.

    A register holds the first value until the second comes. With ``stages.swaps_pairs``, b comes
    first, and a signed score then needs only the register that inverts b.

    Latency: 3 steps, or 2 for signed scores if b comes first.

    Ports
    -----
    i : the values a and b. A gap may follow a frame's first value, unless b comes first.
    o : the better score of each pair, which fills both of the pair's beats. It has no gaps.
    tags : whether the odd index won, and then the score's sign if ``biorthogonal``.
    """

    title = "Fold: the better of a + b and a - b, from one adder"

    def __init__(self, stages: Stages, biorthogonal: bool, forms: Forms) -> None:
        self.biorthogonal, self.forms = biorthogonal, forms
        self.dropped_bits = int(stages.width == 1)
        self.has_b_first = stages.swaps_pairs
        self.latency = 2 if self.has_b_first and not biorthogonal else 3
        super().__init__(_ports(stages, biorthogonal, 1))

    def elaborate(self, platform: AnyPlatform) -> Module:
        m = Module()
        is_second = Signal()
        m.d.sync += is_second.eq(is_second ^ self.i.valid)
        value = self.i.payload.data[0][self.dropped_bits :].as_signed()
        first = Signal.like(value, reset_less=True, name="first")
        load_if(m, first, ~is_second, value)
        winner = self._better(m, first, value)
        completes = is_second if self.has_b_first else is_second & self.i.valid
        waits = flagged_registers(m, completes, self.latency - 2, name="adds")
        adds = [completes, *waits][-1]
        self.internals = FoldInternals(waits, _pass_last(m, self), is_second, first)
        m.d.comb += [
            self.o.payload.data.eq(held(m, winner.score, adds, name="score")),
            self.tags.eq(self.forms.held(m, winner.tag, adds, name="tag")),
            self.o.valid.eq(flagged(m, adds | self.o.valid & ~self.o.payload.last)),
        ]
        return m

    def _better(self, m: Module, first: Value, value: Value) -> Candidate:
        """Returns the winner. It is ready ``latency - 2`` steps after the pair's second value."""
        a, b = (value, first) if self.has_b_first else (first, value)
        if self.biorthogonal:
            return sum_of_magnitudes(m, self.forms, a, b)
        # One step after b is at the input, these two registers describe it.
        flipped = staged(m, _flipped(value), name="flipped")
        is_negative = staged(m, value[-1], name="is_negative")
        return Candidate(_plus_magnitude(a, flipped, is_negative), is_negative)


class HalfRateMaximum(wiring.Component):
    """A form of ``RunningMaximum`` for a ``SerialFold``, whose scores each last two steps.

    It compares on a score's first step, and replaces the best score on its second. So it needs only
    one comparator and one register. The ports are those of the plain form.

    Latency: 1 or 2 steps, as the caller chooses. A frame's result is at the outputs for both of the
    two steps that follow its last beat.
    """

    title = "Running maximum: compares a score on one step, and keeps it on the next"

    def __init__(self, width: int, tag_width: int, forms: Forms, latency: int) -> None:
        self.forms, self.latency = forms, latency
        super().__init__(maximum_ports(width, tag_width))

    def elaborate(self, platform: AnyPlatform) -> Module:
        m = Module()
        wins = Signal(reset_less=True)
        comparator, held = self.forms.comparator, self.forms.held
        name = f"{comparator.holder_prefix}best"
        best = comparator.stored(held(m, comparator.stored(self.score), wins, name=name))
        # On a winner's second step, `best` is still the old best, so that comparison is ignored.
        load(m, wins, self.first | ~wins & comparator.exceeds(self.score, best))
        m.d.comb += [
            self.best.eq(best),
            self.best_tag.eq(held(m, self.tag, wins, name="best_tag")),
        ]
        return m
