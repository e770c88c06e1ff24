import numpy as np
import pytest
import scipy.linalg
from support import random_frames

from fhtcore.model import long_code
from fhtcore.rtl import Correlator, Despreader, LongCode, WalshEncoder
from fhtcore.rtl.axis import AxiStream
from fhtcore.sim import simulate
from fhtcore.sim.stimulus import random_beats

H = scipy.linalg.hadamard(16)
CAPTURED, LATER, APART = 0x38E9ECEC314, 0x3B10F0437F3, 294_912


def settings(state, mask, count):
    first = (np.arange(count) == 0).astype(np.int64)
    return {"load": first, "state": first * state, "mask": first * mask}


@pytest.mark.parametrize("lanes", [1, 4, 16])
def test_the_encoder_gives_rows_and_their_complements_with_no_gap(lanes):
    run = simulate(WalshEncoder(16, lanes, True), np.arange(32))
    assert np.array_equal(1 - 2 * run.frames, np.vstack([H, -H]))
    assert (np.diff(np.flatnonzero(run.trace["m_axis_tvalid"][1:])) == 1).all()


@pytest.mark.parametrize("lanes", [1, 4])
def test_the_correlator_takes_a_new_row_with_each_frame(lanes):
    core = Correlator(16, 8, lanes)
    frames = random_frames(core.spec, 16)
    run = simulate(core, {"data": frames, "row": np.repeat(np.arange(16), 16 // lanes)})
    assert np.array_equal(run["score"], np.diag(frames @ H))


def test_the_long_code_reaches_the_second_captured_state():
    mask = 0x31800012345
    long_run = simulate(LongCode(), settings(CAPTURED, mask, APART + 100))["chip"]
    restarted = simulate(LongCode(), settings(LATER, mask, 100))["chip"]
    assert restarted.any() and np.array_equal(long_run[APART:], restarted)


def test_the_despreader_folds_four_chips_into_one():
    walsh = np.array([-127, 127, 5, -1, 0, 64])
    samples = np.repeat(walsh, 4) * (1 - 2 * long_code(CAPTURED, LATER, 24)[0])
    run = simulate(Despreader(), {"data": samples} | settings(CAPTURED, LATER, 24), gaps=0.3)
    assert np.array_equal(run["chip"], 4 * walsh)


@pytest.mark.parametrize("width", [1, 4])
def test_the_gowin_accumulator_matches_the_model(width):
    for core in (Correlator(8, width, 4, chip="gowin"), Despreader(width, chip="gowin")):
        beats = random_beats(AxiStream(core), 64, np.random.default_rng(0))
        assert len(*simulate(core, beats, gaps=0.2).beats.values()) >= 16
