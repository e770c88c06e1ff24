"""What stands above and beside a table's numbers: titles, a header and an index column."""

import re
from collections.abc import Sequence
from itertools import pairwise, takewhile
from statistics import mode
from typing import NamedTuple

from fhtcore.checks import counted, is_power_of_two
from fhtcore.formats.reading import Reading, Unreadable, find_column, quoted

from .cells import is_number
from .dialect import Dialect
from .lines import Line

_INDEX_NAME = re.compile(
    r"|(?:index|idx|id|frame|block|row|n|k|no|nr|t|time|timestamp|unnamed)(?![a-z_]|\s*\d).*",
    re.IGNORECASE,
)
_TIME_NAME = re.compile(
    r"(?:t|(?:(?:elapsed|relative|sample)[ _]?)?time(?:stamps?|s)?|date(?:time)?|seconds?|secs?)"
    r"(?:(?:[\W_]+|(?-i:(?<=[a-z])(?=[A-Z])))(?!\d)[^\W\d_]+)*\W*",
    re.IGNORECASE,
)
_IQ_WORDS = {
    ("i", "q"),
    ("re", "im"),
    ("real", "imag"),
    ("real", "imaginary"),
    ("inphase", "quadrature"),
}
_MISSING = re.compile(
    r"[-+]?(?:nan|na|n/a|null|none|inf|infinity|true|false|#.*|\W+)", re.IGNORECASE
)


class Heading(NamedTuple):
    """The data starts on ``first_line``, and fills ``width`` cells after the first ``skipped``.

    With ``--column``, it is instead in the cells ``picked``. A whole row has ``cells``.
    """

    first_line: int
    skipped: int
    width: int
    is_iq: bool
    cells: int
    picked: tuple[int, ...] = ()


class _Row(NamedTuple):
    line: int
    cells: list[str]  # Without the empty ones at its end.
    room: int  # With them.


def find_heading(reading: Reading, head: Sequence[Line], dialect: Dialect) -> Heading | None:
    """None if the first lines hold no data."""
    rows = []
    for line in head:
        cells = dialect.first_cells(line)
        length = max((at + 1 for at, cell in enumerate(cells) if cell), default=0)
        if length or '"' in line.text:
            rows.append(_Row(line.number, cells[:length] or [""], len(cells)))
    if reading.options.column and rows:
        return _picked_heading(reading, rows)
    start = _data_start(reading, rows, rows)
    if start >= len(rows):
        return None
    data = rows[start:]
    width = max(len(row.cells) for row in data if len(row.cells) <= data[0].room)
    names = rows[start - 1].cells if start else []
    above = rows[start - 2].cells if start > 1 else []
    if len(above) == len(names) == width and _TIME_NAME.fullmatch(above[0]):
        names = above  # The row between holds units.
    names = _without_empty_columns(reading, names, width, data[0].room)
    # R and pandas may leave the index column's heading out.
    lacks_one = len(names) == width - 1 and (
        is_power_of_two(len(names)) if width > 2 else names == ["0"]
    )
    names = names if len(names) == width or lacks_one else []
    for row in rows[:start]:
        role = "the header" if names and row.cells[:width] == names else "a title"
        reading.note_skipped(row.line, " ".join(row.cells), role)

    # A table need not start in a sheet's first column. One row alone could have a gap there.
    table = [row.cells for row in data]
    if len(names) == width:
        table.append(names)
    margin = min(next((at for at, cell in enumerate(row) if cell), 0) for row in table)
    if len(rows) == 1:
        margin = 0
    if margin:
        reading.note(f"skipped {counted(margin, 'empty column')} on the left")
    is_qi = _are_i_and_q(names[-2:][::-1])
    is_iq = is_qi or _are_i_and_q(names[-2:])
    has_index = reading.options.index
    times = len(list(takewhile(_TIME_NAME.fullmatch, names[margin:]))) if len(names) == width else 0
    if has_index is not False and 0 < times < width - margin:
        told = "the first column" if times == 1 else f"the first {times} columns"
        reading.note(f"skipped {told} as time; --index no keeps it")
        margin, has_index = margin + times, False
    elif has_index is None and width - margin > 1 + is_iq:
        name = names[margin] if len(names) == width else None
        labels = [row.cells[margin] if margin < len(row.cells) else "" for row in data]
        has_index = _is_index(labels, reading.options.symbols, name, bool(names), width - margin)
    if has_index:
        reading.note(f"skipped column {margin + 1} as an index")
    skipped = margin + bool(has_index)
    for at, name in enumerate(names if len(names) == width else ()):
        if at >= skipped and len(name) > 1 and _TIME_NAME.fullmatch(name):
            reading.note(f"read column {at + 1} as samples, though headed as time; see --column")
    if width - skipped == 1 and not start and reading.options.header is None:
        reading.if_one_over = f"if line {data[0].line} is a header, --header yes skips it"
    elif width - skipped > 1 and not has_index and reading.options.index is None:
        reading.if_one_over = f"if column {margin + 1} is an index, --index yes skips it"
    if is_iq := is_iq and width - skipped == 2:
        reading.note("read the two columns as I and Q")
    swapped = (skipped + 1, skipped) if is_iq and is_qi else ()
    return Heading(data[0].line, skipped, width - skipped, is_iq, width, swapped)


