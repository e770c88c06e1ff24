"""The cycle model: what a core's ports show on every clock after a reset."""

import itertools
import numbers
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from fhtcore.checks import check_integer
from fhtcore.specs import Spec

from .cores.base import Timing, Work
from .framing import Fields
from .results import work
from .timing import latency, timing

# On which clocks a side pauses: a probability, or flags that repeat.
Pauses = float | Sequence[bool] | np.ndarray
_LONGEST_TAIL = 1 << 16


@dataclass(frozen=True)
class Prediction:
    """Four flags for each clock, and the output beats in order."""

    i_valid: np.ndarray
    i_ready: np.ndarray
    o_valid: np.ndarray
    o_ready: np.ndarray
    outputs: Fields

    @property
    def input_beat(self) -> np.ndarray:
        """For each clock, the number of the beat that is offered, or will be next."""
        return _earlier(self.i_valid & self.i_ready)

    @property
    def output_beat(self) -> np.ndarray:
        """For each clock, the row of ``outputs`` that the payload shows if it is valid."""
        return _earlier(self.o_valid & self.o_ready)


def predict(
    spec: Spec,
    beats: Fields,
    *,
    gaps: Pauses = 0.0,
    stalls: Pauses = 0.0,
    seed: int = 0,
    clocks: int | None = None,
) -> Prediction:
    """Follows ``beats`` through a core, until it has long been empty or for at most ``clocks``.

    The source offers no new beat on a clock in ``gaps``, but never withdraws one. The sink is
    not ready on a clock in ``stalls``.
    """
    if clocks is not None:
        check_integer("clocks", clocks, 0)
    if spec.always_ready and np.any(stalls):
        raise ValueError(f"stalls must be 0 for a core that is always_ready, not {stalls}")
    jobs, rules = work(spec, beats), timing(spec)
    gap_random, stall_random = np.random.default_rng(check_integer("seed", seed, 0)).spawn(2)
    gap_flags = _flags("gaps", gaps, gap_random, must_end=clocks is None)
    stall_flags = _flags("stalls", stalls, stall_random, must_end=clocks is None)
    # The idle tail shows a result that should not be there.
    tail = min(latency(spec)[1], _LONGEST_TAIL) + 2
    if np.any(gaps) or np.any(stalls):
        pauses = itertools.islice(zip(gap_flags, stall_flags, strict=True), clocks)
        flags = _clock_by_clock(jobs, rules, pauses, tail)
    else:
        flags = _without_pauses(jobs, rules, tail)[:, :clocks]
    i_valid, i_ready, o_valid, o_ready = flags
    return Prediction(i_valid, i_ready, o_valid, o_ready, jobs.outputs)


def _clock_by_clock(
    jobs: Work, rules: Timing, pauses: Iterator[tuple[bool, bool]], tail: int
) -> np.ndarray:
    pending = deque(np.stack([jobs.busy, jobs.sets_off, jobs.wait, *_sharing(jobs)], 1).tolist())
    due: deque[int] = deque()
    step = opens_at = free_at = 0
    offering = waiting = False
    record = bytearray()
    for gap, stall in pauses:
        if not (pending or due or waiting or step < opens_at):
            tail -= 1
            if tail < 0:
                break
        elif pending and not gap:
            offering = True
        offered, ready, valid = offering, not waiting and step >= opens_at, waiting
        if not waiting:
            if offering and ready:
                busy, sets_off, wait, occupied, queues = pending.popleft()
                queued = max(free_at - step, 0) if queues else 0
                busy, wait = busy + queued, wait + queued
                if occupied:
                    free_at = step + queued + occupied
                offering, opens_at = False, step + busy + 1
                if sets_off:
                    first = rules.first_result(step + wait)
                    due.extend(range(first, first + sets_off))
            if due and due[0] == step:
                due.popleft()
                valid = True
            step += 1
        waiting = valid and stall
        record += bytes((offered, ready, valid, not stall))
    return np.frombuffer(record, bool).reshape(-1, 4).T


def _without_pauses(jobs: Work, rules: Timing, tail: int) -> np.ndarray:
    """The same rules in closed form, as every clock is then a step."""
    if jobs.occupies is not None:
        queued = _queued(jobs.busy, *_sharing(jobs))
        jobs = jobs._replace(busy=jobs.busy + queued, wait=jobs.wait + queued)
    completed = np.cumsum(jobs.busy + 1) - 1
    taken = completed - jobs.busy
    counts = jobs.sets_off[jobs.sets_off > 0]
    firsts = rules.first_result((taken + jobs.wait)[jobs.sets_off > 0])
    shown = np.repeat(firsts - _earlier(counts), counts) + np.arange(counts.sum())
    input_ends = completed.max(initial=-1) + 1
    flags = np.zeros((4, max(input_ends, shown.max(initial=-1) + 1) + tail), bool)
    i_valid, i_ready, o_valid, o_ready = flags
    i_valid[: taken.max(initial=-1) + 1] = True
    i_ready[taken] = i_ready[input_ends:] = o_valid[shown] = o_ready[:] = True
    return flags


def _sharing(jobs: Work) -> tuple[np.ndarray, np.ndarray]:
    """``occupies`` and ``queues``. Unless told, the beats that occupy the part queue for it."""
    occupies = np.zeros_like(jobs.busy) if jobs.occupies is None else jobs.occupies
    return occupies, occupies if jobs.queues is None else jobs.queues


def _queued(busy: np.ndarray, occupies: np.ndarray, queues: np.ndarray) -> np.ndarray:
    """The steps for which each beat waits for the shared part."""
    queued, unhindered = np.zeros_like(busy), _earlier(busy + 1)
    lost = free_at = 0
    for at in np.flatnonzero(occupies | queues):
        if queues[at]:
            queued[at] = max(free_at - (unhindered[at] + lost), 0)
        lost += queued[at]
        if occupies[at]:
            free_at = unhindered[at] + lost + occupies[at]
    return queued


def _earlier(counts: np.ndarray) -> np.ndarray:
    return np.cumsum(counts) - counts


def _flags(
    name: str, pauses: Pauses, random: np.random.Generator, *, must_end: bool
) -> Iterator[bool]:
    allowed = "a probability from 0 to below 1, or flags for each clock that are not all set"
    if isinstance(pauses, numbers.Real):
        chance = float(pauses)
        if not 0 <= chance <= 1 or (must_end and chance == 1):
            raise ValueError(f"{name} must be {allowed}, not {pauses}")
        blocks = ((random.random(4096) < chance).tolist() for _ in itertools.count())
        return itertools.chain.from_iterable(blocks)
    pattern = np.asarray(pauses)
    if pattern.ndim != 1 or not pattern.size or not np.isin(pattern, (0, 1)).all():
        raise TypeError(f"{name} must be {allowed}, not {pauses!r}")
    if must_end and pattern.all():
        raise ValueError(f"{name} must be {allowed}, not {pauses!r}")
    return itertools.cycle(pattern.astype(bool).tolist())
