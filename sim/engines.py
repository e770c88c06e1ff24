"""Engines, which offer one interface to run frames on the model, a simulator or a board."""

from collections.abc import Callable
from functools import reduce
from pathlib import Path
from typing import Self, Unpack

import numpy as np
from numpy.typing import ArrayLike

from fhtcore.checks import check_integer, check_power_of_two
from fhtcore.errors import BadValue
from fhtcore.files import check_writable
from fhtcore.model import Fields, fht, latency, results
from fhtcore.model.framing import beat_count, checked_beats
from fhtcore.model.numbers import as_finite, as_levels, as_whole, check_fits, fewest_bits
from fhtcore.rtl import core_for
from fhtcore.sim.simulation import Simulation
from fhtcore.sim.vcd import Waveform
from fhtcore.sim.vectors import Mismatch
from fhtcore.specs import DecoderSpec, FHTSpec, NoncoherentSpec, Spec
from fhtcore.specs.decoders import PeakOptions
from fhtcore.specs.fht import FHTOptions
from fhtcore.specs.limits import MAX_BURST_SIZE, MAX_SIZE, MAX_WIDTH

Progress = Callable[[float], None]
BATCH_SAMPLES = 1 << 19


def _bits_needed(samples: np.ndarray) -> int:
    return fewest_bits(samples.min(initial=0), samples.max(initial=0))


def _fitting_width(width: int | None, *channels: np.ndarray) -> int:
    if width is None:
        return max(map(_bits_needed, channels))
    for samples in channels:
        check_fits("frames", samples, check_integer("width", width, 1))
    return width


def slices(frames: np.ndarray, width: int) -> list[np.ndarray]:
    """Cuts samples into slices that fit ``width`` bits, and returns them, lowest first.

    The transform is linear, so the slices can go through a narrow core. ``joined`` then combines
    their results.
    """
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
    """Returns a linear core's results for samples of any width, in slices if they are too wide.

    ``run`` is called with samples and their width.
    """
    width = width or _bits_needed(samples)
    if width <= MAX_WIDTH:
        return run(samples, width)
    parts = [run(part, MAX_WIDTH).astype(object) for part in slices(samples, MAX_WIDTH)]
    return joined(parts, MAX_WIDTH)


class Engine:
    """Computes the results of a core. This base class uses the model.

    ``progress``, if set, is called with the number of input beats that were just completed.
    ``planned_beats`` is the number of beats that a caller expects to send, which helps to choose a
    simulator.
    """

    is_model = True  # The model has no limit on sizes or widths, and accepts fractions.
    has_fixed_cores = False  # This is True for a board, whose cores are set by its bitstream.
    progress: Progress | None = None
    planned_beats = 0

    def run(self, spec: Spec, beats: Fields) -> Fields:
        """Returns the output beats of a core that starts from reset."""
        beats = checked_beats(spec, beats)
        outputs = results(spec, beats)
        self._reporter(beats)(1.0)
        return outputs

    def plan(self, beats: int) -> None:
        self.planned_beats = max(self.planned_beats, beats)

    def close(self) -> None:
        pass

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def transform(
        self,
        frames: ArrayLike,
        width: int | None = None,
        lanes: int = 1,
        **options: Unpack[FHTOptions],
    ) -> np.ndarray:
        """Returns the transform of each row of integers. With ``width`` 1, the rows hold bits.

        ``options`` may be any options of :class:`~fhtcore.rtl.FHT` that keep the result exact.
        Above 32,768 points, the default architecture is burst.
        """
        samples = as_whole("frames", frames)
        width, size = _fitting_width(width, samples), samples.shape[-1]
        if size > MAX_BURST_SIZE and self.is_model:  # No core is that large.
            order = options.get("order", "natural")
            rotation = {name: options.get(name) for name in ("signs", "base")}
            return fht(as_levels(samples, width), order, **rotation)  # type: ignore[arg-type]
        if size > MAX_SIZE:
            options.setdefault("architecture", "burst")

        def run(part: np.ndarray, bits: int) -> np.ndarray:
            spec = FHTSpec(size=size, width=bits, lanes=lanes, **options)  # type: ignore[arg-type]
            return self.in_batches(spec, data=part)["data"].reshape(part.shape)

        return in_slices(run, samples, width)

    def decode(
        self,
        frames: ArrayLike,
        width: int | None = None,
        lanes: int = 1,
        *,
        biorthogonal: bool = False,
        **options: Unpack[PeakOptions],
    ) -> Fields:
        """Returns each row's ``symbol`` and ``score``. Complex rows use the noncoherent decoder."""
        values = as_finite("frames", frames)
        size = check_power_of_two("the length of frames", values.shape[-1], 2, MAX_SIZE)
        if not np.iscomplexobj(values):
            chips = as_whole("frames", values)
            width = _fitting_width(width, chips)
            spec = DecoderSpec(
                size=size, width=width, lanes=lanes, biorthogonal=biorthogonal, **options
            )
            return self.in_batches(spec, data=chips)
        if biorthogonal:
            raise BadValue("biorthogonal must be False for complex frames, as they carry no sign")
        i, q = as_whole("frames", values.real), as_whole("frames", values.imag)
        both = NoncoherentSpec(size=size, width=_fitting_width(width, i, q), lanes=lanes, **options)
        return self.in_batches(both, in_phase=i, quadrature=q)

    def in_batches(self, spec: Spec, **channels: np.ndarray) -> Fields:
        """Runs whole frames through a core, in batches that keep the use of memory bounded."""
        lanes, frame = spec.lanes, spec.usual_beats
        beats = checked_beats(spec, channels)
        steps = frame + latency(spec)[1] if spec.stages and spec.stages.lowers_ready else frame
        count, length = beat_count(beats), max(1, BATCH_SAMPLES // lanes // steps) * frame
        self.plan(count)
        parts = [
            self.run(spec, {n: v[at : at + length] for n, v in beats.items()})
            for at in range(0, max(count, 1), length)
        ]
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    def _reporter(self, beats: Fields) -> Progress:
        """Returns a callback that converts a completed share of ``beats`` for ``progress``."""
        told = 0

        def report(share: float) -> None:
            nonlocal told
            done = round(share * beat_count(beats))
            if self.progress:
                self.progress(done - told)
            told = done

        return report


class SimEngine(Engine):
    """An engine that simulates the gateware, and raises ``Mismatch`` if the model disagrees.

    With ``vcd``, the engine records a waveform, and ``close`` writes it to that file. If the engine
    ran several cores, the waveform is that of the last core. A ``with`` block writes the file after
    a mismatch too, but not after any other error.
    """

    is_model = False

    def __init__(self, vcd: Path | str | None = None) -> None:
        self.clocks = 0
        self._simulations: dict[Spec, Simulation] = {}
        self._vcd = vcd
        self._waveform: Waveform | None = None
        if vcd is not None:
            check_writable(Path(vcd))

    def run(self, spec: Spec, beats: Fields) -> Fields:
        beats = checked_beats(spec, beats)
        if spec not in self._simulations:
            self._simulations[spec] = Simulation(core_for(spec), "auto", self.planned_beats)
        simulation = self._simulations[spec]
        if self._vcd is not None:
            self._waveform = simulation.waveform = simulation.waveform or Waveform(simulation.top)
        run = simulation.run(beats, progress=self._reporter(beats))
        self.clocks += run.clocks
        return run.beats

    def close(self) -> None:
        if self._vcd is not None and self._waveform:
            self._waveform.write(self._vcd)

    def __exit__(self, *exception: object) -> None:
        if exception[0] in (None, Mismatch):
            self.close()
