"""The parts that turn a transform's coefficients into the scores that a decoder compares."""

from amaranth import Cat, Module, Mux, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from fhtcore.rtl.argmax.argmax import Comparator
from fhtcore.rtl.basics.logic import magnitude
from fhtcore.rtl.basics.ports import AnyPlatform, flow, numbers, pass_flags
from fhtcore.rtl.basics.registers import staged
from fhtcore.specs import PeakSpec


class Scores(wiring.Component):
    """Scores each coefficient: by its value, or by its magnitude in a biorthogonal decoder.

    The coefficients of hard chips are all even, so their scores leave out bit 0.

    Latency: one step for magnitudes, and otherwise none.

    Ports
    -----
    i : the coefficients.
    values : the coefficients without their ``dropped_bits``, on the same step.
    o : the scores.
    tags : the sign bit of each magnitude at ``o``. It has no bits if the scores are signed.
    """

    title = "Scores: the magnitude of each coefficient"

    def __init__(self, spec: PeakSpec, comparator: Comparator) -> None:
        self.latency, self.dropped_bits = int(spec.biorthogonal), int(spec.hard)
        self.comparator, width = comparator, spec.coefficient_width - self.dropped_bits
        values = numbers(width, spec.lanes)
        scores = data.ArrayLayout(width, spec.lanes) if spec.biorthogonal else values
        ports = {"i": In(flow(numbers(spec.coefficient_width, spec.lanes))), "o": Out(flow(scores))}
        signs = data.ArrayLayout(int(spec.biorthogonal), spec.lanes)
        super().__init__(ports | {"values": Out(values), "tags": Out(signs)})

    def elaborate(self, platform: AnyPlatform) -> Module:
        m = Module()
        pass_flags(m, self.i, self.o, self.latency)
        scores = values = [value[self.dropped_bits :].as_signed() for value in self.i.payload.data]
        if self.latency:
            scores = self.comparator.staged_pairs(m, list(map(magnitude, values)), "magnitude")
            m.d.comb += self.tags.eq(Cat(staged(m, value[-1], name="sign") for value in values))
        m.d.comb += [self.values.eq(Cat(values)), self.o.payload.data.eq(Cat(scores))]
        return m


class Envelopes(wiring.Component):
    """Scores each pair of I and Q coefficients by the larger magnitude plus half the smaller.

    This estimate is 0 to 12% above ``hypot(in_phase, quadrature)``.

    Latency: 4 steps.

    Ports
    -----
    i : the coefficients of I in the low lanes, and those of Q in the high lanes.
    o : the scores.
    tags : no bits, because an envelope has no sign.
    """

    title = "Envelopes: the larger magnitude of I and Q, plus half the smaller"
    latency, dropped_bits = 4, 0

    def __init__(self, spec: PeakSpec, comparator: Comparator) -> None:
        self.comparator, width, lanes = comparator, spec.coefficient_width, spec.lanes
        scores, signs = data.ArrayLayout(width, lanes), data.ArrayLayout(0, lanes)
        i = flow(numbers(width, 2 * lanes))
        super().__init__({"i": In(i), "o": Out(flow(scores)), "tags": Out(signs)})

    def elaborate(self, platform: AnyPlatform) -> Module:
        m, values, lanes = Module(), list(self.i.payload.data), len(self.tags)
        pass_flags(m, self.i, self.o, self.latency)
        scores = [self._envelope(m, values[at], values[lanes + at]) for at in range(lanes)]
        m.d.comb += self.o.payload.data.eq(Cat(self.comparator.staged_pairs(m, scores)))
        return m

    def _envelope(self, m: Module, in_phase: Value, quadrature: Value) -> Value:
        comparator = self.comparator
        i, q = comparator.staged_pairs(m, [magnitude(in_phase), magnitude(quadrature)], "magnitude")
        q_larger = staged(m, comparator.exceeds(q, i), name="q_larger")
        i, q = staged(m, i, name="abs_i"), staged(m, q, name="abs_q")
        larger = staged(m, Mux(q_larger, q, i), name="larger")
        half_smaller = staged(m, Mux(q_larger, i, q)[1:], name="half_smaller")
        # A magnitude fills at most half of its range, so the sum needs no extra bit.
        return (larger + half_smaller)[: len(larger)]
