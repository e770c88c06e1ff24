"""Tests the rotate core's arithmetic against gfloat and against exact fractions."""

import math
from fractions import Fraction

import gfloat
import ml_dtypes
import numpy as np
import pytest
from gfloat import formats
from scipy.linalg import hadamard

from fhtcore.model import rotate
from fhtcore.model.floats import rounded
from fhtcore.specs import RotateSpec

BLOCKS = {
    "mxfp4": formats.format_info_mxfp4_e2m1,
    "mxfp8": formats.format_info_mxfp8_e4m3,
    "mxint8": formats.format_info_mxint8,
}


def exact_rotation(frame, width, least_exponent):
    """Returns a frame after its alignment, transform and normalization, all done in fractions."""
    largest = max(max(math.frexp(x)[1] - 1 if x else -999, least_exponent) for x in frame)
    unit = Fraction(2) ** (largest + 2 - width)
    integers = np.array([int(Fraction(x) / unit) for x in frame], object)
    c = Fraction(float(ml_dtypes.bfloat16(len(frame) ** -0.5)))
    return np.array([float(y * unit * c) for y in hadamard(len(frame)) @ integers])


def frames(dtype, exponents):
    random = np.random.default_rng(0)
    values = random.normal(size=(len(exponents), 32)) * 2.0 ** np.array(exponents)[:, None]
    # Every second frame keeps only one significant bit of each value, which causes ties.
    values[1::2] = np.ldexp(np.rint(2 * np.frexp(values)[0]), np.frexp(values)[1] - 1)[1::2]
    limit = float(ml_dtypes.finfo(dtype).max)
    return values.clip(-limit, limit).astype(dtype).astype(float)


@pytest.mark.parametrize("name", BLOCKS)
@pytest.mark.parametrize("in_format", ["bf16", "fp16"])
def test_the_mx_formats_equal_gfloats_rounding_of_the_exact_rotation(name, in_format):
    dtype, exponents = ml_dtypes.bfloat16, [-133, -130, -126, -120, -3, 0, 1, 9, 125, 127]
    if in_format == "fp16":
        dtype, exponents = np.float16, [-24, -20, -14, 0, 1, 15]
    x, block = frames(dtype, exponents * 2), BLOCKS[name]
    found = rotate(x, in_format=in_format, out_format=name)
    for frame, elements, (scale,) in zip(x, found.elements, found.scales, strict=True):
        y = exact_rotation(frame, 16, ml_dtypes.finfo(dtype).minexp)
        factor = gfloat.compute_scale_amax(block.etype.emax, y)
        theirs = list(gfloat.encode_block(block, factor, y / factor))
        if name == "mxint8":  # gfloat saturates at -128, but the core saturates at -127.
            theirs[1:] = [0x81 if code == 0x80 else code for code in theirs[1:]]
        assert [scale, *elements] == theirs


def test_bf16_is_the_rounding_of_the_exact_rotation():
    x = frames(ml_dtypes.bfloat16, [-133, -127, -125, 0, 3, 127] * 2)
    for frame, values in zip(x, rotate(x, out_format="bf16", width=12).values, strict=True):
        y = exact_rotation(frame, 12, -126)
        y *= abs(y) >= 2.0**-126
        theirs = [gfloat.round_float(formats.format_info_bfloat16, value) for value in y]
        assert values.tolist() == theirs and (np.signbit(values) == np.signbit(y)).all()


def test_the_mx_formats_handle_zeros_ties_and_saturation():
    block = np.zeros(32)
    assert rounded(block, "mxfp4").scales.tolist() == [0]
    block[:8] = [7.9, 0.25, 0.75, 1.25, 2.5, 5, -0.1, 3.5]
    assert rounded(block, "mxfp4").elements[:8].tolist() == [7, 0, 2, 2, 4, 6, 8, 6]
    assert rounded(block * 64, "mxfp8").values[0] == 448
    assert rounded(np.where(block == 7.9, -1.999, -1e-9), "mxint8").elements[:2].tolist() == [
        0x81,
        0,
    ]


@pytest.mark.parametrize("special", [np.nan, np.inf, -np.inf, 1e39])
def test_a_nan_or_an_infinity_marks_its_whole_frame(special):
    x = np.ones(128)
    x[70] = special
    assert (rotate(x, 64).scales == 255).tolist() == [False, False, True, True]
    assert np.isnan(rotate(x, 64, out_format="bf16").values).tolist() == [False] * 64 + [True] * 64


def test_the_normalizing_constant_is_a_bfloat16_and_takes_few_adders():
    assert RotateSpec().constant == (181, -10) and len(RotateSpec().constant_steps) == 3
    for size in (2, 64, 96, 128, 160, 576, 896, 11008):
        spec, total = RotateSpec(size=size, base="quarot", out_format="bf16"), 1
        for step in spec.constant_steps:
            total = step.applied(1, total)
        assert math.ldexp(total, spec.constant[1]) == ml_dtypes.bfloat16(size**-0.5)


