"""What every form of stage shares."""

from amaranth import Module, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Member, Out

from fhtcore.checks import counted, log2
from fhtcore.rtl.parts import numbers
from fhtcore.specs import Stages


class Stage(wiring.Component):
    """A stage that pairs beats. ``o`` is a register, a bit wider than the input.

    Each form adds the ports that it uses, and no others.
    """

    latency: int

    def __init__(self, width: int, lanes: int, ports: dict[str, Member]) -> None:
        self.width, self.lanes = width, lanes
        self.is_skipped: Value | None = None
        super().__init__(ports | {"o": Out(numbers(width + 1, lanes))})

    def skip_frames_within(self, span: int, extent: Value | None) -> None:
        """A stage that is skipped combines all the time, and adds its input to zero."""
        if extent is not None:
            self.is_skipped = ~extent[log2(span)]

    def feed_from(self, m: Module, source: wiring.Component) -> None:
        """Connects the inputs, in ``m``, to the stage or the entry that comes before."""
        raise NotImplementedError


class Entry(wiring.Component):
    """Input register: gives the first elastic stage what a stage before it would."""

    def __init__(self, width: int, lanes: int, ports: dict[str, Member]) -> None:
        beat = numbers(width, lanes)
        common = {"i": In(beat), "i_valid": In(1), "o": Out(beat), "o_valid": Out(1)}
        super().__init__(common | ports)


def heading(number: int, stages: Stages, apart: int) -> str:
    """A stage's registers are named after its span, which counts beats."""
    title = f"Stage {number} of {log2(stages.size)}: sums and differences of samples {apart} apart"
    span = apart // stages.lanes
    return f"{title}, a span of {counted(span, 'beat')}" if span and span != apart else title
