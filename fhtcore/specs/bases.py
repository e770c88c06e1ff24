"""The constants of a rotation: the fixed signs, and the base matrix for a size of K x 2^n."""

from collections.abc import Callable, Iterable
from functools import cache
from itertools import combinations
from typing import Any

from fhtcore.checks import check_integer, is_power_of_two, no_effect, spelled
from fhtcore.errors import BadType, BadValue

from .limits import MAX_BURST_SIZE

Signs = tuple[int, ...]
Matrix = tuple[Signs, ...]
BASE_NAMES = ("dao", "quarot")
LARGEST_BASE = 256

_ORDERS = {"dao": (12, 20, 28), "quarot": (172, 156, 140, 108, 60, 52, 36, 28, 40, 20, 12)}
# These are the first rows of the four circulant blocks of each Williamson matrix.
_WILLIAMSON = {
    20: ("+----", "+----", "++--+", "+-++-"),
    28: ("+------", "++----+", "+-+--+-", "+--++--"),
    52: ("+-+--++++--+-", "+---++++++---", "++-+--++--+-+", "+----+--+----"),
    156: (
        "+++--+-+-----+--++----++--+-----+-+--++",
        "++++---+--++----+-+--+-+----++--+---+++",
        "+++--++-+---+-+--+----+--+-+---+-++--++",
        "+---++-+-+-----+++-++-+++-----+-+-++---",
    ),
    172: (
        "+---++--++++-+-+++-++--++-+++-+-++++--++---",
        "++-++++++----+-+--++-++-++--+-+----++++++-+",
        "+++-+-++--+-+-++++-+----+-++++-+-+--++-+-++",
        "++---++++-+--+--++--------++--+--+-++++---+",
    ),
}
_PLUS = ((1, 1), (1, -1))
_MINUS = ((1, -1), (-1, -1))


def check_signs(name: str, given: Any, count: int | None = None) -> Signs:
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise BadType(f"{spelled(name)} must be a sequence of +1 and -1, not {given!r}")
    values = list(given)
    for at, value in enumerate(values):
        if isinstance(value, Iterable) or value not in (1, -1):
            raise BadValue(f"{spelled(name)} must hold only +1 and -1, not {value} at index {at}")
    if count not in (None, len(values)):
        raise BadValue(f"{spelled(name)} must hold {count} values, not {len(values)}")
    return tuple(1 if value == 1 else -1 for value in values)


def check_base(name: str, given: Any) -> str | Matrix:
    """Checks a base. Returns a library's name unchanged, or a Hadamard matrix as tuples."""
    if isinstance(given, str) and given in BASE_NAMES:
        return given
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise BadValue(
            f"{spelled(name)} must be {', '.join(BASE_NAMES)} or a matrix, not {given!r}"
        )
    rows = list(given)
    order = check_integer(f"the order of {name}", len(rows), 1, LARGEST_BASE)
    matrix = tuple(check_signs(f"row {at} of {name}", row, order) for at, row in enumerate(rows))
    words = [sum(1 << at for at, sign in enumerate(row) if sign < 0) for row in matrix]
    for first, second in combinations(range(order), 2):
        if 2 * (words[first] ^ words[second]).bit_count() != order:
            raise BadValue(
                f"{spelled(name)} must be a Hadamard matrix, but its rows {first} and {second} "
                "(from 0) are not orthogonal"
            )
    return matrix


def base_matrix(base: str | Matrix | None, size: int, what: str = "size") -> Matrix:
    """Returns the base matrix for a transform of ``size`` points, or ``((1,),)`` for none."""
    if base is not None and not isinstance(base, str):
        if not _fits(len(base), size):
            raise BadValue(f"{spelled(what)} must be {len(base)} x 2^n with this base, not {size}")
        return base
    if is_power_of_two(size):
        return ((1,),)
    orders = [order for order in _ORDERS.get(base or "", ()) if _fits(order, size)]
    if base is None:
        raise BadValue(f"{spelled(what)} must be a power of two, not {size}{base_advice(size)}")
    if not orders:
        raise BadValue(
            f"{spelled(what)} must be 2^n, or K x 2^n for a K of {_listed(sorted(_ORDERS[base]))}, "
            f"not {size}{base_advice(size)}; the nearest is {nearest_size(size, base)}"
        )
    return named_base(base, orders[0])


