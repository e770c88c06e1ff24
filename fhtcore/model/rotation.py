"""A bit-exact model of the rotate core's arithmetic."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fhtcore.errors import BadValue
from fhtcore.specs import RotateSpec
from fhtcore.specs.floats import MX_BLOCK, FloatFormat

from .floats import Rounded, from_codes, rounded, to_codes
from .numbers import as_rows, check_real
from .transform import fht


def rotate(
    x: ArrayLike,
    size: int = 32,
    in_format: str = "bf16",
    out_format: str = "mxfp4",
    width: int = 16,
    *,
    signs: ArrayLike | None = None,
    base: str | ArrayLike | None = None,
    normalize: str = "sqrt",
    scale_rule: str = "floor",
    block: int = MX_BLOCK,
) -> Rounded:
    """Rounds ``x`` to ``in_format``, and rotates each ``size`` values of a row as the core does.

    In the result, ``elements`` and ``values`` have the shape of ``x``. ``scales`` has one scale for
    every ``block`` values, which is a byte in an MX format, or a float16 in an integer format.
    """
    options: dict[str, Any] = {"signs": signs, "base": base}
    # Burst allows the most sizes, and all architectures compute the same values.
    architecture = "burst"
    spec = RotateSpec(
        size=size,
        in_format=in_format,
        out_format=out_format,
        width=width,
        architecture=architecture,
        normalize=normalize,
        scale_rule=scale_rule,
        block=block,
        **options,
    )
    rows = check_real("x", as_rows("x", x)).astype(float)
    length = rows.shape[-1]
    if length % spec.frame_size:
        raise BadValue(f"the length of x must be a multiple of {spec.frame_size}, not {length}")
    found = rotate_codes(input_codes(rows, spec.takes).reshape(-1, spec.frame_size), spec)
    scales_shape = (*rows.shape[:-1], length // spec.block)
    scales = None if found.scales is None else found.scales.reshape(scales_shape)
    return Rounded(found.elements.reshape(rows.shape), scales, found.values.reshape(rows.shape))


def input_codes(values: np.ndarray, form: FloatFormat) -> np.ndarray:
    """Returns the codes of ``values``. A NaN becomes an infinity, which the core treats alike."""
    too_large = 2.0 ** (form.top_exponent + 1)
    return to_codes(np.nan_to_num(values, nan=too_large).clip(-too_large, too_large), form)


def rotate_codes(frames: np.ndarray, spec: RotateSpec) -> Rounded:
    """Rotates and quantizes ``frames``, in which each row holds one frame of input codes."""
    form = spec.takes
    fields = frames % 2 ** (form.bits - 1) >> form.fraction_bits
    largest = fields.max(axis=1, keepdims=True, initial=1)
    exponents = largest + form.least_exponent - 1
    integers = np.ldexp(from_codes(frames, form), spec.width - 2 - exponents).astype(np.int64)
    results = fht(integers.reshape(-1, spec.size), signs=spec.signs, base=spec.base)
    # A result has at most 52 bits, so these values are exact.
    values = np.ldexp(results.astype(float).reshape(frames.shape), largest + spec.unit_exponent)
    is_nan = largest == 2**form.exponent_bits - 1
    return rounded(values, spec.out_format, is_nan, spec.scale_rule, spec.block, spec.constant[0])