def _are_i_and_q(names: list[str]) -> bool:
    """Whether two headings differ in one word alone, which says so. They may have units."""
    if len(names) != 2:
        return False
    first, second = (
        re.findall(r"[^\W\d_]+|\d+", re.sub(r"in.phase", "inphase", name.lower())) for name in names
    )
    differing = [pair for pair in zip(first, second, strict=False) if pair[0] != pair[1]]
    return len(first) == len(second) and len(differing) == 1 and differing[0] in _IQ_WORDS


def _without_empty_columns(reading: Reading, names: list[str], width: int, room: int) -> list[str]:
    """A header may name columns on the right that hold nothing."""
    # With no separator in the data, the header was not split either.
    headings = re.split(r"\s*[,;\t]\s*", names[0]) if len(names) == width == 1 else names
    if len(headings) <= width:
        return names
    empty = f"the column headed {quoted(headings[width])} is empty"
    is_axis = [
        _TIME_NAME.fullmatch(name) or _INDEX_NAME.fullmatch(name) for name in headings[:width]
    ]
    if all(is_axis) and reading.options.index is not False:
        raise Unreadable(
            f"{empty}, and the rest is time or an index; --index no reads that as samples"
        )
    if room < len(headings):
        return names  # It may be a title.
    reading.note(empty)
    return names[:width]


def _picked_heading(reading: Reading, rows: Sequence[_Row]) -> Heading | None:
    """Only the chosen columns need hold numbers."""
    # The usual width, so that one row with a stray separator is refused.
    wanted, room = reading.options.column, mode(row.room for row in reversed(rows[-8:]))
    count = max(len(row.cells) for row in rows[-8:] if row.room == room)
    if any(isinstance(column, str) for column in wanted):
        start, picked = _under_headings(wanted, rows)
        count = max(count, len(rows[start - 1].cells))
    else:
        picked = [find_column(column, (), count) for column in wanted]
        # Columns of text would make every row look like a header, so they are left out here.
        text = {at for at, cell in enumerate(rows[-1].cells) if not is_number(cell)} - {*picked}
        numeric = [
            row._replace(cells=[c for at, c in enumerate(row.cells) if at not in text] or ["-"])
            for row in rows
        ]
        start = _data_start(reading, rows, numeric)
    # Oscilloscopes put a row of units under the headings.
    units = [cell for row in rows[start : start + 1] for cell in row.cells if cell]
    start += len(units) > 1 and not any(
        re.search(r"\d", cell) or _MISSING.fullmatch(cell) for cell in units
    )
    for row in rows[:start]:
        reading.note_skipped(row.line, " ".join(row.cells), "a title or header")
    if start >= len(rows):
        return None
    return Heading(rows[start].line, 0, len(picked), len(picked) == 2, count, tuple(picked))


def _data_start(reading: Reading, rows: Sequence[_Row], numeric: Sequence[_Row]) -> int:
    """The first row after titles and a header. ``numeric`` is ``rows`` without columns of text."""
    start = next((at for at in range(len(rows)) if _is_data(numeric, at)), len(rows))
    is_named = 0 < start < len(rows) and len(rows[start - 1].cells) == len(rows[start].cells)
    is_asked_for = reading.options.header and not is_named
    return start + (is_asked_for or _is_numbered_header(reading, rows[start:]))


