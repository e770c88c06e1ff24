"""Runs frames through a simulated core, and compares every clock with the cycle model."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from fhtcore.checks import check_choice, check_integer, log2, on_the_model
from fhtcore.errors import BadType, CannotStart
from fhtcore.model import Fields, predict
from fhtcore.model.cycle import Pauses
from fhtcore.model.framing import beat_count, last_flags
from fhtcore.model.numbers import as_numbers
from fhtcore.model.results import unfinished_beats
from fhtcore.rtl import Core
from fhtcore.rtl.axis import AxiStream
from fhtcore.sim.compiled import CompiledSimulator, YosysDesign
from fhtcore.sim.interpreted import InterpretedSimulator
from fhtcore.sim.packing import Ports, as_beats
from fhtcore.sim.vcd import Waveform
from fhtcore.sim.vectors import Vectors, make_vectors
from fhtcore.specs import FrameSpec, RotateSpec

BACKENDS = ("auto", "python", "compiled")
# Work is measured as clocks times butterfly stages. Above this much work, compiling is faster than
# Amaranth's simulator.
_WORTH_A_COMPILE = 10_000
# Above this much work, Amaranth's simulator is far too slow, so it is an error if Yosys or
# wasmtime cannot start.
_TOO_MUCH_FOR_PYTHON = 60_000
_FLOAT_TYPES = {
    "bf16": ("ml_dtypes.bfloat16", "np.uint16"),
    "fp16": ("np.float16", "np.uint16"),
    "fp32": ("np.float32", "np.uint32"),
}


class Simulator(Protocol):
    clocks_a_call: int

    def run(self, drive: Ports) -> Ports: ...


@dataclass(frozen=True)
class Run:
    """A run that matched the model on each of its ``clocks``.

    ``beats`` holds each output field that the sink accepted, and ``run["symbol"]`` returns one
    field. ``trace`` holds the bytes of each port on each clock, including the reset.
    """

    beats: Fields
    clocks: int
    backend: str
    trace: Ports
    frame_size: int

    def __getitem__(self, field: str) -> np.ndarray:
        return self.beats[field]

    @property
    def frames(self) -> np.ndarray:
        """The complete output frames, one in each row."""
        samples = self["data"].reshape(-1)
        return samples[: len(samples) - len(samples) % self.frame_size].reshape(-1, self.frame_size)


class Simulation:
    """One simulated core. Each ``run`` starts with a reset, and other state carries over.

    ``backend`` is one of ``BACKENDS``, or a simulator of the same core in any form, such as its
    netlist. ``planned_clocks`` is the total work to expect, which helps "auto" to choose.
    If ``waveform`` is set, every run is added to it.
    """

    waveform: Waveform | None = None

    def __init__(
        self, core: Core, backend: str | Simulator = "auto", planned_clocks: int = 0
    ) -> None:
        if not isinstance(core, Core):
            raise BadType(f"core must be a core from fhtcore.rtl, not {core!r}")
        self.top = AxiStream(core)
        self.backend, self._simulator = "given", None
        if isinstance(backend, str):
            self.backend = check_choice("backend", backend, BACKENDS)
        else:
            self._simulator = backend
        self._planned_clocks = planned_clocks

    def as_beats(self, frames: Any) -> Fields:
        """Checks the input. With ``dma``, an input that has no ``last`` is one transfer."""
        slots, has_last = self.top.takes, isinstance(frames, Mapping) and "last" in frames
        spec = self.top.core.spec
        if has_last or spec.packet or not spec.dma:
            return as_beats(frames, slots)
        beats = as_beats(frames, [slot for slot in slots if slot.field != "last"])
        return beats | {"last": last_flags(beat_count(beats), max(beat_count(beats), 1))}

    def vectors(
        self, frames: Any, *, seed: int = 0, reset_clocks: int = 1, **pauses: Any
    ) -> Vectors:
        spec = self.top.core.spec
        if isinstance(spec, RotateSpec):
            _warn_of_floats(frames, spec)
        beats = self.as_beats(frames)
        prediction = predict(spec, beats, seed=seed, **pauses)
        reset_clocks = check_integer("reset_clocks", reset_clocks, 1)
        return make_vectors(self.top, beats, prediction, reset_clocks, seed)

    def run(
        self,
        frames: Any,
        *,
        gaps: Pauses = 0.0,
        stalls: Pauses = 0.0,
        seed: int = 0,
        clocks: int | None = None,
        reset_clocks: int = 1,
        vcd: Path | str | None = None,
        progress: Callable[[float], None] | None = None,
        scale_stalls: Pauses | None = None,
    ) -> Run:
        """Runs ``frames`` through the core, as :func:`simulate` does.

        ``clocks`` cuts the run short, so that the next run's reset interrupts the core.
        ``progress`` is called with the share that is done. With ``dma``, ``scale_stalls`` gives the
        sink of the scales its own pauses, in place of ``stalls``.
        """
        pauses = {"gaps": gaps, "stalls": stalls, "scale_stalls": scale_stalls}
        vectors = self.vectors(
            frames, seed=seed, clocks=clocks, reset_clocks=reset_clocks, **pauses
        )
        seen = self._apply(vectors, progress)
        if self.waveform:
            self.waveform.add(vectors, seen)
        if vcd is not None:
            waveform = Waveform(self.top)
            waveform.add(vectors, seen)
            waveform.write(vcd)
        vectors.compare(seen)
        return Run(
            vectors.taken(seen),
            len(vectors) - reset_clocks,
            self.backend,
            vectors.drive | seen,
            self.top.core.spec.usual_beats * self.top.core.spec.lanes,
        )

    def _apply(self, vectors: Vectors, progress: Callable[[float], None] | None) -> Ports:
        if self._simulator is None:
            self._simulator = self._start(max(len(vectors), self._planned_clocks))
        parts, length = [], self._simulator.clocks_a_call
        for start in range(0, len(vectors), length):
            drive = {name: rows[start : start + length] for name, rows in vectors.drive.items()}
            parts.append(self._simulator.run(drive))
            if progress:
                progress(min(1.0, (start + length) / len(vectors)))
        return {name: np.concatenate([part[name] for part in parts]) for name in self.top.outputs}

    def _start(self, clocks: int) -> Simulator:
        spec = self.top.core.spec
        work = clocks * (spec.lanes**0.5 * log2(spec.size) if isinstance(spec, FrameSpec) else 2)
        if self.backend == "compiled" or (self.backend == "auto" and work > _WORTH_A_COMPILE):
            try:
                simulator = CompiledSimulator(YosysDesign.of(self.top))
                self.backend = "compiled"
                return simulator
            except CannotStart as error:
                if self.backend == "compiled" or work > _TOO_MUCH_FOR_PYTHON:
                    raise CannotStart(f"{error}; {on_the_model()} needs no tool") from None
        self.backend = "python"
        return InterpretedSimulator(self.top)


def _warn_of_floats(frames: Any, spec: RotateSpec) -> None:
    """Warns that a rotator reads a float such as 2.0 as the bit pattern 2, not as a value."""
    samples = frames.get("data", []) if isinstance(frames, Mapping) else frames
    if as_numbers("data", samples).dtype.kind == "f":
        dtype, patterns = _FLOAT_TYPES[spec.in_format]
        warnings.warn(
            f"a Rotator takes the bit patterns of {spec.in_format} values, and these floats are "
            f"read as such patterns; to pass the values x, give "
            f"np.asarray(x, {dtype}).view({patterns})",
            stacklevel=5,
        )


def simulate(
    core: Core,
    frames: Any,
    *,
    gaps: Pauses = 0.0,
    stalls: Pauses = 0.0,
    seed: int = 0,
    vcd: Path | str | None = None,
    backend: str = "auto",
) -> Run:
    """Runs ``frames`` through ``core``, and compares every clock with the cycle model.

    ``frames`` holds samples in any shape, earliest first, with hard chips as bits and floats as
    their bit patterns. For a core with several input fields, it maps each field to an array.
    ``gaps`` and ``stalls`` say when the source and the sink pause. Each is a probability, drawn
    from ``seed``, or a pattern of flags that repeats.

    Raises :class:`Mismatch` at the first difference, after writing ``vcd`` if that is given. An
    incomplete last frame is sent but has no result, and causes a warning.
    """
    simulation = Simulation(core, backend)
    run = simulation.run(frames, gaps=gaps, stalls=stalls, seed=seed, vcd=vcd)
    if left := unfinished_beats(core.spec, simulation.as_beats(frames)):
        message = f"the last {left} input beats are no whole frame, so they gave no result"
        warnings.warn(message, stacklevel=2)
    return run
