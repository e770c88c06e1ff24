"""The plain arithmetic and the sources that the parts' statements share."""

from collections.abc import Sequence
from functools import reduce
from typing import Any

from amaranth import Array, Cat, Const, Mux, Signal, Value

from fhtcore.rtl.basics.ports import Flow
from fhtcore.rtl.fpga.memories import DelayLine
from fhtcore.verify.running import Running


def as_number(sample: Value) -> Value:
    """Returns a sample as a signed number. A hard chip of 0 is +1, and a hard chip of 1 is -1."""
    return sample if sample.shape().signed else Mux(sample, -1, 1)


def total(terms: Sequence[Any]) -> Value:
    """Adds ``terms`` in a balanced tree, which the solver finds far easier than a chain."""
    return Value.cast(terms[0]) if len(terms) == 1 else total(terms[::2]) + total(terms[1::2])


def largest(run: Running, values: Sequence[Value]) -> Value:
    return reduce(lambda a, b: run.named(Mux(a < b, b, a)), values)


def running_largest(run: Running, values: Sequence[Value], valid: Value, is_first: Value) -> Value:
    """Returns the largest of this beat's ``values`` and the values of the frame's earlier beats."""
    in_beat = largest(run, values)
    before = Signal(in_beat.shape())
    so_far = run.named(Mux(is_first, in_beat, largest(run, [before, in_beat])))
    run.step(before, so_far, when=valid)
    return so_far


def rounded(value: Value, shift: Any, bits: int) -> Value:
    """Returns ``value / 2^shift``, rounded half to even, and saturated to ``bits`` signed bits."""
    floor = value >> shift
    twice_the_rest, unit = 2 * (value - (floor << shift)), Const(1) << shift
    nearest = floor + ((twice_the_rest > unit) | (twice_the_rest == unit) & floor[0])
    return Mux(nearest >= 2 ** (bits - 1), 2 ** (bits - 1) - 1, nearest)


def looked_up(table: Sequence[Any], index: Value) -> Value:
    return Value.cast(Array(table)[index])


def send_frames(
    run: Running, port: Flow, beats: int, *, gaps: bool, steady_from: int = 1
) -> Signal:
    """Drives ``port`` with frames that have any pauses between them. Returns the beat's index.

    With ``gaps``, a frame may also have gaps within it, and ``last`` is arbitrary on any step with
    no beat. Otherwise the beats from index ``steady_from`` on each follow the beat before with no
    gap, and ``last`` is arbitrary only between frames.

    Frames with no gaps come from a transform, which outputs no beat on the first step after a
    reset. So without ``gaps``, no beat is sent on that step.
    """
    position = run.position(beats, port.valid)
    if not gaps:
        run.drive(port.valid, (position >= steady_from) | run.has_begun & run.any_value(1))
    if "last" in port.payload.shape().members:
        is_inside = port.valid if gaps else port.valid | (position != 0)
        run.drive(port.payload.last, Mux(is_inside, position == beats - 1, run.any_value(1)))
    return position


def claim_flags_follow(run: Running, source: Flow, sink: Flow, steps: int) -> None:
    """Claims that each beat's flags reach ``sink`` exactly ``steps`` steps after ``source``."""
    run.lemma(sink.valid == run.earlier(source.valid, steps))
    run.lemma(sink.payload.last == run.earlier(source.payload.last, steps), when=sink.valid)
    is_bad = run.earlier(source.payload.bad, steps)
    run.lemma(sink.payload.bad == is_bad, when=sink.valid & sink.payload.last)
    run.cover(sink.valid & sink.payload.last & Cat(sink.payload.data).any())


def claim_delay_in_step(run: Running, line: DelayLine | None) -> None:
    """States, for the induction, that the address of a delay line in RAM stays in its range."""
    if line and line.counter:
        oldest, wraps, depth = line.counter
        run.lemma((oldest < depth) & (wraps == (oldest == depth - 1)))
