from fractions import Fraction

import numpy as np
import pytest
import scipy.linalg
from support import OCTAVE_INPUT, random_frames

from fhtcore.rtl import FHT, Decoder
from fhtcore.rtl.axis import AxiStream
from fhtcore.sim import simulate


@pytest.mark.parametrize("lanes", [1, 2, 4, 8])
@pytest.mark.parametrize(
    ("order", "expected"),
    [("sequency", [10, 2, 6, 2, -4, 8, -12, -4]), ("dyadic", [10, 2, 2, 6, -4, -12, -4, 8])],
)
def test_orders_match_octave_at_full_rate(lanes, order, expected):
    run = simulate(FHT(8, 4, lanes, order=order), OCTAVE_INPUT * 3)
    assert run.frames.tolist() == [expected] * 3 and run.trace["s_axis_tready"][1:].all()


def test_out_width_rounds_half_to_even_and_saturates():
    pairs = [(a, b) for a in range(-8, 8) for b in range(-8, 8)]
    expected = [[min(round(Fraction(y, 4)), 3) for y in (a + b, a - b)] for a, b in pairs]
    assert simulate(FHT(2, 4, out_width=3), pairs).frames.tolist() == expected


def test_a_core_with_out_width_computes_the_inverse_transform():
    frames = random_frames(FHT(16, 8).spec, 4)
    coefficients = simulate(FHT(16, 8), frames).frames
    assert np.array_equal(simulate(FHT(16, 12, out_width=12), coefficients).frames, frames)


@pytest.mark.parametrize("lanes", [1, 2])
def test_framing_flags_a_bad_frame_and_the_next_frame_is_right(lanes):
    lengths = [8, 8 - lanes, 8, 8 + 3 * lanes, 8]
    frames = [np.arange(length) + at for at, length in enumerate(lengths)]
    last = np.concatenate([np.arange(n // lanes) == n // lanes - 1 for n in lengths])
    beats = {"data": np.concatenate(frames), "last": last}
    repaired = np.array([np.pad(frame, (0, 8))[:8] for frame in frames]) @ scipy.linalg.hadamard(8)
    run = simulate(FHT(8, 8, lanes, framed=True), beats, gaps=0.2, stalls=0.2)
    assert np.array_equal(run.frames, repaired)
    assert np.flatnonzero(run["bad"]).tolist() == [2 * 8 // lanes - 1, 4 * 8 // lanes - 1]
    assert simulate(Decoder(8, 8, lanes, framed=True), beats)["bad"].tolist() == [0, 1, 0, 1, 0]


@pytest.mark.parametrize(
    ("part", "option"),
    [("intake", {"framed": True}), ("reorder", {"order": "dyadic"}), ("rounder", {"out_width": 8})],
)
def test_an_option_that_is_off_adds_no_logic(part, option):
    assert part in AxiStream(FHT(**option)).to_rtlil()
    assert part not in AxiStream(FHT(out_width=14)).to_rtlil()
