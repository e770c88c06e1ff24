"""Multiplies one row of the base matrix by a column of samples."""

from typing import NamedTuple

from amaranth import Const, Module, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from fhtcore.rtl.basics.logic import table
from fhtcore.rtl.basics.ports import AnyPlatform, numbers
from fhtcore.rtl.basics.registers import staged
from fhtcore.rtl.fpga.families import forms_for
from fhtcore.rtl.fpga.memories import Memories
from fhtcore.rtl.fpga.one_adder import sums_or_differences
from fhtcore.specs import FHTSpec


class SumInternals(NamedTuple):
    levels: list[list[list[Value]]]  # The adders' outputs, by level of the tree, branch and lane.


class SignedSum(wiring.Component):
    """A tree of adders that sums K terms, with the signs of one row of the base matrix.

    Each branch of the tree holds the sum of its terms as if its first term were positive. An adder
    therefore subtracts if the first terms of its two branches have different signs. An extra zero
    is the first term of the whole tree, so that the total has the right sign.

    Latency: one step for each of the tree's ``K.bit_length()`` levels, plus one.

    Ports
    -----
    i : the terms, which are one beat from each of the K blocks. Block 0 is in the lowest lanes.
    next_row : the index of the matrix's row, one step before its terms are at ``i``.
    o : the sum for each lane, of ``out_width`` bits.
    """

    title = "Signed sum: a tree of adders, which add or subtract as the base's row says"

    def __init__(self, spec: FHTSpec, width: int, out_width: int) -> None:
        self.spec, self.out_width, self.memories = spec, out_width, Memories.of_core(spec)
        self.latency = spec.blocks.bit_length() + 1
        takes, gives = numbers(width, spec.blocks * spec.lanes), numbers(out_width, spec.lanes)
        super().__init__({"i": In(takes), "next_row": In(range(spec.blocks)), "o": Out(gives)})

    def elaborate(self, platform: AnyPlatform) -> Module:
        m, lanes, terms = Module(), self.spec.lanes, list(self.i)
        branches = [[Const(0, signed(len(terms[0])))] * lanes]
        branches += [terms[at : at + lanes] for at in range(0, len(terms), lanes)]
        # `signs` holds, for each branch, the sign of its first term in each row.
        signs = [(1,) * self.spec.blocks, *zip(*self.spec.matrix, strict=True)]
        next_row, self.internals = self.next_row, SumInternals([])
        while len(branches) > 1:
            sums = []
            for at in range(0, len(branches) - 1, 2):
                differ = [a != b for a, b in zip(signs[at], signs[at + 1], strict=True)]
                subtract = staged(m, table(differ, next_row), name="subtract")
                sums.append(self._combined(m, branches[at], branches[at + 1], subtract))
            if len(branches) % 2:
                sums.append([self.memories.in_flip_flops(m, x, name="odd") for x in branches[-1]])
            branches, signs = sums, signs[::2]
            self.internals.levels.append(sums)
            next_row = self.memories.in_flip_flops(m, next_row, name="row")
        for out, total in zip(self.o, branches[0], strict=True):
            m.d.comb += out.eq(staged(m, total, name="total"))
        return m

    def _combined(
        self, m: Module, firsts: list[Value], seconds: list[Value], subtract: Value
    ) -> list[Value]:
        """Returns each lane's sum or difference, one step later.

        A partial sum may wrap around at ``out_width`` bits, because the final sum fits that width.
        """
        is_free = forms_for(self.memories).logic_before_carry
        totals, _ = sums_or_differences(m, firsts, seconds, subtract, logic_before_carry=is_free)
        bits = min(len(firsts[0]) + 1, self.out_width)
        return [total[:bits].as_signed() for total in totals]
