"""The output side of a core behind a DMA engine."""

from amaranth import Cat, Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from fhtcore.checks import ceil_log2
from fhtcore.rtl.basics.logic import chosen
from fhtcore.rtl.basics.ports import AnyPlatform
from fhtcore.rtl.parts.dma.layouts import FRAME_ENDS, with_last


class TransferMarker(wiring.Component):
    """Sets ``last`` on the last beat of the last result of each transfer, and on no other beat.

    A shift register holds one flag for each frame that is inside the core, and a counter points at
    the oldest flag. The core never holds more than ``depth`` frames.

    Latency: none.

    Ports
    -----
    frames : one beat for each frame that enters the core. It is 1 if the frame ends a transfer.
    i : the core's results. If a result has several beats, ``last`` marks its final beat.
    o : the same beats, with ``last`` only at the end of a transfer.
    in_last_frame : high on every beat of the last result of a transfer.
    """

    title = "Transfer marker: sets tlast on the last result of a transfer"

    def __init__(self, layout: data.StructLayout, depth: int) -> None:
        self.depth = depth
        ports = {"i": In(stream.Signature(layout)), "o": Out(stream.Signature(with_last(layout)))}
        super().__init__(ports | {"frames": In(FRAME_ENDS), "in_last_frame": Out(1)})

    def elaborate(self, platform: AnyPlatform) -> Module:
        m, fields, bits = Module(), self.i.payload.shape().members, ceil_log2(self.depth)
        ends_result = self.i.payload.last if "last" in fields else 1
        leaves = self.o.valid & self.o.ready & ends_result
        # The flags are in flip-flops, because a shift-register LUT has a slow output.
        flags = Signal(self.depth)
        oldest = Signal(bits, init=2**bits - 1)  # This is -1 while the core is empty.
        with m.If(self.frames.valid):
            m.d.sync += flags.eq(Cat(self.frames.payload, flags))
        with m.If(self.frames.valid != leaves):
            m.d.sync += oldest.eq(oldest + Cat(1, leaves.replicate(bits)))
        padded = [*flags, *[flags[-1]] * (2**bits - self.depth)]
        m.d.comb += [
            self.o.payload[name].eq(self.i.payload[name]) for name in fields if name != "last"
        ]
        m.d.comb += [
            self.in_last_frame.eq(chosen(padded, oldest)),
            self.o.payload.last.eq(self.in_last_frame & ends_result),
            self.o.valid.eq(self.i.valid),
            self.i.ready.eq(self.o.ready),
        ]
        return m
