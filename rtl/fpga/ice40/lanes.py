"""The iCE40's forms of ``plain_butterflies``, for the stages that pair lanes.

Each value travels with its complement, so a subtractor can compute a - b as ~(~a + b) with no
inverter before its carry chain.
"""

from amaranth import Cat, Module

from fhtcore.rtl.basics.logic import named
from fhtcore.rtl.basics.registers import staged
from fhtcore.rtl.fpga.ice40.arithmetic import SUBTRACTS, registered_sum
from fhtcore.rtl.transform.lanes import Lane


def butterflies_with_twins(m: Module, firsts: list[Lane], seconds: list[Lane]) -> list[Lane]:
    """Returns a block's results, with complements from twin adders. A bit takes 1.5 cells."""
    sums, differences = [], []
    for first, (b, _) in zip(firsts, seconds, strict=True):
        sums.append(registered_sum(m, first.value, b, lambda total: total[1:], first))
        differences.append(
            registered_sum(
                m, first.complement, b, lambda total: ~total[1:], first, "difference", SUBTRACTS
            )
        )
    # The results of a block are all odd or all even, so they share one flip-flop for bit 0.
    odd = named(m, firsts[0].value[0] ^ seconds[0].value[0], "is_odd")
    parity, not_parity = staged(m, odd, name="parity"), staged(m, ~odd, name="not_parity")
    return [
        Lane(Cat(parity, value).as_signed(), Cat(not_parity, complement).as_signed())
        for value, complement in sums + differences
    ]


def butterflies_with_inverters(m: Module, firsts: list[Lane], seconds: list[Lane]) -> list[Lane]:
    """Returns a block's results, with inverters in place of twin adders.

    Only bit 0, which starts the carry chain, has its complement in a register. The subtractor
    produces that complement at no cost.
    """
    sums, differences = list[Lane](), list[Lane]()
    for (a, not_a), (b, _) in zip(firsts, seconds, strict=True):
        total, not_difference = a + b, not_a + b
        parity = staged(m, total[0], name="parity")
        not_parity = staged(m, not_difference[0], name="not_parity")
        for results, upper in (
            (sums, staged(m, total[1:], name="sum")),
            (differences, staged(m, ~not_difference[1:], name="difference", note=SUBTRACTS)),
        ):
            results.append(
                Lane(Cat(parity, upper).as_signed(), Cat(not_parity, ~upper).as_signed())
            )
    return sums + differences
