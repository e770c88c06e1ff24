"""The total magnitude of a received word, which a receiver needs to tell a word from noise."""

from amaranth import Module, Mux, Signal, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Member, Out

from fhtcore.rtl.basics.logic import magnitude
from fhtcore.rtl.basics.ports import AnyPlatform, flow, numbers
from fhtcore.rtl.basics.registers import flagged, staged
from fhtcore.rtl.fpga.memories import Memories
from fhtcore.rtl.parts.queue import FrameQueue
from fhtcore.rtl.short_block.code import INDEX_BITS
from fhtcore.specs import ShortBlockSpec


def sum_change(spec: ShortBlockSpec) -> data.StructLayout:
    """Returns the layout that reports a change in one chip's sum.

    If ``is_real`` is high, a value was added, and ``before`` and ``after`` are the old and the new
    sum. ``ends_word`` marks a word's last value, and can be high while ``is_real`` is low.
    """
    number = signed(spec.sum_width)
    return data.StructLayout({"is_real": 1, "ends_word": 1, "before": number, "after": number})


def word_buffer_ports(spec: ShortBlockSpec, takes: stream.Signature) -> dict[str, Member]:
    """Returns the ports that both kinds of word buffer have."""
    streams = {"i": In(takes), "o": Out(flow(numbers(spec.sum_width + 1, spec.search_lanes)))}
    return streams | {"unused": Out(INDEX_BITS), "change": Out(sum_change(spec))}


class TotalMagnitude(wiring.Component):
    """Computes the total of the magnitudes of a word's 32 sums.

    Whenever a sum changes, an accumulator adds the change in that sum's magnitude. The total of a
    complete word then waits in a queue until the word has been decoded.

    Latency: 5 steps from ``change.ends_word`` to ``total``, if no older word is waiting.

    Ports
    -----
    change : each change of a sum, from the word buffer. See ``sum_change``.
    is_done : high on the step on which the oldest word's result is output.
    total : the total of the oldest word. It moves on to the next word one step after ``is_done``.
    """

    title = "Total magnitude: keeps a running total of the magnitudes of a word's 32 sums"

    def __init__(self, spec: ShortBlockSpec) -> None:
        self.spec = spec
        super().__init__(
            {"change": In(sum_change(spec)), "is_done": In(1), "total": Out(spec.magnitude_width)}
        )

    def elaborate(self, platform: AnyPlatform) -> Module:
        m, spec, change = Module(), self.spec, self.change
        before = staged(m, magnitude(change.before), name="before")
        after = staged(m, magnitude(change.after), name="after")
        is_real = flagged(m, change.is_real, name="is_real")
        growth = Signal(signed(spec.sum_width + 1))
        m.d.sync += growth.eq(Mux(is_real, after - before, 0))
        is_whole = flagged(m, change.ends_word, 3, name="is_whole")
        total = Signal(spec.magnitude_width, name="total")
        m.d.sync += total.eq(Mux(is_whole, 0, total) + growth)
        queue = FrameQueue(
            len(total), spec.frames_in_flight, Memories.of_core(spec), has_bypass=False
        )
        m.submodules.totals = queue
        m.d.comb += [
            queue.i.eq(total),
            queue.push.eq(is_whole),
            queue.pop.eq(self.is_done),
            self.total.eq(queue.o),
        ]
        return m
