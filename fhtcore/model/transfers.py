"""Models a core with ``dma``, which pads the last frame of each transfer with zeros."""

from typing import NamedTuple

import numpy as np

from fhtcore.specs import Spec, TransformSpec

from .cores import model_for
from .cores.base import Work
from .framing import Fields, beat_count, frame_lengths, last_flags


class _Filled(NamedTuple):
    """The padded beats that the inner core receives. ``ends_transfer`` has one flag a frame."""

    beats: Fields
    is_filling: np.ndarray
    ends_transfer: np.ndarray


def transfer_work(spec: Spec, beats: Fields) -> Work:
    """Returns the work of the same core without ``dma``, on the zero-padded input.

    ``last`` then marks only the end of a transfer. There is one scale for each block, so their
    array is shorter than the others, and ``scale_last`` marks the last one of each transfer. With
    ``packet``, the input has no ``last``, and each packet is a transfer.
    """
    inner = spec.without_dma
    if spec.packet:
        beats = beats | {"last": np.zeros(beat_count(beats), np.int64)}
    filled = _filled(inner, beats)
    done = model_for(inner).work(filled.beats)
    outputs, frames = done.outputs, done.sets_off[done.sets_off > 0]
    outputs["last"] = np.zeros(frames.sum(), np.int64)
    ends_transfer = last_flags(len(frames), spec.packet) if spec.packet else filled.ends_transfer
    outputs["last"][np.cumsum(frames) - 1] = ends_transfer
    scales, has_scale = spec.memory_layout.scales, None
    if scales:
        has_scale = np.arange(frames.sum()) % scales.data_beats == 0
        outputs[scales.field] = outputs[scales.field][has_scale]
        outputs["scale_last"] = outputs["last"][scales.data_beats - 1 :: scales.data_beats]
    return done._replace(is_filling=filled.is_filling, has_scale=has_scale)


def _filled(spec: Spec, beats: Fields) -> _Filled:
    count, ends = beat_count(beats), np.flatnonzero(beats["last"]) + 1
    lengths = np.full(count, spec.usual_beats)
    if isinstance(spec, TransformSpec):
        lengths = frame_lengths(spec, beats)
    filling, ends_transfer, start = np.zeros(count, np.int64), [], 0
    for end, has_tlast in [*((end, True) for end in ends.tolist()), (count, False)]:
        while start < end:
            start += lengths[start]
            if has_tlast or start <= end:
                ends_transfer.append(has_tlast and start >= end)
        if has_tlast:
            filling[end - 1], start = start - end, end
    places = np.repeat(np.arange(1, count + 1), filling)
    inner = {name: np.insert(values, places, 0, axis=0) for name, values in beats.items()}
    del inner["last"]
    is_filling = np.insert(np.zeros(count, bool), places, True)
    return _Filled(inner, is_filling, np.array(ends_transfer, np.int64))
