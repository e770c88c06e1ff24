"""The statements for the parts that put a core behind a DMA engine.

Each part is proven with an unconstrained source and sink, so the proof covers all gaps and stalls.
"""

from typing import Any

from amaranth import Mux, Signal, Value

from fhtcore.errors import BadValue
from fhtcore.rtl import Core, core_for
from fhtcore.rtl.parts.dma import frames_behind_the_filler
from fhtcore.rtl.parts.dma.filler import FrameFiller
from fhtcore.rtl.parts.dma.layouts import with_last
from fhtcore.rtl.parts.dma.marker import TransferMarker
from fhtcore.rtl.parts.dma.splitter import ScaleSplitter
from fhtcore.specs import Spec
from fhtcore.verify.handshake import asked_beats
from fhtcore.verify.running import Running, RunningPart

from .lengths import beats_of_one_scale, frame_beats


def _inner(spec: Any) -> Core:
    return core_for(spec.without_dma)


def _moves(run: Running, port: Any) -> Value:
    return run.named(port.valid & port.ready)


def claim_filler(spec: Spec) -> Running:
    """Claims that each input beat passes once, and that zeros complete the frame after ``last``."""
    run = RunningPart(part := FrameFiller(spec, _inner(spec).i.payload.shape()))
    has_ended = Signal()  # The transfer's last beat has come, and its frame is not yet whole.
    enters = _moves(run, part.i)
    loads = run.named(enters | has_ended & part.o.ready)
    position, beats = Signal(range(frame_beats(spec))), Value.cast(frame_beats(spec))
    if spec.variable_size:
        asked = asked_beats(spec, part.i.payload.log2_size)
        beats = Mux(position == 0, asked, run.kept(asked, when=loads & (position == 0)))
    ends_frame = run.named(loads & (position == beats - 1))
    run.step(position, Mux(ends_frame, 0, position + 1), when=loads)
    ends_transfer = run.named(has_ended | enters & part.i.payload.last)
    run.step(has_ended, ends_transfer & ~ends_frame)

    run.lemma(part.i.ready == (part.o.ready & ~has_ended))
    run.lemma(part.o.valid == run.kept(loads, when=part.o.ready))
    run.lemma(part.frames.valid == ends_frame)
    run.lemma(part.frames.payload == ends_transfer, when=ends_frame)
    for name, _ in part.o.payload.shape():
        given, shown = (Value.cast(port.payload[name]) for port in (part.i, part.o))
        run.claim(shown == run.kept(Mux(has_ended, 0, given), when=loads), when=part.o.valid)
    run.cover(has_ended & part.frames.valid)
    return run


def claim_marker(spec: Spec) -> Running:
    """Claims that a result gets ``last`` if and only if its frame ended a transfer.

    The handshake and all other fields pass through unchanged.
    """
    depth = frames_behind_the_filler(spec)
    run = RunningPart(part := TransferMarker(_inner(spec).o.payload.shape(), depth))
    fields = part.i.payload.shape().members
    ends_result = part.i.payload.last if "last" in fields else 1
    leaves = run.named(_moves(run, part.o) & ends_result)
    inside = Signal(range(depth + 2))
    run.step(inside, inside + part.frames.valid - leaves)
    run.assume(inside != 0, when=part.i.valid, for_lemmas=True)
    run.assume(inside - leaves < depth, when=part.frames.valid, for_lemmas=True)

    # The solver picks one frame. `ahead` counts the frames inside, up to and including that one.
    ahead = Signal(range(depth + 2))
    picks = run.named(part.frames.valid & (ahead == 0) & run.any_value(1))
    run.step(ahead, Mux(picks, inside + 1, ahead) - (leaves & (picks | (ahead != 0))))
    flag = run.kept(part.frames.payload, when=picks)
    run.lemma(part.in_last_frame == flag, when=ahead == 1)
    run.lemma(part.o.payload.last == (flag & ends_result), when=ahead == 1)
    run.lemma((part.o.valid == part.i.valid) & (part.i.ready == part.o.ready))
    for name in fields.keys() - {"last"}:
        run.claim(Value.cast(part.o.payload[name]) == Value.cast(part.i.payload[name]))
    run.cover((ahead == 1) & flag & leaves & (inside > 1))
    return run


def claim_splitter(spec: Spec) -> Running:
    """Claims that each beat leaves once, and so does the scale of each block's first beat.

    A beat and its scale may leave in either order.
    """
    if spec.memory_layout.scales is None:
        raise BadValue("a proof of the scale splitter needs a core that has scales")
    run = RunningPart(part := ScaleSplitter(spec, with_last(_inner(spec).o.payload.shape())))
    enters = _moves(run, part.i)
    # The core holds a beat until it is taken.
    run.assume(part.i.valid, when=run.earlier(part.i.valid & ~enters), for_lemmas=True)
    position = run.position(frame_beats(spec), enters)
    done: list[Value] = []
    for port, is_due in ((part.o, 1), (part.scales, position % beats_of_one_scale(spec) == 0)):
        has_left = Signal()
        run.lemma(port.valid == (part.i.valid & is_due & ~has_left))
        run.step(has_left, (has_left | _moves(run, port)) & ~enters)
        done.append(~port.valid | port.ready)
        for name in port.payload.shape().members.keys() - {"last"}:
            run.claim(Value.cast(port.payload[name]) == Value.cast(part.i.payload[name]))
    run.lemma(part.i.ready == (done[0] & done[1]), when=part.i.valid)
    is_last_block = position >= frame_beats(spec) - beats_of_one_scale(spec)
    run.lemma(part.scales.payload.last == (part.in_last_frame & is_last_block))
    run.lemma(part.o.payload.last == part.i.payload.last)
    run.cover(part.scales.valid & ~part.o.valid & part.scales.payload.last)
    return run
