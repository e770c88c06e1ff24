"""The tuned running maximum, which every FPGA family uses."""

from typing import NamedTuple

from amaranth import Module, Signal, Value
from amaranth.lib import wiring

from fhtcore.rtl.argmax.argmax import Comparator, maximum_ports
from fhtcore.rtl.basics.logic import named
from fhtcore.rtl.basics.ports import AnyPlatform
from fhtcore.rtl.basics.registers import explain, load, load_if, staged


class LookaheadInternals(NamedTuple):
    previous: Value
    previous_tag: Value
    over_previous: Value
    over_best: Value
    led: Value


class LookaheadMaximum(wiring.Component):
    """A form of ``RunningMaximum`` that keeps the comparison out of the loop, and so saves time.

    Comparing with the best score and replacing it in one clock would be the critical path. Each
    score is therefore compared with two values: the previous score, and the best of the scores
    before the previous one. One step later it is known which of these two values was larger, and so
    which comparison counts.

    Latency: 2 steps. Cost: 4 cells for each bit of the score.
    The ports are those of the plain form.
    """

    title = "Running maximum: the best score of the frame so far, and the tag that came with it"
    latency = 2

    def __init__(self, width: int, tag_width: int, comparator: Comparator) -> None:
        self.comparator = comparator
        super().__init__(maximum_ports(width, tag_width))

    def elaborate(self, platform: AnyPlatform) -> Module:
        m, comparator = Module(), self.comparator

        def leads(holder: Value, name: str) -> Value:
            return staged(m, self.first | comparator.exceeds(self.score, holder), name=name)

        previous = comparator.staged_holder(m, self.score, "previous")
        previous_tag = staged(m, self.tag, name="previous_tag")
        best = Signal.like(self.score, reset_less=True, name=f"{comparator.holder_prefix}best")
        best_tag = Signal.like(self.tag, reset_less=True, name="best_tag")
        over_previous = leads(previous, "over_previous")
        over_best = leads(comparator.stored(best), "over_best")

        # The last term of this multiplexer is logically redundant. In a four-state simulator, it
        # lets `first` clear an X out of `led`.
        led = Signal(reset_less=True)
        chosen = led & over_previous | ~led & over_best | over_previous & over_best
        previous_leads = named(m, chosen, "previous_leads")
        load(m, led, previous_leads)
        explain(led, "previous_leads is a multiplexer: led ? over_previous : over_best.")
        load_if(m, best, previous_leads, comparator.stored(previous))
        load_if(m, best_tag, previous_leads, previous_tag)
        self.internals = LookaheadInternals(previous, previous_tag, over_previous, over_best, led)
        m.d.comb += [self.best.eq(comparator.stored(best)), self.best_tag.eq(best_tag)]
        return m
