"""The transform job, which adds scaling, ordering and the inverse around an exact core."""

import math
from dataclasses import dataclass
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from fhtcore.checks import (
    EXACT_IN_FLOAT,
    ceil_log2,
    check_choice,
    check_flag,
    check_integer,
    no_effect,
    on_the_model,
    spelled,
)
from fhtcore.errors import BadValue
from fhtcore.formats.frames import Framing
from fhtcore.formats.recording import Recording
from fhtcore.model import fht, natural_index
from fhtcore.model.numbers import as_integers, components, fewest_bits
from fhtcore.sim.engines import BATCH_SAMPLES, Engine
from fhtcore.specs.bases import Matrix, base_matrix, check_base, check_signs, idle_base
from fhtcore.specs.fht import FHTOptions, FHTSpec, check_outputs
from fhtcore.specs.limits import MAX_BURST_SIZE, MAX_SIZE, MAX_WIDTH, ORDERS, check_lanes
from fhtcore.tools import log

from .jobs import (
    Convert,
    FrameJob,
    Results,
    Selection,
    check_fit,
    hard_chips,
    is_empty_batch,
    no_results,
    selected_samples,
    usual_engine,
)

NORMALIZATIONS = ("none", "n", "sqrt")
# Undoing a division by sqrt(N) leaves whole numbers with at most this relative error.
_ROUNDING_ERROR = 1e-13
_EXPONENT_BITS = 7  # A signed number of this many bits holds any block exponent.
_LARGEST_ON_THE_MODEL = 1 << 28


def transform(
    x: ArrayLike,
    order: str = "natural",
    inverse: bool = False,
    normalize: str = "none",
    fraction_bits: int | None = None,
    *,
    size: int | None = None,
    pad: bool = False,
    width: int | None = None,
    lanes: int = 1,
    chips: str | None = None,
    architecture: str | None = None,
    base: str | ArrayLike | None = None,
    signs: ArrayLike | None = None,
    out_width: int | None = None,
    block_float: bool = False,
    engine: Engine | None = None,
    **selection: Unpack[Selection],
) -> np.ndarray:
    """Transforms ``x`` as ``fhtcore transform`` does. The command's flags are the keywords.

    If the frames are the rows of ``x``, the result has the shape of ``x``. Otherwise it has one
    frame in each row.
    """
    job = TransformJob(
        order=order,
        inverse=inverse,
        normalize=normalize,
        fraction_bits=fraction_bits,
        size=size,
        pad=pad,
        width=width,
        lanes=lanes,
        chips=chips,
        architecture=architecture,
        base=base,
        signs=signs,
        out_width=out_width,
        block_float=block_float,
    )
    if is_empty_batch(x):
        return no_results(x, job.results, selection)
    recording = selected_samples("x", x, selection)
    frames, shape = job.results(recording, usual_engine(engine)).whole(), recording.shape or (1,)
    has_same_rows = frames.shape == (math.prod(shape[:-1]), shape[-1])
    return frames.reshape(shape) if has_same_rows else frames


def largest_size(engine: Engine) -> int:
    return _LARGEST_ON_THE_MODEL if engine.is_model else MAX_BURST_SIZE


