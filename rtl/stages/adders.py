"""Adders that take a carry in."""

from collections.abc import Sequence

from amaranth import Cat, Module, Mux, Value

from fhtcore.rtl.parts import staged


def with_carry(a: Value, b: Value, carry: Value) -> Value:
    """``a + b + carry`` from one adder. A further low bit on each operand brings the carry in."""
    return (Cat(1, a).as_signed() + Cat(carry, b).as_signed())[1:]


def sums_or_differences(
    m: Module,
    firsts: Sequence[Value],
    seconds: Sequence[Value],
    subtract: Value,
    *,
    logic_before_carry: bool,
) -> list[Value]:
    """For each lane, a + b or else a + ~b + 1, from registers that hold a and b a step later."""
    subtracts, totals = staged(m, subtract, name="subtracts"), []
    for a, b in zip(firsts, seconds, strict=True):
        left = staged(m, a, name="left")
        if logic_before_carry:
            # The inversion is free here, and a RAM's slow output then feeds no logic.
            unchanged = staged(m, b, name="right")
            right = Mux(subtracts, ~unchanged, unchanged)
        else:
            right = staged(m, Mux(subtract, ~b, b), name="right")
        totals.append(with_carry(left, right, subtracts))
    return totals
