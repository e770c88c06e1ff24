"""Tests that every public function accepts any array-like, and that no function overflows."""

import numpy as np
import pytest

from fhtcore import model

INTEGERS = ["i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"]
FUNCTIONS = {
    "fht": model.fht,
    "fht with signs": lambda x: model.fht(x, signs=[-1, 1, -1, -1]),
    "fht with a base": lambda x: model.fht(x, base=[[-1, -1], [1, -1]]),
    "ifht": lambda x: model.ifht(x) * 4,
    "decode": lambda x: model.decode(x, True),
    "decide": lambda x: model.decide(x, True),
    "soft_bits": lambda x: model.soft_bits(x, True),
    "envelope": lambda x: model.envelope(x, x),
    "decode_short_block": lambda x: model.decode_short_block(x, 3),
    "mls_correlate": lambda x: model.mls_correlate(x[:3], [1, 1, 0]),
}


def plain(result):
    return (
        [np.asarray(part).tolist() for part in result]
        if isinstance(result, tuple)
        else result.tolist()
    )


@pytest.mark.parametrize("name", FUNCTIONS)
@pytest.mark.parametrize("dtype", ["?", *INTEGERS, "f2", "f4", "f8"])
def test_each_type_gives_the_same_results_as_python_integers(name, dtype):
    low, high = (0, 1) if dtype == "?" else (-32768, 32768)
    if dtype in INTEGERS:
        low, high = np.iinfo(dtype).min, np.iinfo(dtype).max
    for values in ([low, high, low, low], [high] * 4):
        exact = plain(FUNCTIONS[name](np.array(values, object)))
        assert plain(FUNCTIONS[name](np.array(values, dtype))) == exact
        assert plain(FUNCTIONS[name](values)) == plain(FUNCTIONS[name](tuple(values))) == exact


@pytest.mark.parametrize("dtype", ["?", *INTEGERS, "f2", "f8"])
def test_symbols_and_messages_may_have_any_type(dtype):
    one = np.ones(1, dtype)
    assert model.encode(one, 1024)[0, :2].tolist() == [1, -1]
    assert (model.encode_short_block(one, 11) == -1).all()


def test_extreme_int8_values_do_not_wrap_and_fractions_are_not_floored():
    assert model.decide(np.int8([-128, 5]), True) == (2, 128)
    assert model.soft_bits([3, -4], True).tolist() == [-1, -1]
    assert model.envelope(np.int8(-128), np.int8(-128)) == 192
    assert model.envelope([3.0], [1.0]).tolist() == [3.5]


@pytest.mark.parametrize("function", [model.fht, model.ifht, model.soft_bits, model.decode])
def test_a_transform_runs_along_any_axis(function):
    x = np.random.default_rng(0).integers(-9, 9, (8, 3))
    assert np.array_equal(function(x, axis=0), function(x.T).T)
    with pytest.raises(ValueError, match="axis must"):
        function(x, axis=2)


def test_the_model_has_no_largest_size():
    assert model.fht(np.ones(2**21, np.int8), "sequency")[:2].tolist() == [2**21, 0]
