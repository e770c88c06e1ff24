"""The core that correlates a signal with a maximum-length sequence (m-sequence)."""

from typing import Unpack

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data

from fhtcore.rtl.basics.logic import named
from fhtcore.rtl.basics.ports import numbers
from fhtcore.rtl.basics.registers import flagged
from fhtcore.rtl.core import Core
from fhtcore.rtl.transform.burst import Burst
from fhtcore.specs import MLSSpec
from fhtcore.specs.mls import MLSOptions


class _PermutedBurst(Burst):
    """A burst transform that permutes its input and its output, to correlate with an m-sequence.

    One linear-feedback shift register generates the addresses at which the samples are stored, and
    another the addresses from which the lags are read. Every pass writes its results back, and one
    more sweep reads them out.

    Latency: ``order (2^order + 4) + 10`` steps. The first term doubles with a single-port RAM.

    Ports
    -----
    i : the ``2^order - 1`` samples of a period, and then one extra beat, which goes to address 0.
    o : the ``2^order - 1`` lags, and then one surplus beat, which carries ``last``.
    ready, ready_rises, steps : as in ``Transform``.
    """

    title = "Frame memory, with a shift register for each of the two permutations"

    unloads = True

    def __init__(self, spec: MLSSpec) -> None:
        self.spec = spec
        super().__init__(spec.stages)

    def store_address(self, m: Module) -> Value:
        """Returns the write address, which scatters the samples as they load.

        The address of sample t is the state of the sequence's own (Fibonacci) register at time t.
        """
        spec, sweep = self.spec, self.sweep
        place = Signal(spec.order, init=spec.state)
        with m.If(~sweep.loading):
            m.d.sync += place.eq(spec.state)
        with m.Elif(sweep.writes):
            m.d.sync += place.eq(Cat((place & spec.feedback).xor(), place))
        # The register's state is never zero, so address 0 is free for the extra beat that follows
        # the samples.
        is_extra = flagged(m, sweep.at_end, 3, name="extra")
        return Mux(sweep.loading, Mux(is_extra, 0, place), sweep.write_at)

    def fetch_address(self, m: Module) -> Value:
        """Returns the read address, which gathers the lags as they are read out.

        The address of lag k is the state of the transposed (Galois) register after k shifts.
        """
        spec, sweep = self.spec, self.sweep
        pick = Signal(spec.order, reset_less=True)
        shifted = Cat(0, pick) ^ Mux(pick[-1], spec.feedback << 1 | 1, 0)
        unloading = flagged(m, sweep.giving, 0 if self.reads_early else 1, name="unloading")
        m.d.sync += pick.eq(Mux(unloading, shifted, 1))
        return Mux(sweep.giving, pick, super().fetch_address(m))


class MLSCorrelator(Core):
    """Circular correlation with an m-sequence s: ``r[k] = sum of y[t] (2 s[t - k] - 1)``.

        i ──► scatter ──► burst transform of 2^order points ──► gather ──► o

    The correlation is a Hadamard transform whose input and output are permuted, and the RAM's
    addresses apply both permutations. ``taps`` and ``state`` choose the sequence. The default
    sequence is the one that ``fhtcore mls`` uses. Its period is L = 2^order - 1.

    Latency: ``order (L + 5) + 11`` clocks, and nearly twice as many in ``spram``. ``i.ready`` is
    low during that time. Cost: L + 1 words of RAM, and cells that grow with ``width + order``.

    Ports
    -----
    i : ``data`` holds one of the L samples of a period.
    o : ``data`` holds one of the L lags, in ``width + order`` bits. ``last`` marks the last lag.
    """

    spec: MLSSpec

    def __init__(self, order: int = 10, width: int = 16, **options: Unpack[MLSOptions]) -> None:
        spec = MLSSpec(order=order, width=width, **options)
        gives = {"data": numbers(spec.stages.out_width, 1), "last": 1}
        super().__init__(spec, {"data": numbers(spec.width, 1)}, gives)

    def pipeline(self, m: Module, result: data.View) -> tuple[Value, Value]:
        m.submodules.transform = transform = _PermutedBurst(self.spec)
        extra = transform.sweep.at_end
        # The correlation is the negative of the transform, so the samples must be negated. They are
        # only inverted, which needs no adder, and gives ~y = -y - 1. Address 0 is loaded with -1
        # too, so every word is too small by 1. That error changes only coefficient 0, which is
        # never read.
        m.title = "Input: inverts each sample in place of a negation, and appends one extra beat"
        sample = named(m, Mux(extra, -1, ~self.i.payload.data[0]), "not_sample")
        m.d.comb += [
            transform.i.valid.eq(transform.ready & (self.i.valid | extra)),
            transform.i.payload.data[0].eq(sample),
            result.data.eq(transform.o.payload.data),
            result.last.eq(transform.ready_rises),
        ]
        # The sweep has one step more than there are lags.
        return transform.ready & ~extra, transform.o.valid & ~transform.o.payload.last
