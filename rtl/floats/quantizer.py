"""Coefficients to floats."""

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from fhtcore.rtl.counters import count_to
from fhtcore.rtl.memories import Memories
from fhtcore.rtl.parts import AnyPlatform, flagged, flow, numbers, pass_flags, staged
from fhtcore.rtl.stream.shifter import jammed, shifted_right, shifter_steps
from fhtcore.specs import RotateSpec
from fhtcore.specs.floats import BF16_NAN, MX_BLOCK

from .elements import GUARD_BITS, fp4_code, normalized, rounded_code
from .scale import BlockScale


class Quantizer(wiring.Component):
    """What both quantizers share: they round each result, times c, to the output's format.

    ``exponent`` is the aligner's for the oldest frame, until the step after ``exponent_is_done``.
    """

    def __init__(self, spec: RotateSpec, ports: dict[str, wiring.Member]) -> None:
        self.spec, self.form, self.memories = spec, spec.gives, Memories.of_core(spec)
        common = {
            "i": In(flow(numbers(spec.integers.coefficient_width, spec.lanes))),
            "o": Out(flow(data.ArrayLayout(self.form.bits, spec.lanes))),
            "exponent": In(spec.takes.exponent_bits),
            "exponent_is_done": Out(1),
        }
        super().__init__(common | ports)

    def read_exponent(self, m: Module, steps: int) -> None:
        """Makes ``exponent`` that of the beat which was at ``i`` so many steps ago."""
        self.steps_to_exponent, ends = steps, self.i.valid & self.i.payload.last
        m.d.comb += self.exponent_is_done.eq(flagged(m, ends, steps, name="frame_ended"))

    def product(
        self, m: Module, value: Value, dropped: int = 0, *, extra_step: bool = False
    ) -> Value:
        """The magnitude times the constant's odd factor, with a step for it and for each adder.

        An ``extra_step`` gives the magnitude two.
        The lowest ``dropped`` bits are ORed into the next. Where they can be, that comes first.
        """
        spec, forms, factor = self.spec, self.memories.chip.forms, 1
        largest = spec.size * (2 ** (spec.width - 1) - 1)
        bits = largest.bit_length()
        if not spec.constant_steps:
            value, bits = jammed(value, dropped), bits - dropped
        magnitude = forms.magnitude_a_step_later(m, value) if extra_step else forms.magnitude(value)
        given = total = staged(m, magnitude[:bits], name="magnitude")
        for number, step in enumerate(spec.constant_steps, 1):
            factor = step.applied(1, factor)
            total = step.applied(given, total)[: (largest * factor).bit_length()]
            if number == len(spec.constant_steps) and dropped:
                # The factor is odd, so the product's low bits are zero just where these are.
                total = Cat(given[: dropped + 1].any(), total[dropped + 1 :])
            total = staged(m, total, name=f"times{factor}")
            given = self.memories.in_flip_flops(m, given, name="magnitude")
        return total


