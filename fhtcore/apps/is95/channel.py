"""What the IS-95 links share: the spreader, the noise, and the receiver's converter."""

import math
import numbers

import numpy as np

from fhtcore.checks import check_integer, spelled
from fhtcore.sim.engines import Engine
from fhtcore.specs import EncoderSpec

SIZE = 64
SYMBOL_BITS = 6
_EBN0_LIMIT_DB = 60


def seeded(seed: int) -> np.random.Generator:
    return np.random.default_rng(check_integer("seed", seed, 0))


def power_ratio(ebn0_db: float) -> float:
    if not isinstance(ebn0_db, numbers.Real) or not abs(ebn0_db) <= _EBN0_LIMIT_DB:
        raise ValueError(
            f"{spelled('ebn0')} must be from -{_EBN0_LIMIT_DB} to {_EBN0_LIMIT_DB} dB, "
            f"not {ebn0_db!r}"
        )
    return 10 ** (ebn0_db / 10)


def noise_deviation(ebn0_db: float, chips_a_bit: float) -> float:
    """Of each real component of the noise, for chips of amplitude 1."""
    return math.sqrt(chips_a_bit / (2 * power_ratio(ebn0_db)))


def complex_noise(random: np.random.Generator, deviation: float, count: int) -> np.ndarray:
    return random.normal(0, deviation, 2 * count).view(complex)


def spread(engine: Engine, symbols: np.ndarray) -> np.ndarray:
    """The encoder's chips as +1 and -1, along a new last axis. From 64 up, a row is inverted."""
    bits = engine.run(EncoderSpec(biorthogonal=True), {"symbol": symbols.ravel()})["data"]
    return 1 - 2 * bits.reshape(*symbols.shape, SIZE)


def digitize(values: np.ndarray, rms: float, width: int) -> np.ndarray:
    """A converter with its gain set for Gaussian input of ``rms``. One bit gives hard chips."""
    if np.iscomplexobj(values):
        return digitize(values.real, rms, width) + 1j * digitize(values.imag, rms, width)
    if width == 1:
        return (values < 0).astype(np.int64)
    # The most negative code is not used: clipping one side alone would favour row 0.
    largest = 2 ** (width - 1) - 1
    # Near the full scale that gives the least squared error: more bits afford more headroom.
    full_scale = (1.2 + width / 3) * rms
    codes = np.rint(values * (largest + 0.5) / full_scale)
    return np.clip(codes, -largest, largest).astype(np.int64)
