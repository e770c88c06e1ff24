"""The ports of every architecture, and the lane stages that end the pipelined architectures."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from fhtcore.checks import log2
from fhtcore.rtl.basics.ports import add_part, flow, numbers, samples, starts_frame
from fhtcore.rtl.basics.registers import load_if
from fhtcore.rtl.basics.stalls import STEPS
from fhtcore.rtl.fpga.families import forms_for
from fhtcore.rtl.fpga.memories import Memories
from fhtcore.rtl.transform.lanes import LaneStages
from fhtcore.specs import Stages


class Transform(wiring.Component):
    """The base of every architecture: the exact transform of a frame of a power-of-two size.

    This class only declares the ports. ``i`` and ``o`` are streams with no back-pressure, whose
    fields are ``data``, ``last`` and ``bad``.

    Latency: each architecture states its own, from a frame's last input beat to its first result.

    Ports
    -----
    i : the samples. They may have gaps anywhere. The transform counts the beats itself, so it needs
        ``last`` only for ``bad`` and for a variable size.
    o : the coefficients, of ``stages.out_width`` bits. They have no gaps within a frame. With
        ``stages.omits_last_stage``, ``o`` carries pairs (a, b) instead, whose sums and differences
        are the coefficients. Each a comes before its b, unless ``stages.swaps_pairs`` is set.
        ``Direct`` may then leave a gap after a frame's first a, during which ``last`` is low.
    steps : input, which says whether the pipeline advances on this clock and on the next.
    ready : high while ``i`` may be valid. It goes low only in an architecture that refuses input
        while it computes (``stages.lowers_ready``).
    ready_rises : high on the step before ``ready`` rises again.
    last_index : input, the index of a frame's last beat. It may change only while the transform is
        empty. This port exists only if ``stages.skips_stages``.
    """

    def __init__(self, stages: Stages) -> None:
        self.stages, self.forms = stages, forms_for(Memories.of(stages))
        i, o = samples(stages.width, stages.all_lanes), numbers(stages.out_width, stages.all_lanes)
        ports = {"i": In(flow(i)), "o": Out(flow(o)), "steps": In(STEPS)}
        if stages.skips_stages:
            ports["last_index"] = In(log2(stages.beats))
        super().__init__(ports | {"ready": Out(1, init=1), "ready_rises": Out(1)})


def add_lane_stages(m: Module, transform: Transform, beat: Value, not_beat: Value) -> Module:
    """Adds the stages that pair the lanes of ``beat``, and drives the transform's output data.

    Returns a submodule in which the caller must drive the output's flags.
    """
    stages = transform.stages
    m.submodules.across = across = LaneStages(stages, transform.forms.lane_butterflies(stages))
    m.d.comb += [across.i.eq(beat), across.not_i.eq(not_beat)]
    title = "Output flags: mark the valid beats and the last beat of each frame"
    output = add_part(m, "flags", Module(), title)
    results = list(across.o)
    if stages.width == 1:
        # A `ChipCounter` reads the chips as +1 and -1, so its results need no correction.
        halves = results if stages.beats_a_word > 2 else _corrected(output, transform, results)
        results = [Cat(0, half) for half in halves]
    m.d.comb += transform.o.payload.data.eq(Cat(results))
    return output


def _corrected(m: Module, transform: Transform, values: list[Value]) -> list[Value]:
    """Returns half of each coefficient of hard chips, given the stages' results.

    The stages read each chip as a one-bit signed number v, which is 0 or -1, because +1 and -1
    would need two bits. The chip's true value is 2v + 1, and the transform of all ones is N at
    index 0 and zero elsewhere. So the correction adds N/2 to the first result.
    """
    stages, o = transform.stages, transform.o
    if stages.omits_last_stage:
        # The even and the odd chips are two transforms, which each have a first result.
        firsts = Signal(2, init=0b11)
        load_if(m, firsts, o.valid, Mux(o.payload.last, 0b11, firsts >> 1))
        first: Value | int = firsts[0]
    else:
        first = starts_frame(m, o) if stages.beats > 1 else 1
    if stages.skips_stages:
        half_length = (transform.last_index + 1).shift_left(log2(stages.lanes))[1:]
        return [(values[0] + Mux(first, half_length, 0))[: len(values[0])], *values[1:]]
    for lane in range(0, len(values), stages.lanes):
        low, high, sign = values[lane][:-2], values[lane][-2], values[lane][-1]
        values[lane] = Cat(low, high ^ first, sign ^ (high & first))
    return values
