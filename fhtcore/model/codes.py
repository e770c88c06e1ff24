"""Encodes and decodes Walsh codes and first-order Reed-Muller codes."""

import numpy as np
from numpy.typing import ArrayLike

from fhtcore.checks import check_flag, check_integer, check_power_of_two, log2
from fhtcore.errors import BadValue
from fhtcore.specs.limits import check_size

from .matrix import walsh_rows
from .numbers import (
    all_integers,
    as_indices,
    as_numbers,
    as_rows,
    check_finite,
    check_real,
    widened,
)
from .transform import fht


def encode(symbols: ArrayLike, size: int = 64, biorthogonal: bool = False) -> np.ndarray:
    """Returns a row of +1 and -1 chips for each symbol. Symbols from ``size`` up are negated."""
    size = check_size(size)
    count = size << check_flag("biorthogonal", biorthogonal)
    negated, rows = np.divmod(as_indices("symbols", symbols, count), size)
    return walsh_rows(rows, size) * np.expand_dims(1 - 2 * negated, -1)


def decode(chips: ArrayLike, biorthogonal: bool = False, axis: int = -1) -> np.ndarray:
    """Returns the most likely symbol for each row. Complex chips are compared by magnitude."""
    values = check_finite("chips", as_rows("chips", chips, axis))
    check_power_of_two("the length of chips", values.shape[-1], 2, None)
    coefficients = fht(values)
    if check_flag("biorthogonal", biorthogonal) and np.iscomplexobj(values):
        raise BadValue("biorthogonal must be False for complex chips, as they carry no sign")
    return decide(abs(coefficients) if np.iscomplexobj(values) else coefficients, biorthogonal)[0]


def decide(
    coefficients: ArrayLike, biorthogonal: bool = False, axis: int = -1
) -> tuple[np.ndarray, np.ndarray]:
    """Returns each row's best symbol and its score. The lowest index wins a tie."""
    values = _real_rows(coefficients, axis)
    check_integer("the length of coefficients", values.shape[-1], 1)
    scores = abs(values) if check_flag("biorthogonal", biorthogonal) else values
    index = scores.argmax(axis=-1)
    if biorthogonal:
        peak = np.take_along_axis(values, index[..., None], -1)[..., 0]
        index = index + values.shape[-1] * (peak < 0)
    return index, scores.max(axis=-1)


def envelope(in_phase: ArrayLike, quadrature: ArrayLike) -> np.ndarray:
    """Returns the gateware's estimate of ``hypot``: the larger magnitude plus half the smaller.

    For integers, the half is rounded down, as in the gateware.
    """
    given = {"in_phase": in_phase, "quadrature": quadrature}
    parts = [widened(check_real(name, as_numbers(name, part)), 2) for name, part in given.items()]
    try:
        np.broadcast_shapes(*(part.shape for part in parts))
    except ValueError:
        shapes = " and ".join(str(part.shape) for part in parts)
        raise BadValue(f"in_phase and quadrature must have one shape, not {shapes}") from None
    # The extra axis makes NumPy keep a single large integer exact.
    i, q = (abs(part[..., None]) for part in parts)
    smaller = np.minimum(i, q)
    half = smaller // 2 if all(map(all_integers, parts)) else smaller / 2
    return (np.maximum(i, q) + half)[..., 0][()]


def soft_bits(coefficients: ArrayLike, biorthogonal: bool = False, axis: int = -1) -> np.ndarray:
    """Returns a margin for each bit of the symbol, lowest bit first.

    The margin is the best score with that bit 0, minus the best score with that bit 1.
    """
    scores = _real_rows(coefficients, axis)
    if check_flag("biorthogonal", biorthogonal):
        scores = np.concatenate([scores, -scores], -1)
    symbols = np.arange(check_power_of_two("the length of coefficients", scores.shape[-1], 2, None))
    ones = [(symbols >> bit & 1).astype(bool) for bit in range(log2(len(symbols)))]
    margins = [
        scores[..., ~one].max(-1, keepdims=True) - scores[..., one].max(-1, keepdims=True)
        for one in ones
    ]
    return np.moveaxis(np.concatenate(margins, -1), -1, axis)


def _real_rows(coefficients: ArrayLike, axis: int) -> np.ndarray:
    name = "coefficients"
    return check_finite(name, check_real(name, as_rows(name, coefficients, axis)))
