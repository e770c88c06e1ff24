"""Tests that each job in Python returns the results that its command prints."""

import numpy as np
import pytest
from scipy.linalg import hadamard
from support import OCTAVE_INPUT, as_csv

from fhtcore import apps, model
from fhtcore.sim.engines import Engine

MODEL = Engine()
SIGNS = [1, -1, -1, 1, 1, 1, -1, 1]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"order": "sequency", "normalize": "n"},
        {"inverse": True, "normalize": "sqrt", "fraction_bits": 4},
        {"size": 4, "lanes": 2, "architecture": "direct"},
        {"skip": 2, "pad": True, "width": 9},
    ],
)
def test_transform_takes_the_flags_as_keywords(cli, options):
    flags = [
        f"--{k.replace('_', '-')}" + ("" if v is True else f"={v}") for k, v in options.items()
    ]
    printed = cli("transform", *flags, text=as_csv(OCTAVE_INPUT)).out
    expected = np.loadtxt(printed.splitlines(), delimiter=",")
    assert np.array_equal(apps.transform(OCTAVE_INPUT, **options), expected)


def test_transform_keeps_the_shape_and_inverts_itself():
    x = np.random.default_rng(0).integers(-99, 99, (2, 3, 8))
    y = apps.transform(x, signs=SIGNS, engine=MODEL)
    assert y.dtype == np.int64 and np.array_equal(y, x * SIGNS @ hadamard(8))
    assert np.array_equal(apps.transform(y, inverse=True, signs=SIGNS, engine=MODEL), x)


def test_integers_too_large_for_a_float_stay_exact():
    assert apps.transform([2**70 + 1, 1], engine=MODEL).tolist() == [2**70 + 2, 2**70]
    assert apps.transform([2**70, 2], normalize="n", engine=MODEL).tolist() == [
        2**69 + 1,
        2**69 - 1,
    ]


def test_a_core_takes_fractions_only_when_told_their_bits():
    x = [[0.5, 1.5, -0.75, 0.25]]
    assert apps.transform(x, fraction_bits=2).tolist() == [[1.5, -2, 2.5, 0]]
    with pytest.raises(ValueError, match=r"0.5 is a fraction.*fraction_bits, or engine=Engine"):
        apps.transform(x)


@pytest.mark.parametrize("gain", [0.9, 1e-9, 3j, 0.2 - 0.7j])
def test_decode_takes_chips_of_any_scale_and_phase(gain):
    assert apps.decode(model.encode([5, 2], 8) * gain).tolist() == [5, 2]


def test_decode_takes_the_flags_as_keywords():
    chips = apps.encode([5, 10], 8, True)
    assert apps.decode(chips=chips, biorthogonal=True).tolist() == [5, 10]
    assert apps.decode((chips < 0).ravel(), True, size=8, chips="hard").tolist() == [5, 10]
    word = apps.encode(1234, code="nr", bits=11, length=40)
    assert apps.decode(word * 0.3, code="nr", bits=11, engine=MODEL) == 1234


@pytest.mark.parametrize(
    ("job", "options", "cause"),
    [
        (apps.transform, {"order": "walsh"}, "order must be"),
        (apps.transform, {"normalize": 2}, "normalize must be"),
        (apps.transform, {"fraction_bits": 1.5}, "fraction_bits must be"),
        (apps.transform, {"width": 3}, "4 does not fit width=3"),
        (apps.transform, {"sizes": 4}, "sizes is not an option"),
        (apps.transform, {"engine": "model"}, "engine must be"),
        (apps.decode, {"bits": 4}, "bits goes with code='nr'"),
        (apps.decode, {"chips": "medium"}, "chips must be"),
    ],
)
def test_a_bad_keyword_is_named_as_python_spells_it(job, options, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        job(OCTAVE_INPUT, **options)


def test_deconvolve_takes_one_channel_of_a_stereo_array():
    stereo = np.stack([[0.5, 0.5, -0.5], [9, 9, 9]], 1)
    with pytest.raises(ValueError, match=r"recording: .*pick one with column"):
        apps.deconvolve(stereo, [1, 1, 0])
    assert apps.deconvolve(stereo, [1, 1, 0], column=1).tolist() == [1.5, -0.5, -0.5]


def test_a_batch_of_no_frames_gives_no_results():
    batch = np.zeros((3, 0, 32), int)
    assert apps.transform(batch).shape == model.fht(batch).shape == batch.shape
    assert apps.transform(batch, normalize="n").dtype == float
    assert model.rotate(batch).values.shape == batch.shape
    assert apps.decode(batch).shape == (3, 0)
    assert apps.decode(batch, scores=True).shape == (3, 0, 2)
    assert apps.encode([], 8).shape == (0, 8)
    with pytest.raises(ValueError, match="power of two"):
        apps.transform(np.zeros((0, 5)))


def test_the_keyword_hard_selects_the_kind_of_chips_when_the_keyword_chips_holds_the_data():
    bits, model = [[0, 1, 1, 1]], Engine()
    assert apps.decode(chips=bits, hard=False, scores=True, engine=model).tolist() == [[0, 3]]
    assert apps.decode(chips=bits, hard=True, scores=True, engine=model).tolist() == [[1, 2]]
    with pytest.raises(TypeError, match="not both"):
        apps.decode(bits, hard=True, chips="soft")