class MxQuantizer(Quantizer):
    """Quantizer: multiplies by the constant c, and rounds each block of 32 to one scale.

        i ──► abs ──► x c ──┬─► delay of one block ──► shift ──► round ──► o
                            └─► block scale ────────────┘

    Only those bits are delayed and shifted that some scale can keep. The latency is that of a
    shifter over all bits, and the delay makes up for any steps that are saved.
    """

    def __init__(self, spec: RotateSpec) -> None:
        super().__init__(spec, {"scale": Out(data.ArrayLayout(8, spec.blocks_a_beat))})
        form = self.form
        # A block's highest bit is this many above the sticky bit of its elements.
        self.top_bit = form.top_exponent + form.fraction_bits - form.least_exponent + GUARD_BITS

    def elaborate(self, platform: AnyPlatform) -> Module:
        m, spec, beats = Module(), self.spec, self.spec.block_beats
        shifts = shifter_steps(spec.longest_block_shift - spec.shortest_block_shift)
        extra_step = self.memories.chip.forms.magnitude_wants_a_step
        spare = 1 - extra_step + shifter_steps(spec.longest_block_shift) - shifts
        to_product = 1 + extra_step + len(spec.constant_steps)
        to_shifter = beats - 1 + BlockScale.latency + spare
        to_output = shifts + self._element_steps() + 1
        pass_flags(m, self.i, self.o, to_product + to_shifter + to_output)
        self.read_exponent(m, to_product + 1)

        dropped = max(0, spec.shortest_block_shift - self.top_bit)
        lanes = list(self.i.payload.data)
        products = [self.product(m, y, dropped, extra_step=extra_step) for y in lanes]
        signs = [self.memories.shifted(m, y[-1], to_product, name="sign") for y in lanes]
        word = Cat(Cat(*pair) for pair in zip(products, signs, strict=True))
        word = self.memories.delayed(m, word, to_shifter, is_registered=True)
        delayed = list(data.ArrayLayout(len(products[0]) + 1, spec.lanes)(word))

        valid = flagged(m, self.i.valid, to_product)
        ends = valid & count_to(m, Signal(range(beats), name="beat"), beats, valid, "ends_block")
        for block, byte in enumerate(self.scale):
            its_lanes = slice(block * MX_BLOCK, (block + 1) * MX_BLOCK)
            m.submodules[f"block{block}"] = scale = BlockScale(spec, len(products[its_lanes]))
            for bits, product in zip(scale.i, products[its_lanes], strict=True):
                m.d.comb += bits.eq(self._needed_places(self._widened(product)))
            m.d.comb += [
                scale.ends.eq(ends),
                scale.is_idle.eq(~valid),
                scale.exponent.eq(self.exponent),
                byte.eq(self.memories.shifted(m, scale.byte, spare + to_output - 1, name="scale")),
            ]
            elements = self._elements(m, delayed[its_lanes], scale, spare)
            for lane, element in enumerate(elements, its_lanes.start):
                m.d.comb += self.o.payload.data[lane].eq(element)
        return m

    def _widened(self, product: Value) -> Value:
        """With zeros below it, until the shortest shift puts its highest bit at ``top_bit``."""
        return Cat(Const(0, max(0, self.top_bit - self.spec.shortest_block_shift)), product)

    def _needed_places(self, product: Value) -> Value:
        """Its bits from ``top_bit`` up. The highest of them is the scale that it asks for.

        To round up, each bit also asks for the next place if, as the highest, it would saturate.
        That takes the largest element's run of ones, and any one below those.
        """
        places = product[self.top_bit :]
        if self.spec.scale_rule == "floor":
            return places
        ones = self.form.largest_significand.bit_count()
        saturates = Cat(
            product[end - ones : end].all() & product[: end - ones].any()
            for end in range(self.top_bit + 1, len(product) + 1)
        )
        return places | saturates << 1

    def _elements(self, m: Module, words: list[Value], scale: BlockScale, wait: int) -> list[Value]:
        """One block's part of a beat. Each word is a product and its sign."""
        shifted = self.memories.shifted
        shift = shifted(m, scale.shift, wait, name="shift")
        too_high = shifted(m, scale.too_high, wait, name="too_high")
        shifts, kept = -(-len(shift) // 2), self.top_bit + 1
        late = shifts + self._element_steps()
        is_nan = shifted(m, scale.is_nan, wait + late, name="is_nan")
        # Zeros above keep each product unsigned, and at least as wide as what is kept of it.
        values = [Cat(self._widened(word[:-1]), Const(0, kept)).as_signed() for word in words]
        is_over = [(value[self.top_bit :] & too_high).any() for value in values]
        is_over = [staged(m, flag, shifts - 1, name="is_over") for flag in is_over]
        fixed, _ = shifted_right(m, values, shift, kept, bits_a_step=2, saturate=is_over)
        elements = []
        for word, number in zip(words, fixed, strict=True):
            code = self._element(m, number.as_unsigned())
            sign = staged(m, word[-1], late, name="sign")
            if self.spec.out_format == "mxint8":
                element = Mux(sign, -code, code)[: self.form.bits]
            else:
                element = Cat(code[: self.form.bits - 1], sign)
            elements.append(staged(m, Mux(is_nan, 0, element), name="element"))
        return elements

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
        return rounded_code(m, binade, significand, form)


class Bf16Quantizer(Quantizer):
    """Quantizer: multiplies by the constant c, and rounds each result to bfloat16.

    i ──► abs ──► x c ──► shift by its own highest bit ──► round ──► o
    """

    def __init__(self, spec: RotateSpec) -> None:
        super().__init__(spec, {})

    def elaborate(self, platform: AnyPlatform) -> Module:
        m, spec, form, exponent = Module(), self.spec, self.form, self.exponent
        to_product = 1 + len(spec.constant_steps)
        self.read_exponent(m, to_product)
        kept, longest = form.fraction_bits + 1 + GUARD_BITS, spec.longest_element_shift
        steps = 1 + shifter_steps(longest)
        # The exponent field, less one, of a product of 1.
        unit = exponent + Const(spec.unit_exponent - form.least_exponent, signed(10))
        unit = self.memories.shifted(m, unit, steps, name="unit")
        is_nan = staged(m, exponent.all(), steps + 2, name="is_nan")
        for value, out in zip(self.i.payload.data, self.o.payload.data, strict=True):
            product = self.product(m, value)
            significand, top = normalized(m, Cat(Const(0, kept - 1), product), kept, longest)
            binade = unit + top
            is_zero = staged(m, binade[-1] | ~significand[-1], 2, name="is_zero")
            code = Mux(is_zero, 0, rounded_code(m, binade[:-1], significand, form))[: form.bits - 1]
            element = Cat(code, staged(m, value[-1], to_product + steps + 2, name="sign"))
            m.d.comb += out.eq(staged(m, Mux(is_nan, BF16_NAN, element), name="element"))
        pass_flags(m, self.i, self.o, to_product + steps + 3)
        return m
