"""The stages that pair lanes of one beat. They need no delay line and no control."""

from collections.abc import Callable
from typing import NamedTuple

from amaranth import Cat, Module, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from fhtcore.checks import log2
from fhtcore.rtl.basics.ports import AnyPlatform, add_part, numbers
from fhtcore.rtl.basics.registers import staged
from fhtcore.rtl.transform.stage import heading
from fhtcore.specs import Stages


class Lane(NamedTuple):
    """A lane's value, and the same value inverted, which an iCE40's subtractor needs."""

    value: Value
    complement: Value


# Such a function adds a block's butterflies. It returns their sums, and then their differences.
Butterflies = Callable[[Module, list[Lane], list[Lane]], list[Lane]]


def plain_butterflies(m: Module, firsts: list[Lane], seconds: list[Lane]) -> list[Lane]:
    pairs = [(a.value, b.value) for a, b in zip(firsts, seconds, strict=True)]
    sums = [staged(m, a + b, name="sum") for a, b in pairs]
    differences = [staged(m, a - b, name="difference") for a, b in pairs]
    return [Lane(value, ~value) for value in sums + differences]


class LaneInternals(NamedTuple):
    levels: list[list[Lane]]  # The lanes before the first stage, and after each stage.


class LaneStages(wiring.Component):
    """The stages that pair lanes of one beat: ``scipy.linalg.hadamard(lanes) @ beat``.

    Each stage is one row of butterflies with registered outputs. Groups of lanes, such as I and Q,
    sit side by side and do not mix.

    Latency: ``log2 lanes`` steps. Cost: one LUT and one flip-flop for each bit in each stage.

    Ports
    -----
    i, not_i : one beat of the results of the stages that pair beats, and its complement.
    o : the transform of that beat, which is ``log2 lanes`` bits wider.
    """

    def __init__(self, stages: Stages, butterflies: Butterflies = plain_butterflies) -> None:
        self.stages, self.butterflies, self.latency = stages, butterflies, log2(stages.lanes)
        width = stages.width + log2(stages.beats) - stages.omits_last_stage
        beat = In(numbers(width, stages.all_lanes))
        out = Out(numbers(width + self.latency, stages.all_lanes))
        super().__init__({"i": beat, "not_i": beat, "o": out})

    def elaborate(self, platform: AnyPlatform) -> Module:
        m, levels = Module(), [list(map(Lane, self.i, self.not_i))]
        for bit in range(self.latency):
            span, results = 1 << bit, []
            title = heading(log2(self.stages.beats) + bit + 1, self.stages, span)
            stage = add_part(m, f"lanes{span}", Module(), title)
            for start in range(0, len(self.i), 2 * span):
                block = levels[-1][start : start + 2 * span]
                results += self.butterflies(stage, block[:span], block[span:])
            levels.append(results)
        self.internals = LaneInternals(levels)
        m.d.comb += self.o.eq(Cat(lane.value for lane in levels[-1]))
        return m
