"""Finds the frame boundary in a stream of Walsh symbols that starts anywhere."""

import heapq
import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fhtcore.checks import check_power_of_two
from fhtcore.errors import BadValue
from fhtcore.model import encode, fht
from fhtcore.model.numbers import as_finite, as_levels, components
from fhtcore.sim.engines import BATCH_SAMPLES, Engine

from .jobs import usual_engine

LARGEST_SIZE = 1024
_FEWEST_FRAMES_WANTED = 8
# The best offset must lead the next by this many standard deviations of a score's noise.
_LEAD = 2.0
_WINDOWS_TRIED = 16
_SEARCH_WIDTH = 8
# A DC offset is removed if it exceeds this share of the signal's amplitude.
_TROUBLING_OFFSET = 0.25


class Alignment(NamedTuple):
    """A search's result. ``offset`` is the start of the first whole frame, or None if unclear."""

    offset: int | None
    scores: np.ndarray  # The decoder's mean score at each offset.
    symbols: np.ndarray  # One row of decoded symbols for each offset.

    @property
    def ranking(self) -> np.ndarray:
        return np.argsort(-self.scores, kind="stable")


def samples_wanted(size: int) -> int:
    """Returns the number of samples, from the start of a stream, that the search uses."""
    size = check_power_of_two("to align, size", size, 2, LARGEST_SIZE)
    return (max(_FEWEST_FRAMES_WANTED, BATCH_SAMPLES // size**2) + 1) * size - 1


def find_alignment(
    chips: ArrayLike,
    size: int = 64,
    *,
    biorthogonal: bool = False,
    width: int | None = None,
    lanes: int = 1,
    engine: Engine | None = None,
) -> Alignment:
    """Decodes the stream at each of ``size`` offsets, and compares the scores.

    ``chips`` are real or complex, or bits if ``width`` is 1. Fractions are scaled to integers.
    """
    chips = as_finite("chips", chips)
    if chips.ndim > 1 and 2 in chips.shape and chips.shape[-1] != size:
        raise BadValue(f"chips must be one stream, with I and Q as complex, not {chips.shape}")
    chips = chips.ravel()[: samples_wanted(size)]
    if width != 1 and (components(chips) % 1).any():
        width = width or _SEARCH_WIDTH
        chips = _centred_integers(chips, size, width)
    count = (len(chips) + 1) // size - 1
    if count < 1:
        raise BadValue(f"to align takes at least {2 * size - 1} chips, not {len(chips)}")
    frames = np.stack([chips[offset:][: count * size].reshape(-1, size) for offset in range(size)])
    found = usual_engine(engine).decode(
        frames.reshape(-1, size), width, lanes, biorthogonal=biorthogonal
    )
    result = Alignment(
        None, found["score"].reshape(size, count).mean(axis=1), found["symbol"].reshape(size, count)
    )

    best, second = result.ranking[:2]
    levels = as_levels(frames[best].astype(complex), width)
    rows = encode(result.symbols[best], size, biorthogonal)
    # Whatever the decoded rows do not explain counts as noise.
    noise = levels - rows * (levels * rows).mean(axis=1, keepdims=True)
    variance = (abs(noise) ** 2).sum(axis=1).mean() / (size - 1) / (1 + np.iscomplexobj(chips))
    is_clear = result.scores[best] - result.scores[second] > _LEAD * math.sqrt(
        variance * size / count
    )
    return result._replace(offset=int(best) if is_clear else None)


def align_capture(
    windows: Iterable[np.ndarray],
    size: int,
    *,
    biorthogonal: bool,
    hard: bool,
    lanes: int,
    engine: Engine,
) -> tuple[Alignment, complex]:
    """Aligns a capture that may start with noise. Returns the alignment and any DC offset.

    ``windows`` are the capture's successive parts, each of ``samples_wanted(size) + 1`` chips. The
    model tries the first window, and then the strongest windows. ``engine`` then searches the first
    of those windows in which the model found a clear alignment.
    """
    remaining = iter(windows)
    first, whole = next(remaining), (window for window in remaining if len(window) >= 2 * size)
    strongest = heapq.nlargest(_WINDOWS_TRIED - 1, whole, key=lambda w: _power(w, size))

    def search(window: np.ndarray, on: Engine) -> Alignment:
        chips, width = (window, 1) if hard else (_centred_integers(window, size), _SEARCH_WIDTH)
        return find_alignment(
            chips, size, biorthogonal=biorthogonal, width=width, lanes=lanes, engine=on
        )

    clear = (w for w in (first, *strongest) if search(w, Engine()).offset is not None)
    window = next(clear, first)
    found = search(window, engine)
    if hard or found.offset is None:
        return found, 0
    return found, _dc_offset(_frames(window[found.offset :], size))


def _frames(chips: np.ndarray, size: int) -> np.ndarray:
    return chips[: len(chips) // size * size].astype(complex).reshape(-1, size)


def _power(window: np.ndarray, size: int) -> float:
    """Returns the power of a typical strong frame. A single spike does not affect it."""
    return float(np.quantile(_frames(window, size).var(axis=1), 0.9))


def _median(values: np.ndarray) -> complex:
    return complex(np.median(values.real), np.median(values.imag))


def _centred_integers(window: np.ndarray, size: int, width: int = _SEARCH_WIDTH) -> np.ndarray:
    """Removes the window's DC offset, clips rare spikes, and scales it to integers.

    The whole window has one scale, because the scores of different offsets are compared.
    """
    if len(window) < size:
        return window
    centred = window.astype(complex) - _median(_frames(window, size).mean(axis=1))
    parts, largest = components(centred), 2 ** (width - 1) - 1
    peak = np.quantile(abs(parts).max(axis=1), 0.995) or abs(parts).max() or 1
    scaled = np.rint(np.clip(parts / peak, -1, 1) * largest).view(complex).ravel()
    return scaled if np.iscomplexobj(window) else scaled.real


def _dc_offset(frames: np.ndarray) -> complex:
    """Returns the DC offset, or 0 if it is too small to matter.

    It is estimated from the frames that clearly hold a row other than 0, as such rows have mean 0.
    """
    coefficients = fht(frames) / frames.shape[1]
    peaks = abs(coefficients[:, 1:]).max(axis=1)
    is_clear = peaks >= np.quantile(peaks, 0.75)
    offset = _median(coefficients[is_clear, 0])
    return offset if abs(offset) > _TROUBLING_OFFSET * np.median(peaks[is_clear]) else 0
