"""The division of each result by its block's peak."""

from amaranth import Cat, Const, Module, Mux, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from fhtcore.rtl.basics.logic import with_carry
from fhtcore.rtl.basics.ports import AnyPlatform
from fhtcore.rtl.basics.registers import staged
from fhtcore.rtl.fpga.memories import Memories
from fhtcore.rtl.rotate.integers.peak import sign_and_magnitude
from fhtcore.specs import RotateSpec
from fhtcore.specs.floats import IntegerFormat


class Divider(wiring.Component):
    """Computes each integer element as ``magnitude * full scale / peak``.

    The *peak* is the block's largest magnitude. The *full scale* is the magnitude of the element
    that the peak becomes: 127 in int8, and 8 in int4.

    Each lane is a non-restoring divider with one adder for each bit of the quotient. A stage
    doubles the remainder, and then subtracts the peak if the remainder was positive or zero, or
    else adds it. A quotient bit is 1 where the new remainder is not negative. The last bit is
    worth a half, so adding it rounds the magnitude half up.

    In a format whose scale has a sign (int4), a tie must round toward plus infinity, so a negative
    element's magnitude must round half down. The divider therefore makes that element's dividend x
    slightly smaller, so that a tie falls just below the half. The first stage subtracts one, and
    every later stage shifts in a one, which gives (x - 1).111... in binary.

    Latency: ``spec.latencies.divider`` steps.

    Ports
    -----
    i : the results of one beat that belong to one block.
    peak : that block's peak, on the same step.
    is_nan : high on the same step if the frame holds a NaN or an infinity.
    o : the elements, in two's complement. They are zero if ``is_nan`` is high or the peak is zero.
    """

    title = "Divider: one adder for each bit of an element"

    def __init__(self, spec: RotateSpec, lanes: int) -> None:
        assert isinstance(spec.gives, IntegerFormat)
        self.form, self.memories = spec.gives, Memories.of_core(spec)
        number = sign_and_magnitude(spec)
        inputs = {"i": In(data.ArrayLayout(number, lanes)), "peak": In(number), "is_nan": In(1)}
        outputs = {"o": Out(data.ArrayLayout(self.form.bits, lanes))}
        super().__init__(inputs | outputs)

    def elaborate(self, platform: AnyPlatform) -> Module:
        m, bits = Module(), self.form.bits
        divisors = [self.peak.magnitude]
        for _ in range(bits):
            divisors.append(staged(m, divisors[-1], name="divisor"))
        is_void = self.is_nan | ~self.peak.magnitude.any()
        is_void = self.memories.shifted(m, is_void, bits + 1, name="is_void")
        for number, element in zip(self.i, self.o, strict=True):
            code = self._rounded(*self._divided(m, number, divisors[1:]))
            m.d.comb += element.eq(staged(m, Mux(is_void, 0, code), name="element"))
        return m

    def _divided(self, m: Module, number: data.View, divisors: list[Value]) -> tuple[Value, Value]:
        """Returns the quotient, and whether the element is negative."""
        # Plain flip-flops carry the narrow words along, as shift registers would cost LUTs.
        carried = self.memories.in_flip_flops
        upper, lower, is_negative = self._dividend(m, number)
        borrows = is_negative if self.form.has_signed_scale else Const(0)
        remainder = _next_remainder(m, upper, divisors[0], subtracts=Const(1), carry=~borrows)
        signs: Value = Const(0, 0)
        for divisor in divisors[1:]:
            lower = carried(m, lower, name="dividend")
            is_negative = carried(m, is_negative, name="is_negative")
            doubled = Cat(lower[-1] if len(lower) else is_negative, remainder[:-1])
            sign, lower = remainder[-1], lower[:-1]
            remainder = _next_remainder(m, doubled, divisor, subtracts=~sign, carry=~sign)
            signs = carried(m, Cat(sign, signs), name="signs")
        return ~Cat(remainder[-1], signs), carried(m, is_negative, name="is_negative")

    def _dividend(self, m: Module, number: data.View) -> tuple[Value, Value, Value]:
        """Returns the dividend in two parts, and whether the element is negative, a step later.

        The first part enters the first stage. The later stages shift in the bits of the second
        part.
        """
        if self.form.has_signed_scale:
            is_negative = staged(m, number.is_negative == self.peak.is_negative, name="is_negative")
            return Cat(0, staged(m, number.magnitude, name="dividend")), Const(0, 0), is_negative
        shift = self.form.bits - 1
        product = ((number.magnitude << shift) - number.magnitude)[: len(number.magnitude) + shift]
        doubled = Cat(0, staged(m, product, name="dividend"))
        is_negative = self.memories.in_flip_flops(m, number.is_negative, name="is_negative")
        return doubled[shift:], doubled[:shift], is_negative

    def _rounded(self, quotient: Value, is_negative: Value) -> Value:
        """Rounds and applies the sign with one adder, as -(whole + half) is ~whole + ~half."""
        half, whole = quotient[0], Cat(quotient[1:], 0)
        carry = half ^ is_negative
        if self.form.has_signed_scale:
            carry &= ~quotient.all()  # The most positive element is one less than the full scale.
        return ((whole ^ is_negative.replicate(len(whole))) + carry)[: len(whole)]


def _next_remainder(
    m: Module, doubled: Value, divisor: Value, *, subtracts: Value, carry: Value
) -> Value:
    """Returns the difference or the sum of ``doubled`` and ``divisor``, a step later."""
    addend = Cat(divisor, 0) ^ subtracts.replicate(len(doubled))
    return staged(m, with_carry(doubled, addend, carry)[: len(doubled)], name="remainder")
