"""The quantizer for the MX formats."""

from amaranth import Cat, Const, Module, Mux, Value
from amaranth.lib import data

from fhtcore.rtl.basics.ports import AnyPlatform
from fhtcore.rtl.basics.registers import flagged, staged
from fhtcore.rtl.basics.shifter import shifted_right
from fhtcore.rtl.fpga.families import forms_for
from fhtcore.rtl.rotate.elements import GUARD_BITS, code_from_table, normalized, rounded_code
from fhtcore.rtl.rotate.flags import pass_block_flags
from fhtcore.rtl.rotate.quantizer import Quantizer
from fhtcore.rtl.rotate.scale import BlockScale
from fhtcore.specs import RotateSpec
from fhtcore.specs.floats import MxFormat
from fhtcore.specs.rotate_latencies import shifter_steps


class MxQuantizer(Quantizer):
    """Multiplies each result by the constant c, and rounds each block to one power-of-two scale.

        i ──► abs ──► x c ──┬─► delay of one block ──► shift ──► round ──► o
                            └─► block scale ────────────┘

    The constant c is the normalizing factor, ``spec.constant``. The products of a block wait in a
    delay line while ``BlockScale`` finds the block's scale. Low bits that every possible scale
    would shift out are merged into one sticky bit before that delay line.

    Latency: ``spec.latencies.quantizer`` steps. If the shifter needs fewer steps than that figure
    includes for it, the delay line is made longer, so that the latency stays the same.

    Ports
    -----
    i : the transform's results. A frame has no gaps.
    o : the code of each element.
    scale : the scale byte of each block in the beat at ``o``.
    exponent, exponent_is_done : the frame's exponent, and its last use, as in ``Quantizer``.
    """

    form: MxFormat

    def __init__(self, spec: RotateSpec) -> None:
        super().__init__(spec)
        self.title = (
            "Quantizer: multiplies by the constant c, "
            f"and rounds each block of {spec.block} to one scale"
        )
        form = self.form
        # After the shift, a block's leading one lies this many bits above the sticky bit.
        self.top_bit = form.top_exponent + form.fraction_bits - form.least_exponent + GUARD_BITS

    def elaborate(self, platform: AnyPlatform) -> Module:
        m, spec, beats = Module(), self.spec, self.spec.block_beats
        shifts = shifter_steps(spec.longest_block_shift - spec.shortest_block_shift)
        extra_step = forms_for(self.memories).magnitude_wants_a_step
        to_product = spec.latencies.product + extra_step
        to_output = shifts + spec.latencies.mx_element + 1
        to_shifter = spec.latencies.quantizer - to_product - to_output
        spare = to_shifter - (beats - 1 + BlockScale.latency)
        pass_block_flags(m, self.i, self.o, spec.latencies.quantizer, beats)
        self.read_exponent(m, to_product + 1)

        dropped = max(0, spec.shortest_block_shift - self.top_bit)
        lanes = list(self.i.payload.data)
        products = [self.product(m, y, dropped, extra_step=extra_step) for y in lanes]
        signs = [self.memories.shifted(m, y[-1], to_product, name="sign") for y in lanes]
        word = Cat(Cat(*pair) for pair in zip(products, signs, strict=True))
        line = self.memories.delay_line(m, word, to_shifter, is_registered=True)
        self.internals.line = line
        delayed = list(data.ArrayLayout(len(products[0]) + 1, spec.lanes)(line.o))

        valid = flagged(m, self.i.valid, to_product)
        ends = self.count_block(m, valid)
        for block, byte in enumerate(self.scale):
            its_lanes = slice(block * spec.block, (block + 1) * spec.block)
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
        """Appends zeros, so that the shortest shift puts the leading one at ``top_bit``."""
        return Cat(Const(0, max(0, self.top_bit - self.spec.shortest_block_shift)), product)

    def _needed_places(self, product: Value) -> Value:
        """Returns the product's bits from ``top_bit`` up, whose leading one selects the scale.

        Where the value would round the scale up, the next higher bit is set too. With ``ceil``,
        that is where the value exceeds the largest element. With ``even``, it is where the value
        starts with a run of ones that is one bit longer than an element's significand.
        """
        places, rule = product[self.top_bit :], self.spec.scale_rule
        if rule == "floor":
            return places
        ends = range(self.top_bit + 1, len(product) + 1)
        if rule == "ceil":
            ones = self.form.largest_significand.bit_count()
            rises = [product[end - ones : end].all() & product[: end - ones].any() for end in ends]
        else:
            rises = [product[end - self.form.fraction_bits - 2 : end].all() for end in ends]
        return places | Cat(rises) << 1

    def _elements(self, m: Module, words: list[Value], scale: BlockScale, wait: int) -> list[Value]:
        """Returns one block's elements in a beat. Each of ``words`` is a product and its sign."""
        shifted = self.memories.shifted
        shift = shifted(m, scale.shift, wait, name="shift")
        too_high = shifted(m, scale.too_high, wait, name="too_high")
        shifts, kept = -(-len(shift) // 2), self.top_bit + 1
        late = shifts + self.spec.latencies.mx_element
        is_nan = shifted(m, scale.is_nan, wait + late, name="is_nan")
        # The leading zeros keep each product positive, and make it at least `kept` bits wide.
        values = [Cat(self._widened(word[:-1]), Const(0, kept)).as_signed() for word in words]
        is_over = [(value[self.top_bit :] & too_high).any() for value in values]
        is_over = [staged(m, flag, shifts - 1, name="is_over") for flag in is_over]
        fixed, _ = shifted_right(m, values, shift, kept, bits_a_step=2, saturate=is_over)
        elements = []
        for word, number in zip(words, fixed, strict=True):
            code = self._element(m, number.as_unsigned())
            sign = staged(m, word[-1], late, name="sign")
            if self.form.is_twos_complement:
                element = Mux(sign, -code, code)[: self.form.bits]
            else:
                element = Cat(code[: self.form.bits - 1], sign)
            elements.append(staged(m, Mux(is_nan, 0, element), name="element"))
        return elements

    def _element(self, m: Module, fixed: Value) -> Value:
        """Returns the code of a magnitude, ``spec.latencies.mx_element`` steps later."""
        form = self.form
        if form.is_small:
            return code_from_table(fixed, form)
        if not form.shift_range:
            return rounded_code(m, Const(0), fixed, form)
        kept = form.fraction_bits + 1 + GUARD_BITS
        significand, binade = normalized(m, fixed, kept, form.shift_range)
        return rounded_code(m, binade, significand, form)
