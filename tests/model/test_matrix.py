import itertools

import numpy as np
import pytest
import scipy.linalg

from fhtcore.model import hadamard, hadamard_direct, sequency, sequency_by_recursion

SIZES = [2, 4, 8, 64, 256]


@pytest.mark.parametrize("size", SIZES)
def test_both_constructions_match_scipy(size):
    assert np.array_equal(hadamard(size), scipy.linalg.hadamard(size))
    assert np.array_equal(hadamard_direct(size), scipy.linalg.hadamard(size))


@pytest.mark.parametrize("order", ["natural", "sequency", "dyadic"])
def test_rows_are_orthogonal_and_balanced(order):
    matrix = hadamard(64, order)
    assert np.array_equal(matrix, matrix.T)
    assert np.array_equal(matrix @ matrix / 64, np.eye(64))
    assert np.array_equal((matrix[:, None] != matrix).sum(-1), 32 * (1 - np.eye(64)))
    assert (matrix > 0).sum(1).tolist() == [64] + [32] * 63


def test_two_rows_show_each_sign_pair_equally():
    for a, b in itertools.combinations(hadamard(16)[1:], 2):
        assert np.unique(2 * a + b, return_counts=True)[1].tolist() == [4] * 4


@pytest.mark.parametrize("size", SIZES)
def test_sequency_counts_sign_changes(size):
    changes = (np.diff(scipy.linalg.hadamard(size)) != 0).sum(1)
    assert sequency(size).tolist() == sequency_by_recursion(size).tolist() == changes.tolist()
    assert (np.diff(hadamard(size, "sequency")) != 0).sum(1).tolist() == list(range(size))


def test_the_sequencies_match_the_published_values():
    assert sequency(8).tolist() == [0, 7, 3, 4, 1, 6, 2, 5]
    assert np.array_equal(np.sort(sequency(32768)), np.arange(32768))


@pytest.mark.parametrize("size", [0, 1, 12, -4, 65536, 8.0, "8", True, None])
def test_a_bad_size_is_named(size):
    with pytest.raises((ValueError, TypeError), match=f"size must be a power of two.*{size}"):
        hadamard(size)
