"""Marks the end of a frame that consists of several transforms."""

from amaranth import Module, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from fhtcore.rtl.basics.counters import count_to
from fhtcore.rtl.basics.ports import AnyPlatform, drive_flags, flow


class FrameEnds(wiring.Component):
    """Counts transforms, and keeps ``last`` only at the end of every ``count``-th transform.

    Latency: none.

    Ports
    -----
    i : beats whose ``last`` marks the end of each transform.
    o : the same beats, with ``last`` only at the end of each frame of ``count`` transforms.
    """

    title = "Frame ends: marks the last beat of a frame that holds several transforms"

    def __init__(self, beat: data.ArrayLayout, count: int) -> None:
        self.count = count
        super().__init__({"i": In(flow(beat)), "o": Out(flow(beat))})

    def elaborate(self, platform: AnyPlatform) -> Module:
        m, ends = Module(), self.i.payload.last
        done = Signal(range(self.count), name="transforms")
        is_final = count_to(m, done, self.count, self.i.valid & ends, "is_final")
        drive_flags(m, self.o, 0, self.i.valid, ends & is_final, self.i.payload.bad)
        m.d.comb += self.o.payload.data.eq(self.i.payload.data)
        return m
