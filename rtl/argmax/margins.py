"""A decoder's soft output."""

from itertools import count

from amaranth import Cat, Module, Mux, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from fhtcore.checks import log2
from fhtcore.rtl.argmax.argmax import (
    Argmax,
    Candidate,
    as_unsigned_score,
    best_of_beats,
    flip_sign_bit,
)
from fhtcore.rtl.basics.ports import AnyPlatform, numbers
from fhtcore.rtl.basics.registers import staged
from fhtcore.rtl.fpga.memories import Memories
from fhtcore.specs import PeakSpec


class Margins(wiring.Component):
    """Finds a margin for each bit of the symbol.

    The margin is the best score of a symbol in which the bit is 0, minus the best score of a symbol
    in which it is 1. So each bit takes two more searches. They are built by the methods of the
    decoder's own ``argmax``, and run in step with it.

    Latency: one step more than ``argmax``.

    Ports
    -----
    scores : the scores at the input of ``argmax``.
    values : the signed coefficients, one step before their magnitudes are at ``scores``. They give
        the margin of a biorthogonal symbol's top bit.
    beat, first : the outputs of ``argmax`` with these names.
    o : the margins, from the symbol's lowest bit up.
    """

    title = "Margins: for each bit of the symbol, the best score with that bit 0 and with it 1"

    def __init__(self, spec: PeakSpec, argmax: Argmax) -> None:
        self.spec, self.argmax, scores = spec, argmax, argmax.i.payload.data
        width, self._searches = len(scores[0]), count()
        inputs = {"scores": In(scores.shape()), "values": In(numbers(width, spec.lanes))}
        inputs |= {"beat": In(len(argmax.beat)), "first": In(1)}
        super().__init__(inputs | {"o": Out(numbers(width + 2, spec.symbol_bits))})

    def elaborate(self, platform: AnyPlatform) -> Module:
        m, spec, scores = Module(), self.spec, list(map(as_unsigned_score, self.scores))
        rivals = [
            (self._among_lanes(m, scores, bit, 0), self._among_lanes(m, scores, bit, 1))
            for bit in range(log2(spec.lanes))
        ]
        leader = self._across_lanes(m, scores) if spec.beats > 1 else None
        rivals += [(Mux(bit, 0, leader), Mux(bit, leader, 0)) for bit in self.beat]
        if spec.biorthogonal:
            upright = [staged(m, flip_sign_bit(Cat(v, v[-1])), name="upright") for v in self.values]
            negated = [staged(m, flip_sign_bit(-v), name="negated") for v in self.values]
            rivals.append((self._across_lanes(m, upright), self._across_lanes(m, negated)))
        for out, (zero, one) in zip(self.o, rivals, strict=True):
            margin = self._across_beats(m, zero) - self._across_beats(m, one)
            m.d.comb += out.eq(staged(m, margin, name="margin"))
        return m

    def _among_lanes(self, m: Module, scores: list[Value], bit: int, wanted: int) -> Value:
        """Returns the best score of the lanes whose number has the ``wanted`` value of one bit."""
        half = [score for lane, score in enumerate(scores) if lane >> bit & 1 == wanted]
        # Half of the lanes need one level fewer of the tree, so their winner is delayed to match.
        wait = self.argmax.steps_a_level - 1
        early = staged(m, self._across_lanes(m, half), wait, name="half_best")
        return Memories.of_core(self.spec).in_flip_flops(m, early, name="half_best")

    def _across_lanes(self, m: Module, scores: list[Value]) -> Value:
        return self.argmax.best_of_lanes(m, [Candidate(each, Cat()) for each in scores]).score

    def _across_beats(self, m: Module, score: Value) -> Value:
        if self.spec.beats == 1:
            return score
        maximum = self.argmax.running_maximum(len(score), 0)
        m.submodules[f"rival{next(self._searches)}"] = maximum
        return best_of_beats(m, maximum, Candidate(score, Cat()), self.first).score
