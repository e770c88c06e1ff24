"""Cuts a recording into frames."""

import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fhtcore.checks import ceil_log2, check_choice, check_flag, check_integer
from fhtcore.errors import BadType, BadValue
from fhtcore.specs.bases import base_advice
from fhtcore.specs.limits import MAX_LANES, check_width

from .columns import Column, parse_columns, parse_valid
from .float_bits import FLOAT_FORMATS
from .keywords import for_this_caller
from .reading import Beat, Options
from .recording import Recording
from .sources import FORMATS, open_recording

_BATCH_SAMPLES = 1 << 19


def read_frames(
    path: str | os.PathLike[str],
    size: int | None = None,
    column: Column = None,
    *,
    pad: bool = False,
    **options: Any,
) -> np.ndarray:
    """Returns a file's samples as an array with one frame in each row.

    The array holds integers if every sample is whole, and otherwise floats or complex numbers. A
    frame is a row of the file, or the whole file if that is a single row or column. With ``size``,
    the samples are cut into frames of that length instead. A frame may have any length.

    The keywords match the commands' flags: ``transpose``, ``skip``, ``format``, ``width``,
    ``decimal``, ``header``, ``header_line``, ``valid``, ``index``, ``variable``, ``clock``,
    ``packed`` and ``lanes``. With ``packed``, ``width`` is the width of the sample in each lane.
    """
    checked = reading_options(size=size, column=column, **options)
    with open_recording(os.fspath(path), checked) as recording:
        framing = Framing.of(recording, checked.size, check_flag("pad", pad), any_length=True)
        recording.tell_notes()
        return np.concatenate(list(framing.batches(np.asarray)))


def reading_options(*, column: Column = None, **given: Any) -> Options:
    checks: dict[str, Callable[[str, Any], Any]] = {
        "size": lambda name, value: check_integer(name, value, 1),
        "skip": lambda name, value: check_integer(name, value, 0),
        "width": lambda name, value: check_width(value),
        "format": lambda name, value: check_choice(name, value, FORMATS),
        "decimal": lambda name, value: check_choice(name, value, ("point", "comma")),
        "header_line": lambda name, value: check_integer(name, value, 1),
        "valid": lambda name, value: parse_valid(value),
        "variable": lambda name, value: str(value),
        "clock": lambda name, value: str(value),
        "packed": lambda name, value: check_choice(name, value, ("low", "high")),
        "lanes": lambda name, value: check_integer(name, value, 1, MAX_LANES),
        **dict.fromkeys(("header", "index", "transpose", "symbols", "hard"), check_flag),
    }
    unknown = given.keys() - checks.keys()
    if unknown:
        raise BadType(f"{min(unknown)} is not an option; those are {', '.join(checks)}")
    options = {
        name: checks[name](name, value) for name, value in given.items() if value is not None
    }
    if column is not None and options.get("transpose"):
        raise _conflict("--column picks one stream of samples, so it cannot go with --transpose")
    if "header_line" in options and options.get("header") is False:
        raise _conflict("--header-line names a header, so it cannot go with --header no")
    if options.get("valid") and options.get("transpose"):
        raise _conflict("--valid keeps rows of one stream, so it cannot go with --transpose")
    if options.get("format") in FLOAT_FORMATS:
        if options.get("symbols"):
            raise _conflict(f"symbols are integers, so --format cannot be {options['format']}")
        options["float_format"] = options.pop("format")
    text = column if isinstance(column, str) else ""
    order = options.pop("packed", None)
    checked = Options(column=parse_columns(column), column_text=text, **options)
    return replace(checked, beat=_beat(order, checked)) if order else checked


def _conflict(message: str) -> BadValue:
    return BadValue(for_this_caller(message))


def _beat(order: str, options: Options) -> Beat:
    width = 1 if options.hard else options.width
    if options.float_format:
        raise _conflict(f"--packed splits integers, so --format cannot be {options.float_format}")
    if len(options.column) > 1:
        raise _conflict("--packed splits the words of one column, so --column cannot name two")
    if width is None:
        raise _conflict("--packed needs the --width of a sample, which is 1 for hard chips")
    return Beat(order, options.lanes, width)


@dataclass(frozen=True)
class Framing:
    """The division of a recording into ``count`` frames.

    Each frame takes ``length`` of the file's samples, and is padded with zeros up to ``size``.
    """

    recording: Recording
    size: int
    length: int
    count: int

    @classmethod
    def of(
        cls,
        recording: Recording,
        size: int | None,
        pad: bool,
        *,
        any_length: bool = False,
        advise_base: bool = False,
    ) -> "Framing":
        """Chooses the frames of a recording, or refuses a length that does not fit.

        Without ``size``, a frame's length must be a power of two, unless ``any_length`` is true.
        """
        name, length = recording.name, recording.columns or size or recording.count

        def refusal(reason: str, is_one_over: bool) -> BadValue:
            advice = is_one_over and recording.if_one_over
            return BadValue(
                f"{name}: " + for_this_caller(f"{reason}; {advice}" if advice else reason)
            )

        if size is None and any_length:
            size = length
        elif size is None:
            size = max(2, 1 << ceil_log2(length))
            if size != length and not pad:
                cut = "" if recording.columns else ", or --size cuts it into frames"
                bases = base_advice(length) if advise_base and length % 4 == 0 else ""
                raise refusal(
                    f"a frame of {length} is not a power of two from 2 up; "
                    f"--pad fills it with zeros to {size}{cut}{bases}",
                    length == size // 2 + 1,
                )
        if length % size == 0:
            length = size
        if length > size or (length < size and not pad):
            mend = "--size must divide that" if length > size else "--pad fills them with zeros"
            raise refusal(
                f"its rows have {length} samples, not --size {size}; {mend}", length == size + 1
            )
        if recording.count % length and not pad:
            raise refusal(
                f"the last frame has {recording.count % length} of {size} samples; "
                "--pad fills it with zeros",
                recording.count % length == 1,
            )
        return cls(recording, size, length, -(-recording.count // length))

    @property
    def pads(self) -> bool:
        return self.count * self.size != self.recording.count

    def batches(self, convert: Callable[[np.ndarray], np.ndarray]) -> Iterator[np.ndarray]:
        for run in self.recording.runs(max(1, _BATCH_SAMPLES // self.size) * self.length):
            rows = convert(run)
            if self.pads:
                rows = np.append(rows, np.zeros(-len(rows) % self.length, rows.dtype))
                rows = rows.reshape(-1, self.length)
                rows = np.hstack([rows, np.zeros((len(rows), self.size - self.length), rows.dtype)])
            yield rows.reshape(-1, self.size)
