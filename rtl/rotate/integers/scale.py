"""The float16 scale of a block of integers."""

from amaranth import Cat, Const, Module, Mux, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from fhtcore.checks import log2
from fhtcore.rtl.basics.logic import with_carry
from fhtcore.rtl.basics.ports import AnyPlatform
from fhtcore.rtl.basics.registers import staged
from fhtcore.rtl.basics.shifter import jammed, shifted_right
from fhtcore.rtl.fpga.memories import Memories
from fhtcore.rtl.rotate.elements import GUARD_BITS, normalized, rounded_code
from fhtcore.rtl.rotate.integers.peak import sign_and_magnitude
from fhtcore.rtl.rotate.product import times_constant
from fhtcore.specs import RotateSpec
from fhtcore.specs.floats import FP16, IntegerFormat
from fhtcore.specs.rotate_latencies import LONGEST_SUBNORMAL_SHIFT, normalizing_steps, shifter_steps

_KEPT_BITS = FP16.fraction_bits + 1 + GUARD_BITS
_EXPONENT = signed(10)  # This holds any scale's exponent, before it is clamped to float16's range.


class FloatScale(wiring.Component):
    """Computes a block's scale as ``peak * c / full scale``, rounded to a float16.

        peak ──► normalize ──► x c ──► / full scale ──► shift if subnormal ──► round ──► o

    Here c is the normalizing constant (``spec.constant``), and the full scale is 127 in int8 and 8
    in int4. The peak is first shifted until its top bit is set, so the quotient's leading one can
    lie in only two places.

    Latency: ``spec.latencies.float_scale`` steps.

    Ports
    -----
    peak : the block's result with the largest magnitude, from ``BlockPeak``.
    exponent : the largest exponent field of the block's frame, on the same step.
    o : the scale's 16 bits.
    """

    title = "Float scale: the block's peak, times c, over the full scale, as a float16"

    def __init__(self, spec: RotateSpec) -> None:
        assert isinstance(spec.gives, IntegerFormat)
        self.spec, self.form, self.memories = spec, spec.gives, Memories.of_core(spec)
        ports = {"peak": In(sign_and_magnitude(spec)), "exponent": In(spec.takes.exponent_bits)}
        super().__init__(ports | {"o": Out(FP16.bits)})

    def elaborate(self, platform: AnyPlatform) -> Module:
        m, spec, shifted = Module(), self.spec, self.memories.shifted
        bits, magnitude = spec.magnitude_width, self.peak.magnitude
        significand, top = normalized(m, Cat(Const(0, bits - 1), magnitude), bits, bits - 1)
        product = times_constant(m, spec, significand, 2**bits - 1)
        quotient, places, steps = self._over_full_scale(m, product)
        steps += len(spec.constant_steps)

        # For the smallest normalized peak, the quotient's leading one is at bit `lead`.
        lead = ((spec.constant[0] << bits - 1 + places) // self.form.full_scale).bit_length() - 1
        offset = spec.unit_exponent - (bits - 1) - places + lead - FP16.least_exponent
        to_quotient = normalizing_steps(bits - 1) + steps
        exponent = shifted(m, self.exponent, to_quotient - 1, name="exponent")
        exponent = staged(m, _wrapped(exponent + Const(offset, _EXPONENT)), name="least_binade")
        padded = Cat(Const(0, _KEPT_BITS), quotient, Const(0, 2))
        word = jammed(padded, lead + 1)[: _KEPT_BITS + 1]
        code = self._code(m, word, exponent, shifted(m, top, steps, name="top"))

        waits = spec.latencies.float_scale - 1
        is_negative = ~self.peak.is_negative if self.form.has_signed_scale else Const(0)
        flags = Cat(self.exponent.all(), ~magnitude.any(), is_negative)
        is_nan, is_zero, is_negative = shifted(m, flags, waits, name="flags")
        scale = Mux(is_nan, FP16.nan_code, Mux(is_zero, 0, Cat(code[: FP16.bits - 1], is_negative)))
        m.d.comb += self.o.eq(staged(m, scale, name="scale"))
        return m

    def _over_full_scale(self, m: Module, dividend: Value) -> tuple[Value, int, int]:
        """Divides ``dividend`` by the full scale, with shifts and adders alone.

        Returns the quotient, the number of its fraction bits, and the latency in steps.

        A full scale that is a power of two only moves the binary point. Any other full scale is
        2^k - 1. The dividend is then padded with low zeros for precision, and is multiplied by the
        series 1 / (2^k - 1) = 2^-k + 2^-2k + 2^-3k + ... Each adder adds a shifted copy of the
        total so far, which doubles the number of terms.

        The series is cut short, so the total is slightly too small. It is truncated to k extra low
        bits, and 1 is added to make up for the missing terms. The bits above those k bits are then
        exact. The k bits are all zero if and only if there is no remainder, so they can serve as
        the sticky bit for rounding.
        """
        zeros, adders = self.spec.latencies.scale_division
        if not adders:
            return dividend, log2(self.form.full_scale), 0
        digit = self.form.bits - 1
        total = Cat(Const(0, zeros), dividend)
        for places in (digit << adder for adder in range(adders)):
            total = staged(m, (total << places)[: len(total) + places] + total, name="series")
        quotient = total[(digit << adders) - digit :] + 1
        return staged(m, quotient, name="quotient"), zeros + digit, adders + 1

    def _code(self, m: Module, word: Value, least_binade: Value, top: Value) -> Value:
        """Rounds a word whose leading one is in one of its two top bits to a float16's magnitude.

        A binade is the exponent field less one. The word's binade is ``least_binade + top``, or one
        more if its highest bit is set. A negative binade means that the scale is subnormal.
        """
        is_high = word[-1]
        binade = _wrapped(with_carry(least_binade, Cat(top, 0), is_high))
        binade = staged(m, binade, name="binade")
        word = staged(m, Mux(is_high, jammed(word, 1), word)[:_KEPT_BITS], name="significand")

        low_bits = LONGEST_SUBNORMAL_SHIFT.bit_length()
        is_near = binade[low_bits:].all() & binade[:low_bits].any()
        shift = Mux(is_near, -binade[:low_bits], LONGEST_SUBNORMAL_SHIFT)[:low_bits]
        shift = staged(m, Mux(binade[-1], shift, 0), name="shift")
        word = Cat(staged(m, word, name="significand"), 0).as_signed()
        (word,), _ = shifted_right(m, [word], shift, _KEPT_BITS, bits_a_step=2)
        binade = staged(m, Mux(binade[-1], 0, binade[:-1]), name="normal_binade")
        binade = staged(m, binade, shifter_steps(LONGEST_SUBNORMAL_SHIFT), name="normal_binade")
        return rounded_code(m, binade, word[:_KEPT_BITS].as_unsigned(), FP16)


def _wrapped(exponent: Value) -> Value:
    return exponent[: _EXPONENT.width].as_signed()
