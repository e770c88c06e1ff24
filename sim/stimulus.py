"""Test inputs and pauses that stress a core."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fhtcore.checks import log2
from fhtcore.model import Fields, latency
from fhtcore.model.matrix import walsh_rows
from fhtcore.rtl.axis import AxiStream, Slot
from fhtcore.sim.packing import value_range
from fhtcore.specs import RotateSpec, SampleSpec


def _signed_rows(spec: SampleSpec, rows: np.ndarray) -> np.ndarray:
    """Returns rows of the core's matrix, times its signs. Rows from ``size`` up are negated."""
    matrix, length = np.array(spec.matrix), spec.size // spec.blocks
    block, row = np.divmod(rows % spec.size, length)
    chips = (matrix[block, :, None] * walsh_rows(row, length)[:, None]).reshape(-1, spec.size)
    return chips * (spec.signs or 1) * np.where(rows < spec.size, 1, -1)[:, None]


def corner_frames(spec: SampleSpec) -> np.ndarray:
    """Returns corner cases: zeros, impulses, and the rows that give the extreme coefficients."""
    rows = np.unique([0, 1, spec.size // 2, spec.size - 1])
    signs = _signed_rows(spec, np.concatenate([rows, rows + spec.size]))
    low, high = (1, 0) if spec.hard else (-(2 ** (spec.width - 1)), 2 ** (spec.width - 1) - 1)
    impulses = np.zeros((3, spec.size), np.int64)
    impulses[1, 0] = impulses[2, -1] = low
    return np.concatenate([impulses, np.where(signs > 0, high, low)])


def random_beats(top: AxiStream, count: int, random: np.random.Generator) -> Fields:
    """Returns ``count`` random input beats for any core, with a mix of several kinds of frame."""
    spec = top.core.spec
    beats = {}
    for slot in top.takes:
        if slot.field == "last":
            beats["last"] = _frame_ends(spec.usual_beats, count, random)
        elif slot.field == "load":
            beats["load"] = (random.random(count) < 0.02).astype(np.int64)
        elif slot.field == "log2_size":
            # Each length is repeated for a while, so that frames of equal length also occur in a
            # row.
            asked = random.choice([*range(log2(spec.most_beats * spec.lanes) + 2), 19, 31], count)
            beats["log2_size"] = np.repeat(asked, random.choice([1, 1, 3, 20], count))[:count]
        elif slot.is_array and isinstance(spec, RotateSpec):
            frames = _float_frames(spec, count // spec.beats + 1, random)
            beats[slot.field] = frames.reshape(-1, spec.lanes)[:count]
        elif slot.is_array and isinstance(spec, SampleSpec):
            frames = _mixed_frames(spec, slot, count // spec.beats + 1, random)
            beats[slot.field] = frames.reshape(-1, spec.lanes)[:count]
        else:
            values = random.integers(*value_range(slot), count * slot.lanes, endpoint=True)
            if slot.is_array:  # Small values tie often.
                values >>= np.repeat(random.integers(0, slot.shape.width, count), 64)[:count]
            beats[slot.field] = values.reshape(slot.array_shape)
    return beats


def _mixed_frames(
    spec: SampleSpec, slot: Slot, count: int, random: np.random.Generator
) -> np.ndarray:
    low, high = value_range(slot)
    noise = random.integers(low, high, (count, spec.size), endpoint=True)
    corners = corner_frames(spec)
    rows = _signed_rows(spec, random.integers(0, 2 * spec.size, count))
    strong = np.where(rows > 0, high, low)
    kinds = [
        noise,
        noise >> random.integers(0, spec.width, (count, 1)),  # Small values tie often.
        corners[random.integers(0, len(corners), count)],
        strong,
        np.where(random.random(noise.shape) < random.random((count, 1)), strong, noise),
    ]
    return np.choose(random.integers(0, len(kinds), (count, 1)), kinds)


def _float_frames(spec: RotateSpec, count: int, random: np.random.Generator) -> np.ndarray:
    """Returns frames of floats that cover all exponents: dense and sparse, narrow and wide."""
    form, shape = spec.takes, (count, spec.frame_size)
    top = 2**form.exponent_bits - 1

    def for_each_frame(choices: list[Any]) -> np.ndarray:
        return random.choice(choices, (count, 1))

    largest = for_each_frame([0, 1, 3, 9, top // 2, top // 2 + 5, top - 2, top - 1, top - 1, top])
    fields = np.maximum(largest - random.integers(0, for_each_frame([1, 2, 6, 24]), shape), 0)
    # Short fractions cause rounding ties, and equal signs cause the largest sums.
    kept_bits = for_each_frame([0, 1, 3, form.fraction_bits, form.fraction_bits])
    fractions = random.integers(0, 2**kept_bits, shape) << form.fraction_bits - kept_bits
    signs = (random.random(shape) < for_each_frame([0, 0.5, 0.5, 0.5, 1])).astype(np.int64)
    magnitudes = (fields << form.fraction_bits | fractions) * (
        random.random(shape) < for_each_frame([0, 2 / spec.frame_size, 0.3, 1, 1, 1])
    )
    return signs << form.bits - 1 | magnitudes


def _frame_ends(beats: int, count: int, random: np.random.Generator) -> np.ndarray:
    odd = random.integers(1, 2 * beats + 2, count, endpoint=True)
    ends = np.cumsum(np.where(random.random(count) < 0.6, beats, odd))
    last = np.zeros(count, np.int64)
    last[ends[ends <= count] - 1] = 1
    return last


def random_runs(top: AxiStream, frames: int, seed: int) -> Iterator[tuple[Fields, dict[str, Any]]]:
    """Yields inputs and keywords for ``Simulation.run``, without end.

    The runs have gaps, stalls, and resets in the middle of a frame.
    """
    random = np.random.default_rng(seed)
    frame = top.core.spec.usual_beats
    longest = latency(top.core.spec)[1] + frame

    def pauses() -> Any:
        if random.random() < 0.25:
            lengths = random.integers(1, 2 * longest, 16)
            return np.repeat(np.arange(16) % 2 == 1, lengths)
        return float(random.choice([0, 0, 0.02, 0.3, 0.7]))

    while True:
        count = int(random.integers(1, frames * frame, endpoint=True))
        cut = int(random.integers(0, count + 2 * longest)) if random.random() < 0.5 else None
        options = {"gaps": pauses(), "stalls": pauses(), "seed": int(random.integers(2**32))}
        if top.core.spec.always_ready:
            options["stalls"] = 0.0
        if len(top.sinks) > 1:
            options["scale_stalls"] = pauses()
        reset_clocks = int(random.choice([1, 1, 2, 16]))
        yield (
            random_beats(top, count, random),
            options | {"clocks": cut, "reset_clocks": reset_clocks},
        )
