"""Floating-point chips as a decoder's integers."""

import numpy as np

from fhtcore.model.numbers import components


def scale_each_frame(frames: np.ndarray, width: int) -> np.ndarray:
    """Fills ``width`` bits with each row, so that a spike or a fade touches only its own frame.

    A decoder's symbol does not depend on its frame's scale. Its score does.
    """
    peaks = abs(components(frames)).max(axis=(-2, -1))[..., None].astype(float)
    return np.rint(frames / np.where(peaks > 0, peaks, 1) * (2 ** (width - 1) - 1))
