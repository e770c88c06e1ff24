"""The control of an elastic stage, whose input may have gaps, and the register before the first."""

from typing import NamedTuple

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Member, Out

from fhtcore.checks import log2
from fhtcore.rtl.basics.counters import incremented
from fhtcore.rtl.basics.logic import named
from fhtcore.rtl.basics.ports import AnyPlatform, numbers
from fhtcore.rtl.basics.registers import explain, flagged, staged
from fhtcore.rtl.fpga.memories import Memories
from fhtcore.rtl.transform.lines import ram_controls


def last_index_port(beats: int) -> dict[str, Member]:
    """Returns the input that holds the index of a frame's last beat, if frames vary in length.

    That index is a run of ones, so it also serves as a mask for a counter. If nothing drives the
    input, it is all ones, and synthesis removes the logic for short frames.
    """
    return {"last_index": In(log2(beats), init=beats - 1)}


class ElasticEntry(wiring.Component):
    """The input register before the first elastic stage, with a counter of the frame's beats.

    Latency: one step from ``i`` to ``o``.

    Ports
    -----
    i, i_valid : the samples, and their valid flag.
    last_index : the index of a frame's last beat.
    o, next_o : the registered samples, and their value on the next step.
    o_valid : high if ``o`` will be valid on the next step.
    o_count : the number of the frame's beats that came before that beat.
    """

    title = "Input register, and the count of the frame's beats"

    def __init__(self, width: int, lanes: int, beats: int) -> None:
        beat = numbers(width, lanes)
        inputs = {"i": In(beat), "i_valid": In(1)} | last_index_port(beats)
        outputs = {"o": Out(beat), "next_o": Out(beat), "o_valid": Out(1)}
        super().__init__(inputs | outputs | {"o_count": Out(log2(beats))})

    def elaborate(self, platform: AnyPlatform) -> Module:
        m = Module()
        taken = Signal.like(self.o_count, name="taken")
        m.d.sync += taken.eq((taken + self.i_valid) & self.last_index)
        m.d.comb += [
            self.next_o.eq(self.i),
            self.o.eq(Cat(staged(m, sample, name="sample") for sample in self.i)),
            self.o_valid.eq(self.i_valid),
            self.o_count.eq(taken),
        ]
        return m


class ElasticInternals(NamedTuple):
    sent: Value
    enters: Value
    next_write_at: Value


class ElasticControl(wiring.Component):
    """The control of a stage whose input may have gaps.

    Word j of each half block has address j in the delay line. After a block's last sum, its
    differences *drain*: one difference leaves on every step, whether or not input arrives. The next
    block arrives no faster than one word a step, so it never catches up with the differences.

    Each control passes its count of output beats to the next one, so it needs only one counter.

    Ports
    -----
    i_valid, o_valid : high if the stage's input, or its output, will be valid on the next step.
    i_count : the number of input beats before that beat, modulo two spans.
    o_count : the number of output beats before that beat, modulo one span.
    sends : the same as ``o_valid``.
    last_index : the index of a frame's last beat. A frame of one span or less skips the stage.
    is_skipped : high for such a frame. The butterfly must then add its input to zero.
    combine, next_combine : high during the second half of a block, and the same one step earlier.
    shifts : the enables of a ``HeldLine``.
    writes, write_at, read_at : the control of a ``RamLine``. ``reads_early`` must match it.
    """

    def __init__(self, span: int, memories: Memories, *, reads_early: bool = False) -> None:
        self.memories, self.reads_early = memories, reads_early
        inputs = {"i_valid": In(1), "i_count": In(log2(2 * span))} | last_index_port(2 * span)
        flags = dict.fromkeys(("o_valid", "sends", "is_skipped", "combine", "next_combine"), Out(1))
        outputs = {"o_count": Out(log2(span)), "shifts": Out(2)} | ram_controls(span)
        super().__init__(inputs | flags | outputs)

    def elaborate(self, platform: AnyPlatform) -> Module:
        m, sent = Module(), Signal.like(self.i_count, name="sent")
        draining, is_skipped = sent[-1], ~self.last_index[-1]
        next_combine = self.i_count[-1] | is_skipped
        sends_next = named(m, draining | next_combine & self.i_valid, "sends_next")
        next_sent = named(m, incremented(sent, sends_next) & self.last_index, "next_sent")
        m.d.sync += sent.eq(next_sent)
        explain(sent, "The XOR gates are a counter, which adds sends_next to sent.")
        enters = flagged(m, self.i_valid, name="enters")
        next_write_at = staged(m, self.i_count[:-1], name="next_write_at")
        self.internals = ElasticInternals(sent, enters, next_write_at)
        m.d.comb += [
            self.o_valid.eq(flagged(m, sends_next)),
            self.sends.eq(self.o_valid),
            self.o_count.eq(staged(m, sent[:-1], name="count")),
            self.is_skipped.eq(is_skipped),
            self.next_combine.eq(next_combine),
            self.combine.eq(staged(m, next_combine, name="combine")),
            # The line's last word also moves on while the differences drain.
            self.shifts.eq(Cat(enters, enters | ~self.combine)),
            self.writes.eq(flagged(m, enters, name="writes")),
            self.write_at.eq(self.memories.in_flip_flops(m, next_write_at, name="write_at")),
            self.read_at.eq(next_sent if self.reads_early else sent),
        ]
        return m
