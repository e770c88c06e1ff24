"""What every form of stage shares."""

from amaranth import Module, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Member, Out

from fhtcore.checks import log2
from fhtcore.rtl.parts import numbers, staged
from fhtcore.specs import Stages


class Stage(wiring.Component):
    """A stage that pairs beats. ``o`` is a register, a bit wider than the input.

    The next stage may need more, so a form gives either ``next_o``, which is what ``o`` holds on
    the next step, or ``not_o``, which is ``~o``.
    """

    latency: int

    def __init__(self, width: int, lanes: int, ports: dict[str, Member]) -> None:
        self.width, self.lanes = width, lanes
        out = Out(numbers(width + 1, lanes))
        super().__init__(ports | {"o": out, "next_o": out, "not_o": out})

    def give(self, m: Module, lane: int, result: Value) -> None:
        """Drives ``next_o``, and ``o`` a step later."""
        m.d.comb += [
            self.next_o[lane].eq(result),
            self.o[lane].eq(staged(m, self.next_o[lane], name="sum")),
        ]


def input_ports(width: int, lanes: int) -> dict[str, Member]:
    """``i`` is a register, and ``next_i`` is what it holds on the next step."""
    return {"i": In(numbers(width, lanes)), "next_i": In(numbers(width, lanes))}


def heading(number: int, stages: Stages, apart: int) -> str:
    return f"Stage {number} of {log2(stages.size)}: sums and differences of samples {apart} apart"
