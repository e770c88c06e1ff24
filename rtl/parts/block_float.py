"""Block floating point: one exponent for a whole frame."""

from functools import reduce
from operator import or_
from typing import NamedTuple

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from fhtcore.rtl.basics.counters import read_out
from fhtcore.rtl.basics.ports import AnyPlatform, drive_flags, flow, numbers, starts_frame
from fhtcore.rtl.basics.registers import held, staged
from fhtcore.rtl.basics.shifter import bit_length, shifted_right
from fhtcore.rtl.basics.stalls import bulk
from fhtcore.rtl.fpga.memories import DelayLine, Memories
from fhtcore.rtl.parts.rounder import Rounder
from fhtcore.specs import FHTSpec

EXPONENT_BITS = 8


class BlockFloatInternals(NamedTuple):
    line: DelayLine


class BlockFloat(wiring.Component):
    """Finds the smallest shift that makes a whole frame fit the output width, and applies it.

        i ──┬─► delay of one frame ──► barrel shifter ──► rounder ──► o
            └─► OR of the magnitudes ──► exponent ──┘

    The frame waits in a delay line while an OR gathers its magnitudes. The leading one of that OR
    selects the frame's shared exponent.

    Latency: one step for each beat of a frame, plus one for each bit of the largest possible
    exponent, plus 4.

    Ports
    -----
    i : the coefficients, at their full width. A frame has no gaps.
    o : the coefficients, shifted right by ``exponent`` and rounded half to even.
    exponent : the exponent of the frame at ``o``.
    """

    title = "Block floating point: finds the least exponent that fits a frame, and shifts by it"

    def __init__(self, spec: FHTSpec) -> None:
        self.spec, self.kept = spec, spec.coefficient_width - spec.dropped_bits
        takes, gives = numbers(spec.coefficient_width, spec.lanes), numbers(self.kept, spec.lanes)
        super().__init__(
            {"i": In(flow(takes)), "o": Out(flow(gives)), "exponent": Out(EXPONENT_BITS)}
        )

    def elaborate(self, platform: AnyPlatform) -> Module:
        m, spec = Module(), self.spec
        ends = self.i.valid & self.i.payload.last
        exponent = self._exponent(m, ends)
        # Two bits below the point serve the rounding: the half bit, and a sticky OR of the rest.
        values = [
            Cat(0, 0, value).as_signed() for value in self.i.payload.data.shape()(self._delayed(m))
        ]
        values, exponent = shifted_right(m, values, exponent, self.kept + 2)

        m.submodules.rounder = rounder = Rounder(self.kept + 2, self.kept, spec.lanes)
        reading, at = read_out(m, ends, spec.stages.beats, spec.blocks)
        steps, bad = 2 + len(exponent), held(m, self.i.payload.bad, ends, name="bad")
        m.d.comb += [port.eq(v) for port, v in zip(rounder.i.payload.data, values, strict=True)]
        drive_flags(m, rounder.i, steps, reading, at.ends_frame, bad)
        m.d.comb += self.exponent.eq(staged(m, exponent, rounder.latency, name="exponent"))
        wiring.connect(m, rounder.o, wiring.flipped(self.o))
        return m

    def _exponent(self, m: Module, ends: Value) -> Value:
        """Returns a frame's exponent, which is valid from three steps after its last beat.

        The value holds until the next frame's exponent replaces it.
        """
        # A value fits if all of its bits above the kept bits equal its sign.
        excess = [Mux(v[-1], ~v, v)[self.kept - 1 : -1] for v in self.i.payload.data]
        in_beat = staged(m, reduce(or_, excess), name="in_beat")
        in_frame = Signal.like(in_beat, reset_less=True)
        first = staged(m, starts_frame(m, self.i), name="first")
        m.d[bulk()] += in_frame.eq(in_beat | Mux(first, 0, in_frame))
        return held(m, bit_length(in_frame), staged(m, ends, 2, name="ended"), name="exponent")

    def _delayed(self, m: Module) -> Value:
        """Returns the input data, delayed by the beats of a frame plus two steps."""
        word = self.i.payload.data.as_value()
        line = Memories.of(self.spec.stages).delay_line(m, word, self.spec.beats + 2)
        self.internals = BlockFloatInternals(line)
        return line.o
