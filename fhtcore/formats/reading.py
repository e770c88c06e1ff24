"""Defines what all readers share: their options, their limits, and the blocks that they yield."""

import difflib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fhtcore.checks import counted
from fhtcore.errors import BadValue

BLOCK_SAMPLES = 1 << 18
LONGEST_LINE = 1 << 26
LONGEST_NUMBER = 200
LONGEST_NAME = 200  # A message shows this much of the name of a tensor or a probe.
DEEPEST_NESTING = 32
# Formats that cannot be read in pieces are held in memory whole.
MOST_HELD_SAMPLES = 1 << 25
MOST_PRINTED_SAMPLES = 1 << 20
UNSIGNED = 1 << 20  # A word that is read at this huge width is never negative.


class Beat(NamedTuple):
    """The layout of a word that holds ``lanes`` samples of ``width`` bits, as a core's port does.

    ``order`` is "low" if lane 0 lies in the lowest bits, and "high" if it lies in the highest.
    """

    order: str
    lanes: int
    width: int

    @property
    def stride(self) -> int:
        """The distance between two lanes, in bits. Only hard chips are not padded to bytes."""
        return 1 if self.width == 1 else -(-self.width // 8) * 8

    @property
    def used_bits(self) -> int:
        """The number of bits up to the top of the highest sample."""
        return (self.lanes - 1) * self.stride + self.width

    @property
    def bits(self) -> int:
        return -(-self.used_bits // 8) * 8

    def __str__(self) -> str:
        lanes, width = counted(self.lanes, "lane"), counted(self.width, "bit")
        return f"the {self.bits}-bit beat that holds {lanes} of {width}"


@dataclass(frozen=True)
class Options:
    """The flags that settle what a file leaves open. The reader works out any that is None."""

    format: str | None = None
    float_format: str | None = None  # With bf16 or fp16, the integers are bit patterns of floats.
    size: int | None = None
    width: int | None = None
    decimal: str | None = None
    header: bool | None = None
    header_line: int | None = None
    index: bool | None = None
    variable: str | None = None
    # This names one column by its heading or number, or two columns for I and Q.
    column: tuple[str | int, ...] = ()
    column_text: str = ""  # This is --column as it was typed, because a heading may hold a comma.
    # These columns mark the rows to keep. An empty tuple keeps every row.
    valid: tuple[str | int, ...] | None = None
    transpose: bool = False
    skip: int = 0
    symbols: bool = False  # The file is a plain list of integers, and its line ends mean nothing.
    hard: bool = False  # The samples are known to be bits.
    lanes: int = 1
    beat: Beat | None = None  # With --packed, each word of the file is a beat of this layout.
    clock: str | None = None

    @property
    def has_unsigned_words(self) -> bool:
        """Whether hex and binary words are read as they stand, and not as two's complement."""
        return self.symbols or self.beat is not None

    @property
    def longest_word(self) -> int:
        """The most characters in a hex or binary word. A beat may have a prefix such as 0b."""
        return max(LONGEST_NUMBER, self.beat.bits + 2 if self.beat else 0)


class Block(NamedTuple):
    """Some numbers in the file's order. ``place(index)`` says where a number is in the file."""

    values: np.ndarray
    place: Callable[[int], str]


class Unreadable(BadValue):
    """A refusal of a file's content."""


class Hopeless(Unreadable):
    """A refusal that no further content could lift, so the rest of a pipe need not be read."""


@dataclass
class Reading:
    """The state of one pass over a file. The reader sets ``row_length``, counted in samples."""

    path: Path
    suffix: str
    options: Options
    row_length: int | None = None
    is_live: bool = False  # The file is a stream, whose samples are passed on as they arrive.
    has_columns: bool = False  # The columns have roles, so line ends matter even in a stream.
    word_bits: int | None = None  # This is the width of a word, if the file states it.
    shape: tuple[int, ...] | None = None  # Only a file that holds an array has a shape and a dtype.
    dtype: np.dtype | None = None
    picked_columns: bool = False  # The reader itself has applied --column and --valid.
    has_skipped_text: bool = False  # The reader has left out a title, a header or an index.
    sample_rate: int | None = None
    sample_bits: int | None = None
    notes: list[str] = field(default_factory=list)
    # These are the names of the options that the reader has used.
    used: set[str] = field(default_factory=set)
    told: int = 0  # This many of the notes have been shown to the user.
    # This advice is given if the file has one sample too many for its frames.
    if_one_over: str = ""

    @property
    def has_free_rows(self) -> bool:
        """Whether the samples are one run, in which line ends mean nothing."""
        return self.options.symbols or (self.is_live and not self.has_columns)

    def word_width(self) -> int | None:
        """Returns the width of two's complement words in a file that does not state a width."""
        if self.options.float_format:
            return 16
        if self.options.beat:
            return UNSIGNED
        self.used.add("width")
        return self.options.width

    def note(self, text: str) -> None:
        if text not in self.notes and len(self.notes) < 20:
            self.notes.append(text)

    def note_skipped(self, line: int, text: str, role: str = "a title") -> None:
        if text.strip():
            self.has_skipped_text = True
            self.note(skipped_line(line, text, role))


def skipped_line(line: int, text: str, role: str) -> str:
    return f"skipped line {line} as {role}: {quoted(text.strip())}"


def listed(names: Sequence[str], longest: int = 40) -> str:
    shown = [quoted(name, longest) for name in names[:20]]
    return ", ".join(shown) + (", ..." if len(names) > 20 else "")


def unknown_variable(wanted: str, names: Sequence[str]) -> Unreadable:
    """Returns the error for a --variable that the file lacks. It lists the nearest names."""
    by_lower_case = {name.lower(): name for name in names}
    close = difflib.get_close_matches(wanted.lower(), by_lower_case, 3)
    containing = [name for name in by_lower_case if wanted.lower() in name]
    nearest = [by_lower_case[name] for name in dict.fromkeys([*containing[:3], *close])][:3]
    lacking = f"it holds no {quoted(wanted, LONGEST_NAME)}"
    if not nearest:
        return Unreadable(f"{lacking}; choose one of {listed(names)} with --variable")
    verb = "name is" if len(nearest) == 1 else "names are"
    shown = listed(nearest, LONGEST_NAME)
    return Unreadable(f"{lacking}; the nearest {verb} {shown}; choose one with --variable")


def place(line: int, column: int) -> str:
    return f"line {line}, column {column}"


def quoted(text: str, longest: int = 40) -> str:
    """Quotes a user's text for a message, shortened and with control characters escaped."""
    return repr(text if len(text) <= longest else text[:longest] + "...")
