"""The power-on reset, which waits for the PLL to lock."""

from amaranth import Module, Signal
from amaranth.lib import cdc, wiring
from amaranth.lib.wiring import In, Out

from fhtcore.rtl.basics.ports import AnyPlatform

# An iCE40's block RAM reads as zero for about 3 microseconds after configuration.
RESET_MICROSECONDS = 10


class ResetHold(wiring.Component):
    """A timer that keeps the design in reset until the PLL's clock has been stable for a while.

    The timer restarts whenever the PLL loses its lock.

    Latency: ``RESET_MICROSECONDS``, rounded up to a power of two of clocks, plus 2 clocks to
    synchronize ``locked``.

    Ports
    -----
    locked : the PLL's lock flag, which may be asynchronous.
    ready : high once the design may leave its reset.
    """

    def __init__(self, clock_mhz: int) -> None:
        self._clocks = clock_mhz * RESET_MICROSECONDS
        super().__init__({"locked": In(1), "ready": Out(1)})

    def elaborate(self, platform: AnyPlatform) -> Module:
        m = Module()
        locked = Signal()
        timer = Signal(self._clocks.bit_length() + 1)
        m.submodules.synchronizer = cdc.FFSynchronizer(self.locked, locked)
        m.d.comb += self.ready.eq(timer[-1])
        with m.If(~locked):
            m.d.sync += timer.eq(0)
        with m.Elif(~self.ready):
            m.d.sync += timer.eq(timer + 1)
        return m
