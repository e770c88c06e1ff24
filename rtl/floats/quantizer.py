"""Coefficients to floats."""

from functools import reduce
from operator import or_

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from fhtcore.rtl.chips import chip_named
from fhtcore.rtl.counters import count_to
from fhtcore.rtl.memories import Memories
from fhtcore.rtl.parts import (
    BULK,
    AnyPlatform,
    flagged,
    flow,
    held,
    numbers,
    pass_flags,
    staged,
)
from fhtcore.rtl.stream.shifter import filled_down, filled_length, shifted_right, shifter_steps
from fhtcore.specs import RotateSpec
from fhtcore.specs.floats import BF16_NAN, MX_BLOCK, NAN_SCALE, SCALE_BIAS

from .elements import GUARD_BITS, fp4_code, normalized, rounded_code


class Quantizer(wiring.Component):
    """Quantizer: multiplies by 1 / sqrt(N), and rounds to the output's format.

        i ──► abs ──► x c ──┬─► delay of one block ──► shift ──► round ──► o
                            └─► OR ──► highest bit ─────┘

    bf16 has no blocks, so each value has a shift of its own instead. ``exponent`` is the aligner's
    for the frame that is at ``i``.
    """

    def __init__(self, spec: RotateSpec) -> None:
        self.spec, self.form = spec, spec.gives
        super().__init__(
            {
                "i": In(flow(numbers(spec.integers.coefficient_width, spec.lanes))),
                "o": Out(flow(data.ArrayLayout(self.form.bits, spec.lanes))),
                "exponent": In(spec.takes.exponent_bits),
                "scale": Out(data.ArrayLayout(8, spec.blocks_a_beat)),
            }
        )

    def elaborate(self, platform: AnyPlatform) -> Module:
        m, spec = Module(), self.spec
        steps = 1 + len(spec.constant_steps)
        products = [self._product(m, value) for value in self.i.payload.data]
        signs = [staged(m, value[-1], steps, name="sign") for value in self.i.payload.data]
        exponent = staged(m, self.exponent, steps, name="exponent")
        if spec.is_mx:
            steps += self._in_blocks(m, products, signs, exponent, flagged(m, self.i.valid, steps))
        else:
            steps += self._as_bf16(m, products, signs, exponent)
        pass_flags(m, self.i, self.o, steps)
        return m

    def _product(self, m: Module, value: Value) -> Value:
        """The magnitude times the constant's odd factor, with one adder a step."""
        spec, factor = self.spec, 1
        largest = spec.size * (2 ** (spec.width - 1) - 1)
        given = total = staged(
            m,
            chip_named(spec.chip).forms.magnitude(value)[: largest.bit_length()],
            name="magnitude",
        )
        for step in spec.constant_steps:
            factor = step.applied(1, factor)
            bits = (largest * factor).bit_length()
            total = staged(m, step.applied(given, total)[:bits], name=f"times{factor}")
            given = staged(m, given, name="magnitude")
        return total

    def _in_blocks(
        self, m: Module, products: list[Value], signs: list[Value], exponent: Value, valid: Value
    ) -> int:
        """Drives the elements and the scales. Returns the steps that this takes."""
        spec, form, beats = self.spec, self.form, self.spec.block_beats
        ends = valid & count_to(m, Signal(range(beats), name="beat"), beats, valid, "ends_block")
        words = data.ArrayLayout(spec.product_width + 1, spec.lanes)
        word = Cat(Cat(*pair) for pair in zip(products, signs, strict=True))
        delayed = list(words(Memories.of_core(spec).delayed(m, word, beats + 3)))
        below_point = form.fraction_bits - form.least_exponent + GUARD_BITS
        kept = form.top_exponent + 1 + self._overflow_bits() + below_point
        late = shifter_steps(spec.longest_block_shift) + self._element_steps()
        for block, scale in enumerate(self.scale):
            lanes = slice(block * MX_BLOCK, (block + 1) * MX_BLOCK)
            shift, byte = self._block_shift(m, products[lanes], exponent, valid, ends)
            padding = Const(0, form.top_exponent + below_point)
            padded = [Cat(padding, each[:-1], 0).as_signed() for each in delayed[lanes]]
            fixed, _ = shifted_right(m, padded, shift, kept, bits_a_step=2)
            is_nan = staged(m, byte.all(), late, name="is_nan")
            for lane, value in enumerate(fixed, lanes.start):
                code = self._element(m, value[:kept].as_unsigned())
                sign = staged(m, delayed[lane][-1], late, name="sign")
                if spec.out_format == "mxint8":
                    element = Mux(sign, -code, code)[: form.bits]
                else:
                    element = Cat(code[: form.bits - 1], sign)
                m.d.comb += self.o.payload.data[lane].eq(
                    staged(m, Mux(is_nan, 0, element), name="element")
                )
            m.d.comb += scale.eq(staged(m, byte, late + 1, name="scale"))
        return beats + 3 + late + 1

    def _overflow_bits(self) -> int:
        """How far a block can lie above the largest scale."""
        spec = self.spec
        highest_field = 2**spec.takes.exponent_bits - 2
        highest = spec.product_width - 1 + highest_field + spec.unit_exponent
        return max(0, highest - self.form.top_exponent - SCALE_BIAS)

    def _block_shift(
        self, m: Module, products: list[Value], exponent: Value, valid: Value, ends: Value
    ) -> tuple[Value, Value]:
        """A block's shift and scale byte, from four steps after its last beat."""
        spec = self.spec
        in_beat = staged(m, reduce(or_, products), name="in_beat")
        in_block = Signal.like(in_beat, reset_less=True)
        restarts = staged(m, ends | ~valid, 2, name="restarts") if spec.block_beats > 1 else 1
        m.d[BULK] += in_block.eq(filled_down(in_beat) | Mux(restarts, 0, in_block))
        ended, field = staged(m, ends, 2, name="ended"), staged(m, exponent, 2, name="field")
        top = held(m, filled_length(in_block[1:]), ended, name="top")
        is_zero = held(m, ~in_block[0], ended, name="is_zero")
        is_nan = held(m, field.all(), ended, name="is_nan")
        # The shifts at which the scale byte would be 0, and 254.
        offset = self.form.top_exponent - SCALE_BIAS - spec.unit_exponent
        least = held(m, Const(offset, signed(10)) - field, ended, name="least")
        most = held(m, Const(offset + 2 * SCALE_BIAS, signed(11)) - field, ended, name="most")
        is_low, is_high = _is_below(top, least), _is_below(most, top)
        shift = Mux(is_low, least, Mux(is_high, most, top))[: spec.longest_block_shift.bit_length()]
        byte = Mux(is_zero | is_low, 0, Mux(is_high, 2 * SCALE_BIAS, top - least))[:8]
        return staged(m, shift, name="shift"), staged(m, Mux(is_nan, NAN_SCALE, byte), name="byte")

    def _element_steps(self) -> int:
        longest = self.spec.longest_element_shift
        return {"mxfp4": 0, "mxint8": 2, "mxfp8": 3 + shifter_steps(longest)}[self.spec.out_format]

    def _element(self, m: Module, fixed: Value) -> Value:
        """A magnitude's code."""
        form, longest = self.form, self.spec.longest_element_shift
        if self.spec.out_format == "mxfp4":
            return fp4_code(fixed)
        if self.spec.out_format == "mxint8":
            return rounded_code(m, Const(0), fixed, form)
        kept = form.fraction_bits + 1 + GUARD_BITS
        significand, binade = normalized(m, fixed, kept, longest)
        is_over = staged(
            m, fixed[kept + longest :].any(), 1 + shifter_steps(longest), name="is_over"
        )
        return rounded_code(m, Cat(binade, is_over), significand, form)

    def _as_bf16(
        self, m: Module, products: list[Value], signs: list[Value], exponent: Value
    ) -> int:
        spec, form = self.spec, self.form
        kept, longest = form.fraction_bits + 1 + GUARD_BITS, spec.longest_element_shift
        steps = 1 + shifter_steps(longest)
        # The exponent field, less one, of a product of 1.
        unit = staged(
            m,
            exponent + Const(spec.unit_exponent - form.least_exponent, signed(10)),
            steps,
            name="unit",
        )
        is_nan = staged(m, exponent.all(), steps + 2, name="is_nan")
        for product, sign, out in zip(products, signs, self.o.payload.data, strict=True):
            significand, top = normalized(m, Cat(Const(0, kept - 1), product), kept, longest)
            binade = unit + top
            is_zero = staged(m, binade[-1] | ~significand[-1], 2, name="is_zero")
            code = Mux(is_zero, 0, rounded_code(m, binade[:-1], significand, form))[: form.bits - 1]
            element = Cat(code, staged(m, sign, steps + 2, name="sign"))
            m.d.comb += out.eq(staged(m, Mux(is_nan, BF16_NAN, element), name="element"))
        return steps + 3


def _is_below(a: Value, b: Value) -> Value:
    return (a - b)[-1]
