"""The radix-2 butterfly, which turns two samples a and b into a + b and a - b.

The fast Hadamard transform of N samples is log2 N rounds of this one operation. Each round pairs
the samples whose indices differ in one bit.
"""

from amaranth import Module, signed
from amaranth.build import Platform
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Member, Out


def butterfly_ports(width: int, lanes: int) -> dict[str, Member]:
    """Returns the ports of ``Butterfly``. A tuned form has them too, and may add more."""
    samples = data.ArrayLayout(signed(width), lanes)
    results = data.ArrayLayout(signed(width + 1), lanes)
    inputs = {"i": In(samples), "delayed": In(results), "combine": In(1)}
    return inputs | {"o": Out(results), "fed_back": Out(results)}


class Butterfly(wiring.Component):
    """The plain butterfly, for samples that arrive one after another.

                     ┌─── a delay line, outside ◄───┐
                     ▼                              │
        delayed = a ──┬─► a - b ──► fed_back ───────┘
              i = b ──┴─► a + b ──► o

    The sample a arrives before its partner b, and only one result can leave at a time. So the
    delay line holds first the samples a, and then the differences. While ``combine`` is low, each
    new sample enters the line, to wait there for its partner. While ``combine`` is high, the
    partners arrive: each sum leaves, and each difference enters the line. The differences leave
    when ``combine`` is low again.

    This form is the reference, which no core builds. The cores use the tuned forms in ``rtl/fpga``,
    which compute the same results with fewer cells.

    Latency: one clock to ``o``. Cost: two adders and two multiplexers for each lane.

    Ports
    -----
    i : one sample of ``width`` bits in each lane. The lanes do not mix.
    delayed : the word that leaves the delay line.
    combine : high while ``i`` is the partner of ``delayed``.
    o : the sums, and later the differences, of ``width + 1`` bits.
    fed_back : the word that enters the delay line.
    """

    def __init__(self, width: int, lanes: int) -> None:
        super().__init__(butterfly_ports(width, lanes))

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        for a, b, out, fed_back in zip(self.delayed, self.i, self.o, self.fed_back, strict=True):
            with m.If(self.combine):
                m.d.sync += out.eq(a + b)
                m.d.comb += fed_back.eq(a - b)
            with m.Else():
                m.d.sync += out.eq(a)
                m.d.comb += fed_back.eq(b)
        return m
