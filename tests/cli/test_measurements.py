"""Tests deconvolve on inconsistent recordings, negated sequences and masks that shift left."""

from pathlib import Path

import numpy as np
import pytest
import soundfile
from scipy.linalg import circulant, hankel
from support import as_csv

from fhtcore import apps, model
from fhtcore.sim.engines import Engine

BITS = np.array([1, 0, 1, 1, 1, 0, 0])
RESPONSE = np.array([0, 0, 5, 0, 2, 0, 0])


@pytest.fixture
def deconvolve(cli):
    Path("s.txt").write_text(as_csv(BITS))

    def call(*flags, **settings):
        return cli("deconvolve", "--sequence", "s.txt", "--on", "model", *flags, **settings)

    return call


def column(values):
    return as_csv(np.array(values)[:, None])


def test_periods_leaves_out_the_decay(deconvolve):
    heard = column(np.convolve(np.tile(BITS, 3), RESPONSE))
    done = deconvolve("--skip", 7, "--periods", 2, text=heard)
    assert done == (0, column(8 * RESPONSE), "")
    assert "--periods 2" in deconvolve("--skip", 7, text=heard).err
    assert deconvolve("--periods", 4, text=heard).is_refusal("3 whole periods")


def test_one_sample_too_many_may_be_a_header(deconvolve):
    assert "--header yes" in deconvolve(text=column([0, *BITS])).err


@pytest.mark.parametrize(
    "text", ["time_ms,signal\n" + "0.5,\n" * 7, "Index;Volts\n" + "1;\n" * 7, "t,v\n" + "1\n" * 7]
)
def test_an_empty_signal_column_is_refused(deconvolve, text):
    assert deconvolve(text=text).is_refusal("is empty")


def test_an_empty_column_of_notes_is_passed_over(deconvolve):
    done = deconvolve(text="time,v,notes\n" + "".join(f"{t},{v},\n" for t, v in enumerate(BITS)))
    assert done.out == column([4, 0, 0, 0, 0, 0, 0]) and "'notes' is empty" in done.err


@pytest.mark.parametrize(
    ("rate", "oversample", "advice"), [(44100, 1, "resample"), (96000, 1, "--oversample 2")]
)
def test_a_recording_and_a_sequence_of_different_sample_rates_are_refused(
    cli, rate, oversample, advice
):
    cli("mls", "--order", 3, "-o", "play.wav")
    soundfile.write("heard.wav", np.ones(14, np.int16), rate)
    command = ("deconvolve", "heard.wav", "--sequence", "play.wav", "--on", "model")
    assert cli(*command, "--oversample", oversample).is_refusal(str(rate), "48000", advice)
    assert cli(*command, "--oversample", 2).status == (0 if rate == 96000 else 2)


@pytest.mark.parametrize("played", [1 - 2 * BITS, 1 - BITS])
def test_a_sequence_may_be_negated(played):
    y = np.arange(7) ** 2
    expected = y @ circulant(np.where(played > 0, 1, -1))
    assert np.array_equal(apps.deconvolve(y, played), expected)
    assert np.array_equal(model.mls_correlate(y, played), expected)


def test_a_mask_may_shift_left():
    spectra = np.stack([RESPONSE, RESPONSE[::-1]], 1)
    readings = hankel(BITS, np.roll(BITS, 1)) @ spectra
    found = apps.deconvolve(readings.ravel(), BITS, 2, shift="left", engine=Engine())
    assert np.array_equal(found, 4 * spectra.ravel())
