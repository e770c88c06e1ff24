"""Puts coefficients in sequency or dyadic order, at one beat a step for any number of lanes."""

from typing import NamedTuple

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from fhtcore.checks import log2
from fhtcore.rtl.basics.permutations import linear_map, natural_index
from fhtcore.rtl.basics.ports import AnyPlatform, drive_flags, flow, numbers, pass_flags
from fhtcore.rtl.basics.registers import staged
from fhtcore.rtl.fpga.memories import Memories
from fhtcore.specs import FHTSpec


class ReorderInternals(NamedTuple):
    """The counts of written and read beats. The top bit of each selects a half of the memory."""

    written: Value
    read: Value


class Reorder(wiring.Component):
    """A buffer that stores a frame in natural order, and reads it back in ``spec.order``.

        i ──► shuffle ──► one memory a lane ──► shuffle ──► o

    The natural indices of one output beat's samples differ only in their top bits, so those samples
    all arrived on the same lane. The first shuffle uses those bits to spread the samples over the
    memories. Each memory then outputs one sample on each step, and the second shuffle puts the
    samples on their lanes.

    Latency: one step for each beat of a frame, plus 3. If a frame is one beat, the buffer is only
    wiring and has no latency.

    Ports
    -----
    i : the coefficients in natural order, of ``width`` bits.
    o : the same coefficients in the new order. A frame has no gaps.
    """

    title = "Reorder buffer: stores a frame in natural order, and reads it back in another"

    def __init__(self, spec: FHTSpec, width: int) -> None:
        self.spec, self.width = spec, width
        port = flow(numbers(width, spec.lanes))
        super().__init__({"i": In(port), "o": Out(port)})

    def _source(self, position: int) -> int:
        """Returns an output's natural index. Like ``_memory_of``, it is linear over GF(2)."""
        return natural_index(position, self.spec.size, self.spec.order)

    def _memory_of(self, index: int) -> int:
        beat, lane = divmod(index, self.spec.lanes)
        return lane ^ beat // max(1, self.spec.beats // self.spec.lanes)

    def elaborate(self, platform: AnyPlatform) -> Module:
        m, lanes = Module(), self.spec.lanes
        if self.spec.beats == 1:
            pass_flags(m, self.i, self.o, 0)
            wired = [self.i.payload.data[self._source(lane)] for lane in range(lanes)]
            m.d.comb += self.o.payload.data.eq(Cat(wired))
            return m

        written, read = (Signal(log2(self.spec.beats) + 1, name=n) for n in ("written", "read"))
        self.internals = ReorderInternals(written, read)
        reading = Signal()
        bad = Signal(reset_less=True)
        read_ends = read[:-1].all()
        with m.If(self.i.valid):
            m.d.sync += written.eq(written + 1)
        with m.If(reading):
            m.d.sync += [read.eq(read + 1), reading.eq(~read_ends)]
        with m.If(self.i.valid & self.i.payload.last):
            m.d.sync += [reading.eq(1), bad.eq(self.i.payload.bad)]
        drive_flags(m, self.o, 3, reading, read_ends, bad)

        # `home` lists the memory that holds each lane of output beat 0. For any other beat, the
        # memory's number is XORed with that beat's `read_turn`.
        home = [self._memory_of(self._source(lane)) for lane in range(lanes)]
        write_turn = linear_map(written[:-1], lambda beat: self._memory_of(beat * lanes))
        read_turn = linear_map(read[:-1], lambda beat: self._memory_of(self._source(beat * lanes)))
        write_at = staged(m, written, name="write_at")
        stored, depth, memories = [], 2 * self.spec.beats, Memories.of(self.spec.stages)
        # If the RAM's output is slow, the RAM is read one step early, into a register before the
        # shuffle. That is safe with more beats than lanes, because the first read then never needs
        # the last write.
        early = int(1 < lanes < self.spec.beats and memories.is_slow_to_read(depth, self.width))
        for memory, value in enumerate(_shuffle(list(self.i.payload.data), write_turn)):
            word = linear_map(read[:-1], lambda beat: self._word(beat, 0, home))
            word ^= self._word(0, memory, home)
            read_at = staged(m, Cat(word[: len(read) - 1], read[-1]), 1 - early, name="read_at")
            shuffled = staged(m, value, name="shuffled")
            sample = memories.add_ram(m, f"lane{memory}", depth, shuffled, write_at, read_at)
            stored.append(staged(m, sample, early, name="stored"))
        turned = _shuffle(stored, staged(m, read_turn, 2, name="read_turn"))
        m.d.comb += self.o.payload.data.eq(staged(m, Cat(turned[at] for at in home), name="out"))
        return m

    def _word(self, beat: int, memory: int, home: list[int]) -> int:
        """Returns the address at which ``memory`` holds its sample of the output beat ``beat``."""
        start = beat * self.spec.lanes
        lane = home.index(memory ^ self._memory_of(self._source(start)))
        return self._source(start + lane) // self.spec.lanes


def _shuffle(values: list[Value], turn: Value) -> list[Value]:
    """Returns ``values``, with each value moved to its position XOR ``turn``."""
    for bit in range(min(len(turn), log2(len(values)))):
        values = [Mux(turn[bit], values[at ^ 1 << bit], values[at]) for at in range(len(values))]
    return values