@dataclass(frozen=True, kw_only=True)
class TransformJob(FrameJob):
    order: str = "natural"
    inverse: bool = False
    normalize: str = "none"
    fraction_bits: int | None = None
    base: str | ArrayLike | None = None
    signs: ArrayLike | None = None
    out_width: int | None = None
    block_float: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        check_flag("inverse", self.inverse)
        check_choice("normalize", self.normalize, NORMALIZATIONS)
        if self.fraction_bits is not None:
            check_integer(spelled("fraction_bits"), self.fraction_bits, 0, MAX_WIDTH)
        order = check_choice("order", self.order, ORDERS)
        check_outputs(order, self.base, self.out_width, check_flag("block_float", self.block_float))
        if self.out_width is not None and (self.inverse or self.normalize != "none"):
            raise BadValue(
                f"{spelled('out_width')} gives a core's own values, so it cannot go with "
                f"{spelled('inverse')} or {spelled('normalize')}"
            )

    def check_size(self, engine: Engine) -> None:
        if self.size is not None:
            self.matrix(check_integer("size", self.size, 2, largest_size(engine)), "size")

    def matrix(self, size: int, what: str) -> Matrix:
        return base_matrix(None if self.base is None else check_base("base", self.base), size, what)

    def results(self, recording: Recording, engine: Engine) -> Results:
        self.check_size(engine)
        framing = Framing.of(
            recording, self.size, self.pad, any_length=self.base is not None, advise_base=True
        )
        plan = _Plan(self, framing, engine)
        if note := idle_base(self.base, framing.size):
            recording.note(note)
        if self.is_hard and self.fraction_bits:
            recording.note(no_effect(spelled("fraction_bits"), "hard chips have no fraction"))
        passes = 2 if recording.is_complex else 1
        engine.plan(passes * framing.count * framing.size // self.lanes)
        if self.out_width is not None:
            return plan.narrowed(framing, self.out_width)
        recording.tell_notes()
        batches = map(plan.run, framing.batches(plan.convert))
        shape = (framing.count, framing.size)
        return Results(batches, shape, plan.dtype, plan.result_bits, recording.sample_rate)


class _Plan:
    """The plan of a job on one recording. Samples are multiplied on input and divided on output.

    ``_width`` is the core's width, or None if fractions go through the model unchanged.
    """

    def __init__(self, job: TransformJob, framing: Framing, engine: Engine) -> None:
        self._job, self._engine, self._recording = job, engine, framing.recording
        self._size = framing.size
        self._choose_rotation()
        self._choose_scaling()
        self.convert: Convert = self._to_integers
        self._width: int | None
        if job.is_hard and not job.inverse:
            self._width, self.convert = hard_chips(self._recording, job.width, framing.pads)
        elif job.fraction_bits is None and self._keeps_fractions():
            self._width, self.convert = None, lambda values: values * self._gain
        else:
            self._width = self._fitting_width()

    def _choose_rotation(self) -> None:
        """Chooses the base and the signs. The inverse transposes the base, and flips signs last."""
        job, size = self._job, self._size
        matrix = job.matrix(size, "the length of a frame")
        check_lanes(job.lanes, size // len(matrix))
        signs = None if job.signs is None else check_signs(spelled("signs"), job.signs, size)
        self._signs_before = None if job.inverse else signs
        self._signs_after = signs if job.inverse else None
        self._base = None if job.base is None else check_base("base", job.base)
        if self._base and job.inverse:
            self._base = tuple(zip(*matrix, strict=True))
        self._growth = ceil_log2(size)
        # A sign flip, or a base row of all -1, can turn the most negative sum positive.
        if signs or any(max(row) < 0 for row in matrix):
            self._growth += 1

    def _choose_scaling(self) -> None:
        job, size = self._job, self._size
        root = math.isqrt(size) if math.isqrt(size) ** 2 == size else math.sqrt(size)
        normal = {"none": 1, "n": size, "sqrt": root}[job.normalize]
        steps = 1 if job.is_hard else 2 ** int(job.fraction_bits or 0)
        self._gain: float = steps * normal if job.inverse else steps
        self._divisor: float = steps * size if job.inverse else steps * normal

    @property
    def result_bits(self) -> int:
        bits = self._growth + (2 if self._width == 1 else self._width or 0)
        return bits + 1 if self._job.inverse and (self._base or self._signs_after) else bits

    @property
    def dtype(self) -> type:
        if self._recording.is_complex:
            return complex
        if self._width is None or self._divisor != 1:
            return float
        return np.int64 if self.result_bits <= 64 else object

    def run(self, frames: np.ndarray) -> np.ndarray:
        if self._width is None:
            values = fht(frames, signs=self._signs_before, base=self._base)
        elif np.iscomplexobj(frames):
            values = self._on_the_core(frames.real).astype(float)
            values = values + 1j * self._on_the_core(frames.imag).astype(float)
        else:
            values = self._on_the_core(frames)
        if self._job.order != "natural":
            # The matrix is symmetric in each order, so the inverse is reordered in the same way.
            values = values[:, natural_index(self._size, self._job.order)]
        if self._signs_after:
            values = values * np.array(self._signs_after)
        values = _divided(values, self._divisor)
        return (1 - values) / 2 if self._job.is_hard and self._job.inverse else values

    def narrowed(self, framing: Framing, out_width: int) -> Results:
        """Returns the results of a core with ``out_width``. Any exponent is last in its row."""
        job, recording = self._job, self._recording
        if recording.is_complex or self._width is None:
            raise BadValue(
                f"{recording.name}: {spelled('out_width')} needs real samples, which are whole or "
                f"have {spelled('fraction_bits')}"
            )
        spec = FHTSpec(
            size=self._size,
            width=self._width,
            lanes=job.lanes,
            architecture=job.architecture or ("burst" if self._size > MAX_SIZE else "buffered"),
            order=job.order,
            signs=self._signs_before,
            base=self._base,
            out_width=out_width,
            block_float=job.block_float,
        )
        if job.width is None and not job.block_float and not job.is_hard:
            recording.note(
                f"the top bits are those of {spelled('width', self._width)}, the fewest that fit"
            )
        recording.tell_notes()

        def run(frames: np.ndarray) -> np.ndarray:
            found = self._engine.in_batches(spec, data=frames)
            values = found["data"].reshape(frames.shape)
            if job.block_float:
                return np.column_stack([values, found["exponent"][:: spec.beats]])
            return values

        shape = (framing.count, self._size + 1 if job.block_float else self._size)
        bits = max(out_width, _EXPONENT_BITS) if job.block_float else max(out_width, 2)
        batches = map(run, framing.batches(self.convert))
        return Results(batches, shape, np.int64, bits, recording.sample_rate)

    def _on_the_core(self, frames: np.ndarray) -> np.ndarray:
        options: FHTOptions = {"signs": self._signs_before, "base": self._base}
        options.update(self._job.core_options)
        return self._engine.transform(frames, self._width, self._job.lanes, **options)

    def _to_integers(self, values: np.ndarray) -> np.ndarray:
        if np.iscomplexobj(values):
            return np.rint(values * self._gain)
        if values.dtype.kind == "f" or isinstance(self._gain, float):
            return as_integers(np.rint(values.astype(float) * self._gain))
        return values if self._gain == 1 else as_integers(values.astype(object) * self._gain)

    def _is_fraction(self, values: np.ndarray) -> np.ndarray:
        scaled = values.astype(float) * self._gain
        slack = _ROUNDING_ERROR * abs(scaled) if isinstance(self._gain, float) else 0
        return abs(scaled - np.rint(scaled)) > slack

    def _keeps_fractions(self) -> bool:
        recording, advice = self._recording, f"give {spelled('fraction_bits')}"
        if recording.is_whole and isinstance(self._gain, int):
            return False
        if not self._engine.is_model:
            reason = f"is a fraction, which no core takes; {advice}, or {on_the_model()}"
            recording.refuse_first(self._is_fraction, reason)
            return False
        runs = recording.runs(BATCH_SAMPLES)
        found = any(self._is_fraction(components(run)).any() for run in runs)
        # A stream is exempt from this check, because it is asked to state a width.
        if found and self._job.width and not self._job.endless:
            raise BadValue(
                f"{spelled('width')} is for integers, and {recording.name} has fractions; {advice}"
            )
        return found

    def _fitting_width(self) -> int:
        """Returns the core's width. For the inverse, it includes the coefficients' growth."""
        job, recording = self._job, self._recording
        growth = self._growth if job.inverse else 0
        scaled = "" if self._gain == 1 else f" after scaling by {self._gain:.10g}"
        if job.width:
            width, room = max(2, job.width) + growth, spelled("width", job.width) + scaled
            if job.inverse:
                room = f"coefficients of {room}"
            check_fit(recording, self._to_integers, width, room)
            return width
        if not self._engine.is_model:
            room = f"the widest core{scaled} ({on_the_model()} has no limit)"
            check_fit(recording, self._to_integers, MAX_WIDTH + growth, room)
        return fewest_bits(*self._to_integers(recording.extremes))


def _divided(values: np.ndarray, divisor: float) -> np.ndarray:
    """Divides by ``divisor``. Exact quotients that a float would round stay integers."""
    if divisor == 1:
        return values
    if values.dtype.kind in "fc":
        return values / divisor
    if isinstance(divisor, float) or abs(values).max() < EXACT_IN_FLOAT:
        return values.astype(float) / divisor
    if (values % divisor).any():
        log.warning("results that are fractions are rounded to 53 bits")

    def quotient(value: int) -> float:
        return int(value) / divisor if value % divisor else int(value) // divisor

    return np.frompyfunc(quotient, 1, 1)(values)
