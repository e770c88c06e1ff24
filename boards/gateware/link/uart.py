"""Eight data bits, no parity, one stop bit."""

from amaranth import Cat, Module, Signal
from amaranth.lib import cdc, stream, wiring
from amaranth.lib.wiring import In, Out

from fhtcore.rtl.parts import AnyPlatform


class UartReceiver(wiring.Component):
    """Samples each bit in its middle. A byte with no stop bit is dropped."""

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
        # It starts as all ones, so the start bit's arrival at bit 0 marks the last bit.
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
        bits = Signal(9)  # The data, then the stop bit. It is all zeros once that has gone.
        m.d.sync += [timer.eq(timer + 1), due.eq(timer == self.clocks_a_bit - 2)]
        m.d.sync += idle.eq(bits == 0)
        with m.If(due):
            m.d.sync += [timer.eq(0), self.tx.eq(bits[0] | idle), bits.eq(bits[1:])]
            m.d.comb += self.i.ready.eq(idle)
            with m.If(idle & self.i.valid):
                m.d.sync += [self.tx.eq(0), bits.eq(Cat(self.i.payload, 1))]
        return m
