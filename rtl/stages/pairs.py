"""The plain stages that see both samples of a pair twice over, and so need only one adder."""

from amaranth import Module, Mux, Signal, Value
from amaranth.lib.wiring import In

from fhtcore.rtl.parts import AnyPlatform, held, load, numbers, staged

from .adders import sums_or_differences, with_carry
from .plain import ElasticStage, FeedbackStage, PlainStage, TimedStage


class PairStage(FeedbackStage):
    """Pairs neighbouring beats. It holds the two for a step more: a + b, then a + ~b + 1."""

    def add_data_path(self, m: Module, next_combine: Value, combine: Value) -> None:
        subtracts = staged(m, ~next_combine, name="subtracts")
        for lane, sample in enumerate(self.next_i):
            first = held(m, sample, ~next_combine, name="first")
            a = held(m, self.unless_skipped(first), next_combine, name="a")
            b = Signal(sample.shape(), reset_less=True)
            load(m, b, Mux(next_combine, sample, ~b))
            self.give(m, lane, with_carry(a, b, subtracts))


class TimedPairStage(PairStage, TimedStage):
    pass


class ElasticPairStage(PairStage, ElasticStage):
    pass


class HalvesStage(PlainStage):
    """Pairs the two halves of a frame. The frame buffer presents them together, twice over.

        a ──────────► (+) ──► o        a + b the first time, then a + ~b + 1 = a - b
        b ──► xor ─────┘

    Latency: 2 steps.
    """

    latency = 2

    def __init__(self, width: int, lanes: int, *, logic_before_carry: bool) -> None:
        self.logic_before_carry = logic_before_carry
        half = In(numbers(width, lanes))
        super().__init__(width, lanes, {"a": half, "b": half, "subtract": In(1)})

    def elaborate(self, platform: AnyPlatform) -> Module:
        m = Module()
        totals = sums_or_differences(
            m, self.a, self.b, self.subtract, logic_before_carry=self.logic_before_carry
        )
        for lane, total in enumerate(totals):
            self.give(m, lane, total)
        return m
