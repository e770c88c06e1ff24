"""Tests the integer formats of the rotate core against exact fractions and the package gguf."""

import math
from fractions import Fraction

import gguf
import ml_dtypes
import numpy as np
import pytest
from scipy.linalg import hadamard
from support import shared

from fhtcore.model import rotate
from fhtcore.model.floats import rounded

HALF = Fraction(1, 2)


def as_float16(number):
    """Rounds a fraction half to even, with no detour through a float64."""
    exponent = max(e for e in range(-14, 400) if e == -14 or Fraction(2) ** e <= abs(number))
    unit = Fraction(2) ** (exponent - 10)
    magnitude = round(abs(number) / unit) * unit
    return np.float16(
        (-1.0 if number < 0 else 1.0) * (math.inf if magnitude > 65504 else magnitude)
    )


def by_the_definition(block, name):
    peak = max(block, key=abs)
    if not peak:
        return [0] * len(block), np.float16(0)
    if name == "int4":
        return [min(math.floor(-8 * y / peak + HALF), 7) for y in block], as_float16(peak / -8)
    magnitudes = [math.floor(127 * abs(y / peak) + HALF) for y in block]
    elements = [q if y > 0 else -q for y, q in zip(block, magnitudes, strict=True)]
    return elements, as_float16(abs(peak) / 127)


def signed(elements, name):
    bits = int(name[3:])
    return (elements.astype(int) + 2 ** (bits - 1)) % 2**bits - 2 ** (bits - 1)


@pytest.mark.parametrize("name", ["int4", "int8"])
@pytest.mark.parametrize(
    ("size", "block", "width"), [(32, 32, 32), (8, 16, 4), (64, 16, 9), (2, 2, 8)]
)
def test_the_integer_formats_follow_their_definition_in_exact_fractions(name, size, block, width):
    random, length = np.random.default_rng(0), max(size, block)
    exponents = np.array([-140, -30, -24, -19, -15, -11, -8, 0, 13, 17, 19, 22, 120] * 3)
    x = np.ldexp(random.normal(size=(len(exponents), length)), exponents[:, None]).astype("f4")
    found = rotate(x, size, "fp32", name, width, block=block)
    c = Fraction(float(ml_dtypes.bfloat16(size**-0.5)))
    for frame, elements, scales in zip(x.tolist(), found.elements, found.scales, strict=True):
        unit = Fraction(2) ** (max(max(math.frexp(v)[1] - 1 for v in frame if v), -126) + 2 - width)
        integers = np.array([int(Fraction(value) / unit) for value in frame], object)
        y = (integers.reshape(-1, size) @ hadamard(size)).reshape(-1, block) * unit * c
        right = [by_the_definition(list(row), name) for row in y]
        assert signed(elements, name).tolist() == [q for row, _ in right for q in row]
        assert scales.tobytes() == b"".join(scale.tobytes() for _, scale in right)
    magnitudes = abs(found.scales)
    assert np.isinf(magnitudes).any() and ((magnitudes > 0) & (magnitudes < 2**-14)).any()


def quantized(name, *values):
    found = rounded(np.array(values, float), name, block=len(values))
    return signed(found.elements, name).tolist(), found.scales[0]


def test_ties_round_up_in_int4_and_away_from_zero_in_int8():
    assert quantized("int4", -16, 1, -1, 3, -3, 15) == ([-8, 1, 0, 2, -1, 7], 2)
    assert quantized("int4", 16, 1, -1, 3, -3, 15) == ([-8, 0, 1, -1, 2, -7], -2)
    assert quantized("int8", -254, 1, -1, 5, -5, 253) == ([-127, 1, -1, 3, -3, 127], 2)


def test_the_first_of_two_opposite_peaks_sets_the_sign_of_the_scale():
    assert quantized("int4", 1, 8, -8) == ([-1, -8, 7], -1)
    assert quantized("int4", 1, -8, 8) == ([1, -8, 7], 1)


@pytest.mark.parametrize("name", ["int4", "int8"])
def test_a_block_of_zeros_has_a_scale_of_plus_zero(name):
    elements, scale = quantized(name, -0.0, 0.0)
    assert elements == [0, 0] and scale.tobytes() == bytes(2)


@pytest.mark.parametrize("name", ["int4", "int8"])
@pytest.mark.parametrize("special", [np.nan, np.inf, -np.inf])
def test_a_nan_or_an_infinity_marks_each_block_of_its_frame(name, special):
    x = np.arange(128.0) ** 2
    x[70] = special
    found = rotate(x, 64, out_format=name)
    assert np.isnan(found.scales).tolist() == [False, False, True, True]
    assert found.elements[:64].any() and not found.elements[64:].any()


@pytest.mark.parametrize(("name", "kind"), [("int4", "Q4_0"), ("int8", "Q8_0")])
def test_the_integer_formats_give_the_numbers_of_gguf(name, kind):
    x = np.load(shared("data/activations/distilgpt2.npy"))
    y = rotate(x, 64, "fp16", "fp32").values.astype(np.float32)  # These 22 bits are exact.
    theirs = gguf.quants.quantize(y, gguf.GGMLQuantizationType[kind]).reshape(x.size // 32, -1)
    scales, codes = theirs[:, :2].copy().view("<f2"), theirs[:, 2:]
    # Q4_0 stores q + 8, with elements j and j + 16 in one byte.
    elements = np.hstack([codes & 15, codes >> 4]) - 8.0 if name == "int4" else codes.view("i1")
    ours = rotate(x, 64, "fp16", name)
    assert np.array_equal(ours.scales.ravel(), scales.ravel())
    # gguf multiplies by a float32 reciprocal, which misses a few ties.
    differences = abs(signed(ours.elements, name).ravel() - elements.ravel())
    assert differences.max() <= 1 and differences.mean() <= (name == "int8") * 1e-4