@pytest.mark.parametrize(
    ("options", "nearest"),
    [
        ({"size": 15}, 16),
        ({"size": 48}, 64),
        ({"size": 96}, 128),
        ({"size": 100, "base": "dao"}, 96),
    ],
)
def test_a_size_is_refused_with_the_nearest_that_works(options, nearest):
    with pytest.raises(ValueError, match=f"nearest .* is {nearest}"):
        RotateSpec(**options)


@pytest.mark.parametrize("name", BLOCKS)
def test_the_ceil_rule_takes_the_least_scale_at_which_nothing_saturates(name):
    element = BLOCKS[name].etype
    blocks = frames(ml_dtypes.bfloat16, [-133, -126, -120, -3, 0, 9, 125, 127] * 4)
    blocks[:4] = np.sign(blocks[4:8]) * element.max * np.array([[1], [1.001], [0.999], [0]])
    found = rounded(blocks, name, scale_rule="ceil")
    for block, (byte,), values in zip(blocks, found.scales, found.values, strict=True):
        fits = (e for e in range(-127, 127) if abs(block).max() <= element.max * 2.0**e)
        assert byte == next(fits, 127) + 127
        factor = 2.0 ** (int(byte) - 127)
        kept = (block / factor).clip(-element.max, element.max)
        assert values.tolist() == [factor * gfloat.round_float(element, v) for v in kept]


@pytest.mark.parametrize("size", [2, 16])
def test_a_block_of_several_transforms_shares_its_exponent_its_signs_and_its_nan(size):
    signs = np.random.default_rng(0).choice([1, -1], size)
    x = np.random.default_rng(1).integers(-255, 256, (2, 32)).astype(float)
    x[:, -1] = [255, np.nan]
    x[0, :size] /= 4  # By itself, this transform would keep two more bits.
    found = rotate(x, size, out_format="mxfp8", width=9, signs=signs, normalize="none")
    exact = (np.trunc(x[0]).reshape(-1, size) * signs) @ hadamard(size)
    assert np.array_equal(found.values[0], rounded(exact.ravel(), "mxfp8").values)
    assert found.scales.shape == (2, 1) and np.isnan(found.values[1]).all()


def test_options_that_contradict_each_other_are_refused():
    with pytest.raises(ValueError, match="scale_rule='ceil' is for the MX formats"):
        RotateSpec(out_format="bf16", scale_rule="ceil")
    with pytest.raises(ValueError, match="lanes must be a power of two from 1 to 16"):
        RotateSpec(size=16, lanes=32)
    with pytest.raises(ValueError, match="multiple of 32, not 16"):
        rotate(np.ones(16), 16)


@pytest.mark.parametrize(
    ("name", "limit"), [("mxfp4", 1.75), ("mxfp8", 1.9375), ("mxint8", 2 - 2**-7)]
)
def test_the_even_rule_rises_where_the_largest_value_rounds_up_to_two(name, limit):
    blocks = np.zeros((3, 32))
    blocks[:, 5] = [limit - 2**-20, -limit, 1]
    floor, even = (rounded(blocks, name, scale_rule=rule).scales for rule in ("floor", "even"))
    assert (even - floor).ravel().tolist() == [0, 1, 0]


@pytest.mark.parametrize(
    ("name", "theirs"),
    [("fp16", formats.format_info_binary16), ("fp32", formats.format_info_binary32)],
)
def test_float32_input_and_each_float_output_follow_the_rules_of_bf16(name, theirs):
    x = frames(np.float32, [-149, -130, -126, -20, -15, -13, 0, 15, 16, 127] * 2)
    found = rotate(x, in_format="fp32", out_format=name, width=30)
    for frame, values in zip(x, found.values, strict=True):
        y = exact_rotation(frame, 30, -126)
        y *= abs(y) >= theirs.smallest_normal
        assert values.tolist() == [gfloat.round_float(theirs, value) for value in y]
    assert np.array_equal(found.elements.view(f"f{theirs.k // 8}"), found.values)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"block": 8}, "power of two from 16 up, or else the size 32, not 8"),
        ({"block": 48}, "power of two from 16 up"),
        ({"block": 1 << 16}, "at most 32768"),
        ({"size": 48, "base": "dao"}, "give block=16"),
        ({"size": 24, "base": "dao", "block": 16}, "give block=24"),
        ({"block": 64, "out_format": "fp32"}, "fp32 has none"),
        ({"out_format": "int4", "scale_rule": "even"}, "is for the MX formats"),
    ],
)
def test_a_block_that_cannot_be_built_is_refused(options, cause):
    with pytest.raises(ValueError, match=cause):
        RotateSpec(**options)
