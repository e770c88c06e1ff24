import numpy as np
import pytest

from fhtcore.model import encode

RANDOM = np.random.default_rng(0)
SYMBOLS = RANDOM.integers(0, 64, 100)


@pytest.mark.parametrize("phase", [1, np.exp(2j)])
@pytest.mark.parametrize(("lead", "offset"), [(64 * 400, 0), (0, 3), (64 * 400, -40)])
def test_alignment_survives_leading_noise_and_a_dc_offset(cli, phase, lead, offset):
    signal = np.concatenate([np.zeros(lead + 23), encode(SYMBOLS).ravel()])
    np.save("a.npy", (signal + RANDOM.normal(0, 0.5, len(signal)) + offset) * phase)
    done = cli("decode", "a.npy", "--align", "--on", "model")
    assert done.out.split()[-100:] == list(map(str, SYMBOLS)) and "offset 23" in done.err
    assert ("DC offset" in done.err) == bool(offset)


def test_plain_noise_has_no_alignment(cli):
    np.save("a.npy", RANDOM.normal(0, 1, 64 * 2000))
    assert cli("decode", "a.npy", "--align", "--on", "model").is_refusal("ambiguous", "--size")


def test_a_spike_or_a_fade_touches_only_its_own_frame(cli):
    chips = encode(SYMBOLS) * np.logspace(0, -9, 100)[:, None] / 3
    chips[5, 7] = 1e6
    np.save("a.npy", chips)
    found = np.array(cli("decode", "a.npy", "--on", "model").out.split(), int)
    assert np.array_equal(np.delete(found, 5), np.delete(SYMBOLS, 5))
