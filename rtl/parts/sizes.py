"""The parts that handle frames whose length is chosen at run time.

A frame's length is held as ``last_index``, the index of its last beat. Lengths are powers of two,
so that index is a run of ones, and also serves as a mask for a counter.
"""

from typing import NamedTuple

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from fhtcore.checks import log2
from fhtcore.rtl.basics.logic import named
from fhtcore.rtl.basics.ports import AnyPlatform, flow
from fhtcore.rtl.basics.registers import held, load, load_if
from fhtcore.specs import Stages

SIZE_BITS = 5


class SizeInternals(NamedTuple):
    beat: Value
    first: Value
    last_beat: Value
    last_index: Value


class SizeCounter(wiring.Component):
    """Counts each frame's beats, up to the length that the frame's first beat requests.

    Latency: none. The outputs describe the beat of the current step.

    Ports
    -----
    passes : high on each step on which a beat enters.
    log2_size : log2 of the frame's length in samples, which is read on the frame's first beat. A
        value that is out of range selects the full size.
    ends_frame : high while the count is at a frame's last beat, whether or not a beat passes.
    last_index : the index of the newest frame's last beat. It is valid from the step on which that
        frame's first beat passes.
    changes : high on that same step, if the previous frame had a different length.
    """

    title = "Size counter: counts each frame's beats, up to the length that its first beat sets"

    def __init__(self, stages: Stages) -> None:
        self.stages = stages
        takes = {"passes": In(1), "log2_size": In(SIZE_BITS)}
        gives = {"ends_frame": Out(1), "last_index": Out(log2(stages.beats)), "changes": Out(1)}
        super().__init__(takes | gives)

    def elaborate(self, platform: AnyPlatform) -> Module:
        m, bits, lane_bits = Module(), len(self.last_index), log2(self.stages.lanes)
        too_short = (range(max(lane_bits, 1), lane_bits + bit + 1) for bit in range(bits))
        asked = Cat(named(m, ~self.log2_size.matches(*sizes), "asked_bit") for sizes in too_short)
        beat = Signal(bits)
        first = Signal(init=1)
        last_beat = Signal()
        last_index = Signal(bits, init=2**bits - 1)
        self.internals = SizeInternals(beat, first, last_beat, last_index)
        starts = self.passes & first
        # `changes` should test `asked != last_index`. Comparing the requests themselves takes fewer
        # levels of logic. Two different requests mean the same length only if both select the full
        # size, so that case is excluded.
        is_new_request = self.log2_size != held(m, self.log2_size, starts, name="log2_size")
        m.d.comb += [
            self.changes.eq(starts & is_new_request & ~(asked[-1] & last_index[-1])),
            self.last_index.eq(Mux(starts, asked, last_index)),
            self.ends_frame.eq(last_beat | first & ~asked[0]),
        ]
        m.d.sync += last_index.eq(self.last_index)
        is_next_to_last = Mux(first, ~asked[1:2].any(), (beat | ~last_index)[1:].all() & ~beat[0])
        with m.If(self.passes):
            m.d.sync += [
                beat.eq(Mux(self.ends_frame, 0, beat + 1)),
                first.eq(self.ends_frame),
                last_beat.eq(is_next_to_last & ~self.ends_frame),
            ]
        return m


class SizeGate(wiring.Component):
    """A register that holds back a frame of a new length until the transform is empty.

    All stages can therefore share one ``last_index``, which changes only while the transform is
    empty.

    Latency: one step, plus the wait if the length changes.

    Ports
    -----
    i : the input beats. No beat may arrive while ``not_ready`` is high.
    wanted : the index of the newest frame's last beat.
    changes : high on the first beat of a frame whose length differs from the previous frame's.
    o : the beats, for the transform.
    last_index : the index of the last beat of the frames that are in the transform.
    not_ready : high while a beat is being held back.
    """

    title = "Size gate: holds back a frame of a new length until the transform is empty"

    def __init__(self, stages: Stages, beat: data.ArrayLayout) -> None:
        self.stages, bits = stages, log2(stages.beats)
        takes = {"i": In(flow(beat)), "wanted": In(bits), "changes": In(1)}
        gives = {"o": Out(flow(beat)), "last_index": Out(bits, init=2**bits - 1)}
        super().__init__(takes | gives | {"not_ready": Out(1)})

    def elaborate(self, platform: AnyPlatform) -> Module:
        m, log2_size = Module(), log2(self.stages.size)
        # A frame has left the transform `last_index + log2_size` steps after its last beat entered.
        draining = Signal()
        remaining = Signal(range(-log2_size, self.stages.beats), reset_less=True)
        load(m, remaining, Mux(self.o.valid, self.last_index, remaining - 1))
        m.d.sync += draining.eq(self.o.valid | draining & (remaining != 1 - log2_size))
        is_empty = ~self.o.valid & ~draining

        waits = (self.changes | self.not_ready) & ~is_empty
        m.d.sync += [
            self.not_ready.eq(waits),
            self.o.valid.eq((self.i.valid | self.not_ready) & ~waits),
        ]
        load_if(m, self.last_index, is_empty, self.wanted)
        for name, _ in self.i.payload.shape():
            field = Cat(self.i.payload[name])
            m.d.comb += self.o.payload[name].eq(held(m, field, ~self.not_ready, name=name))
        return m
