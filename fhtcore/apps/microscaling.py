"""A tensor through the rotate core, into an MX format."""

import math
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from typing import Unpack

import numpy as np

from fhtcore.checks import spelled
from fhtcore.formats.binary.rotated import Codes, rotated_writer
from fhtcore.formats.recording import Recording
from fhtcore.model import fht
from fhtcore.model.floats import from_codes, mx_values, rounded
from fhtcore.model.rotation import input_codes
from fhtcore.sim.engines import Engine
from fhtcore.specs import RotateSpec
from fhtcore.specs.limits import MAX_SIZE

from .jobs import Rotation
from .quantization import MeanRatios, Quantized, means_of, rows_of

Append = Callable[[Codes], None]


class QuantizeOptions(Rotation, total=False):
    width: int
    normalize: str
    scale_rule: str


def quantize_to_format(
    recording: Recording,
    out_format: str,
    size: int,
    engine: Engine,
    output: str | None = None,
    **options: Unpack[QuantizeOptions],
) -> MeanRatios:
    """The ratios without and with the rotation, in flat memory. ``output`` is a .safetensors."""
    spec = RotateSpec(
        size=size,
        in_format="fp16" if recording.dtype == np.float16 else "bf16",
        out_format=out_format,
        architecture="burst" if size > MAX_SIZE else "direct",
        **options,
    )
    shape = _shape(recording)
    if shape[-1] % spec.frame_size:
        what = spelled("size") if size == spec.frame_size else "an MX block's length"
        raise ValueError(
            f"{what} must divide the rows' length, {shape[-1]}, not be {spec.frame_size}"
        )
    rows = rows_of(recording, spec.frame_size)
    infinite = spec.takes.largest_code
    if (input_codes(abs(recording.extremes.astype(float)), spec.takes) == infinite).any():
        recording.refuse_first(
            lambda values: input_codes(abs(values.astype(float)), spec.takes) == infinite,
            "is too large for bfloat16",
        )
    engine.plan(recording.count)

    def batches(append: Append | None) -> Iterator[dict[str, Quantized]]:
        for batch in rows.batches(np.asarray):
            yield _quantized(batch.astype(float), spec, engine, append)

    with rotated_writer(output, spec, shape) if output else nullcontext() as append:
        return means_of(batches(append), recording)


def _shape(recording: Recording) -> tuple[int, ...]:
    """The tensor's own, unless samples were picked from it."""
    length, shape = recording.row_length, recording.shape
    if shape and math.prod(shape) == recording.count and shape[-1] == length:
        return shape
    return (recording.count // length, length) if recording.columns else (length,)


def _quantized(
    rows: np.ndarray, spec: RotateSpec, engine: Engine, append: Append | None
) -> dict[str, Quantized]:
    codes = input_codes(rows, spec.takes)
    found = engine.in_batches(spec, data=codes)
    if spec.is_mx:
        elements = found["data"].astype(np.uint8).ravel()
        scales = found["scale"].astype(np.uint8).ravel()[:: spec.block_beats]
        restored = mx_values(elements, scales, spec.out_format)
    else:
        elements, scales = found["data"].astype(np.uint16), None
        restored = from_codes(found["data"], spec.gives)
    if append:
        append((elements, scales))
    exact = fht(rows.reshape(-1, spec.size), signs=spec.signs, base=spec.base)
    if spec.normalize == "sqrt":
        exact = exact / math.sqrt(spec.size)
    unrotated = rounded(from_codes(codes, spec.takes), spec.out_format, False, spec.scale_rule)
    return {
        "none": Quantized(rows, unrotated.values),
        "hadamard": Quantized(exact.reshape(rows.shape), restored.reshape(rows.shape)),
    }