def _under_headings(wanted: Sequence[str | int], rows: Sequence[_Row]) -> tuple[int, list[int]]:
    """The row after the header that has these columns, and their places in it."""
    refusal = Unreadable("it has no header; give --column a number")
    for at, row in enumerate(rows):
        below = rows[min(at + 1, len(rows) - 1)]
        try:
            places = [find_column(column, row.cells, row.room) for column in wanted]
            # R and pandas may leave the index column's heading out.
            return at + 1, [place + (len(below.cells) == row.room + 1) for place in places]
        except Unreadable as error:
            if any(map(is_number, row.cells)) and row.room == rows[-1].room:
                break
            refusal = error
    raise refusal


def _is_data(rows: Sequence[_Row], at: int) -> bool:
    """A row with a damaged cell counts too: it must be refused, and not skipped."""
    row = rows[at]
    filled = [cell for cell in row.cells if cell]
    numbers = sum(map(is_number, filled))
    if not filled:
        # One column's empty row is written as "". It is a gap, unless a heading follows.
        following = (below for below in range(at + 1, len(rows)) if any(rows[below].cells))
        below = next(following, None)
        return below is None or _is_data(rows, below)
    if all(_MISSING.fullmatch(cell) and cell.strip("-=_*+|:") for cell in filled):
        return True
    if numbers == len(filled) or 2 * numbers > len(filled) + 1:
        return True
    has_word = any(re.search(r"[^\W\d]{3}", cell) for cell in filled)
    if re.match(r"[-+.]?\d", filled[0]) and not has_word:
        return True
    is_under_header = at > 0 and len(rows[at - 1].cells) == len(row.cells)
    as_wide = len(row.cells) == len(rows[-1].cells)
    return as_wide and (numbers > 0 if is_under_header else 2 * numbers >= len(filled))


def _counts_up(cells: Sequence[str]) -> bool:
    if not all(re.fullmatch(r"[0-9]{1,18}", cell) for cell in cells):
        return False
    return all(int(after) == int(before) + 1 for before, after in pairwise(cells))


def _is_numbered_header(reading: Reading, rows: Sequence[_Row]) -> bool:
    """pandas calls its columns 0, 1, 2 and so on."""
    if len(rows) < 2 or reading.options.header is False:
        return False
    cells, below = rows[0].cells, rows[1].cells
    if _INDEX_NAME.fullmatch(cells[0]) and cells[1:2] in (["0"], ["1"]) and _counts_up(cells[1:]):
        # A whole frame with a gap first is likelier than an index that starts anywhere.
        is_gap = not cells[0] and len(cells) > 2 and is_power_of_two(len(cells))
        return below[0] in ("0", "1") if is_gap and not reading.options.header else bool(below[0])
    if cells[0] != "0" or not _counts_up(cells) or reading.options.symbols:
        return False
    # A printed table has no cell above its index. An empty one at the row's end is a gap.
    is_printed = len(below) == len(cells) + 1 == rows[0].room + 1 and below[0] == "0"
    if (is_printed and _counts_up([row.cells[0] for row in rows[1:]])) or reading.options.header:
        return True
    if len(cells) >= 4 and not _counts_up([cells[-1], *below]):
        reading.note(
            f"read line {rows[0].line} as data, though it counts from 0 as a header does; "
            "--header yes skips it"
        )
    return False


def _is_index(
    labels: list[str], is_list: bool, name: str | None, has_header: bool, width: int
) -> bool:
    if has_header and (name is None or name == ""):
        return True
    if not any(not label or is_number(label) or _MISSING.fullmatch(label) for label in labels):
        return has_header or len(labels) > 1
    is_frame = is_power_of_two(width)
    if name is not None and _INDEX_NAME.fullmatch(name) and (width == 2 or not is_frame):
        return True
    counts = len(labels) > 1 and labels[0] in ("0", "1") and _counts_up(labels)
    if counts and width == 2 and len(labels) >= 4:
        if has_header:
            return True
        raise Unreadable("column 1 counts up, as an index does; give --index yes or --index no")
    return counts and not is_frame and is_power_of_two(width - 1) and not is_list
