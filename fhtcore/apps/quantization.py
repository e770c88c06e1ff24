"""Rotates and quantizes a neural network's values, and measures how much the rotation helps."""

from typing import Any, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike

from fhtcore.checks import check_integer, spelled
from fhtcore.errors import BadValue
from fhtcore.formats.binary.rotated import RotatedTensor
from fhtcore.formats.recording import Recording
from fhtcore.model import fht
from fhtcore.model.numbers import as_rows, check_finite, check_real
from fhtcore.model.rounding import block_float
from fhtcore.sim.engines import Engine
from fhtcore.specs import FHTSpec
from fhtcore.specs.limits import MAX_SIZE

from .jobs import Rotation, usual_engine
from .microscaling import CORE_OPTIONS, ArrayOptions, quantize_array
from .ratios import MeanRatios, Quantized, means_of, peak_exponents, rows_of

MOST_BITS = 16
# The fixed-point input has this many more bits than the result, so that its own rounding is
# negligible.
_HEADROOM_BITS = 12


@overload
def quantize(
    values: ArrayLike,
    bits: int,
    size: int | None = None,
    *,
    engine: Engine | None = None,
    **rotation: Unpack[Rotation],
) -> dict[str, Quantized]: ...


@overload
def quantize(
    values: ArrayLike,
    *,
    out_format: str,
    size: int | None = None,
    engine: Engine | None = None,
    **rotation: Unpack[ArrayOptions],
) -> RotatedTensor: ...


def quantize(
    values: ArrayLike,
    bits: int | None = None,
    size: int | None = None,
    *,
    out_format: str | None = None,
    engine: Engine | None = None,
    **rotation: Any,
) -> dict[str, Quantized] | RotatedTensor:
    """Rotates and quantizes each ``size`` values of a row, as ``fhtcore quantize`` does.

    Give either ``out_format`` or ``bits``. ``base`` and ``signs`` may be given with either.

    With ``out_format``, the values go through the rotate core in batches. The result has the arrays
    ``elements`` and ``scales`` that ``quantize -o`` writes, and :func:`dequantize` restores it. The
    other keywords are the command's flags: ``width``, ``in_format``, ``block``, ``normalize``,
    ``scale_rule``, ``column``, ``transpose`` and ``skip``. By default, ``size`` is 32, and
    ``in_format`` is fp16 for a float16 array, or else bf16.

    With ``bits``, the format is block floating point, in which each ``size`` values share one
    exponent. The result has the keys ``none`` and ``hadamard``, for the values without and with the
    rotation. The rotated values come from the core with ``block_float``, and are scaled by
    1/sqrt(size).
    """
    if out_format is not None and bits is None:
        return quantize_array(values, out_format, size, usual_engine(engine), rotation)
    if out_format is not None or bits is None:
        raise BadValue("give either out_format or bits")
    if misplaced := rotation.keys() & CORE_OPTIONS:
        raise BadValue(f"{min(misplaced)} goes with out_format, not with bits")
    return _to_block_float(values, bits, size, usual_engine(engine), **rotation)


def _to_block_float(
    values: ArrayLike, bits: int, size: int | None, engine: Engine, **rotation: Unpack[Rotation]
) -> dict[str, Quantized]:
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
    shifts = width - 2 - peak_exponents(frames)
    fixed = np.rint(np.ldexp(frames, shifts)).astype(np.int64)

    def restored(mantissas: np.ndarray, exponents: np.ndarray) -> np.ndarray:
        values = mantissas.reshape(-1, size) * 2.0 ** exponents[:, None]
        return np.ldexp(values, -shifts).reshape(rows.shape)

    found = engine.in_batches(spec, data=fixed)
    rotated = (
        fht(frames, **rotation).reshape(rows.shape),
        restored(found["data"], found["exponent"][::size]),
    )
    return {
        "none": Quantized(rows, restored(*block_float(fixed, bits))),
        "hadamard": Quantized(*(side / np.sqrt(size) for side in rotated)),
    }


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
