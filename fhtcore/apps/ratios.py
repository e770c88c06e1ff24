"""Measures the signal-to-noise ratios of quantized rows, and their means over a recording."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from fhtcore.checks import counted
from fhtcore.errors import BadValue
from fhtcore.formats.frames import Framing
from fhtcore.formats.recording import Recording
from fhtcore.tools import log

LOSSLESS_DB = 250  # Above this ratio, the only error is floating-point rounding.


class Quantized(NamedTuple):
    """Values before and after quantization, with one row for each row of the input."""

    exact: np.ndarray
    restored: np.ndarray

    @property
    def row_snr_db(self) -> np.ndarray:
        """The SNR of each row that is not all zeros. It is infinite for a row with no error."""
        # Each row is scaled by a power of two, so that its squares do not underflow or overflow.
        shifts = -peak_exponents(self.exact)
        exact, restored = (np.ldexp(side, shifts) for side in self)
        signal = (exact**2).sum(axis=1)
        noise = ((restored - exact) ** 2).sum(axis=1)
        with np.errstate(divide="ignore"):
            return 10 * np.log10(signal[signal > 0] / noise[signal > 0])


def peak_exponents(rows: np.ndarray) -> np.ndarray:
    """Returns a column that holds the binary exponent of each row's largest magnitude."""
    return np.frexp(abs(rows).max(axis=1, keepdims=True))[1]


class MeanRatios(NamedTuple):
    snr_db: dict[str, float]  # The mean over the rows, for each rotation.
    example: dict[str, Quantized]  # The first batch that is not all zeros.


def rows_of(recording: Recording, size: int | None, *, may_be_zero: bool = False) -> Framing:
    """Returns the rows to average over, which are the recording's own rows if it has any."""
    if recording.is_complex or (recording.low == recording.high == 0 and not may_be_zero):
        raise BadValue(f"{recording.name}: the values must be real, and not all zero")
    return Framing.of(recording, recording.columns or size, pad=False, any_length=True)


def means_of(batches: Iterable[dict[str, Quantized]], recording: Recording) -> MeanRatios:
    """Returns the mean SNRs. A row with no error is left out, as it would make a mean infinite."""
    totals, lossy, exact = defaultdict[str, float](float), Counter[str](), Counter[str]()
    example: dict[str, Quantized] = {}
    for results in batches:
        if not example and results["none"].exact.any():
            example = results
        for name, result in results.items():
            snr_db = result.row_snr_db
            is_exact = snr_db >= LOSSLESS_DB
            totals[name] += snr_db[~is_exact].sum()
            lossy[name] += int((~is_exact).sum())
            exact[name] += int(is_exact.sum())
    recording.tell_notes()
    for name in totals:
        if lossy[name] and exact[name]:
            log.info(
                "%s: left out of the mean %s that lost nothing", name, counted(exact[name], "row")
            )
    return MeanRatios(
        {name: totals[name] / lossy[name] if lossy[name] else np.inf for name in totals}, example
    )
