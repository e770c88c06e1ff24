"""A core's input: it counts beats into frames, repairs their lengths, and shuts for a burst."""

from typing import cast

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from fhtcore.checks import log2
from fhtcore.rtl.architectures import transform_for
from fhtcore.rtl.core import Core, Layout
from fhtcore.rtl.counters import FrameCounter
from fhtcore.rtl.parts import AnyPlatform, Flow, flagged, flow, load_if, pass_flags, samples, staged
from fhtcore.specs import TransformSpec

SIZE_BITS = 5


class Intake(wiring.Component):
    """Intake: counts the beats of each frame.

    With ``framed``, it fills a short frame with zeros while ``i`` waits, drops the rest of a long
    one, and marks both as ``bad``. That takes one step. Without, the data passes straight through.
    Before a burst transform, it shuts after each frame until ``reopens``.
    """

    def __init__(self, spec: TransformSpec) -> None:
        self.spec, stages = spec, spec.stages
        beat = samples(spec.width, spec.lanes * stages.groups)
        takes = data.StructLayout({"data": beat, "last": 1, "log2_size": SIZE_BITS})
        ports = {"i": In(stream.Signature(takes)), "o": Out(flow(beat))}
        super().__init__(ports | {"reopens": In(1), "ends_frame": Out(1)})

    def elaborate(self, platform: AnyPlatform) -> Module:
        m, spec, stages = Module(), self.spec, self.spec.stages
        filling = Signal()
        dropping = Signal()
        shut = Signal()
        passes = ~shut & (filling | self.i.valid & ~dropping)
        if stages.variable_size:
            ends_block = ends_frame = self._ends_variable_frame(m, passes)
        else:
            counter = FrameCounter(m, passes, stages.beats, spec.blocks)
            ends_block, ends_frame = counter.ends_block, counter.ends_frame
        if stages.shuts:
            m.d.sync += shut.eq(passes & ends_block | shut & ~self.reopens)
        tlast = self.i.payload.last
        if spec.framed:
            load_if(m, filling, passes, ~ends_frame & (filling | tlast))
            runs_over = ends_frame & ~filling & ~tlast
            load_if(m, dropping, self.i.valid & ~shut, Mux(dropping, ~tlast, runs_over))
        steps, beat = int(spec.framed), Mux(filling, 0, self.i.payload.data)
        m.d.comb += [
            self.ends_frame.eq(ends_frame),
            self.i.ready.eq(~filling & ~shut),
            self.o.valid.eq(flagged(m, passes, steps)),
            self.o.payload.data.eq(staged(m, beat, steps, name="data")),
            self.o.payload.last.eq(staged(m, ends_frame, steps, name="last")),
            self.o.payload.bad.eq(staged(m, filling | ~tlast, steps, name="bad")),
        ]
        return m

    def _ends_variable_frame(self, m: Module, passes: Value) -> Value:
        bits, asked = log2(self.spec.size), self.i.payload.log2_size
        beat = Signal(bits)
        first = Signal(init=1)
        last_beat = Signal()
        beyond = Signal(bits - 1, reset_less=True)  # The counter's bits that this frame leaves 0.
        with m.If(passes):
            m.d.sync += [beat.eq(Mux(last_beat, 0, beat + 1)), first.eq(last_beat)]
            with m.If(first):
                m.d.sync += [
                    beyond.eq(Cat(asked.matches(*range(1, bit + 1)) for bit in range(1, bits))),
                    last_beat.eq(asked == 1),
                ]
            with m.Else():
                m.d.sync += last_beat.eq((beat[1:] | beyond).all() & ~beat[0])
        return last_beat


def sideband(spec: TransformSpec) -> Layout:
    """The input fields that go with the samples."""
    fields: Layout = {}
    if spec.framed:
        fields["last"] = 1
    if spec.variable_size:
        fields["log2_size"] = SIZE_BITS
    return fields


def add_parts(m: Module, beats: Flow, parts: dict[str, wiring.Component]) -> Flow:
    """Sends ``beats`` through each part in turn, and returns the last one's output."""
    for name, part in parts.items():
        m.submodules[name] = part
        # Lane by lane, so that a part may take wider numbers than it is given.
        lanes = zip(part.i.payload.data, beats.payload.data, strict=True)
        m.d.comb += [taken.eq(given) for taken, given in lanes]
        pass_flags(m, beats, part.i, 0)
        beats = part.o
    return beats


def add_transform(
    m: Module, core: Core, beat: Value, parts: dict[str, wiring.Component] | None = None
) -> tuple[Value, Flow]:
    """Sends ``beat``, the core's input samples, through ``parts``, one of which is "transform".

    Returns whether that input is ready, and the last part's output.
    """
    spec, port = cast(TransformSpec, core.spec), core.i
    parts = parts or {"transform": transform_for(spec.stages)}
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
        intake.reopens.eq(transform.reopens),
    ]
    return intake.i.ready, add_parts(m, intake.o, parts)
