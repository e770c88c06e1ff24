"""Rows of cells: CSV in its many dialects, and columns of numbers."""

import io
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

import numpy as np

from fhtcore.checks import EXACT_IN_FLOAT
from fhtcore.formats.reading import Block, Reading, Unreadable, place
from fhtcore.formats.selection import paired

from .cells import Rows
from .dialect import Dialect, find_dialect
from .heading import Heading, find_heading
from .lines import Chunk, Line

_INTEGER_TEXT = b"-+0123456789,;| \t\n\f"
_EMPTY_ROW = re.compile(r"\n[ \t,;|]*\n")
_FILLED = re.compile(r"[^\s,;|]")
_LONGEST_FAST_CHUNK = 1 << 22


def read_table(reading: Reading, head: Sequence[Line], chunks: Iterable[Chunk]) -> Iterator[Block]:
    dialect = find_dialect(head, reading.options, reading.is_live)
    heading = find_heading(reading, head, dialect)
    if heading is None:
        if head:
            Rows(reading).add(dialect.first_cells(head[-1]), head[-1].number, 1)
        return
    reading.used |= {"decimal", "header", "index"}
    reading.picked_columns = bool(heading.picked)
    reading.has_columns = bool(heading.picked or heading.skipped or heading.is_iq)
    table = _Table(reading, dialect, heading)
    if heading.width == 1 or heading.is_iq:
        chunks = _noting_an_empty_row(reading, chunks, heading.top_line)
    for chunk in chunks:
        for block in table.read(chunk):
            yield paired(block) if heading.is_iq else block


def _noting_an_empty_row(reading: Reading, chunks: Iterable[Chunk], top: int) -> Iterator[Chunk]:
    """Where a row is one sample, a spreadsheet saves a missing sample as an empty row."""
    empty_line, before = 0, "\n"  # A stream's chunk may start within a line.
    for chunk in chunks:
        line, text = chunk.from_line(top)
        text = before + text
        if not empty_line and (empty := _EMPTY_ROW.search(text)):
            empty_line, text = (
                line + text.count("\n", 1, empty.start() + 1),
                text[empty.end() - 1 :],
            )
        if empty_line and _FILLED.search(text, 1):
            reading.note(f"skipped line {empty_line}, which is empty, so later samples move up")
        before = text[-1]
        yield chunk


class _Table:
    def __init__(self, reading: Reading, dialect: Dialect, heading: Heading) -> None:
        self._reading, self._dialect, self._heading = reading, dialect, heading
        self._rows = Rows(reading, dialect.decimal, 1 + heading.is_iq)

    def read(self, chunk: Chunk) -> Iterator[Block]:
        chunk = chunk.from_line(self._heading.first_line)
        block = self._all_at_once(chunk)
        if block is not None:
            yield block
            return
        for line in chunk.lines():
            yield from (
                self._picked_cells(line) if self._heading.picked else self._cell_by_cell(line)
            )
        yield from self._rows.blocks(final=True)

    def _all_at_once(self, chunk: Chunk) -> Block | None:
        """NumPy reads clean rows many times as fast. What it cannot, or not exactly, is None."""
        skipped, width = self._heading.skipped, self._heading.width
        text = chunk.text
        has_doubtful_point = self._dialect.decimal in ("comma", "unknown") and "." in text
        if len(text) > _LONGEST_FAST_CHUNK or has_doubtful_point:
            return None
        others = text.encode().translate(None, _INTEGER_TEXT)
        if not text.strip() or others.translate(None, b".eE"):
            return None
        dtype = float if others else np.int64
        try:
            values = np.loadtxt(
                io.StringIO(text), dtype, delimiter=self._dialect.separator, ndmin=2
            )
        except ValueError:
            return None
        places = self._heading.picked or range(skipped, skipped + width)
        as_before = (
            values.shape[1] == self._heading.cells and self._rows.expect_rows_of(width) == width
        )
        if not as_before or not -EXACT_IN_FLOAT < values.min() <= values.max() < EXACT_IN_FLOAT:
            return None

        def where(index: int) -> str:
            row, column = divmod(index, width)
            return place(next(islice(chunk.lines(), row, None)).number, places[column] + 1)

        return Block(values[:, places].ravel(), where)

    def _picked_cells(self, line: Line) -> Iterator[Block]:
        if not _FILLED.search(line.text):
            return
        cells, wanted = self._dialect.first_cells(line), self._heading.cells
        # A cell too many or too few would move another column into the chosen one's place.
        if any(cells[wanted:]) or (self._dialect.separator is None and len(cells) != wanted):
            raise Unreadable(
                f"line {line.number} has {len(cells)} cells, and the first row {wanted}"
            )
        for at in self._heading.picked:
            self._rows.add(cells[at : at + 1] or [""], line.number, at + 1)
        self._rows.end_row(line.number)
        yield from self._rows.blocks()

    def _cell_by_cell(self, line: Line) -> Iterator[Block]:
        if not _FILLED.search(line.text):
            return
        skipped, width = self._heading.skipped, self._heading.width
        column, empty = 1, 0  # Empty cells are a gap only if a value follows, or should.
        for cells in self._dialect.split(line):
            end = len(cells)
            while end and not cells[end - 1].strip():
                end -= 1
            if end and empty:
                raise Unreadable(f"{place(line.number, column - empty)}: a value is missing")
            first = max(skipped + 1 - column, 0)
            self._rows.add(cells[first:end], line.number, column + first)
            column, empty = column + len(cells), len(cells) - end + (0 if end else empty)
            if len(line.text) > _LONGEST_FAST_CHUNK:
                yield from self._rows.blocks()
        length, is_free = self._rows.length, self._reading.has_free_rows
        if (length == 0 and (column - 1 - empty or width == 1)) or (
            0 < length < width and empty and not is_free
        ):
            raise Unreadable(f"{place(line.number, skipped + length + 1)}: a value is missing")
        self._rows.end_row(line.number)
