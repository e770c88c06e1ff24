"""The proof that a core's ports keep the timing rules, and that its tags and packets are right."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from amaranth import Array, Const, Mux, Signal, Value

from fhtcore.checks import log2
from fhtcore.errors import BadValue
from fhtcore.model import latency
from fhtcore.model.results import work
from fhtcore.model.timing import clocks_a_frame, timing
from fhtcore.specs import ShortBlockSpec
from fhtcore.specs.short_block import FEWEST_MESSAGE_BITS, MOST_MESSAGE_BITS, SHORT_BLOCK_CHIPS

from .following import claim_queued, follow_one_frame
from .running import Running, RunningCore


class Frames(NamedTuple):
    """The signals that track the frames at a core's ports.

    ``position`` is the index of the input beat, and ``beat`` is the index of the output beat.
    ``starts`` and ``completes`` pulse on a frame's first and last input beats, and ``result_ends``
    pulses on the last beat of its result.
    """

    position: Value
    starts: Value
    completes: Value
    beat: Value
    result_ends: Value


def claim_handshake(run: RunningCore) -> Frames:
    spec = run.spec
    if spec.framed or (spec.variable_size and spec.architecture == "burst"):
        raise BadValue("this proof takes no framed core, and no burst of variable size")
    rules: Callable[[RunningCore], Frames] = _by_the_cycle_model
    if isinstance(spec, ShortBlockSpec):
        rules = _of_words
    elif spec.stages and spec.stages.skips_stages:
        rules = _of_variable_size
    frames = rules(run)
    if "m_axis_tlast" in run.ports:
        packet = spec.packet or 1
        in_last_result = run.position(packet, frames.result_ends) == packet - 1
        run.lemma(run.ports["m_axis_tlast"] == frames.result_ends & in_last_result, when=run.shows)
    in_flight = Signal(range(spec.frames_in_flight + 2))
    run.step(in_flight, in_flight + frames.starts - frames.result_ends)
    if spec.tag_bits:
        claim_tags_return(run, frames.starts, frames.result_ends)
    elif "tag_bits" in spec.options():
        # The queue of tags relies on this limit on the frames in flight.
        run.lemma(in_flight + frames.starts <= spec.frames_in_flight)
    run.cover(frames.result_ends)
    return frames


def claim_tags_return(run: RunningCore, starts: Value, result_ends: Value) -> None:
    """Claims that the tag of any frame's first beat is output with that frame's result."""
    picks, is_shown = follow_one_frame(run, starts, result_ends, run.spec.frames_in_flight)
    tag = run.kept(run.ports["s_axis_tid"], when=picks)
    is_due, leaves = is_shown & run.shows, is_shown & result_ends
    run.claim(run.ports["m_axis_tid"] == tag, when=is_due)
    claim_queued(run, "steps.tagged.tags", tag, enters=picks, is_due=is_due, leaves=leaves)


def _countdown(run: Running, starts: Value, steps: Value) -> Signal:
    """Returns a counter that equals ``steps`` on the step after ``starts``, then falls to zero."""
    left = Signal(len(steps))
    run.step(left, Mux(starts, steps, left - (left != 0)))
    return left


def _claim_results(run: RunningCore, is_due_next: Value, gives: Value) -> tuple[Value, Value]:
    """Claims that a result of ``gives`` beats, with no gap, starts one step after ``is_due_next``.

    Returns the index of the output beat, and a pulse on the result's last beat.
    """
    left = _countdown(run, is_due_next, gives)
    run.lemma(run.shows == (left != 0))
    run.lemma(left <= 1, when=is_due_next)
    return gives - left, run.named(left == 1)


def _by_the_cycle_model(run: RunningCore) -> Frames:
    """Claims the timing of a core whose frames all have the same timing.

    The cycle model says what each input beat of a frame triggers.
    """
    spec, (lead, slot, delay) = run.spec, timing(run.spec)
    zeros = {s.field: np.zeros((spec.usual_beats, s.lanes), np.int64) for s in run.top.takes}
    jobs = work(spec, zeros)
    last = int(np.flatnonzero(jobs.sets_off)[0])
    position = run.position(last + 1, run.takes)
    completes = run.named(run.takes & (position == last))
    busy = Array(Const(int(steps), range(jobs.busy.max() + 1)) for steps in jobs.busy[: last + 1])
    not_ready = _countdown(run, run.takes, run.named(busy[position]))
    run.lemma(run.ports["s_axis_tready"] == (not_ready == 0))

    # `ready` is low while a frame waits, and stays low for longer than the wait. So one counter
    # times both the wait and `ready`.
    wait, is_ready = int(jobs.wait[last]), completes
    if wait:
        is_ready = (position == 0) & (not_ready == int(jobs.busy[last]) + 1 - wait)
    is_pending, on_slot = Signal(), run.position(slot, 1) == 0
    may_start = run.earlier(is_ready, lead) | is_pending
    run.step(is_pending, may_start & ~on_slot)
    is_due_next = run.earlier(may_start & on_slot, delay - 1)
    beat, ends = _claim_results(run, is_due_next, Const(int(jobs.sets_off[last])))
    return Frames(position, run.takes & (position == 0), completes, beat, ends)


def _of_words(run: RunningCore) -> Frames:
    """Claims the timing of the ``shortblock`` decoder.

    The search for a code word starts when the whole word has arrived and the previous search is
    over.
    """
    spec, lanes = run.spec, run.spec.search_lanes
    is_first, bits = Signal(init=1), Signal(4)
    (asked,), is_last = run.taken("bits"), run.ports["s_axis_tlast"]
    run.step(is_first, is_last, when=run.takes)
    starts, completes = run.takes & is_first, run.takes & is_last
    run.step(bits, asked, when=starts)

    def search_steps(bits: int) -> int:
        coefficients = 2 ** (min(max(bits, FEWEST_MESSAGE_BITS), MOST_MESSAGE_BITS) - 1)
        return coefficients if lanes == 1 else max(coefficients, SHORT_BLOCK_CHIPS) // lanes

    steps = run.named(Array(map(search_steps, range(16)))[Mux(starts, asked, bits)])
    is_queued, begins = Signal(), Signal()
    left = _countdown(run, begins, steps)
    run.drive(begins, (completes | is_queued) & (left <= 1))
    run.step(is_queued, (completes | is_queued) & ~begins)
    # With one lane, the next word cannot enter until a short pause after the search has ended, so
    # one counter can time that pause.
    after = latency(spec)[0] - search_steps(0)
    if lanes == 1:
        ready_rises = clocks_a_frame(spec) - SHORT_BLOCK_CHIPS - search_steps(MOST_MESSAGE_BITS)
        rest = _countdown(run, left == 1, Const(ready_rises))
        is_open, is_due_next = (
            (left == 0) & (rest == 0),
            run.earlier(rest == 1, after - 1 - ready_rises),
        )
    else:
        is_open, is_due_next = ~is_queued, run.earlier(left == 1, after - 1)
    run.lemma(run.ports["s_axis_tready"] == is_open)
    position = Signal(range(spec.length + 1))
    run.step(position, Mux(is_last, 0, position + (position < spec.length)), when=run.takes)
    return Frames(position, starts, completes, *_claim_results(run, is_due_next, Const(1)))


def _of_variable_size(run: RunningCore) -> Frames:
    """Claims the timing of a pipeline whose frames vary in length.

    If a frame's length differs from the previous frame's, its first beat waits until the previous
    result has left.
    """
    spec, delay = run.spec, latency(run.spec)[0]
    position, beats = Signal(range(spec.beats)), Signal(range(spec.beats + 1), init=spec.beats)
    starts = run.named(run.takes & (position == 0))
    its_beats = run.named(Mux(starts, asked_beats(spec, *run.taken("log2_size")), beats))
    completes = run.named(run.takes & (position == its_beats - 1))
    run.step(position, Mux(completes, 0, position + 1), when=run.takes)
    run.step(beats, its_beats)

    is_held, enters_whole, given = Signal(), Signal(), Signal.like(beats)
    is_empty = _countdown(run, enters_whole, its_beats + delay - 1) <= 1
    waits = (is_held | starts & (its_beats != beats)) & ~is_empty
    run.step(is_held, waits)
    run.drive(enters_whole, (completes | is_held & (beats == 1)) & ~waits)
    run.lemma(run.ports["s_axis_tready"] == ~is_held)
    run.step(given, its_beats, when=enters_whole)
    beat, ends = _claim_results(run, run.earlier(enters_whole, delay - 1), given)
    return Frames(position, starts, completes, beat, ends)


def asked_beats(spec: Any, log2_size: Value) -> Value:
    """Returns the number of beats in a frame whose first beat carries ``log2_size``."""
    allowed = range(max(1, log2(spec.lanes)), log2(spec.size) + 1)
    lengths = [2**asked if asked in allowed else spec.size for asked in range(2 ** len(log2_size))]
    return Value.cast(Array(length // spec.lanes for length in lengths)[log2_size])
