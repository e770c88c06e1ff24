"""A UART for eight data bits, no parity and one stop bit."""

from amaranth import Cat, Module, Signal
from amaranth.lib import cdc, stream, wiring
from amaranth.lib.wiring import In, Out

from fhtcore.rtl.basics.ports import AnyPlatform


class UartReceiver(wiring.Component):
    """A UART receiver, which waits for a start bit and then samples each bit in its middle.

    A byte with no stop bit is dropped.

    Latency: a byte is output a few clocks after the middle of its stop bit.

    Ports
    -----
    rx : the serial line, which may be asynchronous. A bit lasts ``clocks_a_bit`` clocks.
    o : the received bytes, with no back-pressure. Each is valid for one clock.
    """

    rx: Signal
    o: stream.Interface

    def __init__(self, clocks_a_bit: int) -> None:
        self.clocks_a_bit = clocks_a_bit
        super().__init__({"rx": In(1, init=1), "o": Out(stream.Signature(8, always_ready=True))})

    def elaborate(self, platform: AnyPlatform) -> Module:
        m = Module()
        line = Signal()
        busy = Signal()
        due = Signal()
        m.submodules.synchronizer = cdc.FFSynchronizer(self.rx, line, init=1)
        timer = Signal(range(self.clocks_a_bit))
        # This register starts as all ones, so when the start bit reaches bit 0, the next bit is the
        # stop bit.
        bits = Signal(9, reset_less=True)
        m.d.comb += self.o.payload.eq(bits[:-1])
        m.d.sync += self.o.valid.eq(0)
        m.d.sync += [timer.eq(timer + 1), due.eq(timer == self.clocks_a_bit - 2)]
        with m.If(~busy):
            m.d.sync += [timer.eq(self.clocks_a_bit // 2 + 1), busy.eq(~line), bits.eq(-1)]
            m.d.sync += due.eq(self.clocks_a_bit // 2 + 1 == self.clocks_a_bit - 1)
        with m.Elif(due):
            m.d.sync += [timer.eq(0), bits.eq(Cat(bits[1:], line))]
            glitch = bits.all() & line
            m.d.sync += busy.eq(bits[0] & ~glitch)
            m.d.sync += self.o.valid.eq(~bits[0] & line)
        return m


class UartTransmitter(wiring.Component):
    """A UART transmitter: a shift register that a free-running bit timer advances.

    Latency: the start bit begins one clock after a byte is accepted. A byte lasts 10 bit times.

    Ports
    -----
    i : the bytes to send. When the line is idle, ``i.ready`` is high for one clock in each bit
        time.
    tx : the serial line, which idles high. A bit lasts ``clocks_a_bit`` clocks.
    """

    i: stream.Interface
    tx: Signal

    def __init__(self, clocks_a_bit: int) -> None:
        self.clocks_a_bit = clocks_a_bit
        super().__init__({"i": In(stream.Signature(8)), "tx": Out(1, init=1)})

    def elaborate(self, platform: AnyPlatform) -> Module:
        m = Module()
        timer = Signal(range(self.clocks_a_bit))
        due = Signal()
        idle = Signal()
        bits = Signal(9)  # This holds the data and the stop bit, and is zero once they are sent.
        m.d.sync += [timer.eq(timer + 1), due.eq(timer == self.clocks_a_bit - 2)]
        m.d.sync += idle.eq(bits == 0)
        with m.If(due):
            m.d.sync += [timer.eq(0), self.tx.eq(bits[0] | idle), bits.eq(bits[1:])]
            m.d.comb += self.i.ready.eq(idle)
            with m.If(idle & self.i.valid):
                m.d.sync += [self.tx.eq(0), bits.eq(Cat(self.i.payload, 1))]
        return m
