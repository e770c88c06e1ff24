"""The buffered architecture's frame buffer, and the flags that follow each frame from it."""

from typing import NamedTuple

from amaranth import Cat, Const, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from fhtcore.checks import log2
from fhtcore.rtl.basics.ports import AnyPlatform, flow, numbers, samples
from fhtcore.rtl.basics.registers import held, load_if, staged
from fhtcore.rtl.fpga.memories import Memories
from fhtcore.specs import Stages


class Ticks:
    """Adds flags to ``m`` that mark moments in a slot, and registers that sample at those moments.

    ``count`` counts the steps in a slot. A tick is right from one step after a reset, which is
    before any frame can reach it.
    """

    def __init__(self, m: Module, count: Value) -> None:
        self._m, self._count, self.slot = m, count, 1 << len(count)
        self.by_phase: dict[int, Value] = {}

    def at(self, phase: int) -> Value:
        """Returns a flag that is high while the count equals ``phase``."""
        if self.slot == 1:
            return Const(1)
        phase %= self.slot
        if phase not in self.by_phase:
            comes_next = self._count == (phase - 1) % self.slot
            self.by_phase[phase] = staged(self._m, comes_next, name=f"tick{phase}")
        return self.by_phase[phase]

    def sample(self, flag: Value, phase: int, *, name: str) -> Signal:
        """Reads ``flag`` when the count is ``phase``, and holds it for the slot that follows."""
        sampled = Signal(name=name)
        load_if(self._m, sampled, self.at(phase), flag)
        return sampled

    def delay(self, flag: Value, since: int, steps: int, *, name: str) -> list[Value]:
        """Delays ``flag`` by ``steps``, with one register for each slot of the delay.

        The flag may change only when the count is ``since``. Returns the registers, of which the
        last holds the delayed flag.
        """
        chain = [flag]
        for _ in range(-(-steps // self.slot)):
            chain.append(self.sample(chain[-1], since + steps - 1, name=name))
        return chain[1:]


class BufferInternals(NamedTuple):
    ticks: dict[int, Value]
    written: Value
    read_bank: Value


class FrameBuffer(wiring.Component):
    """A ping-pong buffer that collects a frame, and then presents its two halves twice.

    Each word of the buffer holds one beat from each half. A frame waits less than one slot, and is
    then read twice, in two slots: once for the sums and once for the differences. The frame after
    the next overwrites each word at least one step after its second read.

    Ports
    -----
    i : the samples. They may have gaps.
    count : the count of the steps in a slot, which is also the read address.
    a, b : a beat from the first half of the frame, and the matching beat from the second half.
    summing, subtract : high while ``a`` and ``b`` come from the first read, or from the second.
    is_bad : the ``bad`` flag of the latest whole frame.
    """

    title = "Frame buffer: written without tvalid, as the next valid beat overwrites an idle one"

    def __init__(self, stages: Stages) -> None:
        self.stages, half = stages, Out(numbers(stages.width, stages.all_lanes))
        ports = {"i": In(flow(samples(stages.width, stages.all_lanes))), "a": half, "b": half}
        flags = dict.fromkeys(("summing", "subtract", "is_bad"), Out(1))
        slot = stages.beats // 2
        super().__init__(
            ports | flags | {"count": Out(log2(slot), init=-stages.slot_offset % slot)}
        )

    def elaborate(self, platform: AnyPlatform) -> Module:
        m, beats, beat = Module(), self.stages.beats, self.i.payload.data.as_value()
        m.d.sync += self.count.eq(self.count + 1)
        memories = Memories.of(self.stages)
        write, read = memories.add_buffer(m, "frames", 2 * len(beat), beats, parts=2)

        written = Signal(log2(beats) + 1)
        word, half, write_bank = written[:-2], written[-2], written[-1]
        with m.If(self.i.valid):
            m.d.sync += written.eq(written + 1)
        is_bad = held(m, self.i.payload.bad, self.i.valid & self.i.payload.last, name="bad")
        # The RAM is written on every step, whether or not the beat is valid. An invalid beat lands
        # where the next valid beat will overwrite it. A beat of the first half is also written to
        # the second half's part of the word, and is overwritten later. So only one write enable is
        # needed.
        m.d.comb += [
            write.addr.eq(Cat(word, write_bank)),
            write.data.eq(Cat(beat, beat)),
            write.en.eq(Cat(~half, 1)),
        ]

        # The two flags lag the read address by a step, as the RAM's data does.
        ticks, read_bank = Ticks(m, self.count), Signal()
        load_if(m, self.summing, ticks.at(0), ~self.summing & (write_bank != read_bank))
        load_if(m, self.subtract, ticks.at(0), self.summing)
        on_last_read = ticks.at(-1) & self.subtract if ticks.slot > 1 else self.summing
        m.d.sync += read_bank.eq(read_bank ^ on_last_read)
        self.internals = BufferInternals(ticks.by_phase, written, read_bank)
        m.d.comb += [
            read.addr.eq(Cat(self.count, read_bank)),
            Cat(self.a, self.b).eq(read.data),
            self.is_bad.eq(is_bad),
        ]
        return m


class FlagInternals(NamedTuple):
    ticks: dict[int, Value]
    starts_next: list[Value]  # One register for each slot of the delay.
    first_half: Value


class FrameFlags(wiring.Component):
    """Derives the flags of a frame's results, whose first beat comes at ``age``.

    Ports
    -----
    count, summing, is_bad : the outputs of the ``FrameBuffer``. ``summing`` rises at age 1.
    valid, last, bad : the flags of the results.
    """

    def __init__(self, stages: Stages, age: int) -> None:
        self.stages, self.age = stages, age
        inputs = {"count": In(log2(stages.beats // 2)), "summing": In(1), "is_bad": In(1)}
        super().__init__(inputs | dict.fromkeys(("valid", "last", "bad"), Out(1)))

    def elaborate(self, platform: AnyPlatform) -> Module:
        m, before = Module(), self.age - 1
        ticks = Ticks(m, self.count)
        delayed = ticks.delay(self.summing, 1, max(before - ticks.slot, 0), name="starts_next")
        starts_next = [self.summing, *delayed][-1]
        first_half = ticks.sample(starts_next, before, name="first_half")
        self.internals = FlagInternals(ticks.by_phase, delayed, first_half)
        m.d.comb += [
            self.valid.eq(ticks.sample(starts_next | first_half, before, name="valid")),
            self.last.eq(~first_half & ticks.at(before)),
        ]
        if self.stages.carries_bad:
            at_start = ticks.sample(self.is_bad, 0, name="bad")
            m.d.comb += self.bad.eq(ticks.delay(at_start, 1, before + ticks.slot, name="bad")[-1])
        return m
