"""From a command's files and flags to samples that fit a core."""

from argparse import Namespace
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from fhtcore.checks import check_power_of_two
from fhtcore.formats.frames import read_frames, reading_options
from fhtcore.formats.output import output_format
from fhtcore.formats.reading import Options
from fhtcore.formats.recording import Recording
from fhtcore.formats.sources import open_recording
from fhtcore.formats.stream import format_width, stream_format, stream_recordings
from fhtcore.model.mls import as_bits, one_period
from fhtcore.specs.bases import BASE_NAMES, check_base
from fhtcore.specs.limits import MAX_LANES

from .running import check_outputs

_LONGEST_SEQUENCE = 1 << 25


def open_input(
    arguments: Namespace,
    *,
    size: int | None = None,
    longest: int | None = None,
    symbols: bool = False,
) -> AbstractContextManager[Recording]:
    """Without ``size``, a frame may have ``longest`` samples."""
    return open_recording(arguments.file, _options(arguments, size, symbols), longest=longest)


@contextmanager
def open_parts(
    arguments: Namespace, size: int | None, longest: int
) -> Iterator[Iterable[Recording]]:
    """The whole file as one recording, or with --stream, one for each run of frames that comes."""
    if not arguments.stream:
        with open_input(arguments, size=size, longest=longest) as recording:
            yield [recording]
        return
    if size is None or arguments.output not in (None, "-"):
        raise ValueError("--stream needs --size, and prints its results, so it takes no -o")
    form = stream_format(arguments.file, _options(arguments, size, False))
    if arguments.width is None and arguments.chips != "hard":
        # Later samples may be larger than any so far, so the data cannot tell the width.
        arguments.width = format_width(form)
        if arguments.width and getattr(arguments, "fraction_bits", None):
            arguments.width += arguments.fraction_bits
        if arguments.width is None and not (form and "f32" in form and hasattr(arguments, "align")):
            raise ValueError("--stream needs --width, as this format has no width of its own")
    yield stream_recordings(arguments.file, _options(arguments, size, False), size)


def _options(arguments: Namespace, size: int | None, symbols: bool) -> Options:
    """Checks the other flags too, so that a wrong one is refused before a long read."""
    output_format(getattr(arguments, "output", None))
    check_outputs(arguments)
    check_power_of_two("lanes", getattr(arguments, "lanes", 1), 1, MAX_LANES)
    names = ("format", "width", "decimal", "variable", "column", "transpose", "skip")
    given = {name: getattr(arguments, name, None) for name in names}
    answers = {
        name: getattr(arguments, name) == "yes"
        for name in ("header", "index")
        if getattr(arguments, name)
    }
    return reading_options(size=size, symbols=symbols, **given, **answers)


def read_rotation(arguments: Namespace) -> dict[str, Any]:
    """The keywords for --signs and --base."""
    rotation: dict[str, Any] = {}
    if arguments.signs is not None:
        rotation["signs"] = read_frames(arguments.signs).ravel().tolist()
    if arguments.base in BASE_NAMES:
        rotation["base"] = arguments.base
    elif arguments.base is not None:
        if not Path(arguments.base).exists():
            raise ValueError(
                f"--base must be {', '.join(BASE_NAMES)} or a file, not {arguments.base!r}"
            )
        rotation["base"] = check_base(arguments.base, read_frames(arguments.base).tolist())
    return rotation


def read_sequence(path: str) -> np.ndarray:
    """One period of its bits. Rows of bits are joined, as such files wrap where they like."""
    with open_recording(path, Options(size=1)) as recording:
        if recording.count > _LONGEST_SEQUENCE:
            raise ValueError(f"{path}: a sequence has at most {_LONGEST_SEQUENCE:,} values")
        return one_period(as_bits(next(recording.runs(recording.count))))


def wants_hard_chips(arguments: Namespace) -> bool:
    if arguments.width == 1 and arguments.chips == "soft":
        raise ValueError("--width 1 means hard chips, so it cannot go with --chips soft")
    return arguments.width == 1 or arguments.chips == "hard"


def hard_chips(
    recording: Recording, width: int | None, pads: bool
) -> tuple[int, Callable[[np.ndarray], np.ndarray]]:
    """The core's width, and what makes its samples of a file of bits."""
    if not recording.holds_only_bits:
        recording.refuse_first(lambda v: (v != 0) & (v != 1), "is not a hard chip, which is 0 or 1")
    if (width or 1) == 1 and not pads:
        return 1, np.asarray
    # Padding must be zero, which one bit cannot say.
    return max(2, width or 2), lambda bits: (1 + 1j if recording.is_complex else 1) - 2 * bits


def check_fit(
    recording: Recording, convert: Callable[[np.ndarray], np.ndarray], width: int, room: str
) -> None:
    """Refuses the first sample that needs more than ``width`` bits once it is converted."""
    limit = 2 ** (width - 1)

    def is_outside(values: np.ndarray) -> np.ndarray:
        converted = convert(values)
        return (converted < -limit) | (converted >= limit)

    if is_outside(recording.extremes).any():
        recording.refuse_first(
            is_outside, f"does not fit {room}, which holds {-limit} to {limit - 1}"
        )
