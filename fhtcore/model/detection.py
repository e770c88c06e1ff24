"""Tells a word of the short block code from noise, whatever the noise's level.

``is_word`` needs only the core's outputs. ``beats_chance`` needs the samples, but assumes less
about the noise.
"""

import math
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from fhtcore.checks import check_flag, check_integer
from fhtcore.errors import BadValue
from fhtcore.specs.short_block import LONGEST_WORD, SHORT_BLOCK_CHIPS

from .mls import fold
from .numbers import as_whole
from .short_block import check_message_bits, encode_short_block

_TRIALS, _TRIALS_AT_ONCE = 100_000, 5000
FALSE_ALARMS = 0.01
# Samples that round to zero let noise fit a word better. A margin of this many quantization steps
# makes up for that.
_MARGIN_STEPS = 2
# The fine bins are used only for the few words that the coarse bins leave in doubt.
_BINS = (32, 1024)
_CELLS_AT_ONCE = 1 << 20


def detection_threshold(bits: int, length: int = 32, false_alarms: float = 0.01) -> float:
    """Returns the ratio of score to magnitude that white noise exceeds at the rate given.

    The ratio is found by seeded trials. It is 1 if a word is so short that noise often fits a code
    word exactly.
    """
    if not isinstance(false_alarms, float) or not 0.001 <= false_alarms <= 0.5:
        raise BadValue(f"false_alarms must be from 0.001 to 0.5, not {false_alarms!r}")
    ratios = _noise_ratios(
        check_message_bits(bits), check_integer("length", length, 1, LONGEST_WORD)
    )
    return min(1.0, round(float(np.quantile(ratios, 1 - false_alarms)), 4))


@cache
def _noise_ratios(bits: int, length: int) -> np.ndarray:
    repeats = np.bincount(np.arange(length) % SHORT_BLOCK_CHIPS, minlength=SHORT_BLOCK_CHIPS)
    # The code words of the odd messages are the negatives of those of the even messages.
    book = encode_short_block(np.arange(0, 2**bits, 2), bits).T.astype(np.float32)
    random, ratios = np.random.default_rng(0), []
    for _ in range(_TRIALS // _TRIALS_AT_ONCE):
        noise = random.standard_normal((_TRIALS_AT_ONCE, SHORT_BLOCK_CHIPS)) * np.sqrt(repeats)
        ratios.append(abs(noise.astype(np.float32) @ book).max(axis=1) / abs(noise).sum(axis=1))
    return np.concatenate(ratios)


def hard_threshold(bits: int, length: int = 32) -> int:
    """Returns the score that ``length`` random hard chips exceed in at most 1% of all words."""
    words, length = 2 ** check_message_bits(bits), check_integer("length", length, 1, LONGEST_WORD)
    # This is a union bound. Random chips lie within a given number of errors of each code word with
    # the same probability, and the total is at most the sum of those probabilities.
    allowed, patterns, errors = 2**length // round(words / FALSE_ALARMS), 1, 0
    while allowed >= patterns:
        allowed -= patterns
        patterns, errors = patterns * (length - errors) // (errors + 1), errors + 1
    return length - 2 * errors


def is_word(
    score: ArrayLike,
    magnitude: ArrayLike,
    bits: int,
    length: int = 32,
    *,
    step: int = 1,
    hard: bool = False,
) -> np.ndarray:
    """Returns whether the core's ``score`` and ``magnitude`` show a word, at 1% false alarms.

    ``step`` is the difference between two neighbouring sample values, such as 256 for an 8-bit
    converter that is left-justified in 16 bits. Set ``hard`` if the chips are all +``step`` or
    -``step``. Their level is then known, so more of their words are found.
    """
    scores, magnitudes = _one_or_many("score", score), _one_or_many("magnitude", magnitude)
    step, floor = check_integer("step", step, 1), hard_threshold(bits, length)
    if check_flag("hard", hard):
        return scores > floor * step
    ratio = detection_threshold(bits, length)
    floor = max(floor, math.floor(ratio * min(length, SHORT_BLOCK_CHIPS)))
    return (scores > floor * step) & (scores > ratio * magnitudes + _MARGIN_STEPS * step)


def _one_or_many(name: str, given: ArrayLike) -> np.ndarray:
    is_one = np.isscalar(given) or getattr(given, "ndim", None) == 0
    return as_whole(name, np.reshape(given, 1))[0] if is_one else as_whole(name, given)


def can_detect(bits: int, length: int) -> bool:
    """Returns False if noise alone would often fit some code word exactly."""
    return 2.0 ** (bits - min(length, SHORT_BLOCK_CHIPS)) <= FALSE_ALARMS


def beats_chance(words: np.ndarray, scores: np.ndarray, bits: int) -> np.ndarray:
    """Returns whether each row of integers fits its best code word better than 99% of noise.

    The test keeps the magnitudes of the row's 32 sums, and counts all the ways to give them signs.
    It therefore holds for any noise whose signs are random, whatever its level, its quantization
    step or its distribution.
    """
    magnitudes = abs(fold(words.astype(np.int64), SHORT_BLOCK_CHIPS))
    # `against` is the total magnitude of the sums whose signs disagree with the code word.
    against = (magnitudes.sum(axis=1) - scores) // 2
    most = FALSE_ALARMS * 2.0 ** (SHORT_BLOCK_CHIPS - bits)
    found, in_doubt = np.zeros(len(words), bool), np.arange(len(words))
    for bins in _BINS:
        unit = against[in_doubt, None] // bins + 1
        weights, limits = magnitudes[in_doubt] / unit, against[in_doubt] // unit[:, 0]
        # Rounding the weights down counts too many subsets, and rounding them up counts too few.
        is_sure = _subsets_within(np.floor(weights), limits, bins) <= most
        found[in_doubt[is_sure]] = True
        in_doubt = in_doubt[~is_sure & (_subsets_within(np.ceil(weights), limits, bins) <= most)]
    return found


def _subsets_within(weights: np.ndarray, limits: np.ndarray, bins: int) -> np.ndarray:
    """Counts, for each row of integer weights, the subsets whose sum is at most the row's limit."""
    rows, counts = _CELLS_AT_ONCE // bins, [np.zeros(0)]
    for start in range(0, len(weights), rows):
        part = weights[start : start + rows].clip(max=bins).astype(np.intp)
        # Column `bins + t` counts the subsets whose sum is at most t. The zeros in the first half
        # stand for negative sums.
        within = np.hstack([np.zeros((len(part), bins)), np.ones((len(part), bins))])
        for weight in part.T:
            lighter = np.arange(bins, 2 * bins) - weight[:, None]
            within[:, bins:] += np.take_along_axis(within, lighter, axis=1)
        counts.append(within[np.arange(len(part)), bins + limits[start : start + rows]])
    return np.concatenate(counts)
