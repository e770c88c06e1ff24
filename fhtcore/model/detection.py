"""Tells a word of the short block code from noise, whatever the noise's level.

The best correlation is set against the sum of the word's magnitudes, which takes no squares.
"""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from fhtcore.checks import check_integer
from fhtcore.specs.short_block import LONGEST_WORD, SHORT_BLOCK_CHIPS

from .numbers import as_whole
from .short_block import check_message_bits, encode_short_block

_TRIALS, _TRIALS_AT_ONCE = 100_000, 5000


def detection_threshold(bits: int, length: int = 32, false_alarms: float = 0.01) -> float:
    """The ratio of score to magnitude that white noise exceeds in ``false_alarms`` of all words.

    It is found by seeded trials. It is 1 where a word is so short that noise often fits exactly.
    """
    if not isinstance(false_alarms, float) or not 0.001 <= false_alarms <= 0.5:
        raise ValueError(f"false_alarms must be from 0.001 to 0.5, not {false_alarms!r}")
    ratios = _noise_ratios(
        check_message_bits(bits), check_integer("length", length, 1, LONGEST_WORD)
    )
    return min(1.0, round(float(np.quantile(ratios, 1 - false_alarms)), 4))


@cache
def _noise_ratios(bits: int, length: int) -> np.ndarray:
    repeats = np.bincount(np.arange(length) % SHORT_BLOCK_CHIPS, minlength=SHORT_BLOCK_CHIPS)
    # The odd messages' words are the negatives of the even ones'.
    book = encode_short_block(np.arange(0, 2**bits, 2), bits).T.astype(np.float32)
    random, ratios = np.random.default_rng(0), []
    for _ in range(_TRIALS // _TRIALS_AT_ONCE):
        noise = random.standard_normal((_TRIALS_AT_ONCE, SHORT_BLOCK_CHIPS)) * np.sqrt(repeats)
        ratios.append(abs(noise.astype(np.float32) @ book).max(axis=1) / abs(noise).sum(axis=1))
    return np.concatenate(ratios)


def is_word(score: ArrayLike, magnitude: ArrayLike, bits: int, length: int = 32) -> np.ndarray:
    """Whether the core's ``score`` and ``magnitude`` show a word, at 1% false alarms.

    Noise that rounds mostly to zeros would fit some word exactly. So the magnitude counts as at
    least one unit for each chip.
    """
    scores, magnitudes = as_whole("score", score), as_whole("magnitude", magnitude)
    floor = min(length, SHORT_BLOCK_CHIPS)
    return scores > detection_threshold(bits, length) * np.maximum(magnitudes, floor)
