"""The statements for the parts that the options of a transform add."""

from typing import Any

from amaranth import Value

from fhtcore.elaboration.effort import elaborate
from fhtcore.errors import BadValue
from fhtcore.model import natural_index
from fhtcore.rtl.fht import fht_parts
from fhtcore.specs import FHTSpec, describe
from fhtcore.verify.running import Running, RunningPart

from .plain import (
    as_number,
    claim_delay_in_step,
    claim_flags_follow,
    looked_up,
    rounded,
    running_largest,
    send_frames,
    total,
)


def part_of(spec: FHTSpec, name: str) -> Any:
    """Returns a part exactly as the core builds it, so that the proof covers its arguments too."""
    parts = fht_parts(spec)
    if name not in parts:
        raise BadValue(f"the core {describe(spec)} has no part named {name}")
    part = parts.pop(name)
    for other in parts.values():
        elaborate(other)  # Amaranth warns of a part that is built and never elaborated.
    return part


def claim_signs(spec: FHTSpec) -> Running:
    """Claims that each sample leaves three steps after it enters, multiplied by its sign."""
    signs = spec.signs or ()
    run = RunningPart(part := part_of(spec, "signs"))
    position = send_frames(run, part.i, spec.beats, gaps=True)
    claim_flags_follow(run, part.i, part.o, 3)
    run.lemma(part.internals.position == position)
    for lane, (sample, out) in enumerate(
        zip(part.i.payload.data, part.o.payload.data, strict=True)
    ):
        product = looked_up(signs[lane :: spec.lanes], position) * as_number(sample)
        run.claim(out == run.earlier(product, 3), when=part.o.valid)
    run.depth = 3
    return run


def claim_rounder(spec: FHTSpec) -> Running:
    """Claims that each value leaves two steps after it enters, with its low bits rounded off."""
    run = RunningPart(part := part_of(spec, "rounder"))
    bits = spec.out_width or 0
    claim_flags_follow(run, part.i, part.o, 2)
    for value, out in zip(part.i.payload.data, part.o.payload.data, strict=True):
        expected = run.earlier(rounded(value, len(value) - bits, bits), 2)
        run.claim(out == expected, when=part.o.valid)
    run.depth = 2
    return run


def claim_reorder(spec: FHTSpec) -> Running:
    """Claims that output k is the input sample at index ``natural_index(size, order)[k]``."""
    run = RunningPart(part := part_of(spec, "reorder"))
    position = send_frames(run, part.i, spec.beats, gaps=False)
    steps = spec.beats + 3 if spec.beats > 1 else 0
    claim_flags_follow(run, part.i, part.o, steps)
    shown = run.position(spec.beats, part.o.valid)
    samples, sources = list(part.i.payload.data), natural_index(spec.size, spec.order).tolist()
    for place, source in enumerate(sources):
        (beat, lane), (its_beat, its_lane) = divmod(place, spec.lanes), divmod(source, spec.lanes)
        expected = run.earlier(samples[its_lane], steps + beat - its_beat)
        run.claim(part.o.payload.data[lane] == expected, when=part.o.valid & (shown == beat))
    run.lemma(shown == run.earlier(position, steps))
    if spec.beats > 1:
        # The induction needs to know that each frame is read from the half of the memory that it
        # was written to.
        written, read = part.internals
        run.lemma(written[:-1] == position)
        run.lemma(read == run.earlier(written, spec.beats))
    run.depth = steps + spec.beats + 1
    return run


def claim_block_float(spec: FHTSpec) -> Running:
    """Claims that a frame's exponent is the smallest shift at which all its values fit.

    Each value is shifted right by that exponent, and rounded.
    """
    run = RunningPart(part := part_of(spec, "scale"))
    position = send_frames(run, part.i, spec.beats, gaps=False)
    bits, values = spec.out_width or 0, list(part.i.payload.data)
    longest_shift = len(values[0]) - bits
    steps = spec.beats + 4 + longest_shift.bit_length()
    claim_flags_follow(run, part.i, part.o, steps)
    claim_delay_in_step(run, part.internals.line)

    def shift_needed(value: Value) -> Value:
        shifted = [value >> shift for shift in range(longest_shift)]
        return total([(each < -(2 ** (bits - 1))) | (each >= 2 ** (bits - 1)) for each in shifted])

    needed = running_largest(run, list(map(shift_needed, values)), part.i.valid, position == 0)
    of_frame = run.kept(needed, when=part.i.valid & part.i.payload.last)
    exponent = run.earlier(of_frame, steps - spec.beats)
    run.claim(part.exponent == exponent, when=part.o.valid)
    for value, out in zip(values, part.o.payload.data, strict=True):
        run.claim(out == rounded(run.earlier(value, steps), exponent, bits), when=part.o.valid)
    run.cover(part.o.valid & (part.exponent == longest_shift))
    run.depth = steps + spec.beats + 1
    return run
