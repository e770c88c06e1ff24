"""Runs a transform or a decoder job on a board whose core may be larger.

Shorter frames are padded. If the board has no such decoder, the host finds the transform's peaks.
"""

import numpy as np

from fhtcore.boards.jobs.held import Held
from fhtcore.model import Fields, decide, envelope, natural_index
from fhtcore.model.framing import beat_count, last_flags
from fhtcore.sim.engines import joined, slices
from fhtcore.specs import FHTSpec, NoncoherentSpec, PeakSpec, TransformSpec
from fhtcore.specs.catalogue import ABOUT_THE_CHIP

# A job with any other option needs exactly its own core on the board.
_ADAPTABLE = {"size", "width", "lanes", "architecture", "biorthogonal", "order", *ABOUT_THE_CHIP}
_ADAPTABLE |= {"signs", "base", "out_width", "block_float", "always_ready"}


def adapted(spec: TransformSpec, beats: Fields, held: Held) -> Fields | None:
    is_decoder = isinstance(spec, PeakSpec) and type(spec) in held.cores
    core = held.cores.get(type(spec) if is_decoder else FHTSpec)
    if not core or spec.changed().keys() - _ADAPTABLE or not _fits(spec, core):
        return None
    channels = {name: _padded(spec, core, values) for name, values in beats.items()}
    return (_by_decoder if is_decoder else _by_transform)(spec, core, channels, held)


def _fits(spec: TransformSpec, core: TransformSpec) -> bool:
    is_rigid = core.hard or core.blocks > 1
    is_long_enough = spec.size == core.size if is_rigid else spec.size <= core.size
    return is_long_enough and (spec.hard or not core.hard)


def _padded(spec: TransformSpec, core: TransformSpec, values: np.ndarray) -> np.ndarray:
    """Returns the frames in the core's size and format. Zero padding repeats the coefficients."""
    frames = values.reshape(-1, spec.size)
    frames = 1 - 2 * frames if spec.hard and not core.hard else frames
    return np.pad(frames, [(0, 0), (0, core.size - spec.size)])


def _send(core: TransformSpec, channels: Fields, held: Held) -> Fields:
    """Sends whole frames to the core, with any side fields that it needs. Returns its output."""
    beats: Fields = {name: frames.reshape(-1, core.lanes) for name, frames in channels.items()}
    count = beat_count(beats)
    if core.framed:
        beats["last"] = last_flags(count, core.beats)
    if core.variable_size:
        beats["log2_size"] = np.zeros(count, np.int64)
    return held.exchange(core, beats)


def _by_decoder(
    spec: TransformSpec, core: TransformSpec, channels: Fields, held: Held
) -> Fields | None:
    if spec.width > core.width or spec.biorthogonal != core.biorthogonal:
        return None
    found = _send(core, channels, held)
    # Padding repeats the coefficients, and the first copy wins the tie.
    negative, row = np.divmod(found["symbol"], core.size)
    return {"symbol": row + negative * spec.size, "score": found["score"]}


def _by_transform(
    spec: TransformSpec, core: FHTSpec, channels: Fields, held: Held
) -> Fields | None:
    wanted = spec if isinstance(spec, FHTSpec) else FHTSpec()
    rounds = wanted.dropped_bits or core.dropped_bits
    if rounds or (wanted.signs, wanted.matrix) != (core.signs, core.matrix):
        return None
    frames = np.concatenate(list(channels.values()))
    parts = [frames] if core.hard else slices(frames, core.width)
    found = _send(core, {"data": np.concatenate(parts)}, held)["data"]
    values = joined(np.split(found.reshape(-1, core.size), len(parts)), core.width)
    if core.order != "natural":
        values = values[:, np.argsort(natural_index(core.size, core.order))]
    values = values[:, : spec.size]
    if isinstance(spec, FHTSpec):
        if spec.order != "natural":
            values = values[:, natural_index(spec.size, spec.order)]
        last = last_flags(values.size // spec.lanes, spec.beats)
        return {"data": values.reshape(-1, spec.lanes), "last": last}
    held.note("the board transforms the chips, and the host finds the peaks")
    if isinstance(spec, NoncoherentSpec):
        values = envelope(*np.split(values, 2))
    symbols, scores = decide(values, spec.biorthogonal)
    return {"symbol": symbols, "score": scores}
