"""Floats of a few bits, as their codes, and the MX formats that are made of them."""

from typing import NamedTuple

import numpy as np

from fhtcore.specs.floats import BF16_NAN, MX_BLOCK, NAN_SCALE, OUT_FORMATS, SCALE_BIAS, Format


class Rounded(NamedTuple):
    """Each value's code, each block's scale byte (None in bf16), and the values that they mean."""

    elements: np.ndarray
    scales: np.ndarray | None
    values: np.ndarray


def _exponents(magnitudes: np.ndarray, least: int) -> np.ndarray:
    """Of the highest bit, but at least ``least``."""
    return np.maximum(np.where(magnitudes > 0, np.frexp(magnitudes)[1] - 1, least), least)


def to_codes(values: np.ndarray, form: Format) -> np.ndarray:
    """Finite values, rounded half to even, with the sign in the top bit."""
    exponents = _exponents(abs(values), form.least_exponent).astype(np.int64)
    counts = np.rint(np.ldexp(abs(values), form.fraction_bits - exponents)).astype(np.int64)
    codes = ((exponents - form.least_exponent) << form.fraction_bits) + counts
    return (
        np.minimum(codes, form.largest_code) | np.signbit(values).astype(np.int64) << form.bits - 1
    )


def from_codes(codes: np.ndarray, form: Format) -> np.ndarray:
    """As if the format had no infinity and no NaN."""
    signs, magnitudes = np.divmod(codes, 2 ** (form.bits - 1))
    binades = np.maximum(magnitudes >> form.fraction_bits, 1) - 1
    counts = magnitudes - (binades << form.fraction_bits)
    values = np.ldexp(counts.astype(float), binades + form.least_exponent - form.fraction_bits)
    return np.where(signs, -values, values)


def rounded(
    values: np.ndarray,
    out_format: str,
    is_nan: np.ndarray | bool = False,
    scale_rule: str = "floor",
) -> Rounded:
    """Finite ``values`` in an output format. The rows that are ``is_nan`` become NaN."""
    form = OUT_FORMATS[out_format]
    if out_format == "bf16":
        codes = to_codes(values * (abs(values) >= 2.0**form.least_exponent), form)
        is_infinite = codes % 2 ** (form.bits - 1) == form.largest_code
        meant = np.where(is_infinite, np.copysign(np.inf, values), from_codes(codes, form))
        codes = np.where(is_nan, BF16_NAN, codes).astype(np.uint16)
        return Rounded(codes, None, np.where(is_nan, np.nan, meant))
    blocks = values.reshape(*values.shape[:-1], values.shape[-1] // MX_BLOCK, MX_BLOCK)
    largest = abs(blocks).max(axis=-1)
    tops = _exponents(largest, form.top_exponent - SCALE_BIAS)
    if scale_rule == "ceil":
        tops += largest > np.ldexp(float(form.largest_significand), tops - form.fraction_bits)
    exponents = np.minimum(tops - form.top_exponent, SCALE_BIAS)
    codes = to_codes(np.ldexp(blocks, -exponents[..., None]), form).reshape(values.shape)
    if out_format == "mxint8":
        codes = np.where(codes & 0x80, -(codes & 0x7F) & 0xFF, codes)
    elements = np.where(is_nan, 0, codes).astype(np.uint8)
    scales = np.where(is_nan, NAN_SCALE, exponents + SCALE_BIAS).astype(np.uint8)
    return Rounded(elements, scales, mx_values(elements, scales, out_format))


def mx_values(elements: np.ndarray, scales: np.ndarray, out_format: str) -> np.ndarray:
    form = OUT_FORMATS[out_format]
    if out_format == "mxint8":
        unscaled = elements.astype(np.int8) / 2**form.fraction_bits
    else:
        unscaled = from_codes(elements.astype(np.int64), form)
    factors = np.where(scales == NAN_SCALE, np.nan, 2.0 ** (scales.astype(int) - SCALE_BIAS))
    return unscaled * np.repeat(factors, MX_BLOCK, axis=-1)
