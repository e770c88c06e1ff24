"""The cycle model, which predicts a core's ports on every clock after a reset."""

import itertools
import numbers
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fhtcore.checks import check_integer
from fhtcore.errors import BadType, BadValue
from fhtcore.specs import Spec
from fhtcore.specs.catalogue import check_spec

from .cores.base import Timing, Work
from .framing import Fields
from .results import work
from .timing import latency, timing

# The clocks on which a source or a sink pauses are given as a probability, or as a repeating
# pattern.
Pauses = float | Sequence[bool] | np.ndarray
_LONGEST_TAIL = 1 << 16


@dataclass(frozen=True)
class Prediction:
    """The four handshake flags on each clock, and the output beats in order.

    A core that sends its scales on a stream of their own has two more flags, for that stream.
    """

    i_valid: np.ndarray
    i_ready: np.ndarray
    o_valid: np.ndarray
    o_ready: np.ndarray
    outputs: Fields
    scales_valid: np.ndarray | None = None
    scales_ready: np.ndarray | None = None

    @property
    def input_beat(self) -> np.ndarray:
        """For each clock, the index of the input beat that is offered now, or will be next."""
        return _earlier(self.i_valid & self.i_ready)

    @property
    def output_beat(self) -> np.ndarray:
        """For each clock, the row of ``outputs`` that the payload holds if it is valid."""
        return _earlier(self.o_valid & self.o_ready)

    @property
    def streams(self) -> list["OutputStream"]:
        """The stream of results, followed by the stream of scales if the core has one."""
        results = dict(self.outputs)
        if self.scales_valid is None or self.scales_ready is None:
            return [OutputStream(self.o_valid, self.o_ready, results)]
        scales: Fields = {
            name: results.pop(name) for name in ("scale", "exponent") if name in results
        }
        scales["last"] = results.pop("scale_last")
        return [
            OutputStream(self.o_valid, self.o_ready, results),
            OutputStream(self.scales_valid, self.scales_ready, scales),
        ]


class OutputStream(NamedTuple):
    """One output stream: its two handshake flags on each clock, and its beats in order."""

    valid: np.ndarray
    ready: np.ndarray
    beats: Fields

    @property
    def beat_numbers(self) -> np.ndarray:
        """For each clock, the row of ``beats`` that the payload holds if it is valid."""
        return _earlier(self.valid & self.ready)


def predict(
    spec: Spec,
    beats: Fields,
    *,
    gaps: Pauses = 0.0,
    stalls: Pauses = 0.0,
    seed: int = 0,
    clocks: int | None = None,
    scale_stalls: Pauses | None = None,
) -> Prediction:
    """Predicts a core's ports while ``beats`` pass through it.

    The prediction ends some time after the core is empty, or after ``clocks`` clocks if that is
    sooner. The source offers no new beat on a clock in ``gaps``, but never withdraws a beat. The
    sink is not ready on a clock in ``stalls``. The sink of a stream of scales follows
    ``scale_stalls``, which by default is the same as ``stalls``.
    """
    check_spec(spec)
    if clocks is not None:
        check_integer("clocks", clocks, 0)
    if spec.always_ready and np.any(stalls):
        raise BadValue(f"stalls must be 0 for a core that is always_ready, not {stalls}")
    jobs, rules = work(spec, beats), timing(spec)
    randoms = np.random.default_rng(check_integer("seed", seed, 0)).spawn(3)
    given = {"gaps": gaps, "stalls": stalls}
    given["scale_stalls"] = stalls if scale_stalls is None else scale_stalls
    pauses = [
        _flags(name, each, random, must_end=clocks is None)
        for (name, each), random in zip(given.items(), randoms, strict=True)
    ]
    # The run ends with idle clocks, which expose any result that should not be there.
    tail = min(latency(spec)[1], _LONGEST_TAIL) + 2
    if np.any(gaps) or np.any(stalls) or spec.dma:
        flags = _clock_by_clock(
            jobs, rules, itertools.islice(zip(*pauses, strict=True), clocks), tail
        )
    else:
        flags = _without_pauses(jobs, rules, tail)[:, :clocks]
    i_valid, i_ready, o_valid, o_ready = flags[:4]
    scale_flags = () if jobs.has_scale is None else flags[4:]
    return Prediction(i_valid, i_ready, o_valid, o_ready, jobs.outputs, *scale_flags)


