"""Floats to integers."""

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from fhtcore.checks import ceil_log2, log2
from fhtcore.rtl.counters import FrameCounter
from fhtcore.rtl.decoders.maximum import best_of_lanes, staged_scores, untagged
from fhtcore.rtl.memories import Memories
from fhtcore.rtl.parts import AnyPlatform, flagged, flow, held, load_if, numbers, staged
from fhtcore.rtl.stream.shifter import shifted_right, shifter_steps
from fhtcore.specs import RotateSpec


class Aligner(wiring.Component):
    """Aligner: shifts each float of a frame to the frame's largest exponent, as an integer.

        i ──┬─► ring buffer ──► shift ──► negate ──► o
            └─► largest exponent ─┘

    It plays a whole frame with no gap. ``exponent`` is that frame's largest exponent field, on the
    step on which it ``starts``. Before a burst transform, ``i`` is shut until all is played, and
    the playback waits after each block until the transform ``reopens``.
    """

    def __init__(self, spec: RotateSpec) -> None:
        self.spec, self.memories = spec, Memories.of_core(spec)
        super().__init__(
            {
                "i": In(stream.Signature(data.ArrayLayout(spec.takes.bits, spec.lanes))),
                "o": Out(flow(numbers(spec.width, spec.lanes))),
                "exponent": Out(spec.takes.exponent_bits),
                "starts": Out(1),
                "reopens": In(1),
            }
        )

    def elaborate(self, platform: AnyPlatform) -> Module:
        m, spec = Module(), self.spec
        takes = self.i.valid & self.i.ready
        ends = FrameCounter(m, takes, spec.stages.beats, spec.blocks).ends_frame
        is_whole = self._find_largest(m, takes, ends)
        plays, ends_block = self._playback(m, is_whole, takes & ends)

        # The playback lags a frame's last beat by a few steps, and no input is faster than it.
        bits = ceil_log2(spec.beats + log2(spec.lanes) + 3)
        write, read = self.memories.add_buffer(m, "ring", self.i.payload.shape().size, 2**bits)
        written, played = Signal(bits, name="written"), Signal(bits, name="played")
        m.d.sync += [written.eq(written + takes), played.eq(played + plays)]
        # An invalid beat lands where the next valid one will.
        m.d.comb += [
            write.addr.eq(written),
            write.data.eq(self.i.payload),
            write.en.eq(1),
            read.addr.eq(played),
        ]
        largest = held(m, self.exponent, self.starts, name="frame_exponent")
        for code, out in zip(self.i.payload.shape()(read.data), self.o.payload.data, strict=True):
            m.d.comb += out.eq(self._integer(m, code, largest))
        steps = 4 + shifter_steps(spec.width - 2)
        m.d.comb += [
            self.o.valid.eq(flagged(m, plays, steps)),
            self.o.payload.last.eq(staged(m, ends_block, steps, name="last")),
        ]
        return m

    def _exponent_field(self, code: Value) -> Value:
        """Zero and the subnormals count as the least normal exponent."""
        field = code[self.spec.takes.fraction_bits : -1]
        return Cat(field[0] | ~field[1:].any(), field[1:])

    def _find_largest(self, m: Module, takes: Value, ends: Value) -> Value:
        """Drives ``exponent`` and ``starts``. Returns a pulse on the step before that."""
        fields = staged_scores(m, [self._exponent_field(code) for code in self.i.payload])
        in_beat = best_of_lanes(m, list(map(untagged, fields)), steps_a_level=1).score
        lag = 1 + log2(self.spec.lanes)
        valid = flagged(m, takes, lag)
        is_whole = valid & staged(m, ends, lag, name="ends")
        first = Signal(init=1)
        load_if(m, first, valid, is_whole)
        with m.If(valid & (first | (self.exponent < in_beat))):
            m.d.sync += self.exponent.eq(in_beat)
        m.d.comb += self.starts.eq(flagged(m, is_whole, name="starts"))
        return is_whole

    def _playback(self, m: Module, start: Value, took_last: Value) -> tuple[Value, Value]:
        """Returns whether a beat is played on this step, and whether it ends a block."""
        playing = Signal()
        paused = Signal()
        shut = Signal()
        plays = playing & ~paused
        at = FrameCounter(m, plays, self.spec.stages.beats, self.spec.blocks, "read_")
        m.d.sync += playing.eq(start | playing & ~(plays & at.ends_frame))
        if self.spec.stages.shuts:
            m.d.sync += [
                paused.eq(plays & at.ends_block | paused & ~self.reopens),
                shut.eq(took_last | shut & ~(self.reopens & ~playing)),
            ]
        m.d.comb += self.i.ready.eq(~shut)
        return plays, at.ends_block

    def _integer(self, m: Module, code: Value, largest: Value) -> Value:
        form, width = self.spec.takes, self.spec.width
        below = staged(
            m, (largest - self._exponent_field(code))[: form.exponent_bits], name="below"
        )
        is_normal = code[form.fraction_bits : -1].any()
        significand = staged(m, Cat(code[: form.fraction_bits], is_normal), name="significand")
        bits = (width - 2).bit_length()
        # The leading bit is the magnitude's top one. A spare bit below takes the sticky one.
        word = Cat(Const(0, width), Mux(below[bits:].any(), 0, significand))[-width:]
        (shifted,), _ = shifted_right(
            m, [Cat(word, 0).as_signed()], below[:bits], width, bits_a_step=2
        )
        negate = staged(m, code[-1], 1 + shifter_steps(width - 2), name="sign")
        value = self.memories.chip.forms.negated_if(m, Cat(shifted[1:width], 0).as_signed(), negate)
        return staged(m, value[:width].as_signed(), name="integer")
