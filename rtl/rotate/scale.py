"""The scale of an MX block."""

from functools import reduce
from operator import or_

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from fhtcore.rtl.basics.logic import exceeds_constant, named
from fhtcore.rtl.basics.ports import AnyPlatform
from fhtcore.rtl.basics.registers import held, staged
from fhtcore.rtl.basics.shifter import filled_down, filled_length
from fhtcore.rtl.basics.stalls import bulk
from fhtcore.specs import RotateSpec
from fhtcore.specs.floats import NAN_SCALE, SCALE_BIAS


class BlockScale(wiring.Component):
    """Chooses an MX block's scale from the leading one of its magnitudes, within the legal range.

        i ──► OR of the lanes ──► OR of the beats ──► clamp ──► count ──► shift ──► byte

    The *products* are the magnitudes of the transform's results, times the normalizing constant.
    ORing a block's products makes a thermometer code, which has ones from bit 0 up to the block's
    leading one. Clamping that code to the scale's range only sets or clears bits. Bit k of ``i``
    and of ``too_high`` stands for bit ``shortest_block_shift + k`` of a product.

    Latency: the outputs change 3 steps after a block's last beat, except ``byte``, which takes 4
    steps. They hold their values until the next block's outputs replace them.

    Ports
    -----
    i : in each lane, the bits of a product that can select the scale.
    ends : high while a block's last beat is at ``i``.
    is_idle : high on a step with no beat.
    exponent : the frame's largest exponent field, one step after ``i``.
    shift : the right shift of the block's products, counted from ``shortest_block_shift``.
    too_high : a mask of the bits that lie above the largest scale. A product that has one of these
        bits set must saturate.
    is_nan : high if the frame holds a NaN or an infinity.
    byte : the block's scale, in the MX format's E8M0 encoding.
    """

    title = "Block scale: finds the highest bit of a block's magnitudes, within the scale's range"

    latency = 3

    def __init__(self, spec: RotateSpec, lanes: int) -> None:
        self.spec = spec
        self.places = range(spec.shortest_block_shift, spec.longest_block_shift + 1)
        bits = len(self.places)
        inputs = {"i": In(data.ArrayLayout(bits, lanes)), "exponent": In(spec.takes.exponent_bits)}
        flags = {"ends": In(1), "is_idle": In(1), "is_nan": Out(1)}
        outputs = {"shift": Out(range(bits)), "too_high": Out(bits), "byte": Out(8)}
        super().__init__(inputs | flags | outputs)

    def elaborate(self, platform: AnyPlatform) -> Module:
        m, spec = Module(), self.spec
        in_beat = staged(m, reduce(or_, self.i), name="in_beat")
        in_block = Signal.like(in_beat, reset_less=True)
        restarts = Const(1)
        if spec.block_beats > 1:
            restarts = staged(m, self.ends | self.is_idle, 2, name="restarts")
        m.d[bulk()] += in_block.eq(filled_down(in_beat) | Mux(restarts, 0, in_block))

        # The scale byte is the leading one's position, minus `offset`, plus the exponent field. The
        # byte must lie between 0 and 254, so the clamp sets every position whose byte would be 0 or
        # less, and clears every position whose byte would exceed 254.
        offset = spec.least_scale_shift
        at_most_zero = Cat(self._field_is_at_most(offset - place) for place in self.places)
        at_most_zero = staged(m, at_most_zero, name="at_most_zero")
        highest = offset + 2 * SCALE_BIAS
        too_high = Cat(self._field_exceeds(highest - place) for place in self.places)
        too_high = staged(m, too_high, name="too_high")
        clamped = named(m, (in_block | at_most_zero) & ~too_high, "clamped")

        ended = staged(m, self.ends, 2, name="ended")
        shift = held(m, filled_length(clamped[1:]), ended, name="shift")
        field = staged(m, self.exponent, name="field")
        is_nan = held(m, field.all(), ended, name="is_nan")
        byte = held(m, field + (self.places[0] - offset) % 256, ended, name="least_byte") + shift
        # A block of zeros must get the byte 0, which usually takes the multiplexer below. If a
        # block holds a whole frame, though, a block of zeros means that the frame's exponent field
        # is 1. The clamp then sets position `offset - 1`, whose byte is 0. So the multiplexer is
        # left out if a block holds a whole frame and that position is in `self.places`.
        if spec.size > spec.block or offset <= self.places[0]:
            byte = Mux(held(m, in_block[0], ended, name="is_not_zero"), byte, 0)
        byte = Mux(is_nan, NAN_SCALE, byte)[:8]
        m.d.comb += [
            self.shift.eq(shift),
            self.is_nan.eq(is_nan),
            self.too_high.eq(held(m, too_high, ended, name="was_too_high")),
            self.byte.eq(staged(m, byte, name="byte")),
        ]
        return m

    def _field_is_at_most(self, limit: int) -> Value:
        """Returns ``exponent <= limit``. It relies on the exponent field never being 0."""
        return Const(0) if limit < 1 else ~exceeds_constant(self.exponent, limit)

    def _field_exceeds(self, limit: int) -> Value:
        """Returns ``exponent > limit``. It may be wrong for a NaN, whose shift does not matter."""
        return (
            Const(0)
            if limit >= 2 ** len(self.exponent) - 2
            else exceeds_constant(self.exponent, limit)
        )