def _clock_by_clock(
    jobs: Work, rules: Timing, pauses: Iterator[tuple[bool, ...]], tail: int
) -> np.ndarray:
    """Applies the manual's timing rules one clock at a time.

    Returns one row for each flag of a ``Prediction``, with a column for each clock.
    """
    is_filling = np.zeros_like(jobs.busy) if jobs.is_filling is None else jobs.is_filling
    columns = [is_filling, jobs.busy, jobs.sets_off, jobs.wait, *_sharing(jobs)]
    pending, unsent = deque(np.stack(columns, 1).tolist()), int((is_filling == 0).sum())
    has_scale = iter(() if jobs.has_scale is None else jobs.has_scale.tolist())
    due: deque[int] = deque()
    step = opens_at = free_at = 0
    offering = is_loaded = shows_beat = shows_scale = False
    has_register = jobs.is_filling is not None
    record = bytearray()
    for gap, stall, scale_stall in pauses:
        waiting = shows_beat or shows_scale
        if not (pending or due or waiting or step < opens_at):
            tail -= 1
            if tail < 0:
                break
        elif unsent and not gap:
            offering = True
        offered, ready = offering, not waiting and step >= opens_at
        # With `dma`, a beat is first loaded into a register, and the core reads it from there.
        fills = len(pending) > is_loaded and pending[is_loaded][0]
        arrives = ready and (offering or fills)
        if arrives and not fills:
            offering, unsent = False, unsent - 1
        if ready and has_register:
            arrives, is_loaded = is_loaded, bool(arrives)
        if not waiting:
            if arrives:
                _, busy, sets_off, wait, occupied, queues = pending.popleft()
                queued = max(free_at - step, 0) if queues else 0
                busy, wait = busy + queued, wait + queued
                if occupied:
                    free_at = step + queued + occupied
                opens_at = step + busy + 1
                if sets_off:
                    first = rules.first_result(step + wait)
                    due.extend(range(first, first + sets_off))
            if due and due[0] == step:
                due.popleft()
                shows_beat, shows_scale = True, next(has_scale, False)
            step += 1
        record += bytes(
            (offered, ready and not fills, shows_beat, not stall, shows_scale, not scale_stall)
        )
        shows_beat, shows_scale = shows_beat and stall, shows_scale and scale_stall
    return np.frombuffer(record, bool).reshape(-1, 6).T


def _without_pauses(jobs: Work, rules: Timing, tail: int) -> np.ndarray:
    """Applies the timing rules in closed form, for a run in which every clock is a step."""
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
    """Returns ``occupies`` and ``queues``. By default, a beat that occupies also queues."""
    occupies = np.zeros_like(jobs.busy) if jobs.occupies is None else jobs.occupies
    return occupies, occupies if jobs.queues is None else jobs.queues


def _queued(busy: np.ndarray, occupies: np.ndarray, queues: np.ndarray) -> np.ndarray:
    """Returns the number of steps for which each beat waits for the shared part."""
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
            raise BadValue(f"{name} must be {allowed}, not {pauses}")
        blocks = ((random.random(4096) < chance).tolist() for _ in itertools.count())
        return itertools.chain.from_iterable(blocks)
    pattern = np.asarray(pauses)
    if pattern.ndim != 1 or not pattern.size or not np.isin(pattern, (0, 1)).all():
        raise BadType(f"{name} must be {allowed}, not {pauses!r}")
    if must_end and pattern.all():
        raise BadValue(f"{name} must be {allowed}, not {pauses!r}")
    return itertools.cycle(pattern.astype(bool).tolist())
