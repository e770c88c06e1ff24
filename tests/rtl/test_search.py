"""The short block decoder's search lanes, and its detection."""

import numpy as np
import pytest
from support import as_csv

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
def test_the_thresholds(bits, published):
    assert model.detection_threshold(bits) == pytest.approx(published, abs=0.004)


@pytest.mark.parametrize(("bits", "length"), [(3, 12), (6, 20), (8, 32), (5, 40), (4, 200)])
@pytest.mark.parametrize("level", [0.3, 1, 20, None])
def test_noise_of_any_level_passes_once_in_a_hundred_words_at_most(bits, length, level):
    noise = np.random.default_rng(1).normal(size=(6000, length))
    words = noise * 1e-6 if level is None else np.rint(noise * level)
    found = apps.decode(words, code="nr", bits=bits, detect=True, chips="soft", engine=Engine())
    assert np.mean(found >= 0) < 0.016 and (np.mean(found >= 0) > 0.005 or level in (0.3, 1))


def test_the_command_prints_none(cli):
    words = as_csv([model.encode_short_block(5, 4), np.zeros(32, int)])
    code = ("--code", "nr", "--bits", 4, "--detect")
    assert cli("decode", *code, text=words).out == "5\nnone\n"
    assert cli("decode", *code, "--scores", "--search-lanes", 2, text=words).out == "5,32\nnone,0\n"
    assert cli("decode", "--detect", text=words).is_refusal("--detect goes with --code nr")
    assert "none can be detected" in cli("decode", *code, text="1 -1 1 -1").err
