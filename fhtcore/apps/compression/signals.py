"""Compresses a recorded signal."""

import numpy as np

from fhtcore.apps.jobs import Results, check_stated_width
from fhtcore.errors import BadValue
from fhtcore.formats.recording import Recording
from fhtcore.model.numbers import fewest_bits
from fhtcore.sim.engines import Engine

from .blocks import Compressed, compress_array

MOST_SIGNAL_SAMPLES = 1 << 25


def compress_signal(
    recording: Recording, keep: int, width: int | None, engine: Engine, *, as_sound: bool
) -> tuple[Results, Compressed]:
    if recording.is_complex or recording.columns or recording.count > MOST_SIGNAL_SAMPLES:
        raise BadValue(
            f"{recording.name}: a signal is one row or column of at most "
            f"{MOST_SIGNAL_SAMPLES:,} real samples"
        )
    check_stated_width(recording, width)
    recording.tell_notes()
    result = compress_array(next(recording.runs(recording.count)), keep, engine=engine)
    bits = width or fewest_bits(recording.low, recording.high)
    if as_sound:
        bits = max(bits, recording.sample_bits or 0)  # Narrower samples would play louder.
    dtype = np.int64 if recording.is_whole else float
    return Results(
        [result.restored], (recording.count,), dtype, bits, recording.sample_rate
    ), result
