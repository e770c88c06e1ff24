"""Groups a core's output frames into packets, for a DMA engine."""

from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from fhtcore.rtl.basics.counters import count_to
from fhtcore.rtl.basics.ports import AnyPlatform


class Packets(wiring.Component):
    """Counts output frames, and flags the last frame of each packet of ``length`` frames.

    The core uses the flag to keep ``last`` only at the end of a packet. A core with ``dma`` counts
    the frames as they enter instead, and its transfer marker carries each flag to the output.

    Latency: the flag changes one step after ``result_ends``. The data does not pass through here.

    Ports
    -----
    result_ends : high on the step on which the last beat of a frame is output.
    in_last_result : high throughout the last frame of each packet.
    """

    title = "Packets: counts the result frames in each packet"

    def __init__(self, length: int) -> None:
        self.length = length
        super().__init__({"result_ends": In(1), "in_last_result": Out(1)})

    def elaborate(self, platform: AnyPlatform) -> Module:
        m = Module()
        results = Signal(range(self.length))
        is_last = count_to(m, results, self.length, self.result_ends, "in_last_result")
        m.d.comb += self.in_last_result.eq(is_last)
        return m
