"""The statements for the parts that mark frames: the intake, the tags and the packets."""

from amaranth import Cat, Mux, Signal

from fhtcore.errors import BadValue
from fhtcore.rtl.parts.intake import Intake
from fhtcore.rtl.parts.packets import Packets
from fhtcore.rtl.parts.tags import Tags
from fhtcore.specs import FHTSpec
from fhtcore.verify.following import claim_queued, follow_one_frame
from fhtcore.verify.running import Running, RunningPart


def claim_framing(spec: FHTSpec) -> Running:
    """Claims that the intake turns each input packet, which ends with ``last``, into one frame.

    The frame holds the packet's first beats, followed by zeros if the packet is too short. The
    input waits while the zeros are sent. The frame is ``bad`` unless the packet has exactly a
    frame's length.
    """
    if spec.stages.lowers_ready or spec.variable_size:
        raise BadValue("a proof of the framing needs a framed pipeline of one size")
    run = RunningPart(part := Intake(spec))
    takes, beats = part.i.valid & part.i.ready, spec.beats
    # This counts the beats of the current packet, and stops at the length of a frame.
    received = Signal(range(beats + 1))
    run.step(received, Mux(part.i.payload.last, 0, received + (received < beats)), when=takes)
    missing = Signal(range(beats))
    is_short = takes & part.i.payload.last & (received < beats)
    run.step(missing, Mux(is_short, beats - 1 - received, missing - (missing != 0)))
    run.lemma(part.i.ready == (missing == 0))

    fills, passes = missing != 0, takes & (received < beats)
    ends = Mux(fills, missing == 1, received == beats - 1)
    is_right = passes & part.i.payload.last
    run.lemma(part.o.valid == run.earlier(fills | passes))
    run.lemma(part.o.payload.last == run.earlier(ends), when=part.o.valid)
    run.lemma(part.o.payload.bad == ~run.earlier(is_right), when=part.o.valid & part.o.payload.last)
    expected = run.earlier(Mux(fills, 0, Cat(part.i.payload.data)))
    run.claim(Cat(part.o.payload.data) == expected, when=part.o.valid)
    run.cover(missing == min(1, beats - 1))
    run.cover(takes & (received == beats))
    return run


def claim_tags(spec: FHTSpec) -> Running:
    """Claims that the tag of each frame's first beat is output with that frame's result.

    The tag is shown from the end of the previous frame's result to the end of the frame's own.

    The proof assumes that no more frames are in flight than the spec allows. It also assumes that a
    result comes at least two steps after its frame's first beat, or at least one step if a frame is
    one beat. The handshake proofs show that a core meets both assumptions.
    """
    run = RunningPart(part := Tags(spec, has_frame_ends=False))
    run.drive(part.steps.now, 1)
    starts = run.named(part.takes & (run.position(spec.beats, part.takes) == 0))
    in_flight = Signal(range(spec.frames_in_flight + 1))
    run.step(in_flight, in_flight + starts - part.result_ends)
    may_show = in_flight > (run.earlier(starts) & (spec.beats > 1))
    run.assume(in_flight < spec.frames_in_flight, when=starts, for_lemmas=True)
    run.assume(may_show, when=part.result_ends, for_lemmas=True)
    picks, is_shown = follow_one_frame(run, starts, part.result_ends, spec.frames_in_flight)
    tag, is_due = run.kept(part.i, when=picks), is_shown & may_show
    run.claim(part.o == tag, when=is_due)
    claim_queued(run, "tags", tag, enters=picks, is_due=is_due, leaves=is_shown & part.result_ends)
    run.cover(in_flight == spec.frames_in_flight)
    return run


def claim_packets(spec: FHTSpec) -> Running:
    """Claims that every ``packet``-th result is marked as the last of its packet."""
    length = spec.packet or 1
    run = RunningPart(part := Packets(length))
    run.lemma(part.in_last_result == (run.position(length, part.result_ends) == length - 1))
    run.cover(part.in_last_result & part.result_ends)
    return run
