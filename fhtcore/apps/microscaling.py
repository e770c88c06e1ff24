"""Sends a tensor through the rotate core, and measures what its output format loses."""

import math
from contextlib import nullcontext
from dataclasses import replace
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from fhtcore.checks import check_integer, counted, spelled
from fhtcore.errors import BadValue
from fhtcore.formats.binary.rotated import Append, RotatedTensor, Shape, rotated_writer
from fhtcore.formats.recording import Recording
from fhtcore.model import fht
from fhtcore.model.floats import from_codes, from_output, rounded
from fhtcore.model.rotation import input_codes, rotate_codes
from fhtcore.sim.engines import Engine
from fhtcore.specs import RotateSpec
from fhtcore.specs.bases import BASE_NAMES
from fhtcore.specs.floats import MX_BLOCK
from fhtcore.specs.limits import MAX_SIZE, MAX_WIDTH
from fhtcore.specs.rotate import SHORTEST_BLOCK
from fhtcore.tools import log

from .jobs import Rotation, Selection, selected_samples
from .ratios import LOSSLESS_DB, MeanRatios, Quantized, means_of, rows_of

CORE_OPTIONS = ("block", "in_format", "normalize", "scale_rule", "width")
_MOST_LOSS_DB = 0.5  # If the core's width costs more than this, a warning says so.
_NAMES = {"bf16": "bfloat16", "fp16": "float16", "fp32": "float32"}


class QuantizeOptions(Rotation, total=False):
    in_format: str
    width: int
    normalize: str
    scale_rule: str
    block: int


class ArrayOptions(QuantizeOptions, Selection, total=False):
    """The options of the core, and the options that pick samples from an array."""


def usual_size(size: int | None, base: Any) -> int:
    """Returns the size of the transform, which is one MX block unless it is given."""
    if size is None and isinstance(base, str) and base in BASE_NAMES:
        raise BadValue(
            f"{spelled('base')} needs {spelled('size')}, as the usual {MX_BLOCK} is a power of two"
        )
    return MX_BLOCK if size is None else check_integer("size", size, 2)


def rotate_spec(
    dtype: np.dtype | None, out_format: str, size: int, **options: Unpack[QuantizeOptions]
) -> RotateSpec:
    """Returns the core that quantizes values of the type ``dtype``."""
    options.setdefault("in_format", "fp16" if dtype == np.float16 else "bf16")
    architecture = "burst" if size > MAX_SIZE else "direct"
    return RotateSpec(size=size, out_format=out_format, architecture=architecture, **options)


def quantize_array(
    values: ArrayLike, out_format: str, size: int | None, engine: Engine, options: dict[str, Any]
) -> RotatedTensor:
    """Returns the core's results for an array. An option that is None has its default."""
    names = QuantizeOptions.__optional_keys__
    core: Any = {name: options[name] for name in names if options.get(name) is not None}
    selection: Any = {name: value for name, value in options.items() if name not in names}
    recording = selected_samples("values", values, selection)
    dtype = np.asarray(values).dtype.newbyteorder("=")
    spec = rotate_spec(dtype, out_format, usual_size(size, core.get("base")), **core)
    tensor, append = RotatedTensor.to_fill(spec, *_checked_shapes(recording, spec))
    _run(recording, spec, engine, append)
    return tensor


def quantize_recording(
    recording: Recording, spec: RotateSpec, engine: Engine, output: str | None = None
) -> MeanRatios:
    """Returns the signal-to-noise ratios without and with the rotation.

    If ``output`` names a .safetensors file, the core's results are written to it.
    """
    shapes = _checked_shapes(recording, spec)
    with rotated_writer(output, spec, *shapes) if output else nullcontext() as append:
        return _run(recording, spec, engine, append)


def _run(
    recording: Recording, spec: RotateSpec, engine: Engine, append: Append | None
) -> MeanRatios:
    """Sends a recording through the core in batches, and passes the results to ``append``."""
    rows = rows_of(recording, spec.frame_size, may_be_zero=append is not None)
    _check_range(recording, spec)
    engine.plan(recording.count)
    study = _Study(spec, engine)
    batches = (study.quantized(batch.astype(float), append) for batch in rows.batches(np.asarray))
    ratios = means_of(batches, recording)
    study.warn()
    return ratios


