"""Reads the rows of a table by its layout."""

import io
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice

import numpy as np

from fhtcore.checks import EXACT_IN_FLOAT
from fhtcore.formats.reading import Block, Reading, Unreadable, place
from fhtcore.formats.selection import paired
from fhtcore.formats.text.cells import Rows, is_valid_row
from fhtcore.formats.text.lines import Chunk, Line

from .layout import Layout

_INTEGER_TEXT = b"-+0123456789,;| \t\n\f"
_EMPTY_ROW = re.compile(r"\n[ \t,;|]*\n")
_FILLED = re.compile(r"[^\s,;|]")
_QUOTED = re.compile(r'"[^"]*"')
_LONGEST_FAST_CHUNK = 1 << 22
_MOST_FAST_COLUMNS = 1 << 12


def read_rows(reading: Reading, layout: Layout, chunks: Iterable[Chunk]) -> Iterator[Block]:
    table, columns = _Table(reading, layout), layout.columns
    if len(columns.samples) == 1 or columns.is_iq:
        chunks = _noting_an_empty_row(reading, chunks, layout.gaps_from)
    for chunk in chunks:
        for block in table.read(chunk.from_line(layout.first_line)):
            yield paired(block) if columns.is_iq else block


def _noting_an_empty_row(reading: Reading, chunks: Iterable[Chunk], top: int) -> Iterator[Chunk]:
    """Passes the chunks on, and notes the first empty row among the data.

    If each row is one sample, an empty row may be how a spreadsheet saved a missing sample.
    """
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
    def __init__(self, reading: Reading, layout: Layout) -> None:
        self._reading, self._dialect, self._columns = reading, layout.dialect, layout.columns
        self._rows = Rows(reading, layout.dialect.decimal, 1 + layout.columns.is_iq)

    def read(self, chunk: Chunk) -> Iterator[Block]:
        block = self._all_at_once(chunk)
        if block is not None:
            if len(block.values):
                yield block
            return
        read_line = self._picked_cells if self._columns.is_picked else self._cell_by_cell
        for line in chunk.lines():
            if _FILLED.search(line.text):
                yield from read_line(line)
        yield from self._rows.blocks(final=True)

    def _all_at_once(self, chunk: Chunk) -> Block | None:
        """Parses a whole chunk with NumPy, which is many times as fast as parsing each cell.

        Returns None if NumPy cannot read the chunk, or cannot read it exactly.
        """
        places, valid, text = self._columns.samples, self._columns.valid, chunk.text
        width = len(places)
        if len(text) > _LONGEST_FAST_CHUNK:
            return None
        if self._dialect.decimal in ("comma", "unknown"):
            # A point may mark thousands here, so NumPy must fail on a sample that has one.
            text = text.replace(".", "?")
        values = self._numbers(text, [*places, *valid]) if text.strip() else None
        if values is None or not -EXACT_IN_FLOAT < values.min() <= values.max() < EXACT_IN_FLOAT:
            return None
        if self._rows.expect_rows_of(width) != width:
            return None
        first_line = chunk.line
        # A block may stay in memory, so it keeps its text only if that is needed to find the line
        # numbers, which is when the chunk has blank lines.
        has_no_blanks = len(values) == text.count("\n") + (not text.endswith("\n"))
        with_blanks = None if has_no_blanks else chunk
        kept = np.flatnonzero((values[:, width:] == 1).all(axis=1)) if valid else None

        def where(index: int) -> str:
            row, column = divmod(index, width)
            row = row if kept is None else int(kept[row])
            if with_blanks is None:
                return place(first_line + row, places[column] + 1)
            return place(next(islice(with_blanks.lines(), row, None)).number, places[column] + 1)

        return Block((values if kept is None else values[kept, :width]).ravel(), where)

    def _numbers(self, text: str, wanted: list[int]) -> np.ndarray | None:
        """Returns the ``wanted`` columns, or None unless NumPy finds a number in each cell."""
        others = text.encode().translate(None, _INTEGER_TEXT)
        if not others.translate(None, b".eE"):
            with suppress(ValueError):
                dtype, separator = float if others else np.int64, self._dialect.separator
                values = np.loadtxt(io.StringIO(text), dtype, delimiter=separator, ndmin=2)
                if values.shape[1] == self._columns.cells:
                    return values[:, wanted]
        if self._columns.is_picked or self._columns.samples[0]:
            return self._numbers_among_words(text, wanted)
        return None

    def _numbers_among_words(self, text: str, wanted: list[int]) -> np.ndarray | None:
        """Returns the ``wanted`` columns of a table whose other columns may hold words.

        NumPy stores only one character of each unused cell, but still checks that every row has the
        same number of cells.
        """
        separator, cells = self._dialect.separator, self._columns.cells
        first = text.lstrip("\n").partition("\n")[0]
        count = cells if separator is None else _QUOTED.sub("", first).count(separator) + 1
        if not max(wanted) < count <= _MOST_FAST_COLUMNS:
            return None
        used = set(wanted)
        fields = [(str(at), "f8" if at in used else "U1") for at in range(count)]
        try:
            table = np.loadtxt(
                io.StringIO(text),
                fields,
                comments=None,
                delimiter=separator,
                quotechar='"',
                ndmin=1,
            )
        except ValueError:
            return None
        # A quote that never closes would take the lines after it into one cell.
        if '"' in text and len(table) != text.strip("\n").count("\n") + 1:
            return None
        if any((table[str(at)] != "").any() for at in range(cells, count)):
            return None
        return np.column_stack([table[str(at)] for at in wanted])

    def _picked_cells(self, line: Line) -> Iterator[Block]:
        cells, wanted = self._dialect.first_cells(line), self._columns.cells
        # A cell too many or too few would move another column into the chosen one's place.
        if any(cells[wanted:]) or (self._dialect.separator is None and len(cells) != wanted):
            raise Unreadable(
                f"line {line.number} has {len(cells)} cells, and the first row {wanted}"
            )
        if not is_valid_row(cells, self._columns.valid, line.number):
            return
        for at in self._columns.samples:
            self._rows.add(cells[at : at + 1] or [""], line.number, at + 1)
        self._rows.end_row(line.number)
        yield from self._rows.blocks()

    def _cell_by_cell(self, line: Line) -> Iterator[Block]:
        skipped, width = self._columns.samples[0], len(self._columns.samples)
        # Empty cells are an error only if a value follows them, or if the row is too short.
        column, empty = 1, 0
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
