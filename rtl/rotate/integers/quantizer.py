"""The quantizer for the integer formats."""

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import data

from fhtcore.rtl.basics.ports import AnyPlatform, add_part
from fhtcore.rtl.basics.registers import flagged, held, staged
from fhtcore.rtl.fpga.families import forms_for
from fhtcore.rtl.rotate.flags import pass_block_flags
from fhtcore.rtl.rotate.integers.divider import Divider
from fhtcore.rtl.rotate.integers.peak import BlockPeak, sign_and_magnitude
from fhtcore.rtl.rotate.integers.scale import FloatScale
from fhtcore.rtl.rotate.quantizer import Quantizer
from fhtcore.specs.floats import IntegerFormat


class IntegerQuantizer(Quantizer):
    """Rounds each block of results to two's complement integers and one float16 scale.

        i ──► abs ──┬─► delay of one block ──► divider ──► o
                    └─► block peak ──┬────────────┘
                                     └─► float scale ──► scale

    An element is a result divided by the largest result of its block, which is called the peak. The
    normalizing constant c (``spec.constant``) cancels in that quotient, so only the scale is
    multiplied by c.

    Latency: ``spec.latencies.quantizer`` steps.

    Ports
    -----
    i : the transform's results. A frame has no gaps.
    o : the elements, in two's complement.
    scale : the float16 scale of each block in the beat at ``o``.
    exponent, exponent_is_done : the frame's exponent, and its last use, as in ``Quantizer``.
    """

    title = "Quantizer: divides each result by the largest one of its block"
    form: IntegerFormat

    def elaborate(self, platform: AnyPlatform) -> Module:
        m, spec, latencies = Module(), self.spec, self.spec.latencies
        shifted = self.memories.shifted
        pass_block_flags(m, self.i, self.o, latencies.quantizer, spec.block_beats)
        numbers = Signal(data.ArrayLayout(sign_and_magnitude(spec), spec.lanes))
        for number, result in zip(numbers, self.i.payload.data, strict=True):
            magnitude = forms_for(self.memories).magnitude(result)[: spec.magnitude_width]
            m.d.comb += number.eq(staged(m, Cat(magnitude, result[-1]), name="magnitude"))

        beats, valid = spec.block_beats, self.i.valid
        ends = self.count_block(m, valid)
        # The exponent is read on the step before the peak of its block appears.
        self.read_exponent(m, latencies.peak)
        ended = flagged(m, ends, latencies.peak, name="ended")
        exponent = held(m, self.exponent, ended, name="frame_exponent")

        # The scale takes longer than the division. The dividers therefore start late, which only
        # lengthens a delay line that is there anyway.
        slowest = max(latencies.divider, latencies.float_scale)
        dividers_wait, scale_waits = slowest - latencies.divider, slowest - latencies.float_scale
        to_dividers = beats - 1 + latencies.peak + dividers_wait
        line = self.memories.delay_line(m, numbers.as_value(), to_dividers, is_registered=True)
        self.internals.line = line
        lanes = spec.lanes // spec.blocks_a_beat
        blocks = data.ArrayLayout(
            data.ArrayLayout(sign_and_magnitude(spec), lanes), len(self.scale)
        )
        elements: list[Value] = []
        for index, block_scale in enumerate(self.scale):
            peak = add_part(m, f"peak{index}", BlockPeak(spec, lanes))
            scale = add_part(m, f"scale{index}", FloatScale(spec))
            divider = add_part(m, f"divider{index}", Divider(spec, lanes))
            m.d.comb += [
                peak.i.eq(blocks(numbers.as_value())[index]),
                peak.valid.eq(valid),
                peak.ends.eq(ends),
                scale.peak.eq(peak.o),
                scale.exponent.eq(exponent),
                block_scale.eq(shifted(m, scale.o, scale_waits, name="scale")),
                divider.i.eq(blocks(line.o)[index]),
                divider.peak.eq(shifted(m, peak.o, dividers_wait, name="peak")),
                divider.is_nan.eq(shifted(m, exponent.all(), dividers_wait, name="is_nan")),
            ]
            elements.append(divider.o.as_value())
        m.d.comb += self.o.payload.data.eq(Cat(elements))
        return m
