"""Restores a tensor that was rotated and quantized."""

import math
from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from fhtcore.checks import spelled
from fhtcore.errors import BadType, BadValue
from fhtcore.formats.binary.rotated import RotatedFile
from fhtcore.model import ifht
from fhtcore.model.floats import from_output
from fhtcore.specs import RotateSpec
from fhtcore.tools import log

from .jobs import Results


def dequantize(path: str | PathLike[str], base: Any = None, signs: Any = None) -> np.ndarray:
    """Unpacks a file from ``fhtcore quantize -o``, and undoes its rotation.

    The result is float32, in the tensor's original shape. A file from an older release does not
    record ``base`` or ``signs``, so pass any that it was made with.
    """
    if not isinstance(path, str | PathLike):
        raise BadType(f"path must be the name of a .safetensors file, not {path!r}")
    results = dequantized(Path(path), str(path), base, signs)
    return np.concatenate([np.zeros(0, np.float32), *results.batches]).reshape(results.shape)


def dequantized(path: Path, name: str, base: Any, signs: Any) -> Results:
    """Does what :func:`dequantize` does, but in flat batches. Messages call the file ``name``."""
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
    return Results(_batches(file, spec), file.first_shape, np.float32, 32)


def _spec(file: RotatedFile, given: dict[str, Any]) -> RotateSpec:
    """Returns the file's spec. ``given`` may add options, but must not contradict the file."""
    given = {key: value for key, value in given.items() if value is not None}
    # Burst allows the most sizes.
    options: dict[str, Any] = {"architecture": "burst", **file.options}
    spec = RotateSpec(**given | options)
    for key, value in given.items():
        theirs = RotateSpec(**given | options | {key: value})
        if (theirs.matrix, theirs.signs) != (spec.matrix, spec.signs):
            raise BadValue(f"{spelled(key)} is not what the file records, so leave it out")
    if file.shape[-1] % spec.frame_size:
        raise BadValue(
            f"its row length, {file.shape[-1]}, is not a multiple of its frame size, "
            f"{spec.frame_size}"
        )
    return spec


def _batches(file: RotatedFile, spec: RotateSpec) -> Iterator[np.ndarray]:
    """Yields the restored values. A transform that holds a NaN or an infinity becomes all NaN."""
    largest = np.finfo(np.float32).max
    for elements, scales in file.batches(spec):
        values = from_output(elements, scales, spec.gives).values
        is_special = ~np.isfinite(values)
        rows = np.where(is_special, 0, values).reshape(-1, spec.size)
        restored = ifht(rows, signs=spec.signs, base=spec.base) / math.ldexp(*spec.constant)
        restored[is_special.reshape(rows.shape).any(axis=1)] = np.nan
        yield restored.clip(-largest, largest).astype(np.float32).ravel()
