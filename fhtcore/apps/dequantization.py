"""Restores a tensor that was rotated and quantized."""

import math
from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from fhtcore.checks import spelled
from fhtcore.errors import BadType, BadValue
from fhtcore.formats.binary.rotated import Rotated, RotatedFile, RotatedTensor
from fhtcore.model import ifht
from fhtcore.model.floats import from_output
from fhtcore.specs import RotateSpec
from fhtcore.tools import log

from .jobs import Results


def dequantize(
    path: str | PathLike[str] | RotatedTensor, base: Any = None, signs: Any = None
) -> np.ndarray:
    """Unpacks a quantized tensor, and undoes its rotation.

    ``path`` is the result of :func:`quantize` with ``out_format``, or the name of a file from
    ``fhtcore quantize -o``. The result is float32, in the tensor's original shape. A file from an
    older release does not record ``base`` or ``signs``, so pass any that it was made with.
    """
    if isinstance(path, RotatedTensor):
        results = _results(path, _spec(path, {"base": base, "signs": signs}))
    elif isinstance(path, str | PathLike):
        results = dequantized(Path(path), str(path), base, signs)
    else:
        raise BadType(
            "path must be the name of a .safetensors file, or the result of quantize with "
            f"out_format, not {type(path).__name__}"
        )
    restored, filled = np.empty(math.prod(results.shape), np.float32), 0
    for batch in results.batches:
        restored[filled : filled + len(batch)] = batch
        filled += len(batch)
    return restored.reshape(results.shape)


def dequantized(path: Path, name: str, base: Any, signs: Any) -> Results:
    """Restores a file as :func:`dequantize` does, in flat batches. Messages call it ``name``."""
    if not path.is_file():
        raise BadValue(f"{name}: there is no such file")
    try:
        file = RotatedFile.open(path)
        spec = _spec(file, {"base": base, "signs": signs})
    except BadValue as error:
        raise BadValue(f"{name}: {error}") from None
    if unknown := [key for key in ("base", "signs") if key not in {*file.options, *spec.changed()}]:
        log.warning(
            "%s is from an older release, and records no %s; give %s if it was made with any",
            name,
            " or ".join(unknown),
            " and ".join(map(spelled, unknown)),
        )
    return _results(file, spec)


def _results(stored: Rotated, spec: RotateSpec) -> Results:
    return Results(_batches(stored, spec), stored.first_shape, np.float32, 32)


def _spec(stored: Rotated, given: dict[str, Any]) -> RotateSpec:
    """Returns the tensor's spec. ``given`` may add options, but must not contradict any."""
    given = {key: value for key, value in given.items() if value is not None}
    # Burst allows the most sizes.
    options: dict[str, Any] = {"architecture": "burst", **stored.options}
    spec = RotateSpec(**given | options)
    kind = "file" if isinstance(stored, RotatedFile) else "tensor"
    for key, value in given.items():
        theirs = RotateSpec(**given | options | {key: value})
        if (theirs.matrix, theirs.signs) != (spec.matrix, spec.signs):
            raise BadValue(f"{spelled(key)} is not what the {kind} records, so leave it out")
    if stored.shape[-1] % spec.frame_size:
        raise BadValue(
            f"its row length, {stored.shape[-1]}, is not a multiple of its frame size, "
            f"{spec.frame_size}"
        )
    return spec


def _batches(stored: Rotated, spec: RotateSpec) -> Iterator[np.ndarray]:
    """Yields the restored values. A transform that holds a NaN or an infinity becomes all NaN."""
    largest = np.finfo(np.float32).max
    for elements, scales in stored.batches(spec):
        values = from_output(elements, scales, spec.gives).values
        is_special = ~np.isfinite(values)
        rows = np.where(is_special, 0, values).reshape(-1, spec.size)
        restored = ifht(rows, signs=spec.signs, base=spec.base) / math.ldexp(*spec.constant)
        restored[is_special.reshape(rows.shape).any(axis=1)] = np.nan
        yield restored.clip(-largest, largest).astype(np.float32).ravel()
