"""The first three stages of a decoder of hard chips, as one count of ones."""

from typing import NamedTuple

from amaranth import Cat, Module, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from fhtcore.checks import log2
from fhtcore.rtl.basics.logic import word_table
from fhtcore.rtl.basics.ports import AnyPlatform, numbers
from fhtcore.rtl.basics.registers import staged
from fhtcore.rtl.fpga.one_adder import give
from fhtcore.specs import Stages


class CounterInternals(NamedTuple):
    row: Value
    products: Value
    fours: list[Value]


class ChipCounter(wiring.Component):
    """Multiplies eight hard chips by one row of the 8-point Hadamard matrix.

    A chip and an entry of the matrix are both +1 or -1, stored as the bits 0 and 1. The product of
    the two is then an XOR, and eight such products add up to

        8 - 2 x (the number of ones in chips XOR row).

    This part outputs half of that sum. The frame buffer presents chips that lie an eighth of a
    frame apart, and presents them once for each row. So the part replaces the three stages with
    the longest spans, and saves their delay lines.

    Latency: 3 steps.

    Ports
    -----
    word, count, subtract : the outputs of the ``FrameBuffer``. The last two give the row.
    o, next_o : the half sum, from -4 to 4, and its value on the next step.
    """

    title = "Chip counter: XORs eight chips with a row of the matrix, and counts the ones"
    latency = 3

    def __init__(self, stages: Stages) -> None:
        inputs = {"word": In(numbers(1, 8)), "count": In(log2(stages.size // 2)), "subtract": In(1)}
        super().__init__(inputs | {"o": Out(numbers(4, 1)), "next_o": Out(numbers(4, 1))})

    def elaborate(self, platform: AnyPlatform) -> Module:
        m = Module()
        row = Cat(staged(m, self.count[-2:], name="row"), self.subtract)
        entries = Cat((row & column).xor() for column in range(8))
        products = staged(m, self.word.as_value() ^ entries, name="products")
        half_sums = [2 - bits.bit_count() for bits in range(16)]
        note = "This table gives 2 minus the number of ones in four products."
        fours = [
            staged(m, word_table(half_sums, bits, 3).as_signed(), name="four", note=note)
            for bits in (products[:4], products[4:])
        ]
        self.internals = CounterInternals(row, products, fours)
        give(m, self, [fours[0] + fours[1]])
        return m
