"""The buffered architecture's frame buffer, and the flags that follow each frame from it."""

from typing import NamedTuple

from amaranth import Cat, Const, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from fhtcore.checks import log2
from fhtcore.rtl.basics.counters import incremented
from fhtcore.rtl.basics.logic import exceeds_constant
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


def copies_of_a_beat(stages: Stages) -> int:
    """Returns how many times each beat is stored in its word of the frame buffer.

    An iCE40's block RAM has a write mask for each bit, but only for words of 16 bits. Synthesis
    would pack two words of eight chips into one, which takes twice the logic for the masks. So each
    chip is stored twice, as long as the buffer still fits in one RAM.
    """
    fits_one_ram = Memories.of(stages).chip.block_ram.pieces(stages.buffer_shape[0], 16) == 1
    return 2 if stages.beats_a_word == 8 and fits_one_ram else 1


def stored_bits(stages: Stages) -> int:
    """Returns the bits that one beat takes in its word, with any copies and any padding."""
    (depth, width), parts = stages.buffer_shape, stages.beats_a_word
    return Memories.of(stages).padded_part(depth, copies_of_a_beat(stages) * width // parts, parts)


def beats_in(word: Value, stages: Stages) -> Value:
    """Returns the beats in a word of the frame buffer, without copies or padding."""
    bits, pitch = stages.all_lanes * stages.width, stored_bits(stages)
    return Cat(word[start : start + bits] for start in range(0, len(word), pitch))


class BufferInternals(NamedTuple):
    ticks: dict[int, Value]
    written: Value
    seen_bank: Value
    read_bank: Value


class FrameBuffer(wiring.Component):
    """A buffer that collects a frame, and then reads it out in two slots, with no gaps.

    Each word of the buffer holds one beat from each half of the frame. A frame waits less than one
    slot, and is then read twice: once for the sums and once for the differences. Two banks are
    enough, as the frame after the next overwrites each word after its second read.

    A decoder may change this in three ways, through ``stages``:

    - With ``beats_a_word`` of 8, a word holds a beat from each eighth, and is read eight times.
    - With ``read_lag``, every read comes that many steps later.
    - With ``swaps_pairs``, each odd word is read before the even word below it.

    A word that is read late must also be kept for longer, so the last two options take four banks.

    Ports
    -----
    i : the samples. They may have gaps.
    count : the count of the steps in a slot, which also addresses the reads.
    word : the beats of the word that was read one step ago, the earliest first.
    summing, subtract : high while ``word`` comes from a frame's first slot, or from its second.
    is_bad : the ``bad`` flag of the latest frame that is ready to be read.
    """

    title = "Frame buffer: written without tvalid, as the next valid beat overwrites an idle one"

    def __init__(self, stages: Stages) -> None:
        self.stages, slot = stages, stages.beats // 2
        word = numbers(stages.width, stages.beats_a_word * stages.all_lanes)
        ports = {"i": In(flow(samples(stages.width, stages.all_lanes))), "word": Out(word)}
        flags = dict.fromkeys(("summing", "subtract", "is_bad"), Out(1))
        count = Out(log2(slot), init=-(stages.slot_offset + stages.read_lag) % slot)
        super().__init__(ports | flags | {"count": count})

    def elaborate(self, platform: AnyPlatform) -> Module:
        m, stages, beat = Module(), self.stages, self.i.payload.data.as_value()
        parts, words = stages.beats_a_word, stages.beats // stages.beats_a_word
        m.d.sync += self.count.eq(self.count + 1)
        depth, pitch = stages.buffer_shape[0], stored_bits(stages)
        write, read = Memories.of(stages).add_buffer(m, "frames", parts * pitch, depth, parts=parts)
        stored = beat.replicate(copies_of_a_beat(stages))
        padding = Const(0, pitch - len(stored))

        written = Signal(log2(stages.buffer_banks * stages.beats))
        position, write_bank = written[: log2(stages.beats)], written[log2(stages.beats) :]
        word, part = position[: log2(words)], position[log2(words) :]
        if parts > 2:
            # A clock enable here would be the critical path of the hard-decision decoder.
            m.d.sync += written.eq(written + self.i.valid)
        else:
            with m.If(self.i.valid):
                m.d.sync += written.eq(written + 1)
        is_bad = held(m, self.i.payload.bad, self.i.valid & self.i.payload.last, name="bad")
        # The RAM is written on every step, whether or not the beat is valid. An invalid beat lands
        # where the next valid beat will overwrite it. A beat is also written to the later parts of
        # its word, where it is overwritten later. So the last part needs no write enable.
        m.d.comb += [
            write.addr.eq(Cat(word, write_bank)),
            write.data.eq(Cat(stored, padding).replicate(parts)),
            write.en.eq(Cat(~exceeds_constant(part, number) for number in range(parts))),
        ]

        ticks, seen_bank = Ticks(m, self.count), write_bank[0]
        if stages.read_lag:
            # The reads see each frame become whole `read_lag` steps late.
            seen_bank = ticks.sample(seen_bank, -stages.read_lag, name="seen_bank")
            is_bad = ticks.sample(is_bad, -stages.read_lag, name="seen_bad")
        # The two flags lag the read address by a step, as the RAM's data does.
        read_bank = Signal.like(write_bank, name="read_bank")
        load_if(m, self.summing, ticks.at(0), ~self.summing & (seen_bank != read_bank[0]))
        load_if(m, self.subtract, ticks.at(0), self.summing)
        on_last_read = ticks.at(-1) & self.subtract if ticks.slot > 1 else self.summing
        m.d.sync += read_bank.eq(incremented(read_bank, on_last_read))
        self.internals = BufferInternals(ticks.by_phase, written, seen_bank, read_bank)
        read_at = (self.count ^ stages.swaps_pairs)[: log2(words)]
        m.d.comb += [
            read.addr.eq(Cat(read_at, read_bank)),
            self.word.eq(beats_in(read.data, stages)),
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
