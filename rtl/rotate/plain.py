"""The quantizer for the plain float formats, which have no blocks."""

from amaranth import Cat, Const, Module, Mux, signed

from fhtcore.rtl.basics.ports import AnyPlatform, pass_flags
from fhtcore.rtl.basics.registers import staged
from fhtcore.rtl.rotate.elements import GUARD_BITS, leading_place, rounded_code, shifted_down
from fhtcore.rtl.rotate.quantizer import Quantizer
from fhtcore.specs.floats import FloatFormat
from fhtcore.specs.rotate_latencies import ROUNDING_STEPS, shifter_steps


class FloatQuantizer(Quantizer):
    """Multiplies each result by the constant c, and rounds it to a float such as a bfloat16.

        i ──► abs ──► x c ──► shift by its own leading one ──► round ──► o

    An overflow becomes infinity, and a magnitude below the smallest normal float becomes zero.

    Latency: ``spec.latencies.quantizer`` steps.

    Ports
    -----
    i : the transform's results. A frame has no gaps.
    o : the bits of one float in each lane.
    exponent, exponent_is_done : the frame's exponent, and its last use, as in ``Quantizer``.
    """

    title = "Quantizer: multiplies by the constant c, and rounds each result to a float"
    form: FloatFormat

    def elaborate(self, platform: AnyPlatform) -> Module:
        m, spec, form, latencies = Module(), self.spec, self.form, self.spec.latencies
        pass_flags(m, self.i, self.o, latencies.quantizer)
        self.read_exponent(m, latencies.product)
        kept, longest = form.fraction_bits + 1 + GUARD_BITS, spec.product_width - 1
        shifts = shifter_steps(longest)
        # A binade is an exponent field minus one. `unit` is the binade of a product that equals 1.
        unit = self.exponent + Const(spec.unit_exponent - form.least_exponent, signed(10))
        unit = staged(m, unit[:10].as_signed(), name="unit")
        to_code = 1 + shifts + ROUNDING_STEPS
        is_nan = self.memories.shifted(m, self.exponent.all(), to_code, name="is_nan")
        for value, out in zip(self.i.payload.data, self.o.payload.data, strict=True):
            fixed = Cat(Const(0, kept - 1), self.product(m, value))
            top = leading_place(m, fixed, kept, longest)
            significand, _ = shifted_down(m, fixed, top, kept, longest)
            # The binade is computed in parallel with the shift, and is delayed to match.
            binade = (unit + top)[:10]
            for _ in range(shifts):
                binade = self.memories.in_flip_flops(m, binade, name="binade")
            is_zero = staged(m, binade[-1] | ~significand[-1], ROUNDING_STEPS, name="is_zero")
            # The leading bit is tied to 1, because `is_zero` overrides the code of a zero.
            code = rounded_code(m, binade[:-1], Cat(significand[:-1], 1), form)
            sign = staged(m, value[-1], latencies.quantizer - 1, name="sign")
            element = Cat(Mux(is_zero, 0, code)[: form.bits - 1], sign)
            m.d.comb += out.eq(staged(m, Mux(is_nan, form.nan_code, element), name="element"))
        return m
