"""The IS-95 forward link: one base station, and a Walsh row for each user."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fhtcore.apps.jobs import usual_engine
from fhtcore.checks import check_integer
from fhtcore.errors import BadValue, Failure
from fhtcore.model.numbers import as_finite, check_real, fewest_bits
from fhtcore.sim.engines import Engine
from fhtcore.specs import CorrelatorSpec

from .channel import SIZE, noise_deviation, seeded, spread

STEPS_A_UNIT = 16  # Gains are multiples of 1 / STEPS_A_UNIT, so that their sum is exact.
MOST_BITS = 4096
_USUAL_WIDTH = 16  # Most runs share this width, so only one simulator has to be compiled.


class ForwardLink(NamedTuple):
    """A run's result. In ``sent`` and ``scores``, each row is a bit and each column is a user."""

    rows: np.ndarray
    gains: np.ndarray
    sent: np.ndarray
    chips: np.ndarray
    scores: np.ndarray  # The transform's coefficients, in units of gain.
    correlated: np.ndarray  # The listener's column of `scores`, as the correlator computed it.

    @property
    def bit_errors(self) -> np.ndarray:
        return ((self.scores < 0) != self.sent).sum(axis=0)


def forward_link(
    rows: Sequence[int],
    gains: Sequence[float] | None = None,
    *,
    bits: int = 200,
    ebn0_db: float | None = None,
    listener: int = 0,
    seed: int = 0,
    engine: Engine | None = None,
) -> ForwardLink:
    """Sends random bits to all users at once, and returns what each user receives.

    ``ebn0_db`` applies to a user with a gain of 1, and None means no noise. ``listener`` is the
    position in ``rows`` of the user who also has a correlator.
    """
    engine, random = usual_engine(engine), seeded(seed)
    owned = np.array([check_integer("a row", row, 0, SIZE - 1) for row in rows], np.int64)
    if not 0 < len(set(owned)) == len(owned):
        raise BadValue(f"rows must be one or more, and all different, not {owned.tolist()}")
    given = np.ones(len(owned)) if gains is None else check_real("gains", as_finite("gains", gains))
    steps = _gain_steps(given, len(owned))
    check_integer("listener", listener, 0, len(owned) - 1)
    deviation = 0 if ebn0_db is None else STEPS_A_UNIT * noise_deviation(ebn0_db, SIZE)
    sent = random.integers(0, 2, (check_integer("bits", bits, 1, MOST_BITS), len(owned)))

    engine.planned_beats = sent.size * SIZE
    chips = np.rint(random.normal(0, deviation, (bits, SIZE))).astype(np.int64)
    for user, (row, gain) in enumerate(zip(owned, steps, strict=True)):
        chips += gain * spread(engine, row + SIZE * sent[:, user])

    width = max(_USUAL_WIDTH, fewest_bits(chips.min(), chips.max()))
    scores = engine.transform(chips, width)[:, owned]
    beats = {"data": chips.reshape(-1, 1), "row": np.full(chips.size, owned[listener])}
    correlated = engine.run(CorrelatorSpec(width=width), beats)["score"]
    if not np.array_equal(correlated, scores[:, listener]):
        raise Failure(f"the correlator and the transform disagree on row {owned[listener]}")
    unit = STEPS_A_UNIT * SIZE
    return ForwardLink(
        owned, steps / STEPS_A_UNIT, sent, chips / STEPS_A_UNIT, scores / unit, correlated / unit
    )


def _gain_steps(gains: np.ndarray, users: int) -> np.ndarray:
    if gains.shape != (users,):
        raise BadValue(f"gains must be {users} numbers, one for each user, not {gains.size}")
    wrong = gains[~((gains >= 1 / STEPS_A_UNIT) & (gains <= 1000))]
    if len(wrong):
        raise BadValue(f"a gain must be from {1 / STEPS_A_UNIT} to 1000, not {wrong[0]}")
    return np.rint(gains * STEPS_A_UNIT).astype(np.int64)
