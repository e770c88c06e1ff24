"""Checks array-like inputs, and converts them to types in which arithmetic cannot overflow."""

import numbers

import numpy as np
from numpy.typing import ArrayLike

from fhtcore.checks import check_integer
from fhtcore.errors import BadType, BadValue

_INEXACT_TYPES = {float, complex, *(np.dtype(code).type for code in np.typecodes["AllFloat"])}


def as_numbers(name: str, given: ArrayLike) -> np.ndarray:
    """Returns ``given`` as an array of numbers. Every function that accepts samples calls this.

    The result has one of NumPy's own types, or holds exact Python numbers such as ``Decimal``.
    """
    if np.ma.is_masked(given):
        raise BadValue(f"{name} must have no masked values")
    try:
        values = np.asarray(given)
    except ValueError:
        raise BadValue(f"{name} must have rows of one length") from None
    if values.dtype.kind == "f" and not isinstance(given, np.ndarray):
        # NumPy converts a list to floats if it mixes negative integers with integers above 2**63.
        exact = np.asarray(given, object)
        if exact.size and all_integers(exact):
            return exact
    if values.dtype.kind == "V" and np.can_cast(values.dtype, float):  # For example, bfloat16.
        return values.astype(float)
    if values.dtype.kind in "biufc":
        return values
    for value in values.flat:
        if not isinstance(value, numbers.Number):
            raise BadType(f"{name} must hold numbers, not {value!r}")
    has_floats = any(type(value) in _INEXACT_TYPES for value in values.flat)
    return _inexact(values) if has_floats else values


def _inexact(values: np.ndarray) -> np.ndarray:
    inexact = values.astype(complex)
    return inexact if inexact.imag.any() else inexact.real


def as_finite(name: str, given: ArrayLike) -> np.ndarray:
    """Returns an array, with at least one axis, of finite integers, floats or complex numbers."""
    values = as_numbers(name, given)
    if values.ndim == 0:
        raise BadValue(f"{name} must be an array of at least one axis, not {given!r}")
    is_fractional = values.dtype == object and not all_integers(values)
    return check_finite(name, _inexact(values) if is_fractional else values)


def as_whole(name: str, given: ArrayLike) -> np.ndarray:
    """Returns whole numbers of any type as integers, and raises an error for any other value."""
    values = check_real(name, as_finite(name, given))
    if values.dtype == np.int64:
        return values
    if not all_integers(values) and (values % 1).any():
        raise BadValue(f"{name} must hold whole numbers, not {values[values % 1 != 0][0]}")
    return as_integers(values)


def as_integers(values: np.ndarray) -> np.ndarray:
    """Returns whole numbers as int64, or as Python integers if int64 could overflow."""
    if largest_magnitude(values) < 2**62:
        return values.astype(np.int64, copy=False)
    return np.frompyfunc(int, 1, 1)(values)


def components(values: np.ndarray) -> np.ndarray:
    """Adds a last axis, which holds each real number alone, or each complex number's I and Q."""
    if np.iscomplexobj(values):
        return np.stack([values.real, values.imag], -1)
    return values[..., None]


def fewest_bits(low: int, high: int) -> int:
    """Returns the smallest signed width that holds a range. It is at least 2, as 1 means hard."""
    return max(2, max(int(high), ~int(low), 0).bit_length() + 1)


def sample_range(width: int) -> tuple[int, int]:
    """Returns the smallest and the largest sample of a core with this width."""
    return (0, 1) if width == 1 else (-(2 ** (width - 1)), 2 ** (width - 1) - 1)


def check_fits(name: str, integers: np.ndarray, width: int) -> np.ndarray:
    low, high = sample_range(width)
    if integers.size and not low <= integers.min() <= integers.max() <= high:
        wrong = integers[(integers < low) | (integers > high)][0]
        raise BadValue(f"{name} must be from {low} to {high} at a width of {width}, not {wrong}")
    return integers


def all_integers(values: np.ndarray) -> bool:
    if values.dtype != object:
        return values.dtype.kind in "biu"
    return all(isinstance(value, numbers.Integral) for value in values.flat)


def largest_magnitude(integers: np.ndarray) -> int:
    return max(int(integers.max(initial=0)), -int(integers.min(initial=0)))


def as_levels(samples: np.ndarray, width: int | None) -> np.ndarray:
    """Returns hard chips (``width`` 1) as +1 and -1, and any other samples unchanged."""
    return 1 - 2 * samples if width == 1 else samples


def widened(values: np.ndarray, gain: int) -> np.ndarray:
    """Returns ``values`` in a type that can hold any of them multiplied by ``gain``."""
    if values.dtype.kind in "fc":
        return values.astype(np.result_type(values, np.float64), copy=False)
    if not all_integers(values):
        return values
    if largest_magnitude(values) * gain < 2**63:
        return values.astype(np.int64, copy=False)
    return np.asarray(np.frompyfunc(int, 1, 1)(values), object)


def as_rows(name: str, given: ArrayLike, axis: int = -1) -> np.ndarray:
    """Returns ``given`` with ``axis`` last, in a type that holds a row's sum or a sum of two."""
    values = as_numbers(name, given)
    if values.ndim == 0:
        raise BadValue(f"{name} must be an array of at least one axis, not {given!r}")
    values = np.moveaxis(values, check_integer("axis", axis, -values.ndim, values.ndim - 1), -1)
    return widened(values, max(2, values.shape[-1]))


def check_real(name: str, values: np.ndarray) -> np.ndarray:
    if values.dtype.kind == "c":
        raise BadType(f"{name} must be real, not complex")
    return values


def check_finite(name: str, values: np.ndarray) -> np.ndarray:
    if values.dtype.kind in "fc" and not np.isfinite(values).all():
        raise BadValue(f"{name} must be finite, not {values[~np.isfinite(values)][0]}")
    return values


def as_indices(name: str, given: ArrayLike, count: int) -> np.ndarray:
    """Checks that ``given`` holds integers from 0 to ``count - 1``, and returns them."""
    values, allowed = as_numbers(name, given), f"{name} must be integers from 0 to {count - 1}"
    if values.dtype.kind == "c":
        raise BadType(f"{allowed}, not complex")
    values = widened(values, 1)
    with np.errstate(invalid="ignore"):
        wrong = np.asarray((values < 0) | (values >= count) | (values % 1 != 0), bool)
    if wrong.any():
        raise BadValue(f"{allowed}, not {values[wrong][0]}")
    return values.astype(np.int64)
