"""Compresses data by keeping each block's largest Walsh coefficients."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fhtcore.apps.jobs import usual_engine
from fhtcore.checks import check_integer
from fhtcore.errors import BadValue
from fhtcore.model.numbers import as_finite, as_integers, fewest_bits
from fhtcore.sim.engines import BATCH_SAMPLES, Engine

SIDE = 8
BLOCK = SIDE * SIDE
_FRACTION_STEPS = 2**15 - 1  # Fractions become integers of 16 bits.


class Compressed(NamedTuple):
    original: np.ndarray
    restored: np.ndarray
    psnr_db: float  # This is infinite if nothing was lost.
    kept_share: float


def compress_array(values: ArrayLike, keep: int, *, engine: Engine | None = None) -> Compressed:
    """Compresses a signal in blocks of 64, or an image's planes (the last axis) in blocks of 8x8.

    Unsigned samples of 8 or 16 bits are clipped to the range of their type, and that range is the
    peak of the PSNR. For any other type, the data's own range is used.
    """
    keep, values = check_integer("keep", keep, 1, BLOCK), as_finite("values", values)
    if values.dtype == object:
        values = as_integers(values)
    if values.ndim not in (1, 2, 3) or not values.size or values.dtype.kind not in "iuf":
        raise BadValue(
            f"values must be real numbers on 1 to 3 axes, not {values.dtype} {values.shape}"
        )
    low, high = values.min().item(), values.max().item()
    if values.dtype.kind == "u" and values.itemsize <= 2:
        low, high = 0, np.iinfo(values.dtype).max
    if values.dtype.kind != "f" and max(-low, high) >= 2**32:
        raise BadValue(f"values that are integers must fit 32 bits, not {low} to {high}")
    is_whole = values.dtype.kind != "f"
    width = fewest_bits(low, high) if is_whole else fewest_bits(0, _FRACTION_STEPS)

    engine = usual_engine(engine)
    engine.plan(2 * values.size)
    restored, squared_error = np.empty_like(values), 0.0
    rows = BLOCK * max(1, BATCH_SAMPLES // (BLOCK * values[0].size))
    for start in range(0, len(values), rows):
        strip = values[start : start + rows].astype(float)
        tiles = _to_blocks(strip)
        blocks = tiles.reshape(-1, BLOCK)
        # Each block of fractions has its own scale, so that one large value does not affect other
        # blocks.
        peaks = abs(blocks).max(axis=1, keepdims=True)
        step = 1 if is_whole else np.where(peaks > 0, peaks, 1) / _FRACTION_STEPS
        kept = _keep_largest(engine.transform(np.rint(blocks / step), width), keep)
        back = np.rint(engine.transform(kept, width + 6).astype(float) / BLOCK) * step
        done = np.clip(_from_blocks(back.reshape(tiles.shape), strip.shape), low, high)
        restored[start : start + rows] = done
        squared_error += float(((done - strip) ** 2).sum())
    ratio = (high - low or 1) ** 2 * values.size / squared_error if squared_error else math.inf
    return Compressed(values, restored, 10 * math.log10(ratio), keep / BLOCK)


def _keep_largest(coefficients: np.ndarray, keep: int) -> np.ndarray:
    """Zeroes all but each row's ``keep`` largest coefficients. The lowest index wins a tie."""
    dropped = np.argsort(-abs(coefficients), axis=1, kind="stable")[:, keep:]
    np.put_along_axis(coefficients, dropped, 0, axis=1)
    return coefficients


def _to_blocks(strip: np.ndarray) -> np.ndarray:
    """Cuts a strip into blocks. The padding repeats the edge, as zeros would compress badly."""
    if strip.ndim == 1:
        return np.pad(strip, (0, -len(strip) % BLOCK), "edge")
    planes = np.atleast_3d(strip)
    planes = np.pad(
        planes, [(0, -len(planes) % SIDE), (0, -planes.shape[1] % SIDE), (0, 0)], "edge"
    )
    tiles = planes.reshape(len(planes) // SIDE, SIDE, -1, SIDE, planes.shape[2])
    return tiles.transpose(0, 2, 4, 1, 3)


def _from_blocks(blocks: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    if len(shape) == 1:
        return blocks[: shape[0]]
    planes = blocks.transpose(0, 3, 1, 4, 2).reshape(len(blocks) * SIDE, -1, blocks.shape[2])
    return planes[: shape[0], : shape[1]].reshape(shape)
