"""The buffer for requests that arrive while the board is answering."""

from amaranth import Module, Signal
from amaranth.lib import memory, stream, wiring
from amaranth.lib.wiring import In, Out

from fhtcore.checks import log2
from fhtcore.rtl.basics.ports import AnyPlatform


class ByteRing(wiring.Component):
    """A FIFO of ``depth`` bytes in one RAM, for bytes that arrive at least three clocks apart.

    Amaranth's ``SyncFIFOBuffered`` can move a word on every clock, which is not needed here. That
    FIFO takes twice as many cells, which is too many for an HX1K, and it misses 48 MHz on a UP5K.

    Latency: 2 clocks.

    Ports
    -----
    i : the received bytes, with no back-pressure.
    o : the same bytes, at most one on every second clock.
    overrun : goes high, and stays high, when a byte arrives while the FIFO is full. The FIFO's
        contents are then lost.
    """

    def __init__(self, depth: int) -> None:
        self.depth = depth
        super().__init__(
            {
                "i": In(stream.Signature(8, always_ready=True)),
                "o": Out(stream.Signature(8)),
                "overrun": Out(1),
            }
        )

    def elaborate(self, platform: AnyPlatform) -> Module:
        m = Module()
        m.submodules.words = words = memory.Memory(
            shape=8, depth=self.depth, init=[], attrs={"no_rw_check": 1}
        )
        write, read = words.write_port(), words.read_port()
        written = Signal(log2(self.depth) + 1)
        taken = Signal(log2(self.depth) + 1)
        same_word, lapped = written[:-1] == taken[:-1], written[-1] != taken[-1]
        full = Signal()
        m.d.comb += [
            write.addr.eq(written),
            write.data.eq(self.i.payload),
            write.en.eq(self.i.valid),
            read.addr.eq(taken),
            self.o.payload.eq(read.data),
        ]
        m.d.sync += [self.o.valid.eq(~same_word | lapped), full.eq(same_word & lapped)]
        with m.If(self.i.valid):
            m.d.sync += [written.eq(written + 1), self.overrun.eq(self.overrun | full)]
        with m.If(self.o.valid & self.o.ready):
            m.d.sync += [taken.eq(taken + 1), self.o.valid.eq(0)]
        return m
