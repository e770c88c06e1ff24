"""The parts that both IS-95 links use: the spreader, the noise, and the receiver's converter."""

import math
import numbers

import numpy as np

from fhtcore.checks import check_integer, spelled
from fhtcore.errors import BadValue
from fhtcore.sim.engines import Engine
from fhtcore.specs import EncoderSpec

SIZE = 64
SYMBOL_BITS = 6
_EBN0_LIMIT_DB = 60


def seeded(seed: int) -> np.random.Generator:
    return np.random.default_rng(check_integer("seed", seed, 0))


def power_ratio(ebn0_db: float) -> float:
    if not isinstance(ebn0_db, numbers.Real) or not abs(ebn0_db) <= _EBN0_LIMIT_DB:
        raise BadValue(
            f"{spelled('ebn0')} must be from -{_EBN0_LIMIT_DB} to {_EBN0_LIMIT_DB} dB, "
            f"not {ebn0_db!r}"
        )
    return 10 ** (ebn0_db / 10)


def noise_deviation(ebn0_db: float, chips_a_bit: float) -> float:
    """Returns the standard deviation of each real component of the noise, for chips of +/-1."""
    return math.sqrt(chips_a_bit / (2 * power_ratio(ebn0_db)))


def complex_noise(random: np.random.Generator, deviation: float, count: int) -> np.ndarray:
    return random.normal(0, deviation, 2 * count).view(complex)


def spread(engine: Engine, symbols: np.ndarray) -> np.ndarray:
    """Returns the encoder's chips as +1 and -1, on a new last axis. Symbols from 64 are negated."""
    bits = engine.run(EncoderSpec(biorthogonal=True), {"symbol": symbols.ravel()})["data"]
    return 1 - 2 * bits.reshape(*symbols.shape, SIZE)


def digitize(values: np.ndarray, rms: float, width: int) -> np.ndarray:
    """Models an ADC whose gain suits Gaussian input of ``rms``. A width of 1 yields hard chips."""
    if np.iscomplexobj(values):
        return digitize(values.real, rms, width) + 1j * digitize(values.imag, rms, width)
    if width == 1:
        return (values < 0).astype(np.int64)
    # The most negative code is not used, because clipping the two sides differently would favour
    # row 0.
    largest = 2 ** (width - 1) - 1
    # This full scale is close to the one with the least squared error. More bits allow more
    # headroom.
    full_scale = (1.2 + width / 3) * rms
    codes = np.rint(values * (largest + 0.5) / full_scale)
    return np.clip(codes, -largest, largest).astype(np.int64)
