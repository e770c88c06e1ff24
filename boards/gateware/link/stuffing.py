"""Consistent overhead byte stuffing (COBS), which frees the zero byte to mark a packet's end."""

from amaranth import Module, Mux, Signal
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out

from fhtcore.rtl.basics.ports import AnyPlatform

# This stream carries a packet's bytes, followed by one beat with `end` high and no valid `byte`.
PACKETS = stream.Signature(data.StructLayout({"byte": 8, "end": 1}))
_FULL_BLOCK = 0xFF


class Unstuffer(wiring.Component):
    """Decodes a stream of COBS packets, as ``cobs.decode`` does.

    A state machine counts down each block, and replaces the next block's length byte by the zero
    that it stands for. A zero byte at the input ends the packet in any state.

    Latency: 2 clocks. At most one byte is output every 3 clocks.

    Ports
    -----
    i : the stuffed bytes, with a zero after each packet.
    o : the bytes of each packet, followed by a beat with ``end``.
    """

    def __init__(self) -> None:
        super().__init__({"i": In(stream.Signature(8)), "o": Out(PACKETS)})

    def elaborate(self, platform: AnyPlatform) -> Module:
        m = Module()
        byte = Signal(8, reset_less=True)
        left = Signal(8, init=1)
        zero_due = Signal()
        with m.FSM():
            with m.State("fetch"):
                m.d.comb += self.i.ready.eq(1)
                m.d.sync += byte.eq(self.i.payload)
                with m.If(self.i.valid):
                    m.next = "classify"
            with m.State("classify"):
                m.d.sync += self.o.payload.end.eq(byte == 0)
                m.next = "offer"
                with m.If(byte == 0):
                    m.d.sync += [left.eq(1), zero_due.eq(0)]
                with m.Elif(left == 1):
                    m.d.sync += [left.eq(byte), zero_due.eq(byte != _FULL_BLOCK), byte.eq(0)]
                    with m.If(~zero_due):
                        m.next = "fetch"
                with m.Else():
                    m.d.sync += left.eq(left - 1)
            with m.State("offer"):
                m.d.comb += self.o.valid.eq(1)
                with m.If(self.o.ready):
                    m.next = "fetch"
        m.d.comb += self.o.payload.byte.eq(byte)
        return m


class Stuffer(wiring.Component):
    """Encodes a stream of packets, as ``cobs.encode`` does, and sends a zero after each packet.

    COBS sends a block's length before the block, so each block is stored whole and then sent.
    Storing a byte takes a few clocks, and sending it over the serial line takes hundreds, so one
    buffer keeps the line nearly full.

    Latency: a block is sent once it is complete, which is at a zero, at the packet's end, or after
    254 bytes. The input waits while a block is sent.

    Ports
    -----
    i : the bytes of each packet, followed by a beat with ``end``.
    o : the stuffed bytes, with a zero after each packet.
    """

    def __init__(self) -> None:
        super().__init__({"i": In(PACKETS), "o": Out(stream.Signature(8))})

    def elaborate(self, platform: AnyPlatform) -> Module:
        m = Module()
        m.submodules.block = block = memory.Memory(
            shape=8, depth=256, init=[], attrs={"no_rw_check": 1}
        )
        write, read = block.write_port(), block.read_port()
        length = Signal(8, init=1)
        sent = Signal(8, reset_less=True)
        ends = Signal()
        closes = Signal()
        all_sent = Signal()
        m.d.sync += [
            closes.eq(self.i.payload.end | (self.i.payload.byte == 0)),
            all_sent.eq(sent == length),
        ]
        m.d.comb += [write.addr.eq(length), write.data.eq(self.i.payload.byte), read.addr.eq(sent)]
        with m.FSM():
            with m.State("wait"):
                m.d.sync += [self.o.payload.eq(length), sent.eq(0), ends.eq(0)]
                with m.If(length == _FULL_BLOCK):
                    m.next = "offer"
                with m.Elif(self.i.valid):
                    m.next = "store"
            with m.State("store"):
                m.d.comb += [self.i.ready.eq(1), write.en.eq(1)]
                m.d.sync += ends.eq(self.i.payload.end)
                with m.If(closes):
                    m.next = "offer"
                with m.Else():
                    m.d.sync += length.eq(length + 1)
                    m.next = "wait"
            with m.State("offer"):
                m.d.comb += self.o.valid.eq(1)
                with m.If(self.o.ready):
                    m.d.sync += sent.eq(sent + 1)
                    m.next = "read"
            with m.State("read"):
                m.next = "choose"
            with m.State("choose"):
                m.d.sync += self.o.payload.eq(Mux(all_sent, 0, read.data))
                m.next = "offer"
                with m.If(all_sent):
                    # At a packet's end, this sends the zero delimiter, and then returns here once.
                    m.d.sync += [length.eq(1), sent.eq(0), ends.eq(0)]
                    with m.If(~ends):
                        m.next = "wait"
        return m
