"""Symbol error rates of 64-ary orthogonal signalling: measured, and in theory."""

import math
from collections.abc import Sequence
from typing import NamedTuple, overload

import numpy as np

from fhtcore.apps.jobs import usual_engine
from fhtcore.checks import check_choice, check_integer
from fhtcore.model import encode
from fhtcore.sim.engines import BATCH_SAMPLES, Engine
from fhtcore.specs.limits import DETECTORS, check_width

from .channel import (
    SIZE,
    SYMBOL_BITS,
    complex_noise,
    digitize,
    noise_deviation,
    power_ratio,
    seeded,
)

MOST_SYMBOLS = 10**9


class ErrorRate(NamedTuple):
    ebn0_db: float
    errors: int
    symbols: int
    theory: float

    @property
    def rate(self) -> float:
        return self.errors / self.symbols

    @property
    def interval(self) -> tuple[float, float]:
        """The exact (Clopper-Pearson) 95% confidence interval."""
        from scipy import stats

        low, high = stats.binomtest(self.errors, self.symbols).proportion_ci(0.95)
        return low, high


@overload
def theory(detector: str, ebn0_db: float) -> float: ...
@overload
def theory(detector: str, ebn0_db: Sequence[float] | np.ndarray) -> np.ndarray: ...
def theory(detector: str, ebn0_db: float | Sequence[float] | np.ndarray) -> float | np.ndarray:
    """Returns an ideal receiver's symbol error rate, or an array of rates for an array of ratios.

    The rate is the probability that one of the 63 rows of pure noise scores above the row that was
    sent.
    """
    check_choice("detector", detector, DETECTORS)
    ratios = np.asarray(ebn0_db, object)
    rates = np.reshape([_ideal_rate(detector, ratio) for ratio in ratios.flat], ratios.shape)
    return rates if rates.ndim else float(rates)


def _ideal_rate(detector: str, ebn0_db: float) -> float:
    from scipy import special

    # The unit is one deviation of the noise.
    peak = math.sqrt(2 * SYMBOL_BITS * power_ratio(ebn0_db))
    if detector == "coherent":
        score = np.linspace(-12, peak + 12, 20001)
        density = np.exp(-((score - peak) ** 2) / 2) / math.sqrt(2 * math.pi)
        log_stays_below = special.log_ndtr(score)
    else:
        score = np.linspace(1e-6, peak + 12, 20001)
        density = score * np.exp(-((score - peak) ** 2) / 2) * special.i0e(score * peak)
        log_stays_below = np.log1p(-np.exp(-(score**2) / 2))
    return float(np.trapezoid(density * -np.expm1((SIZE - 1) * log_stays_below), score))


def loss_db(detector: str, measured: ErrorRate) -> float | None:
    """Returns how much less signal an ideal receiver needs for the measured error rate.

    Returns None if no ratio from -30 dB to 15 dB gives that rate.
    """
    from scipy import optimize

    def excess(ebn0_db: float) -> float:
        return theory(detector, ebn0_db) - measured.rate

    if not excess(-30) > 0 > excess(15):
        return None
    return measured.ebn0_db - optimize.brentq(excess, -30, 15, xtol=1e-3)


def measure_error_rate(
    detector: str,
    ebn0_db: float,
    symbols: int,
    *,
    width: int = 8,
    seed: int = 0,
    engine: Engine | None = None,
) -> ErrorRate:
    """Measures the error rate of one mobile in white noise, with an ADC of ``width`` bits.

    For the noncoherent detector, each symbol has its own unknown carrier phase.
    """
    ideal, deviation = theory(detector, ebn0_db), noise_deviation(ebn0_db, SIZE / SYMBOL_BITS)
    check_integer("symbols", symbols, 1, MOST_SYMBOLS)
    engine = usual_engine(engine)
    random, width, errors = seeded(seed), check_width(width), 0
    engine.plan(symbols * SIZE)
    for done in range(0, symbols, BATCH_SAMPLES // SIZE):
        sent = random.integers(0, SIZE, min(BATCH_SAMPLES // SIZE, symbols - done))
        noise = complex_noise(random, deviation, sent.size * SIZE).reshape(-1, SIZE)
        if detector == "coherent":
            heard, power = encode(sent) + noise.real, 1.0
        else:
            carrier = np.exp(2j * np.pi * random.random((len(sent), 1)))
            heard, power = encode(sent) * carrier + noise, 0.5
        chips = digitize(heard, math.sqrt(deviation**2 + power), width)
        errors += int((engine.decode(chips, width)["symbol"] != sent).sum())
    return ErrorRate(ebn0_db, errors, symbols, ideal)
