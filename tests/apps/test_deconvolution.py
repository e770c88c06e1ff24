import numpy as np
import pytest
import scipy.linalg
import scipy.signal
import soundfile
from support import as_csv, shared

from fhtcore.apps import deconvolve
from fhtcore.model import mls
from fhtcore.model.mls import find_register
from fhtcore.sim.engines import Engine


def dense(y, bits):
    return y @ scipy.linalg.circulant(2 * bits.astype(y.dtype) - 1)


@pytest.mark.parametrize("order", range(2, 21))
def test_each_order_has_a_flat_spectrum(order):
    power = abs(np.fft.rfft(2.0 * mls(order) - 1)) ** 2
    assert np.allclose(power[1:], 2**order) and np.isclose(power[0], 1)


@pytest.mark.parametrize(("order", "step"), [(2, 1), (3, -1), (5, 1), (6, -1)])
def test_the_gateware_deconvolves_with_any_polynomial_and_phase(order, step):
    bits = np.roll(scipy.signal.max_len_seq(order)[0][::step], 2)
    y = np.random.default_rng(0).integers(-(2**15), 2**15, len(bits))
    assert np.array_equal(deconvolve(y, bits), dense(y, bits))
    assert np.array_equal(mls(**find_register(bits)), bits)


def test_repeated_periods_and_a_tail_are_summed_without_overflow():
    bits, y = mls(3), np.array([2**62, -5, 7, 1] * 8, object)
    folded = np.append(y, [0] * 10).reshape(3, 7, 2).sum(axis=0)
    assert deconvolve(y, bits, 2).tolist() == dense(folded.T, bits).T.ravel().tolist()
    with pytest.raises(ValueError, match="less than one period"):
        deconvolve(y[:6], bits, engine=Engine())


@pytest.mark.parametrize(
    ("bits", "cause"),
    [
        ([1, 0, 1, 1], "length is 4"),
        ([1, 1, 1, 1, 0, 0, 0], "not every pattern"),
        ([int(b) for b in "000101001101111"], "no linear feedback"),
    ],
)
def test_a_sequence_that_is_no_m_sequence_is_refused_with_the_cause(cli, tmp_path, bits, cause):
    (tmp_path / "s.txt").write_text(as_csv(bits))
    assert cli("deconvolve", "--sequence", "s.txt", text="1\n" * 15).is_refusal("s.txt", cause)


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "first", "peak", "place"),
    [("Raw_622.csv", [201, -84, 78], 190181, 1705), ("Raw_922.csv", [17, -2, -7], 236967, 2658)],
)
def test_the_ion_mobility_spectra_give_their_known_peaks(cli, tmp_path, name, first, peak, place):
    folder = shared("data/ion-mobility")
    flags = ["--column", 2, "--sequence", folder / "sequence.txt", "--oversample", 200]
    values = np.array(cli("deconvolve", folder / name, *flags, "--plot", "p.png").out.split(), int)
    assert (values[:3].tolist(), values.max(), values.argmax()) == (first, peak, place)
    assert (tmp_path / "p.png").exists()


@pytest.mark.parametrize("subtype", ["PCM_16", "FLOAT"])
def test_a_wav_recording_is_deconvolved_into_a_wav_response(cli, subtype):
    assert cli("mls", "--order", 5, "--repeats", 2, "--rate", 8000, "-o", "play.wav").status == 0
    played, rate = soundfile.read("play.wav")
    assert rate == 8000 and np.array_equal(played, np.tile(mls(5) - 0.5, 2))
    soundfile.write("heard.wav", np.roll(played, 3) / 4, 8000, subtype)
    assert cli("deconvolve", "heard.wav", "--sequence", "play.wav", "-o", "r.wav").status == 0
    response, rate = soundfile.read("r.wav")
    assert rate == 8000 and np.allclose(31 * response / response[3], 32 * (np.arange(31) == 3) - 1)
    assert cli("mls", "--order", 2).out == "1\n1\n0\n"
