"""Cores that work with one Walsh row at a time."""

from typing import NamedTuple, Unpack

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import data

from fhtcore.checks import log2
from fhtcore.rtl.basics.logic import with_carry
from fhtcore.rtl.basics.ports import samples
from fhtcore.rtl.basics.registers import flagged, staged
from fhtcore.rtl.core import Core
from fhtcore.specs import CorrelatorSpec, EncoderSpec
from fhtcore.specs.base import TagOptions
from fhtcore.specs.families import FAMILIES


def row_chips(row: Value, beat: Value, lanes: int) -> list[Value]:
    """Returns one beat of a row's hard chips. Each chip is the parity of ``row AND index``."""
    shared = (row[log2(lanes) :] & beat).xor()
    return [shared ^ (row & lane).xor() for lane in range(lanes)]


def signed_term(m: Module, sample: Value, negate: Value) -> tuple[Value, Value]:
    """Returns ``sample``, negated if ``negate`` is high, one step later.

    The result is a word and a carry that must be added to that word, so negating needs no adder.
    """
    if len(sample) == 1:
        return staged(m, Cat(1, sample ^ negate).as_signed(), name="term"), Const(0)
    return staged(m, Mux(negate, ~sample, sample), name="term"), staged(m, negate, name="carry")


def added(chip: str, a: Value, b: Value, carry: Value) -> Value:
    if FAMILIES[chip].takes_carry_from_logic or isinstance(carry, Const):
        return a + b + carry
    return with_carry(a, b, carry).as_signed()


def accumulate(
    m: Module, chip: str, term: Value, carry: Value, first: Value, valid: Value, bits: int
) -> Value:
    """Returns a register that adds ``term + carry`` on valid steps, and restarts at ``first``.

    Here and in ``added``, the argument ``chip`` is the name of the FPGA family.
    """
    total = Signal(signed(bits), reset_less=True)
    with m.If(valid):
        m.d.sync += total.eq(added(chip, Mux(first, 0, total), term, carry))
    return total


class WalshEncoder(Core):
    """Outputs the Walsh code word of each symbol: ``scipy.linalg.hadamard(size)[symbol] < 0``.

    Each chip is the parity of ``symbol AND index``, so the core stores no matrix. With
    ``biorthogonal``, the symbol's top bit inverts the row. To spread one user's data bits with a
    fixed row, send the symbol ``row + size * bit``.

    Latency: 2 clocks. The core accepts one symbol every ``size / lanes`` clocks.
    Cost: a few cells for each bit of the symbol, and one cell for each lane.

    Ports
    -----
    i : ``symbol`` is the index of the row.
    o : ``data`` holds one hard chip in each lane, and ``last`` marks a code word's last beat.
    """

    spec: EncoderSpec

    def __init__(
        self,
        size: int = 64,
        lanes: int = 1,
        biorthogonal: bool = False,
        **options: Unpack[TagOptions],
    ) -> None:
        spec = EncoderSpec(size=size, lanes=lanes, biorthogonal=biorthogonal, **options)
        super().__init__(
            spec,
            {"symbol": log2(spec.size) + spec.biorthogonal},
            {"data": samples(1, spec.lanes), "last": 1},
        )

    def pipeline(self, m: Module, result: data.View) -> tuple[Value, Value]:
        spec = self.spec
        self.ends_input = Const(1)
        symbol = Signal.like(self.i.payload.symbol, reset_less=True)
        beat = Signal(log2(spec.beats), reset_less=True)
        sending = Signal()
        free = Signal(init=1)
        with m.If(free):
            m.d.sync += [symbol.eq(self.i.payload.symbol), beat.eq(0), sending.eq(self.i.valid)]
            m.d.sync += free.eq(~self.i.valid | (spec.beats == 1))
        with m.Else():
            m.d.sync += [beat.eq(beat + 1), free.eq(beat == max(spec.beats - 2, 0))]
        row, inverted = symbol[: log2(spec.size)], symbol[log2(spec.size) :].any()
        chips = Cat(chip ^ inverted for chip in row_chips(row, beat, spec.lanes))
        m.d.comb += [
            result.data.eq(staged(m, chips, name="chips")),
            result.last.eq(staged(m, free, name="last")),
        ]
        return free, flagged(m, sending)


class CorrelatorInternals(NamedTuple):
    position: Value
    row: Value
    total: Value


class Correlator(Core):
    """Computes one coefficient of each frame: ``scipy.linalg.hadamard(size)[row] @ frame``.

    The core negates each sample where the row is -1, sums the lanes in a tree of adders, and sums
    the beats in an accumulator.

    Latency: ``3 + log2 lanes`` clocks after a frame's last beat.
    Cost: one adder for each lane, and no RAM.

    Ports
    -----
    i : ``data`` holds one sample in each lane. ``row`` selects the Walsh row, and is read only on a
        frame's first beat.
    o : one beat for each frame. ``score`` is the coefficient.
    """

    spec: CorrelatorSpec

    def __init__(
        self, size: int = 64, width: int = 8, lanes: int = 1, **options: Unpack[TagOptions]
    ) -> None:
        spec = CorrelatorSpec(size=size, width=width, lanes=lanes, **options)
        super().__init__(
            spec,
            {"data": samples(spec.width, spec.lanes), "row": log2(spec.size)},
            {"score": signed(spec.coefficient_width)},
        )

    def pipeline(self, m: Module, result: data.View) -> tuple[Value, Value]:
        spec = self.spec
        position = Signal(log2(spec.beats))
        row = Signal.like(self.i.payload.row, reset_less=True)
        with m.If(self.i.valid):
            m.d.sync += position.eq(position + 1)
        with m.If(position == 0):
            m.d.sync += row.eq(self.i.payload.row)
        beat = staged(m, position, name="beat")
        terms = [
            signed_term(m, staged(m, sample, name="sample"), chip)
            for sample, chip in zip(
                self.i.payload.data, row_chips(row, beat, spec.lanes), strict=True
            )
        ]
        # Each adder of the tree absorbs one lane's carry, and the accumulator adds the last carry.
        while len(terms) > 1:
            terms = [
                (
                    staged(m, added(spec.chip, a, b, carry), name="partial"),
                    staged(m, passed, name="carry"),
                )
                for (a, carry), (b, passed) in zip(terms[::2], terms[1::2], strict=True)
            ]
        lag = 2 + log2(spec.lanes)
        valid = flagged(m, self.i.valid, lag)
        first = staged(m, beat == 0, lag - 1, name="first")
        last = staged(m, beat.all(), lag - 1, name="last")
        term, carry = terms[0]
        total = accumulate(m, spec.chip, term, carry, first, valid, len(result.score))
        self.internals = CorrelatorInternals(position, row, total)
        m.d.comb += result.score.eq(total)
        return Const(1), flagged(m, valid & last, name="done")
