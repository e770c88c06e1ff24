"""Splits the lines of a memory file into runs of words, and keeps the runs out of memory."""

import pickle
import re
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import IO, NamedTuple

from fhtcore.files import naming_a_full_file
from fhtcore.formats.reading import MOST_HELD_SAMPLES, Hopeless

from .lines import Line, pieces

_ADDRESS = re.compile(r"^\s*(-?\w+)\s*:|@(\S*)")
_BATCH_WORDS = 1 << 14
_MOST_BYTES_IN_MEMORY = 1 << 22


class Run(NamedTuple):
    """Consecutive words on one line. A run with no address continues the previous run.

    ``column`` is 1, unless the run is a later part of a very long line.
    """

    line: int
    column: int
    address: str | None
    words: list[str]


class Runs:
    """The runs of a file, which can be read many times. ``count`` is the number of their words.

    The radix and the order of the words may show only at the end of the file. Until then the
    words are text, which takes too much memory, so they wait in a temporary file.
    """

    def __init__(self, lines: Iterable[Line], file: IO[bytes]) -> None:
        self._file, self._starts = file, list[int]()
        self.count = held = saved = 0
        batch: list[tuple] = []
        for run in _split(lines):
            batch.append(tuple(run))
            self.count += len(run.words)
            if (held := held + (len(run.words) or 1)) > MOST_HELD_SAMPLES:
                raise Hopeless(f"a memory dump has at most {MOST_HELD_SAMPLES:,} words")
            if held - saved >= _BATCH_WORDS:
                self._save(batch)
                batch, saved = [], held
        self._save(batch)

    def _save(self, batch: list[tuple]) -> None:
        self._starts.append(self._file.tell())
        with naming_a_full_file("the temporary copy of a memory dump"):
            pickle.dump(batch, self._file)
            self._file.flush()

    def __iter__(self) -> Iterator[Run]:
        for start in self._starts:
            self._file.seek(start)
            yield from map(Run._make, pickle.load(self._file))

    def words(self) -> Iterator[str]:
        return (word for run in self for word in run.words)

    def addresses(self) -> Iterator[str]:
        return (run.address for run in self if run.address is not None)


@contextmanager
def open_runs(lines: Iterable[Line]) -> Iterator[Runs]:
    with tempfile.SpooledTemporaryFile(_MOST_BYTES_IN_MEMORY) as file:
        yield Runs(lines, file)


def _split(lines: Iterable[Line]) -> Iterator[Run]:
    for number, text in lines:
        column = 1
        for piece in pieces(text, r"\s"):
            before, *rest = _ADDRESS.split(piece)
            if words := before.split():
                yield Run(number, column, None, words)
                column += len(words)
            for at in range(0, len(rest), 3):
                words = rest[at + 2].split()
                yield Run(number, 1, rest[at] or rest[at + 1], words)
                column = 1 + len(words)