def idle_base(base: object, size: int) -> str | None:
    """Returns a note for the user if a named base was given for a size that needs no base."""
    if isinstance(base, str) and is_power_of_two(size):
        return no_effect(spelled("base", base), f"a {spelled('size')} of {size} is a power of two")
    return None


def nearest_size(size: int, base: str | Matrix | None, multiple_of: int = 1) -> int:
    """Returns the nearest size that works with ``base``. The larger size wins a tie."""
    orders = [len(base)] if isinstance(base, tuple) else [1, *_ORDERS.get(base or "", ())]
    sizes = [order << n for order in orders for n in range(max(size, multiple_of).bit_length() + 1)]
    usable = [each for each in sizes if each % multiple_of == 0 and each > 1]
    usable = [each for each in usable if each <= MAX_BURST_SIZE] or usable
    return min(usable, key=lambda each: (abs(each - size), -each))


def _listed(orders: list[int]) -> str:
    return f"{', '.join(map(str, orders[:-1]))} or {orders[-1]}"


def base_advice(size: int) -> str:
    """Returns the end of an error message, which names the bases that would suit ``size``."""
    names = [name for name in BASE_NAMES if any(_fits(order, size) for order in _ORDERS[name])]
    if names:
        return f"; {size} needs a base: {' or '.join(names)} ({spelled('base')})"
    orders = [order for order in range(4, LARGEST_BASE + 1, 4) if _fits(order, size)]
    if orders and not is_power_of_two(size):
        matrix = f"a Hadamard matrix of order {orders[0]}"
        return f"; {size} needs {matrix} as its base ({spelled('base')})"
    return ""


def _fits(order: int, size: int) -> bool:
    return size % order == 0 and is_power_of_two(size // order)


@cache
def named_base(name: str, order: int) -> Matrix:
    """Returns the base matrix that Dao's fast-hadamard-transform, or QuaRot, uses for ``order``."""
    if order == 40:
        return _kron(_PLUS, _paley(19))
    if name == "dao" and order == 12:
        return _added(_kron(_conference(5), _PLUS), _kron(_identity(6), _MINUS))
    if name == "dao" or order in (52, 156, 172):
        return _williamson(_WILLIAMSON[order])
    if order in (28, 36):
        half = order // 2
        return _added(_kron(_PLUS, _conference(half - 1)), _kron(_MINUS, _identity(half)))
    return _paley(order - 1)


def _square(order: int, entry: Callable[[int, int], int]) -> Matrix:
    return tuple(tuple(entry(i, j) for j in range(order)) for i in range(order))


def _identity(order: int) -> Matrix:
    return _square(order, lambda i, j: int(i == j))


def _added(a: Matrix, b: Matrix) -> Matrix:
    return _square(len(a), lambda i, j: a[i][j] + b[i][j])


def _kron(a: Matrix, b: Matrix) -> Matrix:
    n = len(b)
    return _square(len(a) * n, lambda i, j: a[i // n][j // n] * b[i % n][j % n])


def _legendre(number: int, prime: int) -> int:
    return (pow(number, prime // 2, prime) + 1) % prime - 1  # This is Euler's criterion.


def _paley(prime: int) -> Matrix:
    def entry(i: int, j: int) -> int:
        if j in (0, i):
            return 1
        return _legendre(i - j, prime) if i else -1

    return _square(prime + 1, entry)


def _conference(prime: int) -> Matrix:
    return _square(prime + 1, lambda i, j: _legendre(i - j, prime) if i and j else int(i != j))


def _williamson(first_rows: tuple[str, ...]) -> Matrix:
    """Returns a Williamson matrix: four circulant blocks, signed as in a quaternion product."""
    n, block_signs = len(first_rows[0]), ("++++", "-+-+", "-++-", "--++")

    def entry(i: int, j: int) -> int:
        sign = first_rows[i // n ^ j // n][(j - i) % n]
        return 1 if sign == block_signs[i // n][j // n] else -1

    return _square(4 * n, entry)
