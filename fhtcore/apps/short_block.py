"""The short block decoder on whole words, and its error rate in noise."""

from collections.abc import Callable

import numpy as np

from fhtcore.checks import check_integer, counted
from fhtcore.model import Fields, encode_short_block
from fhtcore.model.framing import last_flags
from fhtcore.model.short_block import check_message_bits, shortest_word
from fhtcore.sim.engines import BATCH_SAMPLES, Engine, SimEngine
from fhtcore.specs import ShortBlockSpec
from fhtcore.specs.short_block import SHORT_BLOCK_CHIPS

from .is95.channel import digitize, noise_deviation, seeded


def decode_words(
    words: np.ndarray, bits: int, width: int, *, engine: Engine | None = None
) -> Fields:
    """The core's ``symbol`` and ``score`` for each row of integers, which have ``width`` bits."""
    engine, length = engine or SimEngine(), words.shape[1]
    spec = ShortBlockSpec(width=width, length=max(length, SHORT_BLOCK_CHIPS))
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
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def tell_if_ambiguous(bits: int, length: int, tell: Callable[[str], None]) -> None:
    """Says so where two messages share a word, as the code is cut so short."""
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
    """The share of wrong messages among ``words`` of 32 chips, in white noise at Es/N0 a chip."""
    random, deviation = seeded(seed), noise_deviation(snr_db, 1)
    sent = random.integers(0, 2 ** check_message_bits(bits), check_integer("words", words, 1))
    received = encode_short_block(sent, bits) + random.normal(
        0, deviation, (words, SHORT_BLOCK_CHIPS)
    )
    samples = digitize(received, float(np.hypot(1, deviation)), width)
    return float(np.mean(decode_words(samples, bits, width, engine=engine)["symbol"] != sent))
