"""Finds the frames in a run of input beats."""

from collections.abc import Mapping
from typing import NamedTuple, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from fhtcore import specs
from fhtcore.checks import log2
from fhtcore.errors import BadType, BadValue
from fhtcore.specs.catalogue import check_spec

from .numbers import as_whole

# A run of beats has one array for each payload field, with a row for each beat. A field that has
# lanes has a column for each lane.
Fields = dict[str, np.ndarray]
_FIELDS_WITH_LANES = ("data", "in_phase", "quadrature")


class Frames(NamedTuple):
    """The frames in a run of input beats. Each array has one entry for each frame.

    ``starts`` is the index of the frame's first beat, and ``kept`` is the number of its beats that
    the core uses. ``beats`` is its length after padding with zeros. In a framed core, ``bad`` says
    whether it arrived with a different length.
    """

    starts: np.ndarray
    kept: np.ndarray
    beats: np.ndarray
    bad: np.ndarray

    def samples(self, values: np.ndarray, beats: int) -> np.ndarray:
        """Returns the samples of the frames that are ``beats`` beats long, one in each row."""
        chosen, positions = self.beats == beats, np.arange(beats)
        starts, kept = self.starts[chosen, None], self.kept[chosen, None]
        with_zero_beat = np.concatenate([values, np.zeros((1, values.shape[1]), np.int64)])
        source = np.where(positions < kept, starts + positions, len(values))
        return with_zero_beat[source].reshape(-1, beats * values.shape[1])


class _Beats(dict[str, np.ndarray]):
    def __missing__(self, field: str) -> NoReturn:
        raise BadValue(f"beats must have the field {field}, not only {', '.join(self)}")


def checked_beats(spec: specs.Spec, given: Mapping[str, ArrayLike]) -> Fields:
    """Checks the input fields, and returns them as integer arrays with a row for each beat."""
    check_spec(spec)
    if not isinstance(given, Mapping) or not given:
        raise BadType(f"beats must map each field's name to an array, not {given!r}")
    beats = _Beats()
    for field, samples in given.items():
        values = as_whole(field, samples)
        if field not in _FIELDS_WITH_LANES:
            beats[field] = values.reshape(-1)
        elif values.size % spec.lanes:
            raise BadValue(f"{field} must fill beats of {spec.lanes}, not hold {values.size}")
        else:
            beats[field] = values.reshape(-1, spec.lanes)
    counts = {field: len(values) for field, values in beats.items()}
    if len(set(counts.values())) > 1:
        raise BadValue(f"every field must have the same number of beats, not {counts}")
    return beats


def beat_count(beats: Fields) -> int:
    return len(next(iter(beats.values())))


def last_flags(count: int, length: int) -> np.ndarray:
    """Returns the ``last`` field of ``count`` beats, in frames of ``length`` beats."""
    return (np.arange(1, count + 1) % length == 0).astype(np.int64)


def frame_lengths(spec: specs.TransformSpec, beats: Fields) -> np.ndarray:
    """Returns, for each beat, how many beats a frame should have if that beat starts it."""
    if not spec.stages.variable_size:
        return np.broadcast_to(spec.beats, beat_count(beats))
    asked = beats["log2_size"]
    is_allowed = (asked >= max(1, log2(spec.lanes))) & (asked <= log2(spec.size))
    return np.where(is_allowed, 1 << asked, spec.size) // spec.lanes


def frame_starts(spec: specs.TransformSpec, beats: Fields) -> tuple[np.ndarray, np.ndarray]:
    """Returns the index of each frame's first beat, and how many beats the frame should have."""
    count, wanted = beat_count(beats), frame_lengths(spec, beats)
    if spec.framed:
        starts = np.flatnonzero(np.append(1, beats["last"])[:count])
    elif spec.stages.variable_size:
        found = [0]
        while found[-1] < count:
            found.append(found[-1] + wanted[found[-1]])
        starts = np.array(found[:-1], np.int64)
    else:
        starts = np.arange(0, count, spec.beats)
    return starts, wanted[starts]


def find_frames(spec: specs.TransformSpec, beats: Fields) -> Frames:
    """Returns the frames in ``beats`` that are complete."""
    starts, wanted = frame_starts(spec, beats)
    lengths = np.diff(starts, append=beat_count(beats))
    has_tlast = np.zeros(len(starts), bool)
    if spec.framed:
        has_tlast = beats["last"][starts + lengths - 1] == 1
    bad = (lengths != wanted) | ~has_tlast
    is_complete = has_tlast | (lengths >= wanted)
    columns = (starts, np.minimum(lengths, wanted), wanted, bad.astype(np.int64))
    return Frames(*(column[is_complete] for column in columns))
