"""fhtcore transform."""

import math
from argparse import Namespace
from collections.abc import Callable
from typing import Any

import numpy as np

from fhtcore.checks import EXACT_IN_FLOAT, ceil_log2, check_integer
from fhtcore.formats.frames import Framing
from fhtcore.formats.output import check_storable, write_results
from fhtcore.formats.recording import Recording
from fhtcore.model import fht, natural_index
from fhtcore.model.numbers import as_integers, components, fewest_bits
from fhtcore.sim.engines import Engine
from fhtcore.specs.bases import base_matrix, check_signs
from fhtcore.specs.limits import MAX_BURST_SIZE, MAX_WIDTH, check_lanes
from fhtcore.tools import log

from .inputs import check_fit, hard_chips, open_parts, read_rotation, wants_hard_chips
from .running import choose_engine, running_parts

# Undoing a division by the root of N leaves whole numbers this far off, at most.
_ROUNDING_ERROR = 1e-13
_LARGEST_ON_THE_MODEL = 1 << 28
_LONGEST_WITHOUT_A_SIZE = 1 << 24  # So that an endless pipe is soon refused.


def transform(arguments: Namespace) -> None:
    engine, is_hard = choose_engine(arguments), wants_hard_chips(arguments)
    if arguments.fraction_bits is not None:
        check_integer("--fraction-bits", arguments.fraction_bits, 0, MAX_WIDTH)
    rotation, size = read_rotation(arguments), arguments.size
    if "base" in rotation and arguments.order != "natural":
        raise ValueError(f"--order must be natural with a base, not {arguments.order}")
    largest = _LARGEST_ON_THE_MODEL if arguments.on == "model" else MAX_BURST_SIZE
    if size is not None:
        base_matrix(rotation.get("base"), check_integer("size", size, 2, largest))
    longest = min(largest, _LONGEST_WITHOUT_A_SIZE)
    with open_parts(arguments, size, longest) as parts, running_parts(engine, arguments) as running:
        for recording in parts:
            framing = Framing.of(
                recording, size, arguments.pad, any_length="base" in rotation, advise_base=True
            )
            job = _Job(arguments, framing, is_hard, rotation)
            check_storable(arguments.output, job.dtype)
            recording.tell_notes()
            with running(framing.count * framing.size // job.lanes * (1 + recording.is_complex)):
                batches = (job.run(engine, frames) for frames in framing.batches(job.convert))
                shape, rate = (framing.count, framing.size), recording.sample_rate
                write_results(arguments.output, batches, shape, job.dtype, job.result_bits, rate)


class _Job:
    """Samples are multiplied by ``_gain`` on the way in, and divided on the way out."""

    def __init__(
        self, arguments: Namespace, framing: Framing, is_hard: bool, rotation: dict[str, Any]
    ) -> None:
        recording, size, inverse = framing.recording, framing.size, arguments.inverse
        matrix = base_matrix(rotation.get("base"), size, "the length of a frame")
        self.lanes = check_lanes(arguments.lanes, size // len(matrix))
        self._order = (
            slice(None) if arguments.order == "natural" else natural_index(size, arguments.order)
        )
        self._rotation, self._signs_after = dict(rotation), None
        if "signs" in rotation:
            check_signs("--signs", rotation["signs"], size)
        if inverse and "signs" in rotation:
            self._signs_after = np.array(self._rotation.pop("signs"))
        if inverse and "base" in rotation:
            self._rotation["base"] = tuple(zip(*matrix, strict=True))
        self._options = {"architecture": arguments.architecture} if arguments.architecture else {}
        # A base of -1 in a whole row, or a sign flip, can turn the most negative sum positive.
        growth = ceil_log2(size) + ("signs" in rotation or any(max(row) < 0 for row in matrix))
        self._gives_bits = is_hard and inverse
        root = math.isqrt(size) if math.isqrt(size) ** 2 == size else math.sqrt(size)
        normal = {"none": 1, "n": size, "sqrt": root}[arguments.normalize]
        steps = 1 if is_hard else 2 ** (arguments.fraction_bits or 0)
        self._gain: float = steps * normal if inverse else steps
        self._divisor: float = steps * size if inverse else steps * normal

        self.convert: Callable[[np.ndarray], np.ndarray] = self._to_integers
        self._width: int | None
        if is_hard and not inverse:
            self._width, self.convert = hard_chips(recording, arguments.width, framing.pads)
        elif arguments.fraction_bits is None and self._keeps_fractions(arguments, recording):
            self._width, self.convert = None, lambda values: values * self._gain
        else:
            self._width = self._fitting_width(arguments, recording, growth * inverse)

        self.result_bits = (
            (self._width or 0) + (self._width == 1) + growth + (inverse and bool(rotation))
        )
        self.dtype: type = np.int64 if self.result_bits <= 64 else object
        if self._width is None or self._divisor != 1:
            self.dtype = float
        if recording.is_complex:
            self.dtype = complex

    def run(self, engine: Engine, frames: np.ndarray) -> np.ndarray:
        options = self._options | self._rotation
        if self._width is None:
            values = fht(frames, **self._rotation)
        elif np.iscomplexobj(frames):
            real, imaginary = (
                engine.transform(as_integers(part), self._width, self.lanes, **options).astype(
                    float
                )
                for part in (frames.real, frames.imag)
            )
            values = real + 1j * imaginary
        else:
            values = engine.transform(frames, self._width, self.lanes, **options)
        # In each order the matrix is symmetric, so the inverse is reordered as the forward one is.
        values = values[:, self._order]
        values = _divided(
            values if self._signs_after is None else values * self._signs_after, self._divisor
        )
        return (1 - values) / 2 if self._gives_bits else values

    def _to_integers(self, values: np.ndarray) -> np.ndarray:
        if np.iscomplexobj(values):
            return np.rint(values * self._gain)
        if values.dtype.kind == "f" or isinstance(self._gain, float):
            return as_integers(np.rint(values.astype(float) * self._gain))
        return values if self._gain == 1 else as_integers(values.astype(object) * self._gain)

    def _keeps_fractions(self, arguments: Namespace, recording: Recording) -> bool:
        def is_fraction(values: np.ndarray) -> np.ndarray:
            scaled = values.astype(float) * self._gain
            slack = _ROUNDING_ERROR * abs(scaled) * isinstance(self._gain, float)
            return abs(scaled - np.rint(scaled)) > slack

        if recording.is_whole and isinstance(self._gain, int):
            return False
        if arguments.on != "model":
            reason = "is a fraction, which no core takes; give --fraction-bits, or --on model"
            recording.refuse_first(is_fraction, reason)
            return False
        found = any(is_fraction(components(run)).any() for run in recording.runs(1 << 18))
        if found and arguments.width:
            raise ValueError(
                "--width is for integers, and this file has fractions; give --fraction-bits"
            )
        return found

    def _fitting_width(self, arguments: Namespace, recording: Recording, growth: int) -> int:
        """``growth`` is how much wider than samples the coefficients are that --inverse reads."""
        scaled = f" after scaling by {self._gain:.10g}" * (self._gain != 1)
        if arguments.width:
            width = max(2, arguments.width) + growth
            room = f"{'coefficients of ' * bool(growth)}--width {arguments.width}{scaled}"
            check_fit(recording, self._to_integers, width, room)
            return width
        if arguments.on != "model":
            room = f"the widest core{scaled} (--on model has no limit)"
            check_fit(recording, self._to_integers, MAX_WIDTH + growth, room)
        return fewest_bits(*self._to_integers(recording.extremes))


def _divided(values: np.ndarray, divisor: Any) -> np.ndarray:
    """Integers that a float would round stay integers, where they divide."""
    if divisor == 1:
        return values
    if (
        values.dtype.kind in "fc"
        or isinstance(divisor, float)
        or abs(values).max() < EXACT_IN_FLOAT
    ):
        return (values if values.dtype.kind == "c" else values.astype(float)) / divisor
    if (values % divisor).any():
        log.warning("results that are fractions are rounded to 53 bits")
    return np.frompyfunc(lambda v: int(v) / divisor if v % divisor else int(v) // divisor, 1, 1)(
        values
    )
