"""Correlation with a maximum-length sequence, as one transform between two permutations."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fhtcore.checks import check_integer, is_power_of_two
from fhtcore.errors import BadValue
from fhtcore.specs import MLSSpec
from fhtcore.specs.taps import HIGHEST_ORDER, LOWEST_ORDER, states

from .numbers import as_numbers, as_rows, check_finite, check_real
from .transform import fht


def mls(order: int, taps: int | None = None, state: int = 1) -> np.ndarray:
    """Returns the 2^order - 1 bits of an m-sequence. ``taps`` and ``state`` are as in the core."""
    spec = MLSSpec(order=order, taps=taps, state=state)
    return np.fromiter(states(spec.order, spec.feedback, spec.state), np.int64) & 1


def mls_correlate(y: ArrayLike, sequence: ArrayLike, axis: int = -1) -> np.ndarray:
    """Correlates each row of ``y`` with the m-sequence s, which must have the same length.

    The result is ``r[k] = sum over t of y[t] (2 s[t - k] - 1)``.
    """
    values, (bits, sign) = as_rows("y", y, axis), upright(as_bits(sequence))
    order = find_register(bits)["order"]
    check_integer("the length of y", values.shape[-1], len(bits), len(bits))
    place = _windows(bits, order)
    unit, lags = np.argsort(place)[(1 << np.arange(order)) - 1], np.arange(len(bits))
    pick = sum(bits[at - lags] << bit for bit, at in enumerate(unit))
    slots = np.zeros((*values.shape[:-1], len(bits) + 1), values.dtype)
    slots[..., place] = values
    return np.moveaxis(-sign * fht(slots)[..., pick], -1, axis)


def as_bits(sequence: ArrayLike) -> np.ndarray:
    """Returns the sequence as bits. A positive value becomes 1, and any other value becomes 0."""
    values = check_finite("sequence", check_real("sequence", as_numbers("sequence", sequence)))
    if sum(length > 1 for length in values.shape) > 1:
        raise BadValue(f"sequence must be one row or column, not of shape {values.shape}")
    return (values.ravel() > 0).astype(np.int64)


def upright(bits: np.ndarray) -> tuple[np.ndarray, int]:
    """Returns ``(1 - bits, -1)`` if ``bits`` is a complemented m-sequence, or else ``(bits, 1)``.

    Acoustics tools send bit 1 as -1, which gives the complement. The correlation with the
    complement is the negative of the correlation with the m-sequence.
    """
    order = len(bits).bit_length()
    is_complement = (
        is_power_of_two(len(bits) + 1) and order >= LOWEST_ORDER and not _fault(1 - bits, order)
    )
    return (1 - bits, -1) if is_complement else (bits, 1)


def one_period(bits: np.ndarray) -> np.ndarray:
    """Returns the first 2^n - 1 bits if ``bits`` only repeats them, or else all of ``bits``."""
    for length in (2**order - 1 for order in range(LOWEST_ORDER, HIGHEST_ORDER + 1)):
        if len(bits) % length == 0 and (bits.reshape(-1, length) == bits[:length]).all():
            return bits[:length]
    return bits


def find_register(sequence: ArrayLike) -> dict[str, Any]:
    """Returns the ``order``, ``taps`` and ``state`` that generate this m-sequence.

    Raises ``ValueError`` if the sequence is not an m-sequence.
    """
    bits = as_bits(sequence)
    order = len(bits).bit_length()
    refusal = "the sequence is no m-sequence"
    if not is_power_of_two(len(bits) + 1) or not LOWEST_ORDER <= order <= HIGHEST_ORDER:
        raise BadValue(
            f"{refusal}: its length is {len(bits)}, not 2^n - 1 for an n from {LOWEST_ORDER} to "
            f"{HIGHEST_ORDER}"
        )
    if fault := _fault(bits, order):
        if not _fault(1 - bits, order):
            fault += "; its complement is one, and the core for that gives the negative of each lag"
        raise BadValue(f"{refusal}: {fault}")
    place = _windows(bits, order)
    return {"order": order, "taps": _taps(bits, place, order), "state": int(place[0])}


def fold(values: np.ndarray, period: int) -> np.ndarray:
    """Sums each row's samples that are ``period`` apart. A short last period is zero-padded."""
    zeros = np.zeros((*values.shape[:-1], -values.shape[-1] % period), values.dtype)
    whole = np.concatenate([values, zeros], -1)
    return whole.reshape(*values.shape[:-1], whole.shape[-1] // period, period).sum(-2)


def _windows(bits: np.ndarray, order: int) -> np.ndarray:
    """Returns the shift register's state at each position in the sequence."""
    return np.sum([np.roll(bits, back) << back for back in range(order)], axis=0)


def _taps(bits: np.ndarray, place: np.ndarray, order: int) -> int:
    # After a state with one bit set, the next bit is that bit's tap.
    following = np.roll(bits, -1)
    return sum(int(following[place == 1 << bit][0]) << bit for bit in range(order))


def _fault(bits: np.ndarray, order: int) -> str:
    if bits.sum() != 2 ** (order - 1):
        return f"it has {bits.sum()} ones, not {2 ** (order - 1)}"
    place = _windows(bits, order)
    if not place.all() or len(np.unique(place)) < len(bits):
        return f"not every pattern of {order} bits but all zeros occurs in it once"
    parities = np.bitwise_count(place & _taps(bits, place, order)) & 1
    return "" if np.array_equal(parities, np.roll(bits, -1)) else "no linear feedback gives it"
