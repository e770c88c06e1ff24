"""The input side of a core, which counts beats into frames and repairs wrong frame lengths."""

from typing import cast

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from fhtcore.checks import log2
from fhtcore.rtl.basics.counters import FrameCounter
from fhtcore.rtl.basics.logic import named
from fhtcore.rtl.basics.ports import AnyPlatform, Flow, add_parts, drive_flags, flow, samples
from fhtcore.rtl.basics.registers import load_if, staged
from fhtcore.rtl.core import Core, Layout
from fhtcore.rtl.parts.sizes import SIZE_BITS, SizeCounter, SizeGate
from fhtcore.specs import TransformSpec


class Intake(wiring.Component):
    """Counts the input's beats into frames, and holds the input back when the transform is busy.

    With ``framed``, the intake pads a short frame with zeros while ``i.ready`` is low, drops the
    extra beats of a long frame, and flags both kinds of frame as ``bad``. Before a burst transform,
    ``i.ready`` is low from the last beat of each power-of-two transform until ``ready_rises``.
    Before a direct transform of variable size, a ``SizeGate`` lowers ``i.ready`` when the length
    changes.

    Latency: one step with ``framed`` or with a ``SizeGate``, and otherwise none.

    Ports
    -----
    i : ``data`` holds the samples. ``last`` is used only with ``framed``, and ``log2_size`` only
        with ``variable_size``.
    o : the samples, in frames of the right length. ``bad`` is meaningful only with ``framed``.
    ready_rises : a pulse from a burst transform, which can accept input again on the next step.
    ends_frame : high while the next beat to pass is the last beat of its frame.
    last_index : the index of the last beat of the frames that are in the transform. It exists only
        before a direct transform of variable size.
    """

    title = "Intake: counts the beats of each frame"

    def __init__(self, spec: TransformSpec) -> None:
        self.spec, stages = spec, spec.stages
        self.beat = samples(spec.width, stages.all_lanes)
        takes = data.StructLayout({"data": self.beat, "last": 1, "log2_size": SIZE_BITS})
        ports = {"i": In(stream.Signature(takes)), "o": Out(flow(self.beat))}
        if stages.skips_stages:
            ports["last_index"] = Out(log2(stages.beats))
        super().__init__(ports | {"ready_rises": In(1), "ends_frame": Out(1)})

    def elaborate(self, platform: AnyPlatform) -> Module:
        m, spec, stages = Module(), self.spec, self.spec.stages
        filling = Signal()
        dropping = Signal()
        not_ready = Signal()
        passes = named(m, ~not_ready & (filling | self.i.valid & ~dropping), "passes")
        if stages.variable_size:
            m.submodules.size = size = SizeCounter(stages)
            m.d.comb += [size.passes.eq(passes), size.log2_size.eq(self.i.payload.log2_size)]
            ends_block = ends_frame = size.ends_frame
        else:
            counter = FrameCounter(m, passes, stages.beats, spec.blocks)
            ends_block, ends_frame = counter.ends_block, counter.ends_frame
        if stages.lowers_ready:
            m.d.sync += not_ready.eq(passes & ends_block | not_ready & ~self.ready_rises)
        tlast = self.i.payload.last
        if spec.framed:
            load_if(m, filling, passes, ~ends_frame & (filling | tlast))
            runs_over = ends_frame & ~filling & ~tlast
            load_if(m, dropping, self.i.valid & ~not_ready, Mux(dropping, ~tlast, runs_over))
        m.d.comb += [self.ends_frame.eq(ends_frame), self.i.ready.eq(~filling & ~not_ready)]

        sink, steps = self.o, int(spec.framed)
        if stages.skips_stages:
            m.submodules.gate = gate = SizeGate(stages, self.beat)
            m.d.comb += [
                gate.wanted.eq(size.last_index),
                gate.changes.eq(size.changes),
                self.last_index.eq(gate.last_index),
                not_ready.eq(gate.not_ready),
            ]
            wiring.connect(m, gate.o, wiring.flipped(self.o))
            sink, steps = gate.i, 0
        beat = Mux(filling, 0, self.i.payload.data)
        m.d.comb += sink.payload.data.eq(staged(m, beat, steps, name="data"))
        drive_flags(m, sink, steps, passes, ends_frame, filling | ~tlast)
        return m


def sideband(spec: TransformSpec) -> Layout:
    """Returns the input fields that accompany the samples."""
    fields: Layout = {}
    if spec.framed:
        fields["last"] = 1
    if spec.variable_size:
        fields["log2_size"] = SIZE_BITS
    return fields


def add_transform(
    m: Module, core: Core, beat: Value, parts: dict[str, wiring.Component]
) -> tuple[Value, Flow]:
    """Sends ``beat``, the core's input samples, through ``parts``.

    One of the parts must be named "transform". An ``Intake`` is added before them if they need one.
    Returns whether the core's input is ready, and the last part's output.
    """
    spec, port = cast(TransformSpec, core.spec), core.i
    transform = parts["transform"]
    wiring.connect(m, core.steps, transform.steps)
    first, *others = parts
    if first == "transform" and not sideband(spec):
        m.submodules.transform = transform
        m.d.comb += [
            transform.i.valid.eq(port.valid & transform.ready),
            transform.i.payload.data.eq(beat),
        ]
        return transform.ready, add_parts(m, transform.o, {n: parts[n] for n in others})
    m.submodules.intake = intake = Intake(spec)
    core.ends_input = intake.ends_frame
    m.d.comb += [intake.i.payload[name].eq(port.payload[name]) for name in sideband(spec)]
    m.d.comb += [
        intake.i.valid.eq(port.valid),
        intake.i.payload.data.eq(beat),
        intake.ready_rises.eq(transform.ready_rises),
    ]
    if spec.stages.skips_stages:
        m.d.comb += transform.last_index.eq(intake.last_index)
    return intake.i.ready, add_parts(m, intake.o, parts)
