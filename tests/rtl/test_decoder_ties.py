"""The lowest index wins a tie at every level of a decoder's search, in each form of the search."""

import numpy as np
import pytest
from amaranth import Fragment
from scipy.linalg import hadamard

from fhtcore.rtl import core_for
from fhtcore.rtl.argmax.fold import LaneFold, SerialFold
from fhtcore.rtl.argmax.search import search_for
from fhtcore.sim import Simulation
from fhtcore.specs import DecoderSpec

FORMS = {
    "one-lane": {"size": 16, "width": 4},
    "one-lane-direct": {"size": 16, "width": 4, "architecture": "direct"},
    "one-lane-xilinx": {"size": 16, "width": 4, "chip": "xilinx"},
    "two-lanes": {"size": 32, "width": 3, "lanes": 2},
    "eight-lanes": {"size": 32, "width": 3, "lanes": 8},
    "one-beat": {"size": 8, "width": 4, "lanes": 8},
    "hard": {"size": 64, "width": 1},
    "hard-ecp5": {"size": 16, "width": 1, "chip": "ecp5"},
    "hard-one-beat": {"size": 16, "width": 1, "lanes": 16},
}


def search_of(spec):
    """Returns the decoder's search. Its parts are elaborated, or Amaranth would warn of them."""
    search = search_for(spec)
    for part in (search.scores, search.argmax):
        Fragment.get(part, None)
    return search


def coefficients_of(spec, frames):
    return (1 - 2 * frames if spec.hard else frames) @ hadamard(spec.size)


def scores_of(spec, frames):
    coefficients = coefficients_of(spec, frames)
    return abs(coefficients) if spec.biorthogonal else coefficients


def check_answers(spec, frames):
    scores = scores_of(spec, frames)
    symbols = scores.argmax(1)
    if spec.biorthogonal:
        winners = coefficients_of(spec, frames)[np.arange(len(frames)), symbols]
        symbols += spec.size * (winners < 0)
    run = Simulation(core_for(spec), "python").run(frames)
    assert run["symbol"].tolist() == symbols.tolist()
    assert run["score"].tolist() == scores.max(1).tolist()


def most_negative_sample(spec):
    return 1 if spec.hard else -(2 ** (spec.width - 1))


def tied_frames(spec):
    """Returns one frame for each kind of tie. Each frame contains the most negative sample.

    The two best scores meet at the level of the highest bit in which their indices differ. Bit 0 is
    the pair (a + b, a - b), the next bits are the lanes, and the remaining bits are the beats.
    """
    low = most_negative_sample(spec)
    alphabet = [0, 1] if spec.hard else [low, -2, -1, 0, 0, 1, 1, 2, 2]
    pool = np.random.default_rng(0).choice(alphabet, (20000, spec.size))
    scores = scores_of(spec, pool)
    is_best = scores == scores.max(1, keepdims=True)
    has_two_best = (is_best.sum(1) == 2) & (pool == low).any(1)
    pool, is_best = pool[has_two_best], is_best[has_two_best]
    winner, rival = np.nonzero(is_best)[1].reshape(-1, 2).T
    won, lost = coefficients_of(spec, pool)[is_best].reshape(-1, 2).T
    level = np.log2(winner ^ rival).astype(int)

    kinds = {f"level {bit}": level == bit for bit in range(1, spec.size.bit_length() - 1)}
    kinds["b = 0 and a > 0"] = (level == 0) & (won == lost) & (won > 0)
    kinds["an odd winner and an even rival"] = (winner % 2 == 1) & (rival % 2 == 0)
    if spec.biorthogonal:
        kinds["b = 0 and a < 0"] = (level == 0) & (won == lost) & (won < 0)
        kinds["a = 0 and b > 0"] = (level == 0) & (won == -lost) & (won > 0)
        kinds["a = 0 and b < 0"] = (level == 0) & (won == -lost) & (won < 0)
        kinds["a negative winner and a positive rival"] = (level > 0) & (won < 0) & (lost > 0)
    assert [kind for kind, matches in kinds.items() if not matches.any()] == []
    return pool[[matches.argmax() for matches in kinds.values()]]


def extreme_frames(spec):
    """Returns frames that give a, b or both their most negative value, and a frame of zeros."""
    low = most_negative_sample(spec)
    frames = np.tile([[low, 0], [0, low], [low, low], [0, 0]], spec.size // 2)
    if not spec.hard:
        scores = scores_of(spec, frames[[0, 1, 3] if spec.biorthogonal else [0, 2, 3]])
        assert ((scores == scores.max(1, keepdims=True)).sum(1) > 1).all()
    return frames


@pytest.mark.parametrize("biorthogonal", [False, True])
@pytest.mark.parametrize("form", FORMS)
def test_the_lowest_index_wins_a_tie_at_every_level(form, biorthogonal):
    spec = DecoderSpec(biorthogonal=biorthogonal, **FORMS[form])
    search = search_of(spec)
    assert isinstance(search.scores, SerialFold if spec.lanes == 1 else LaneFold)
    assert (search.stages.beats_a_word == 8) == (form == "hard")
    frames = np.vstack([tied_frames(spec), extreme_frames(spec)])
    check_answers(spec, frames)
