"""Measures how much a Hadamard rotation helps when a neural network's values are quantized."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import NamedTuple, Unpack

import numpy as np
from numpy.typing import ArrayLike

from fhtcore.checks import check_integer, counted, spelled
from fhtcore.errors import BadValue
from fhtcore.formats.frames import Framing
from fhtcore.formats.recording import Recording
from fhtcore.model import fht
from fhtcore.model.numbers import as_rows, check_finite, check_real
from fhtcore.model.rounding import block_float
from fhtcore.sim.engines import Engine, SimEngine
from fhtcore.specs import FHTSpec
from fhtcore.specs.limits import MAX_SIZE
from fhtcore.tools import log

from .jobs import Rotation

MOST_BITS = 16
LOSSLESS_DB = 250  # Above this ratio, the only error is floating-point rounding.
# The fixed-point input has this many more bits than the result, so that its own rounding is
# negligible.
_HEADROOM_BITS = 12


class Quantized(NamedTuple):
    """Values before and after quantization, with one row for each row of the input."""

    exact: np.ndarray
    restored: np.ndarray

    @property
    def row_snr_db(self) -> np.ndarray:
        """The SNR of each row that is not all zeros. It is infinite for a row with no error."""
        # Each row is scaled by a power of two, so that its squares do not underflow or overflow.
        shifts = -_peak_exponents(self.exact)
        exact, restored = (np.ldexp(side, shifts) for side in self)
        signal = (exact**2).sum(axis=1)
        noise = ((restored - exact) ** 2).sum(axis=1)
        with np.errstate(divide="ignore"):
            return 10 * np.log10(signal[signal > 0] / noise[signal > 0])


def _peak_exponents(rows: np.ndarray) -> np.ndarray:
    """Returns a column that holds the binary exponent of each row's largest magnitude."""
    return np.frexp(abs(rows).max(axis=1, keepdims=True))[1]


def quantize(
    values: ArrayLike,
    bits: int,
    size: int | None = None,
    *,
    engine: Engine | None = None,
    **rotation: Unpack[Rotation],
) -> dict[str, Quantized]:
    """Quantizes to block floating point of ``bits`` bits, without and with a rotation.

    Each ``size`` values of a row share one exponent. The result has the keys ``none`` and
    ``hadamard``. The rotated values come from the core with ``block_float``, and are scaled by
    1/sqrt(size). ``rotation`` may hold ``base`` and ``signs``.
    """
    rows = check_finite("values", check_real("values", as_rows("values", values))).astype(float)
    rows = rows.reshape(-1, rows.shape[-1])
    size = check_integer("size", rows.shape[1] if size is None else size, 2)
    if rows.shape[1] % size:
        raise BadValue(
            f"{spelled('size')} must divide the rows' length, {rows.shape[1]}, not be {size}"
        )
    width = check_integer("bits", bits, 2, MOST_BITS) + _HEADROOM_BITS
    architecture = "burst" if size > MAX_SIZE else "buffered"
    spec = FHTSpec(
        size=size,
        width=width,
        out_width=bits,
        block_float=True,
        architecture=architecture,
        **rotation,
    )
    frames = rows.reshape(-1, size)
    # Each frame is scaled by a power of two, which changes its exponent but none of its mantissas.
    shifts = width - 2 - _peak_exponents(frames)
    fixed = np.rint(np.ldexp(frames, shifts)).astype(np.int64)

    def restored(mantissas: np.ndarray, exponents: np.ndarray) -> np.ndarray:
        values = mantissas.reshape(-1, size) * 2.0 ** exponents[:, None]
        return np.ldexp(values, -shifts).reshape(rows.shape)

    found = (engine or SimEngine()).in_batches(spec, data=fixed)
    rotated = (
        fht(frames, **rotation).reshape(rows.shape),
        restored(found["data"], found["exponent"][::size]),
    )
    return {
        "none": Quantized(rows, restored(*block_float(fixed, bits))),
        "hadamard": Quantized(*(side / np.sqrt(size) for side in rotated)),
    }


class MeanRatios(NamedTuple):
    snr_db: dict[str, float]  # The mean over the rows, for each rotation.
    example: dict[str, Quantized]  # The first batch that is not all zeros.


def mean_ratios(
    recording: Recording,
    bits: int,
    size: int | None,
    engine: Engine,
    **rotation: Unpack[Rotation],
) -> MeanRatios:
    """Runs :func:`quantize` on a recording of any length, in batches, and returns the means."""
    rows = rows_of(recording, size)
    engine.plan(recording.count)
    batches = (
        quantize(batch, bits, size, engine=engine, **rotation) for batch in rows.batches(np.asarray)
    )
    return means_of(batches, recording)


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
