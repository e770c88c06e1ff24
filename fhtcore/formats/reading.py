"""What all readers share: their options, their limits, and the blocks that they yield."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

BLOCK_SAMPLES = 1 << 18
LONGEST_LINE = 1 << 26
LONGEST_NUMBER = 200
DEEPEST_NESTING = 32
# Formats that cannot be read in pieces are held in memory whole.
MOST_HELD_SAMPLES = 1 << 25
MOST_PRINTED_SAMPLES = 1 << 20


@dataclass(frozen=True)
class Options:
    """The flags that settle what a file leaves open. None means: find out."""

    format: str | None = None
    size: int | None = None
    width: int | None = None
    decimal: str | None = None
    header: bool | None = None
    index: bool | None = None
    variable: str | None = None
    column: tuple[str | int, ...] = ()  # One column's heading or number, or those of I and Q.
    column_text: str = ""  # As it was given: one heading may hold a comma.
    transpose: bool = False
    skip: int = 0
    symbols: bool = False  # A plain list of integers, whose rows mean nothing.
    hard: bool = False  # The samples are known to be bits.


class Block(NamedTuple):
    """Numbers in the file's order. ``place`` says where the one at an index stands."""

    values: np.ndarray
    place: Callable[[int], str]


class Unreadable(ValueError):
    """A refusal of a file's content."""


class Hopeless(Unreadable):
    """One that no further content could mend."""


@dataclass
class Reading:
    """One pass over a file. A reader sets ``row_length``, in samples, once it knows it."""

    path: Path
    suffix: str
    options: Options
    row_length: int | None = None
    is_live: bool = False  # Of a stream, whose samples are passed on as they come.
    has_columns: bool = False  # A table's columns have roles, so its rows matter even then.
    word_bits: int | None = None  # As the file states them.
    shape: tuple[int, ...] | None = None  # These two are an array's own.
    dtype: np.dtype | None = None
    picked_columns: bool = False  # The reader itself has applied ``options.column``.
    sample_rate: int | None = None
    sample_bits: int | None = None
    notes: list[str] = field(default_factory=list)
    used: set[str] = field(default_factory=set)  # The options that meant something to the reader.
    told: int = 0  # How many of the notes.
    if_one_over: str = ""  # Advice for a length that is one too many.

    @property
    def has_free_rows(self) -> bool:
        """Whether line ends mean nothing."""
        return self.options.symbols or (self.is_live and not self.has_columns)

    def word_width(self) -> int | None:
        """The user's ``width``, for words that are two's complement and do not state their own."""
        self.used.add("width")
        return self.options.width

    def note(self, text: str) -> None:
        if text not in self.notes and len(self.notes) < 20:
            self.notes.append(text)

    def note_skipped(self, line: int, text: str, role: str = "a title") -> None:
        if text.strip():
            self.note(f"skipped line {line} as {role}: {quoted(text.strip())}")


def listed(names: Sequence[str]) -> str:
    return ", ".join(map(quoted, names[:20])) + (", ..." if len(names) > 20 else "")


def place(line: int, column: int) -> str:
    return f"line {line}, column {column}"


def quoted(text: str, longest: int = 40) -> str:
    """A user's text, short and with no control characters."""
    return repr(text if len(text) <= longest else text[:longest] + "...")
