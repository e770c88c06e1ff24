"""The tuned butterflies for a carry chain that can subtract, but shares its LUTs with no logic.

The ECP5, Gowin's FPGAs and Intel's FPGAs with four-input LUTs have such a chain.
"""

from typing import NamedTuple

from amaranth import Cat, Module, Mux, Value
from amaranth.lib import wiring

from fhtcore.rtl.basics.logic import named, zero_if
from fhtcore.rtl.basics.ports import AnyPlatform
from fhtcore.rtl.basics.registers import staged
from fhtcore.rtl.fpga.one_adder import early_ports, give
from fhtcore.rtl.transform.lanes import Lane


class AddendInternals(NamedTuple):
    addends: list[Value]


def add_addends(m: Module, butterfly: wiring.Component) -> list[Value]:
    """Returns registers that hold a butterfly's input while it combines, and otherwise zero."""
    return [
        staged(m, zero_if(~butterfly.next_combine, sample), name="addend")
        for sample in butterfly.next_i
    ]


class ClearedAddendButterfly(wiring.Component):
    """A form of ``Butterfly`` that saves the multiplexer before ``o``.

    The register ``addend`` holds b while the butterfly combines, and zero otherwise, so ``o`` is
    always a + addend. Clearing a flip-flop costs no logic. ``early_ports`` describes the ports.
    """

    def __init__(self, width: int, lanes: int) -> None:
        super().__init__(early_ports(width, lanes))

    def elaborate(self, platform: AnyPlatform) -> Module:
        m, totals = Module(), []
        addends = add_addends(m, self)
        self.internals = AddendInternals(addends)
        for a, b, addend, fed_back in zip(
            self.delayed, self.i, addends, self.fed_back, strict=True
        ):
            totals.append(zero_if(self.is_skipped, a) + addend)
            m.d.comb += fed_back.eq(Mux(self.combine, a - b, b))
        give(m, self, totals)
        return m


def parity_butterflies(
    m: Module, firsts: list[Lane], seconds: list[Lane], *, shared_from: int, inverts: bool
) -> list[Lane]:
    """A form of ``plain_butterflies`` that saves flip-flops for bit 0, the parity.

    A sum and its difference have the same parity, and so does a whole block. But the parity starts
    the next stage's carry chains, where one flip-flop for a block may be the critical path. So only
    a block of ``shared_from`` lanes or more has a single flip-flop.

    With ``inverts``, a - b is computed as ~(~a + b). That needs no carry input, which would take a
    cell of its own on an Intel FPGA.
    """
    pairs = [(a.value, b.value) for a, b in zip(firsts, seconds, strict=True)]
    totals = [named(m, a + b, "total") for a, b in pairs]
    sums = [staged(m, total[1:], name="sum") for total in totals]
    note = "The difference a - b is computed as ~(~a + b)." if inverts else ""
    differences = [
        staged(m, (~(~a + b) if inverts else a - b)[1:], name="difference", note=note)
        for a, b in pairs
    ]
    if 2 * len(pairs) >= shared_from:
        parities = [staged(m, pairs[0][0][0] ^ pairs[0][1][0], name="parity")] * len(pairs)
    else:
        parities = [staged(m, total[0], name="parity") for total in totals]
    values = [Cat(*bits).as_signed() for bits in zip(parities * 2, sums + differences, strict=True)]
    return [Lane(value, ~value) for value in values]
