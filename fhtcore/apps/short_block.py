"""Runs the short block decoder on whole words, and measures its error rate in noise."""

from collections.abc import Callable

import numpy as np

from fhtcore.checks import check_integer, counted
from fhtcore.model import Fields, decode_short_block, encode_short_block, is_word
from fhtcore.model.detection import beats_chance
from fhtcore.model.framing import last_flags
from fhtcore.model.short_block import check_message_bits, shortest_word
from fhtcore.sim.engines import BATCH_SAMPLES, Engine
from fhtcore.specs import ShortBlockSpec
from fhtcore.specs.short_block import SHORT_BLOCK_CHIPS

from .is95.channel import digitize, noise_deviation, seeded
from .jobs import usual_engine

NO_WORD = -1


def decode_words(
    words: np.ndarray,
    bits: int,
    width: int,
    *,
    search_lanes: int = 1,
    detect: bool = False,
    engine: Engine | None = None,
) -> Fields:
    """Returns the core's ``symbol`` and ``score`` for each row of integers of ``width`` bits.

    With ``detect``, the symbol is ``NO_WORD`` for a row that noise could explain.
    """
    engine, length = usual_engine(engine), words.shape[1]
    spec = ShortBlockSpec(
        width=width, length=max(length, SHORT_BLOCK_CHIPS), search_lanes=search_lanes, detect=detect
    )
    count = max(1, BATCH_SAMPLES // (length + 2 ** check_message_bits(bits)))
    parts = []
    for start in range(0, len(words), count):
        data = words[start : start + count].reshape(-1, 1)
        beats = {
            "data": data,
            "last": last_flags(len(data), length),
            "bits": np.full(len(data), bits),
        }
        parts.append(engine.run(spec, beats))
    found = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    if detect:
        found["symbol"][
            ~beats_chance(1 - 2 * words if width == 1 else words, found["score"], bits)
        ] = NO_WORD
    return found


def tell_if_ambiguous(bits: int, length: int, tell: Callable[[str], None]) -> None:
    """Calls ``tell`` with a warning if ``length`` is so short that two messages share a word."""
    fewest = shortest_word(bits)
    if length < fewest:
        tell(
            f"{counted(length, 'value')} cannot tell all {bits}-bit messages apart, which takes "
            f"{fewest}; of equal ones, the lowest is decoded"
        )


def block_error_rate(
    bits: int,
    snr_db: float,
    words: int,
    *,
    width: int = 8,
    seed: int = 0,
    engine: Engine | None = None,
) -> float:
    """Returns the share of ``words`` words of 32 chips that are decoded wrongly in white noise.

    ``snr_db`` is the Es/N0 of one chip.
    """
    random, deviation = seeded(seed), noise_deviation(snr_db, 1)
    sent = random.integers(0, 2 ** check_message_bits(bits), check_integer("words", words, 1))
    received = encode_short_block(sent, bits) + random.normal(
        0, deviation, (words, SHORT_BLOCK_CHIPS)
    )
    samples = digitize(received, float(np.hypot(1, deviation)), width)
    return float(np.mean(decode_words(samples, bits, width, engine=engine)["symbol"] != sent))


def missed_word_rates(
    bits: int, snr_db: float, words: int, *, seed: int = 0, engine: Engine | None = None
) -> tuple[float, float]:
    """Returns the share of sent words of 32 chips that are mistaken for noise, by two rules.

    The first is the core's rule, which sums magnitudes, and the second sums squares. Both see the
    same 8-bit samples, and both allow 1% false alarms.
    """
    random, deviation = seeded(seed), noise_deviation(snr_db, 1)
    shape = (check_integer("words", words, 1), SHORT_BLOCK_CHIPS)
    sent = random.integers(0, 2 ** check_message_bits(bits), words)
    received = encode_short_block(sent, bits) + random.normal(0, deviation, shape)
    samples = digitize(received, float(np.hypot(1, deviation)), 8)
    found = decode_words(samples, bits, 8, search_lanes=8, detect=True, engine=engine)
    noise = random.normal(size=shape)
    alarms = decode_short_block(noise, bits)[1] / np.linalg.norm(noise, axis=1)
    by_squares = found["score"] <= np.quantile(alarms, 0.99) * np.linalg.norm(samples, axis=1)
    return float(np.mean(~is_word(found["score"], found["magnitude"], bits))), float(
        np.mean(by_squares)
    )
