"""The options that all jobs on frames share, and the conversion of a recording to samples."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from fhtcore.checks import check_choice, check_flag, check_power_of_two, spelled, wrong_object
from fhtcore.errors import BadType, BadValue
from fhtcore.formats.columns import Column
from fhtcore.formats.frames import reading_options
from fhtcore.formats.in_memory import array_recording
from fhtcore.formats.recording import Recording
from fhtcore.model.numbers import sample_range
from fhtcore.sim.engines import Engine, SimEngine
from fhtcore.specs.limits import ARCHITECTURES, MAX_LANES, check_width
from fhtcore.specs.transform import TransformOptions

Convert = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Results:
    """The results of a job that has passed all its checks.

    The job runs as ``batches`` is read, so its use of memory does not grow with the input.
    """

    batches: Iterable[np.ndarray]
    shape: tuple[int, ...]
    dtype: type
    word_bits: int  # The number of bits that hold any result, if the results are integers.
    rate: int | None = None

    def whole(self) -> np.ndarray:
        values = np.concatenate(list(self.batches))
        # Integers that a float would round are kept exact.
        return (
            values if values.dtype == object and self.dtype is float else values.astype(self.dtype)
        )


class Selection(TypedDict, total=False):
    column: Column
    transpose: bool
    skip: int


class Rotation(TypedDict, total=False):
    base: Any
    signs: Any


def selected_samples(name: str, given: ArrayLike, selection: Selection) -> Recording:
    unknown = selection.keys() - Selection.__optional_keys__
    if unknown:
        raise BadType(f"{min(unknown)} is not an option of this function")
    return array_recording(name, given, reading_options(index=False, **selection))


def is_empty_batch(given: ArrayLike) -> bool:
    return isinstance(given, np.ndarray) and given.size == 0 and given.shape[-1] > 0


def no_results(
    batch: ArrayLike, results: Callable[[Recording, Engine], Results], selection: Selection
) -> np.ndarray:
    """Returns the empty result of a batch of no frames.

    A dummy frame is run to check the options and to find the type of the results.
    """
    *rows, length = np.shape(batch)
    frame = np.ones((1, length), np.asarray(batch).dtype)
    found = results(selected_samples("a frame", frame, selection), Engine()).whole()
    return np.empty((*rows, *found.shape[1:]), found.dtype)


def usual_engine(engine: Engine | None) -> Engine:
    """Returns the checked engine, or simulated gateware for None.

    A user's own engine needs only the methods that the job calls.
    """
    if engine is None:
        return SimEngine()
    runs_cores = any(hasattr(engine, name) for name in ("run", "transform", "decode", "in_batches"))
    if isinstance(engine, type) or not runs_cores:
        allowed = "an engine from fhtcore.sim.engines, such as Engine() for the model"
        raise wrong_object("engine", engine, allowed)
    return engine


@dataclass(frozen=True, kw_only=True)
class FrameJob:
    """The base of the jobs that work on frames, with the options that they share.

    ``endless`` says that a recording is only one part of a stream, so nothing about the rest of the
    stream may be inferred from it.
    """

    endless: bool = False
    size: int | None = None
    pad: bool = False
    width: int | None = None
    lanes: int = 1
    chips: str | None = None
    architecture: str | None = None

    def __post_init__(self) -> None:
        check_flag("pad", self.pad)
        check_power_of_two("lanes", self.lanes, 1, MAX_LANES)
        if self.width is not None:
            check_width(self.width)
        if self.chips is not None:
            check_choice("chips", self.chips, ("soft", "hard"))
        if self.architecture is not None:
            check_choice("architecture", self.architecture, ARCHITECTURES)
        if self.width == 1 and self.chips == "soft":
            raise BadValue(
                f"{spelled('width', 1)} means hard chips, so it cannot go with "
                f"{spelled('chips', 'soft')}"
            )

    @property
    def is_hard(self) -> bool:
        return self.width == 1 or self.chips == "hard"

    @property
    def core_options(self) -> TransformOptions:
        return {"architecture": self.architecture} if self.architecture else {}


def hard_chips(recording: Recording, width: int | None, pads: bool) -> tuple[int, Convert]:
    """Returns the core's width, and a function that converts a file's bits to its samples."""
    if not recording.holds_only_bits:
        recording.refuse_first(lambda v: (v != 0) & (v != 1), "is not a hard chip, which is 0 or 1")
    if (width or 1) == 1 and not pads:
        return 1, np.asarray
    # Padding must be zero, which a hard chip cannot represent.
    return max(2, width or 2), lambda bits: (1 + 1j if recording.is_complex else 1) - 2 * bits


def check_fit(recording: Recording, convert: Convert, width: int, room: str) -> None:
    """Raises an error for the first sample that needs more than ``width`` bits once converted."""
    low, high = sample_range(width)

    def is_outside(values: np.ndarray) -> np.ndarray:
        converted = convert(values)
        return (converted < low) | (converted > high)

    if is_outside(recording.extremes).any():
        recording.refuse_first(is_outside, f"does not fit {room}, which holds {low} to {high}")


def check_stated_width(recording: Recording, width: int | None) -> None:
    if width and recording.is_whole:
        check_fit(recording, np.asarray, width, spelled("width", width))