def _checked_shapes(recording: Recording, spec: RotateSpec) -> tuple[Shape, Shape]:
    """Returns the shape of the rows that are rotated, and the shape to restore afterwards.

    They differ for a single column, which is rotated as one row. If samples were picked from the
    tensor, its own shape no longer applies.
    """
    length, shape = recording.row_length, recording.shape
    _check_row_length(length, spec)
    rows = (recording.count // length, length) if recording.columns else (length,)
    if not shape or math.prod(shape) != recording.count:
        return rows, rows
    return (shape if shape[-1] == length else rows), shape


def _check_row_length(length: int, spec: RotateSpec) -> None:
    longest = length & -length  # This is the largest power of two that divides the length.
    if length % spec.size:
        advice = ""
        if 1 < longest < spec.size:
            advice = f"; try {spelled('size', longest)}"
            if spec.has_blocks and length % spec.block:
                advice += f" {spelled('block', longest)}"
        raise BadValue(
            f"{spelled('size')} must divide the rows' length, {length}, and {spec.size} does "
            f"not{advice}"
        )
    if length % spec.frame_size:
        block = longest if longest >= SHORTEST_BLOCK else spec.size
        raise BadValue(
            f"a block of {spec.block} values must divide the rows' length, {length}; "
            f"give {spelled('block', block)}"
        )


def _check_range(recording: Recording, spec: RotateSpec) -> None:
    def is_too_large(values: np.ndarray) -> np.ndarray:
        return input_codes(abs(values.astype(float)), spec.takes) == spec.takes.largest_code

    if is_too_large(recording.extremes).any():
        name = _NAMES.get(spec.in_format, spec.in_format)
        recording.refuse_first(is_too_large, f"is too large for {name}")


class _Study:
    """Quantizes one batch after another, and counts the events that deserve a warning."""

    def __init__(self, spec: RotateSpec, engine: Engine) -> None:
        self._spec, self._engine = spec, engine
        self._overflows = self._vanished_rows = self._spoiled_rows = self._compared_rows = 0
        self._total_loss_db = 0.0

    def quantized(self, rows: np.ndarray, append: Append | None) -> dict[str, Quantized]:
        spec = self._spec
        codes = input_codes(rows, spec.takes)
        found = self._engine.in_batches(spec, data=codes)
        elements = found["data"].ravel()
        scales = found["scale"].ravel()[:: spec.block_beats] if spec.has_blocks else None
        if append:
            append((elements, scales))
        restored = from_output(elements, scales, spec.gives).values.reshape(rows.shape)
        self._overflows += int((~np.isfinite(restored)).sum())

        sums = fht(rows.reshape(-1, spec.size), signs=spec.signs, base=spec.base)
        sums = sums.reshape(rows.shape)
        exact = sums / math.sqrt(spec.size if spec.normalize == "sqrt" else 1)
        self._vanished_rows += int((exact.any(axis=1) & ~restored.any(axis=1)).sum())
        rotated = _compared(exact, restored)
        if spec.width < MAX_WIDTH:
            widest = rotate_codes(
                codes.reshape(-1, spec.frame_size), replace(spec, width=MAX_WIDTH)
            )
            # The reference uses the core's rounded 1 / sqrt(N). Otherwise that rounding error would
            # hide the loss from a narrow width.
            aim = sums * math.ldexp(*spec.constant)
            self._count_loss(
                _compared(aim, restored), _compared(aim, widest.values.reshape(rows.shape))
            )
        given = from_codes(codes, spec.takes)
        unrotated = rounded(given, spec.out_format, False, spec.scale_rule, spec.block)
        return {"none": _compared(rows, unrotated.values), "hadamard": rotated}

    def _count_loss(self, ours: Quantized, widest: Quantized) -> None:
        best, reached = widest.row_snr_db, ours.row_snr_db
        is_lossy = best < LOSSLESS_DB
        self._total_loss_db += (best[is_lossy] - reached[is_lossy].clip(max=LOSSLESS_DB)).sum()
        self._compared_rows += int(is_lossy.sum())
        self._spoiled_rows += int((~is_lossy & (reached < LOSSLESS_DB)).sum())

    def warn(self) -> None:
        spec = self._spec
        if self._overflows:
            log.warning(
                "%s or their scales overflowed in %s; the ratio treats them as zeros, and "
                "dequantize turns their transforms into NaN; scale the tensor down",
                counted(self._overflows, "rotated value"),
                spec.out_format,
            )
        if self._vanished_rows:
            rows = counted(self._vanished_rows, "row")
            log.warning("%s became all zeros in %s; scale the tensor up", rows, spec.out_format)
        ours, widest = spelled("width", spec.width), spelled("width", MAX_WIDTH)
        loss_db = self._total_loss_db / max(self._compared_rows, 1)
        if loss_db > _MOST_LOSS_DB:
            log.warning("%s loses %.1f dB compared with %s", ours, loss_db, widest)
        elif self._spoiled_rows > self._compared_rows:
            rows = counted(self._spoiled_rows, "row")
            log.warning("%s loses precision in %s that %s keeps exact", ours, rows, widest)


def _compared(exact: np.ndarray, restored: np.ndarray) -> Quantized:
    """Pairs the two arrays. An overflow counts as zero, so that its row keeps a finite ratio."""
    return Quantized(exact, np.where(np.isfinite(restored), restored, 0))
