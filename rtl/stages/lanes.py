"""The stages that pair lanes of one beat."""

from amaranth import Cat, Module, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from fhtcore.checks import log2
from fhtcore.rtl.parts import AnyPlatform, add_part, numbers, staged
from fhtcore.specs import Stages

from .stage import heading

Lane = tuple[Value, Value]  # A value, and its complement for a form that needs that.


class LaneStages(wiring.Component):
    """The stages that pair lanes of one beat: ``scipy.linalg.hadamard(lanes) @ beat``.

    Groups, such as I and Q, sit side by side and do not mix. ``first`` stages come before these.

    Latency: ``log2 lanes`` steps. Cost: one LUT and one flip-flop a bit in each stage.
    """

    def __init__(self, width: int, stages: Stages, first: int, shares_parity: bool) -> None:
        self.shares_parity = shares_parity
        self.stages, self.first, self.latency = stages, first, log2(stages.lanes)
        beat = In(numbers(width, stages.lanes * stages.groups))
        out = Out(numbers(width + self.latency, stages.lanes * stages.groups))
        super().__init__({"i": beat, "not_i": beat, "o": out})

    def elaborate(self, platform: AnyPlatform) -> Module:
        m = Module()
        lanes = list(zip(self.i, self.not_i, strict=True))
        self.levels = [lanes.copy()]  # Before and after each stage, for the proofs.
        for bit in range(self.latency):
            span = 1 << bit
            stage = add_part(
                m, f"lanes{span}", Module(), heading(self.first + bit + 1, self.stages, span)
            )
            for start in range(0, len(lanes), 2 * span):
                block = slice(start, start + 2 * span)
                lanes[block] = self.combine(stage, lanes[block][:span], lanes[block][span:])
            self.levels.append(lanes.copy())
        m.d.comb += [port.eq(value) for port, (value, _) in zip(self.o, lanes, strict=True)]
        return m

    def combine(self, m: Module, firsts: list[Lane], seconds: list[Lane]) -> list[Lane]:
        """A block's sums, and then its differences."""
        pairs = [(a, b) for (a, _), (b, _) in zip(firsts, seconds, strict=True)]
        sums = [staged(m, (a + b)[1:], name="sum") for a, b in pairs]
        differences = [staged(m, (a - b)[1:], name="difference") for a, b in pairs]
        is_last_stage = 2 * len(pairs) == self.stages.lanes
        if self.shares_parity or is_last_stage:
            # The results of a block are all odd or all even.
            parities = [staged(m, pairs[0][0][0] ^ pairs[0][1][0], name="parity")] * len(pairs)
        else:
            # Bit 0 heads the next stage's carry chains, and one flip-flop for a whole block of
            # them would be the critical path. So only a sum and its difference share one.
            parities = [staged(m, (a + b)[0], name="parity") for a, b in pairs]
        results = [
            Cat(parity, value).as_signed()
            for parity, value in zip(parities * 2, sums + differences, strict=True)
        ]
        return [(value, ~value) for value in results]
