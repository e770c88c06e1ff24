"""Recovers an impulse response or a spectrum from a recording of an m-sequence."""

from collections.abc import Iterable, Iterator
from itertools import repeat
from typing import NamedTuple, Unpack

import numpy as np
from numpy.typing import ArrayLike

from fhtcore.checks import check_choice, check_integer, counted, spelled
from fhtcore.errors import BadValue
from fhtcore.formats.recording import Recording
from fhtcore.model import mls
from fhtcore.model.mls import as_bits, find_register, fold, one_period, upright
from fhtcore.model.numbers import all_integers, fewest_bits, widened
from fhtcore.sim.engines import BATCH_SAMPLES, Engine, in_slices
from fhtcore.specs import MLSSpec
from fhtcore.tools import log

from .jobs import Results, Selection, selected_samples, usual_engine

_HALF_SCALE = 1 << 14  # This leaves headroom, as a player's filters overshoot on square edges.
SHIFTS = ("right", "left")
_LONGEST_PERIOD = 1 << 25


def excitation(order: int, repeats: int, *, as_sound: bool) -> Results:
    """Returns ``repeats`` periods of an m-sequence, as bits or as 16-bit audio samples."""
    bits, repeats = mls(order), check_integer(spelled("repeats"), repeats, 1, 1000)
    period, width = ((2 * bits - 1) * _HALF_SCALE, 16) if as_sound else (bits, 1)
    return Results(repeat(period, repeats), (repeats * len(bits),), np.int64, width)


def deconvolve(
    recording: ArrayLike,
    sequence: ArrayLike,
    oversample: int = 1,
    *,
    periods: int | None = None,
    shift: str = "right",
    engine: Engine | None = None,
    **selection: Unpack[Selection],
) -> np.ndarray:
    """Correlates a recording with an m-sequence whose bits each last ``oversample`` samples.

    The recording's periods are first summed into one period y. If K is ``oversample``, result k K +
    j is the sum over t of y[t K + j] (2 s[t - k] - 1). With ``shift="left"``, s[t + k] replaces s[t
    - k].
    """
    job = Deconvolve(sequence, oversample, periods=periods, shift=shift)
    samples = selected_samples("recording", recording, selection)
    return job.run(samples, usual_engine(engine)).results.whole()


class Deconvolved(NamedTuple):
    folded: np.ndarray
    results: Results


class Deconvolve:
    """A deconvolution job. ``rate`` is the sample rate of the sequence's file, if it has one."""

    def __init__(
        self,
        sequence: ArrayLike,
        oversample: int,
        *,
        periods: int | None = None,
        shift: str = "right",
        rate: int | None = None,
    ) -> None:
        bits, self._sign = upright(one_period(as_bits(sequence)))
        self._register, self._length, self._rate = find_register(bits), len(bits), rate
        self._oversample = check_integer("oversample", oversample, 1, _LONGEST_PERIOD // len(bits))
        self._periods = None if periods is None else check_integer("periods", periods, 1)
        self._shift = check_choice("shift", shift, SHIFTS)
        self.period = self._length * self._oversample

    def run(self, recording: Recording, engine: Engine) -> Deconvolved:
        self._check_rates(recording)
        count = self._samples_used(recording)
        recording.tell_notes()
        runs = recording.runs(self.period * max(1, BATCH_SAMPLES // self.period))
        folded, fraction_bits = _fold_runs(_first(runs, count), self.period)
        lags = self._correlated(folded, engine)
        width = fewest_bits(lags.min(), lags.max())
        dtype: type = np.int64 if width <= 64 else object
        if not recording.is_whole:
            log.info("read the fractions as multiples of 2^%d", -fraction_bits)
            folded, lags = (np.ldexp(side.astype(float), -fraction_bits) for side in (folded, lags))
            dtype = float
        results = Results([lags.astype(dtype)], lags.shape, dtype, width, recording.sample_rate)
        return Deconvolved(folded, results)

    def _check_rates(self, recording: Recording) -> None:
        heard, played = recording.sample_rate, self._rate
        if not heard or not played or heard == played * self._oversample:
            return
        rates = f"it has {heard} samples a second, and the sequence {played}"
        if heard == played:
            recording.note(f"{rates}, but each bit is taken to last {self._oversample} samples")
            return
        mend = "resample it" if heard % played else f"give {spelled('oversample', heard // played)}"
        raise BadValue(f"{recording.name}: {rates}; {mend}")

    def _samples_used(self, recording: Recording) -> int:
        if recording.is_complex or recording.columns not in (None, self.period):
            raise BadValue(
                f"{recording.name}: it has several columns or channels, or is complex; "
                f"pick one with {spelled('column')}"
            )
        if recording.count < self.period:
            raise BadValue(
                f"the recording has {recording.count} samples, "
                f"less than one period of {self.period}"
            )
        whole, rest = divmod(recording.count, self.period)
        periods = f"{counted(whole, 'whole period')} of {self.period}"
        if self._periods and self._periods > whole:
            raise BadValue(
                f"{recording.name}: it has {periods}, not {spelled('periods', self._periods)}"
            )
        if self._periods:
            return self._periods * self.period
        if rest:
            header = f"; {recording.if_one_over}" if rest == 1 and recording.if_one_over else ""
            recording.note(
                f"it has {periods} and {counted(rest, 'sample')} more, which are folded in too; "
                "that is right only for the decay after a whole excitation; "
                f"{spelled('periods', whole)} leaves them out{header}"
            )
        return recording.count

    def _correlated(self, folded: np.ndarray, engine: Engine) -> np.ndarray:
        """Returns the correlation. Each phase of the oversampling is a separate frame."""

        def run(part: np.ndarray, width: int) -> np.ndarray:
            return engine.in_batches(MLSSpec(width=width, **self._register), data=part)["data"]

        phases = folded.reshape(self._length, -1).T
        lags = self._sign * in_slices(run, phases).reshape(phases.shape).T
        return (lags if self._shift == "right" else lags[-np.arange(self._length)]).ravel()


def _first(runs: Iterable[np.ndarray], count: int) -> Iterator[np.ndarray]:
    for run in runs:
        if count <= 0:
            return
        yield run[:count]
        count -= len(run)


def _fold_runs(runs: Iterable[np.ndarray], period: int) -> tuple[np.ndarray, int]:
    """Sums runs of whole periods, and any tail, into one period of integers.

    Fractions are scaled by 2^F, and F is returned too. F is the smallest exponent that makes all
    sums whole, or else the exponent that gives the largest sum all 53 bits of a float.
    """
    total = np.zeros(period, np.int64)
    for run in runs:
        total = widened(total, 2) + widened(fold(widened(run, len(run)), period), 2)
    if all_integers(total):
        return total, 0
    bits = 53 - int(np.frexp(abs(total).max())[1])
    scaled = np.rint(np.ldexp(total, bits)).astype(np.int64)
    every_bit = int(np.bitwise_or.reduce(scaled)) or 1
    unused = (every_bit & -every_bit).bit_length() - 1
    return scaled >> unused, bits - unused
