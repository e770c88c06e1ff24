"""The plain stages that see both samples of a pair twice over, and so need only one adder."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib.wiring import In

from fhtcore.rtl.parts import AnyPlatform, held, load, numbers, staged

from .plain import ElasticStage, FeedbackStage, TimedStage
from .stage import Stage


def _with_carry(a: Value, b: Value, carry: Value) -> Value:
    """``a + b + carry`` from one adder. A further low bit on each operand brings the carry in."""
    return (Cat(1, a).as_signed() + Cat(carry, b).as_signed())[1:]


class PairStage(FeedbackStage):
    """Pairs neighbouring beats. It holds the two for a step more: a + b, then a + ~b + 1."""

    def add_data_path(self, m: Module, next_combine: Value, combine: Value) -> None:
        subtracts = staged(m, ~next_combine, name="subtracts")
        for lane, sample in enumerate(self.next_i):
            first = held(m, sample, ~next_combine, name="first")
            a = held(m, first, next_combine, name="a")
            b = Signal(sample.shape(), reset_less=True)
            load(m, b, Mux(next_combine, sample, ~b))
            self.give(m, lane, _with_carry(a, b, subtracts))


class TimedPairStage(PairStage, TimedStage):
    pass


class ElasticPairStage(PairStage, ElasticStage):
    pass


class HalvesStage(Stage):
    """Pairs the two halves of a frame. The frame buffer presents them together, twice over.

        a ──────────► (+) ──► o        a + b the first time, then a + ~b + 1 = a - b
        b ──► xor ─────┘

    Latency: 2 steps.
    """

    latency = 2

    def __init__(self, width: int, lanes: int) -> None:
        half = In(numbers(width, lanes))
        super().__init__(width, lanes, {"a": half, "b": half, "subtract": In(1)})

    def elaborate(self, platform: AnyPlatform) -> Module:
        m = Module()
        subtracts = staged(m, self.subtract, name="subtracts")
        for lane, (a, b) in enumerate(zip(self.a, self.b, strict=True)):
            left = staged(m, a, name="left")
            right = staged(m, Mux(self.subtract, ~b, b), name="right")
            self.give(m, lane, _with_carry(left, right, subtracts))
        return m
