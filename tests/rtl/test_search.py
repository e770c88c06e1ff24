"""Tests the short block decoder's search lanes and its detection of a code word in noise."""

import numpy as np
import pytest
import scipy.stats
from support import INPUTS, as_csv

from fhtcore import apps, model
from fhtcore.rtl import ShortBlockDecoder
from fhtcore.sim import simulate
from fhtcore.sim.engines import Engine


@pytest.mark.parametrize(("lanes", "chip"), [(4, "ice40"), (8, "xilinx"), (32, "ecp5")])
def test_lanes_change_no_result_and_no_tie(lanes, chip):
    random = np.random.default_rng(lanes)
    bits = np.array([3, 4, 5, 6, 7, 9, 3, 5, 8, 4])
    words = random.integers(-2, 2, (len(bits), 40))
    words[-1] = 0
    beats = {"data": words, "last": np.arange(words.size) % 40 == 39, "bits": np.repeat(bits, 40)}
    core = ShortBlockDecoder(2, length=40, search_lanes=lanes, detect=True, chip=chip)
    run = simulate(core, beats, gaps=0.1, stalls=0.5, backend="python")
    for at, (word, k) in enumerate(zip(words, bits, strict=True)):
        scores = model.encode_short_block(np.arange(2**k), k, 40) @ word
        assert (run["symbol"][at], run["score"][at]) == (scores.argmax(), scores.max())
        assert run["magnitude"][at] == abs(word[:32] + np.pad(word[32:], (0, 24))).sum()


def test_32_lanes_take_a_word_every_32_clocks():
    spec = ShortBlockDecoder(length=32, search_lanes=32).spec
    beats = {"data": np.ones(320), "last": np.arange(320) % 32 == 31, "bits": np.full(320, 11)}
    run = model.predict(spec, beats)
    assert run.i_ready.all() and set(np.diff(np.flatnonzero(run.o_valid))) == {32}


@pytest.mark.parametrize(("bits", "published"), [(4, 0.672), (11, 0.857)])
def test_the_detection_thresholds_match_the_published_values(bits, published):
    assert model.detection_threshold(bits) == pytest.approx(published, abs=0.004)


@pytest.mark.parametrize(("bits", "length"), [(3, 12), (6, 20), (8, 32), (5, 40), (4, 200)])
@pytest.mark.parametrize("level", [0.3, 1, 20, None])
def test_noise_of_any_level_passes_once_in_a_hundred_words_at_most(bits, length, level):
    noise = np.random.default_rng(1).normal(size=(6000, length))
    words = noise * 1e-6 if level is None else np.rint(noise * level)
    found = apps.decode(words, code="nr", bits=bits, detect=True, chips="soft", engine=Engine())
    assert np.mean(found >= 0) < 0.016 and (np.mean(found >= 0) > 0.005 or level in (0.3, 1))


def detected(words, bits, chips="soft"):
    found = apps.decode(words, code="nr", bits=bits, detect=True, chips=chips, engine=Engine())
    return found >= 0


def by_the_recipe(words, bits, **more):
    sums = np.pad(words, ((0, 0), (0, -words.shape[1] % 32))).reshape(len(words), -1, 32).sum(1)
    scores = model.decode_short_block(words, bits)[1]
    return model.is_word(scores, abs(sums).sum(axis=1), bits, words.shape[1], **more)


@pytest.mark.long
@pytest.mark.parametrize(("bits", "length"), [(4, 32), (11, 20), (11, 64), (7, 48), (9, 200)])
def test_hard_noise_is_detected_about_once_in_a_hundred_words_at_most(bits, length):
    chips = np.random.default_rng(2).integers(0, 2, (4000, length))
    assert detected(chips, bits, "hard").mean() < 0.014
    for hard in (False, True):
        assert by_the_recipe(1 - 2 * chips, bits, hard=hard).mean() < 0.014


@pytest.mark.long
@pytest.mark.parametrize(("bits", "length"), [(4, 32), (11, 20), (11, 32), (7, 48)])
@pytest.mark.parametrize("steps", [0.5, 1, 1.6, 3])
def test_coarsely_quantized_noise_is_detected_about_once_in_a_hundred_words_at_most(
    bits, length, steps
):
    noise = np.random.default_rng(3).normal(0, steps, (3000, length))
    for words, step in ((256 * np.rint(noise), 256), (2 * np.floor(noise) + 1, 2)):
        assert by_the_recipe(words.astype(int), bits, step=step).mean() < 0.015
    assert detected(0.3 * np.rint(noise), bits).mean() < 0.015


def test_decode_rarely_detects_a_word_in_stored_coarse_noise_and_refuses_silence(cli):
    flags = ("--code", "nr", "--detect", "--on", "model")
    lines = cli("decode", INPUTS / "arrays/coarse_noise.npy", "--bits", 11, *flags).out
    assert 985 <= lines.split().count("none") <= len(lines.split()) == 1000
    assert cli("decode", "--bits", 4, *flags, text="0 " * 32).is_refusal("--chips")


def test_hard_words_with_a_few_errors_are_still_found():
    random = np.random.default_rng(4)
    words = model.encode_short_block(random.integers(0, 2048, 1000), 11, 64)
    words = np.where(random.random(words.shape) < 0.05, -words, words)
    assert detected((1 - words) // 2, 11, "hard").mean() > 0.99
    assert by_the_recipe(words, 11).mean() > 0.95 and by_the_recipe(words, 11, hard=True).all()


@pytest.mark.parametrize(("bits", "length"), [(3, 9), (4, 32), (11, 64), (11, 1000)])
def test_the_hard_threshold_follows_from_the_binomial_distribution(bits, length):
    errors = (length - model.hard_threshold(bits, length)) // 2
    too_few, too_many = 2**bits * scipy.stats.binom.cdf([errors - 1, errors], length, 0.5)
    assert too_few <= 0.01 < too_many


def test_decode_prints_none_for_a_word_that_is_not_detected(cli):
    words = as_csv([model.encode_short_block(5, 4), np.zeros(32, int)])
    code = ("--code", "nr", "--bits", 4, "--detect")
    assert cli("decode", *code, text=words).out == "5\nnone\n"
    assert cli("decode", *code, "--scores", "--search-lanes", 2, text=words).out == "5,32\nnone,0\n"
    assert cli("decode", "--detect", text=words).is_refusal("--detect goes with --code nr")
    assert "none can be detected" in cli("decode", *code, text="1 -1 1 -1").err
