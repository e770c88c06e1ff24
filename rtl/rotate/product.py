"""Multiplies by the normalizing constant c (``spec.constant``), with adders alone."""

from amaranth import Cat, Module, Value

from fhtcore.rtl.basics.registers import staged
from fhtcore.rtl.fpga.memories import Memories
from fhtcore.specs import RotateSpec


def times_constant(
    m: Module, spec: RotateSpec, given: Value, largest: int, dropped: int = 0
) -> Value:
    """Returns ``given`` times the odd factor of c, where c is that factor times a power of two.

    ``spec.constant_steps`` lists the adders, and each adder takes one step. ``given`` is unsigned,
    and at most ``largest``. If there is any adder, the lowest ``dropped`` bits of the product are
    ORed into the next bit, and left out.
    """
    total, factor, memories = given, 1, Memories.of_core(spec)
    for number, step in enumerate(spec.constant_steps, 1):
        factor = step.applied(1, factor)
        total = step.applied(given, total)[: (largest * factor).bit_length()]
        if number == len(spec.constant_steps) and dropped:
            # The factor is odd, so the product's low bits are all zero if and only if the low bits
            # of `given` are.
            total = Cat(given[: dropped + 1].any(), total[dropped + 1 :])
        total = staged(m, total, name=f"times{factor}")
        given = memories.in_flip_flops(m, given, name="magnitude")
    return total
