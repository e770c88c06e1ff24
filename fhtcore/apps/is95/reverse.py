"""The IS-95 reverse link, in which all mobiles use the same rows but different long codes."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fhtcore.apps.jobs import usual_engine
from fhtcore.checks import check_integer
from fhtcore.model import Fields
from fhtcore.sim.engines import Engine
from fhtcore.specs import DespreaderSpec, LongCodeSpec
from fhtcore.specs.is95 import LONG_CODE_BITS

from .channel import SIZE, SYMBOL_BITS, complex_noise, digitize, noise_deviation, seeded, spread
from .error_rate import ErrorRate, theory
from .long_code import CODE_CHIPS, loaded_once

MOST_MOBILES = 64
MOST_SYMBOLS = 2048
_CHIPS_A_BIT = SIZE * CODE_CHIPS / SYMBOL_BITS
_SAMPLE_WIDTH = 5  # Despreading widens this to the 8 bits of the default decoder.


class ReverseLink(NamedTuple):
    """The result of a run. ``sent`` and ``found`` have a row of symbols for each mobile."""

    masks: list[int]
    sent: np.ndarray
    found: np.ndarray
    messages: list[bytes]
    with_wrong_mask: np.ndarray  # The symbols decoded with a mask that no mobile uses.


def to_symbols(message: bytes, count: int) -> np.ndarray:
    """Packs a message into ``count`` symbols of six bits, and pads it with zeros.

    Bytes are read lowest bit first, and the earliest bit is the lowest bit of a symbol.
    """
    bits = np.unpackbits(np.frombuffer(message, np.uint8), bitorder="little")
    padded = np.pad(bits, (0, count * SYMBOL_BITS - len(bits)))
    return padded.reshape(count, SYMBOL_BITS) @ (1 << np.arange(SYMBOL_BITS))


def to_message(symbols: np.ndarray, length: int) -> bytes:
    bits = (symbols[:, None] >> np.arange(SYMBOL_BITS) & 1).astype(np.uint8)
    return np.packbits(bits, bitorder="little")[:length].tobytes()


def symbols_for(length: int) -> int:
    return -(-8 * length // SYMBOL_BITS)


def reverse_link(
    messages: Sequence[bytes], *, ebn0_db: float = 10.0, seed: int = 0, engine: Engine | None = None
) -> ReverseLink:
    """Sends each message from its own mobile, all at once, and recovers them all."""
    check_integer("the number of mobiles", len(messages), 1, MOST_MOBILES)
    longest = MOST_SYMBOLS * SYMBOL_BITS // 8
    lengths = [check_integer("a message's bytes", len(text), 1, longest) for text in messages]
    sent = np.array([to_symbols(message, symbols_for(max(lengths))) for message in messages])
    cell = _Cell(sent, ebn0_db, seeded(seed), usual_engine(engine))
    found = np.array([cell.receive(mask) for mask in cell.masks])
    recovered = [to_message(row, length) for row, length in zip(found, lengths, strict=True)]
    return ReverseLink(cell.masks, sent, found, recovered, cell.receive(cell.unused_mask))


def error_rate_with_mobiles(
    mobiles: int,
    symbols: int,
    *,
    ebn0_db: float = 10.0,
    seed: int = 0,
    engine: Engine | None = None,
) -> ErrorRate:
    """Measures the error rate over at least ``symbols`` random symbols, divided among the mobiles.

    The theoretical rate in the result treats the other mobiles as white noise.
    """
    check_integer("mobiles", mobiles, 1, MOST_MOBILES)
    each = -(-check_integer("symbols", symbols, 1, MOST_SYMBOLS) // mobiles)
    random = seeded(seed)
    sent = random.integers(0, SIZE, (mobiles, each))
    cell = _Cell(sent, ebn0_db, random, usual_engine(engine))
    errors = int((np.array([cell.receive(mask) for mask in cell.masks]) != sent).sum())
    disturbance = 2 * noise_deviation(ebn0_db, _CHIPS_A_BIT) ** 2 + mobiles - 1
    effective_db = 10 * math.log10(_CHIPS_A_BIT / disturbance)
    return ErrorRate(effective_db, errors, sent.size, theory("noncoherent", effective_db))


class _Cell:
    """The signal at the base station's antenna. All mobiles arrive in step, at equal power."""

    def __init__(
        self, sent: np.ndarray, ebn0_db: float, random: np.random.Generator, engine: Engine
    ) -> None:
        self._engine, self._length = engine, sent.shape[1] * SIZE * CODE_CHIPS
        deviation = noise_deviation(ebn0_db, _CHIPS_A_BIT)
        drawn = 1 + random.choice(2**LONG_CODE_BITS - 1, len(sent) + 2, replace=False)
        self._state, self.unused_mask, *self.masks = drawn.tolist()
        engine.planned_beats = self._length * len(sent)
        air = complex_noise(random, deviation, self._length)
        for symbols, mask in zip(sent, self.masks, strict=True):
            code = engine.run(LongCodeSpec(), self._settings(mask))["chip"]
            carrier = np.exp(2j * np.pi * random.random())
            air += carrier * np.repeat(spread(engine, symbols).ravel(), CODE_CHIPS) * (1 - 2 * code)
        self._samples = digitize(air, math.sqrt(deviation**2 + len(sent) / 2), _SAMPLE_WIDTH)

    def receive(self, mask: int) -> np.ndarray:
        spec = DespreaderSpec(width=_SAMPLE_WIDTH)
        in_phase, quadrature = (
            self._engine.run(spec, {"data": part.astype(np.int64)[:, None], **self._settings(mask)})
            for part in (self._samples.real, self._samples.imag)
        )
        chips = (in_phase["chip"] + 1j * quadrature["chip"]).reshape(-1, SIZE)
        return self._engine.decode(chips, _SAMPLE_WIDTH + 3)["symbol"]

    def _settings(self, mask: int) -> Fields:
        return loaded_once(self._state, mask, self._length)
