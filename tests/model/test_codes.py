import numpy as np
import pytest
import scipy.linalg
from support import shared

from fhtcore.model import decode, encode, envelope, long_code, soft_bits


def test_symbols_encode_to_hadamard_rows_and_decode_back():
    rows = scipy.linalg.hadamard(64)
    assert np.array_equal(encode(range(128), biorthogonal=True), np.vstack([rows, -rows]))
    assert decode(rows).tolist() == list(range(64))
    assert decode(-rows, biorthogonal=True).tolist() == list(range(64, 128))


def test_a_tie_goes_to_the_lowest_index():
    rows = scipy.linalg.hadamard(8)
    assert decode([rows[6] + rows[3]]).tolist() == [3]
    assert decode([rows[6] - rows[3]], biorthogonal=True).tolist() == [11]


def test_a_shifted_row_can_decode_to_another_symbol():
    assert decode(np.roll(encode([2]), -1)).tolist() == [3]
    assert np.mean(decode(np.roll(encode(range(64)), 3, axis=1)) != range(64)) > 0.5


def test_the_model_decodes_the_hqc_blocks():
    chips = np.loadtxt(shared("data/hqc/chips.csv"), int, delimiter=",")
    assert np.array_equal(decode(chips, True), np.loadtxt(shared("data/hqc/symbols.txt"), int))


@pytest.mark.parametrize("symbol", [-1, 64, 1.5])
def test_a_bad_symbol_is_named(symbol):
    with pytest.raises(ValueError, match=f"0 to 63, not {symbol}"):
        encode([symbol])


def test_the_long_code_steps_from_one_captured_state_to_the_next():
    assert long_code(0x38E9ECEC314, 1, 294_912)[1] == 0x3B10F0437F3
    assert long_code(1, 0b10110, 5)[0].tolist() == [0, 1, 1, 0, 1]


def test_the_envelope_is_within_twelve_percent():
    angle = np.linspace(0, 7, 1000)
    i, q = (np.rint(10000 * part(angle)).astype(int) for part in (np.cos, np.sin))
    ratio = envelope(i, q) / np.hypot(i, q)
    assert 0.999 < ratio.min() and ratio.max() < 1.12


def test_a_soft_bit_is_the_best_score_with_a_0_less_the_best_score_with_a_1():
    assert soft_bits(np.array([1, 9, 4, -20])).tolist() == [4 - 9, 9 - 4]
    assert soft_bits(np.array([1, 9, 4, -20]), True).tolist() == [4 - 20, 9 - 20, 9 - 20]
