"""Frames in, results out: one interface to the model, a simulator and a board."""

from collections.abc import Callable
from functools import reduce
from typing import Any, Self

import numpy as np

from fhtcore.model import Fields, fht, latency, results
from fhtcore.model.framing import beat_count
from fhtcore.model.numbers import as_levels
from fhtcore.rtl import core_for
from fhtcore.specs import DecoderSpec, FHTSpec, MLSSpec, NoncoherentSpec, SampleSpec, Spec
from fhtcore.specs.limits import MAX_BURST_SIZE, MAX_SIZE, MAX_WIDTH

from .simulation import Simulation

Progress = Callable[[float], None]
BATCH_SAMPLES = 1 << 19


def fewest_bits(low: int, high: int) -> int:
    """The narrowest signed samples that hold a range. One bit would mean hard chips."""
    return max(2, max(int(high), ~int(low), 0).bit_length() + 1)


def _bits_needed(samples: np.ndarray) -> int:
    return fewest_bits(samples.min(initial=0), samples.max(initial=0))


def slices(frames: np.ndarray, width: int) -> list[np.ndarray]:
    """Cuts samples into slices of ``width`` bits, lowest first. The transform is linear, so the
    slices can go through a narrow core, and then be ``joined``."""
    parts, bits = [], width - 1
    while _bits_needed(frames) > width:
        parts.append(frames & (1 << bits) - 1)
        frames = frames >> bits
    return [*parts, frames]


def joined(parts: list[np.ndarray], width: int) -> np.ndarray:
    return reduce(lambda high, low: (high << width - 1) + low, reversed(parts))


def in_slices(
    run: Callable[[np.ndarray, int], np.ndarray], samples: np.ndarray, width: int | None = None
) -> np.ndarray:
    """A linear core's results for samples of any width. ``run`` takes samples and their width."""
    width = width or _bits_needed(samples)
    if width <= MAX_WIDTH:
        return run(samples, width)
    parts = [run(part, MAX_WIDTH).astype(object) for part in slices(samples, MAX_WIDTH)]
    return joined(parts, MAX_WIDTH)


class Engine:
    """Computes what a core computes. Used as it is, that is the model.

    ``progress``, if set, is told of each number of input beats that is done.
    ``planned_beats`` says how many more a caller will bring, where that helps to choose a tool.
    """

    is_model = True  # Which has no limit on sizes or widths, and takes fractions.
    progress: Progress | None = None
    planned_beats = 0

    def run(self, spec: Spec, beats: Fields) -> Fields:
        """The output beats of a core that starts from reset."""
        outputs = results(spec, beats)
        self._reporter(beats)(1.0)
        return outputs

    def close(self) -> None:
        pass

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def transform(
        self, frames: np.ndarray, width: int | None = None, lanes: int = 1, **options: Any
    ) -> np.ndarray:
        """The transform of each row of integers. With ``width`` 1 they are bits.

        ``options`` are those of :class:`~fhtcore.rtl.FHT` that keep it exact. Above 32,768 points
        the architecture is burst, unless one is given.
        """
        width, size = width or _bits_needed(frames), frames.shape[-1]
        if size > MAX_BURST_SIZE and self.is_model:  # No core is that large.
            return fht(
                as_levels(frames, width),
                signs=options.get("signs"),
                base=options.get("base"),
            )
        if size > MAX_SIZE:
            options = {"architecture": "burst"} | options

        def run(part: np.ndarray, bits: int) -> np.ndarray:
            spec = FHTSpec(size=size, width=bits, lanes=lanes, **options)
            return self.in_batches(spec, data=part)["data"].reshape(part.shape)

        return in_slices(run, frames, width)

    def decode(
        self,
        frames: np.ndarray,
        width: int | None = None,
        lanes: int = 1,
        *,
        biorthogonal: bool = False,
        **options: Any,
    ) -> Fields:
        """Each row's ``symbol`` and ``score``. Complex rows go to the noncoherent decoder."""
        channels = {"data": frames}
        if np.iscomplexobj(frames):
            channels = {"in_phase": frames.real, "quadrature": frames.imag}
        width = width or max(map(_bits_needed, channels.values()))
        if biorthogonal is not False:  # The noncoherent decoder has no such option.
            options["biorthogonal"] = biorthogonal
        spec_type = NoncoherentSpec if np.iscomplexobj(frames) else DecoderSpec
        spec = spec_type(size=frames.shape[-1], width=width, lanes=lanes, **options)
        return self.in_batches(spec, **channels)

    def in_batches(self, spec: SampleSpec | MLSSpec, **channels: np.ndarray) -> Fields:
        """Runs whole frames, few enough at a time to keep the memory flat."""
        lanes, frame = spec.lanes, spec.usual_beats
        beats = {name: part.reshape(-1, lanes) for name, part in channels.items()}
        steps = frame + latency(spec)[1] if spec.stages and spec.stages.shuts else frame
        count, length = beat_count(beats), max(1, BATCH_SAMPLES // lanes // steps) * frame
        self.planned_beats = max(self.planned_beats, count)
        parts = [
            self.run(spec, {n: v[at : at + length].astype(np.int64) for n, v in beats.items()})
            for at in range(0, max(count, 1), length)
        ]
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    def _reporter(self, beats: Fields) -> Progress:
        """Turns the share of ``beats`` that is done into news for ``progress``."""
        told = 0

        def report(share: float) -> None:
            nonlocal told
            done = round(share * beat_count(beats))
            if self.progress:
                self.progress(done - told)
            told = done

        return report


class SimEngine(Engine):
    """Simulated gateware. It raises ``Mismatch`` unless every clock matches the model."""

    is_model = False

    def __init__(self) -> None:
        self.clocks = 0
        self._simulations: dict[Spec, Simulation] = {}

    def run(self, spec: Spec, beats: Fields) -> Fields:
        if spec not in self._simulations:
            self._simulations[spec] = Simulation(core_for(spec), "auto", self.planned_beats)
        run = self._simulations[spec].run(beats, progress=self._reporter(beats))
        self.clocks += run.clocks
        return run.beats
