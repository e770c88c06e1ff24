"""The transform in N log2 N additions, exact for integers of any size."""

from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from fhtcore.checks import EXACT_IN_FLOAT, check_choice, check_integer
from fhtcore.errors import BadValue
from fhtcore.specs.bases import base_matrix, check_base, check_signs
from fhtcore.specs.limits import ORDERS

from .matrix import natural_index
from .numbers import all_integers, as_rows, largest_magnitude


def fht(
    x: ArrayLike,
    order: str = "natural",
    axis: int = -1,
    *,
    signs: ArrayLike | None = None,
    base: str | ArrayLike | None = None,
) -> np.ndarray:
    """Returns ``hadamard(N, order) @ (signs * x)`` along ``axis``.

    With a ``base`` of order K, the matrix is ``kron(base, hadamard(N / K))``. For integers, the
    result is ``int64``, or Python integers if ``int64`` could overflow.
    """
    values = _flipped(as_rows("x", x, axis), signs)
    return np.moveaxis(_product("x", values, order, base, transposed=False), -1, axis)


def ifht(
    y: ArrayLike,
    order: str = "natural",
    axis: int = -1,
    *,
    signs: ArrayLike | None = None,
    base: str | ArrayLike | None = None,
) -> np.ndarray:
    """Returns the inverse of :func:`fht`, which includes the division by N.

    For integers, the result holds integers if N divides every value. Otherwise it holds floats, or
    fractions if a float would not be exact.
    """
    # Sylvester's matrix is symmetric in every order, so only the base needs transposing.
    scaled = _flipped(_product("y", as_rows("y", y, axis), order, base, transposed=True), signs)
    return np.moveaxis(_divided(scaled, scaled.shape[-1]), -1, axis)


def _divided(scaled: np.ndarray, size: int) -> np.ndarray:
    if not all_integers(scaled):
        return scaled / size
    if not (scaled % size).any():
        return scaled // size
    if largest_magnitude(scaled) <= EXACT_IN_FLOAT:
        return scaled.astype(float) / size
    return scaled.astype(object) * Fraction(1, size)


def _flipped(values: np.ndarray, signs: ArrayLike | None) -> np.ndarray:
    if signs is None:
        return values
    return np.where(np.array(check_signs("signs", signs, values.shape[-1])) > 0, values, -values)


def _product(
    name: str, values: np.ndarray, order: str, base: str | ArrayLike | None, *, transposed: bool
) -> np.ndarray:
    if check_choice("order", order, ORDERS) != "natural" and base is not None:
        raise BadValue(f"order must be natural with a base, not {order!r}")
    what = f"the length of {name}"
    size = check_integer(what, values.shape[-1], 2)
    matrix = np.array(base_matrix(None if base is None else check_base("base", base), size, what))
    blocks = _butterflies(values.reshape(*values.shape[:-1], len(matrix), size // len(matrix)))
    if matrix.tolist() != [[1]]:
        blocks = (matrix.T if transposed else matrix).astype(blocks.dtype) @ blocks
    coefficients = blocks.reshape(values.shape)
    return coefficients if order == "natural" else coefficients[..., natural_index(size, order)]


def _butterflies(values: np.ndarray) -> np.ndarray:
    """Transforms the last axis by Pease's algorithm, whose identical stages suit NumPy's loops."""
    half = values.shape[-1] // 2
    for _ in range(half.bit_length()):
        even, odd = values[..., ::2], values[..., 1::2]
        values = np.empty_like(values)
        np.add(even, odd, out=values[..., :half])
        np.subtract(even, odd, out=values[..., half:])
    return values
