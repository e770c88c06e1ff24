"""What the architectures share."""

from amaranth import Cat, Module, Mux, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from fhtcore.checks import log2
from fhtcore.rtl.memories import Memories
from fhtcore.rtl.parts import (
    STEPS,
    AnyPlatform,
    add_part,
    flow,
    numbers,
    pass_flags,
    samples,
    starts_frame,
)
from fhtcore.rtl.stages.stage import Stage, heading
from fhtcore.specs import Stages


class Transform(wiring.Component):
    """The exact transform of a power-of-two frame: the ports of every architecture.

    ``i`` may have gaps anywhere. ``o`` has none within a frame.
    Where ``stages.shuts``, a beat may come only while ``ready`` is high, and ``reopens`` is high
    on the step before ``ready`` rises again. Where it ``skips_stages``, ``extent`` is the number
    of a frame's last beat, and changes only while the transform is empty.
    """

    def __init__(self, stages: Stages) -> None:
        self.stages, self.all_lanes = stages, stages.lanes * stages.groups
        self.memories = Memories.of(stages)
        self.forms = self.memories.chip.forms
        super().__init__(
            {
                "i": In(flow(samples(stages.width, self.all_lanes))),
                "o": Out(flow(numbers(stages.out_width, self.all_lanes))),
                "steps": In(STEPS),
                "ready": Out(1, init=1),
                "reopens": Out(1),
            }
            | ({"extent": In(log2(stages.beats))} if stages.skips_stages else {})
        )


class Pipelined(Transform):
    """One stage for each bit of the index: first those that pair beats, then those that pair lanes.

    A subclass supplies the first kind, and the output's flags.
    """

    def across_beats(self, m: Module, lane_steps: int) -> Stage:
        """Returns the last stage. ``o``'s flags must lag its output by ``lane_steps``."""
        raise NotImplementedError

    def elaborate(self, platform: AnyPlatform) -> Module:
        m, stages = Module(), self.stages
        self.spans: list[int] = []  # Those of the stages that pair beats, in order.
        across = self.forms.across_lanes(
            stages.width + log2(stages.beats), stages, log2(stages.beats)
        )
        if stages.beats == 1:
            across.feed(m, self.i.payload.data.as_value())
            pass_flags(m, self.i, self.o, across.latency)
            m.d.comb += self.o.payload.last.eq(1)
        else:
            across.feed_from(m, self.across_beats(m, across.latency))
        m.submodules.across = across
        results = self._as_chips(m, list(across.o)) if stages.width == 1 else across.o
        m.d.comb += self.o.payload.data.eq(results)
        return m

    def add_stage(self, m: Module, name: str, stage: Stage, span: int) -> None:
        self.spans.append(span)
        add_part(m, name, stage, heading(len(self.spans), self.stages, span * self.stages.lanes))

    def _as_chips(self, m: Module, values: list[Value]) -> Value:
        """Corrects for hard chips, which went through the stages as signed bits v, 0 or -1.

        That is a bit narrower than +1 and -1. A chip is 2v + 1, and the transform of all ones is
        N at index 0 and zero elsewhere. So double each value, and add N to the first.
        """
        if self.stages.size == 1:
            return Cat(Cat(1, value) for value in values)
        first = starts_frame(m, self.o) if self.stages.beats > 1 else 1
        if self.stages.skips_stages:
            half_length = (self.extent + 1).shift_left(log2(self.stages.lanes))[1:]
            values[0] = (values[0] + Mux(first, half_length, 0))[: len(values[0])]
            return Cat(Cat(0, value) for value in values)
        for lane in range(0, len(values), self.stages.lanes):
            low, high, sign = values[lane][:-2], values[lane][-2], values[lane][-1]
            values[lane] = Cat(low, high ^ first, sign ^ (high & first))
        return Cat(Cat(0, value) for value in values)
