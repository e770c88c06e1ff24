"""The claims for a chain of parts that pass frames to one another with no back-pressure."""

from amaranth import Signal, Value

from fhtcore.errors import Failure
from fhtcore.rtl.basics.ports import Flow
from fhtcore.specs import FHTSpec
from fhtcore.verify.parts.lengths import frame_beats
from fhtcore.verify.running import RunningCore

from .ports import claim_lanes

# The proofs of these parts assume frames with no gaps.
_NEED_NO_GAPS = {"reorder", "scale", "quantizer"}
# These parts count bits down from the top of their input, so its width must match exactly.
_NEED_EXACT_WIDTH = {"rounder", "scale"}


def rotation_names(spec: FHTSpec) -> list[str]:
    """Returns the names of the parts that multiply a frame by its signs and by its matrix."""
    names = ["signs"] if spec.signs else []
    if not spec.has_base:
        return [*names, "transform"]
    if spec.architecture == "burst":
        return [*names, "transform", "base"]
    return [*names, "base", "transform", "frame"]


def claim_chain(run: RunningCore, source: Flow, names: list[str], spec: FHTSpec) -> Flow:
    """Claims that ``source`` passes through the named parts in turn. Returns the last output."""
    for name in names:
        if not run.has_part(f"steps.{name}"):
            raise Failure(f"the core has no part named {name}")
        part = run.part(f"steps.{name}")
        given, taken = list(source.payload.data), list(part.i.payload.data)
        run.claim(part.i.valid == source.valid)
        claim_lanes(run, taken, given, when=source.valid)
        run.claim(part.i.payload.last == source.payload.last, when=source.valid)
        if name in _NEED_EXACT_WIDTH and len(taken[0]) != len(given[0]):
            raise Failure(f"the part named {name} is built for another width")
        if name in _NEED_NO_GAPS:
            claim_frames(run, part.i, frame_beats(run.spec), gaps=False)
        if name == "transform":
            claim_transform(run, spec)
        if name in ("frame", "block"):
            _claim_unchanged(run, part.i, part.o)
        else:
            run.unchecked.append(f"steps.{name}")
        source = part.o
    return source


def claim_transform(run: RunningCore, spec: FHTSpec) -> None:
    """Claims that the transform gets no beat while it is busy, and checks the transform's size.

    That size must be the frame's size divided by the order of the base matrix.
    """
    transform = run.part("steps.transform")
    if transform.stages.size * len(spec.matrix) != spec.size:
        raise Failure("the transform is built for another size")
    run.lemma(transform.ready, when=transform.i.valid)
    if spec.stages.skips_stages:
        # The proof of a skipped stage assumes that the length changes only while it is empty.
        inside = Signal(range(4 * spec.size))
        run.step(inside, inside + transform.i.valid - transform.o.valid)
        run.lemma(transform.last_index == run.earlier(transform.last_index), when=inside != 0)


def _claim_unchanged(run: RunningCore, source: Flow, sink: Flow) -> None:
    run.claim(sink.valid == source.valid)
    claim_lanes(run, list(sink.payload.data), list(source.payload.data), when=sink.valid)


def claim_frames(
    run: RunningCore, flow: Flow, beats: int, *, gaps: bool, steady_from: int = 1
) -> Value:
    """Claims that ``last`` marks every ``beats``-th beat. Returns a pulse on that beat.

    Without ``gaps``, it also claims that the beats from index ``steady_from`` on have no gap.
    """
    position = run.position(beats, flow.valid)
    run.lemma(flow.payload.last == (position == beats - 1), when=flow.valid)
    if not gaps:
        run.lemma(flow.valid, when=position >= steady_from)
        run.lemma(~flow.payload.last, when=~flow.valid & (position != 0))
        run.lemma(run.has_begun, when=flow.valid)
    return run.named(flow.valid & flow.payload.last)
