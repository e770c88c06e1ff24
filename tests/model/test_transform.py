from decimal import Decimal

import numpy as np
import pytest
import scipy.linalg
import sympy
from hypothesis import given
from hypothesis import strategies as st
from support import OCTAVE_INPUT

from fhtcore.model import fht, hadamard, ifht

ORDERS = st.sampled_from(["natural", "sequency", "dyadic"])


@pytest.mark.parametrize(
    ("order", "expected"),
    [
        ("natural", [10, -4, 2, -4, 2, -12, 6, 8]),
        ("sequency", [10, 2, 6, 2, -4, 8, -12, -4]),
        ("dyadic", [10, 2, 2, 6, -4, -12, -4, 8]),
    ],
)
def test_fht_reproduces_octaves_example(order, expected):
    assert fht(OCTAVE_INPUT, order).tolist() == expected


def test_fht_reproduces_matlabs_example():
    found = fht([19, -1, 11, -9, -7, 13, -15, 5], "sequency") / 8
    assert found.tolist() == [2, 3, 0, 4, 0, 0, 10, 0]


@given(st.lists(st.integers(-(2**80), 2**80), min_size=16, max_size=16), ORDERS)
def test_integers_of_any_size_stay_exact(values, order):
    assert fht(values).tolist() == sympy.fwht(values)
    assert fht(values, order).tolist() == (hadamard(16, order) @ np.array(values, object)).tolist()
    assert ifht(fht(values, order), order).tolist() == values


@pytest.mark.parametrize("dtype", ["i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"])
def test_no_integer_type_wraps(dtype):
    for limit in (np.iinfo(dtype).min, np.iinfo(dtype).max):
        assert fht(np.full(64, limit, dtype)).tolist() == [64 * limit] + [0] * 63


def test_fractions_and_complex_numbers_are_transformed_along_the_last_axis():
    values = np.random.default_rng(0).normal(size=(2, 3, 64)).view(complex)
    assert np.allclose(fht(values), values @ scipy.linalg.hadamard(32))
    assert np.allclose(ifht(fht(values, "sequency"), "sequency"), values)
    assert ifht([1, 0]).tolist() == [0.5, 0.5]


def test_a_flattened_block_gives_its_two_dimensional_transform():
    block, small = np.random.default_rng(0).integers(0, 256, (8, 8)), scipy.linalg.hadamard(8)
    assert np.array_equal(fht(block.ravel()).reshape(8, 8), small @ block @ small)


def test_fht_takes_n_log_n_additions():
    class Counted(float):
        operations = 0

        def __add__(self, other):
            Counted.operations += 1
            return self

        __sub__ = __add__

    fht(np.array([Counted()] * 64, object))
    assert Counted.operations == 64 * 6


@pytest.mark.parametrize("bad", [[1, 2, 3], [], 5, ["a", "b"], [[1, 2], [3]], [None, 1]])
def test_bad_input_is_refused(bad):
    with pytest.raises((ValueError, TypeError), match="x must"):
        fht(bad)


def test_decimals_stay_exact():
    tenth = Decimal("0.1")
    assert fht([3 * tenth, tenth]).tolist() == [4 * tenth, 2 * tenth]
