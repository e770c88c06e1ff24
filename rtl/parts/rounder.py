"""Rounds results to a narrower width."""

from amaranth import Cat, Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from fhtcore.rtl.basics.ports import AnyPlatform, flow, numbers, pass_flags
from fhtcore.rtl.basics.registers import staged


class Rounder(wiring.Component):
    """Keeps the top ``out_width`` bits of each number, rounds half to even, and saturates.

    The result matches ``numpy.round`` followed by ``numpy.clip``.

    Latency: 2 steps.

    Ports
    -----
    i : one signed number of ``width`` bits in each lane.
    o : the rounded numbers, of ``out_width`` bits.
    """

    title = "Rounder: keeps the top bits, rounds half to even, and saturates"

    latency = 2

    def __init__(self, width: int, out_width: int, lanes: int) -> None:
        self.dropped = width - out_width
        super().__init__(
            {"i": In(flow(numbers(width, lanes))), "o": Out(flow(numbers(out_width, lanes)))}
        )

    def elaborate(self, platform: AnyPlatform) -> Module:
        m = Module()
        pass_flags(m, self.i, self.o, self.latency)
        for value, out in zip(self.i.payload.data, self.o.payload.data, strict=True):
            kept, half = value[self.dropped :], value[self.dropped - 1]
            rest = value[: self.dropped - 1]
            # Only the largest value can overflow when it is rounded up. It is left unchanged, which
            # saturates it.
            largest = Cat(kept[:-1], ~kept[-1]).all()
            rounds_up = staged(m, half & (rest.any() | kept[0]) & ~largest, name="rounds_up")
            total = staged(m, kept, name="kept") + rounds_up
            m.d.comb += out.eq(staged(m, total[: len(kept)], name="out"))
        return m
