"""What stands above and beside a table's numbers: titles, a header and an index column."""

import re
from collections.abc import Sequence
from itertools import takewhile
from statistics import mode
from typing import NamedTuple

from fhtcore.checks import counted, is_power_of_two
from fhtcore.formats.columns import find_columns, note_rival_heading
from fhtcore.formats.reading import Reading, Unreadable, quoted

from .cells import is_number
from .data_start import INDEX_NAME, MISSING, Row, counts_up, data_start, holds_units
from .dialect import Dialect
from .lines import Line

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


class Heading(NamedTuple):
    """The data starts on ``first_line``, and fills ``width`` cells after the first ``skipped``.

    With ``--column``, it is instead in the cells ``picked``. A whole row has ``cells``.
    """

    first_line: int
    skipped: int
    width: int
    is_iq: bool
    cells: int
    picked: tuple[int, ...]
    top_line: int  # The one under the header. Rows from there to ``first_line`` are empty.


def find_heading(reading: Reading, head: Sequence[Line], dialect: Dialect) -> Heading | None:
    """None if the first lines hold no data."""
    rows = []
    for line in head:
        cells = dialect.first_cells(line)
        length = max((at + 1 for at, cell in enumerate(cells) if cell), default=0)
        if length or '"' in line.text:
            rows.append(Row(line.number, cells[:length] or [""], len(cells)))
    if reading.options.column and rows:
        return _picked_heading(reading, rows)
    start = data_start(reading, rows, rows)
    if start >= len(rows):
        return None
    data = rows[start:]
    width = max(len(row.cells) for row in data if len(row.cells) <= data[0].room)
    names = _header(reading, rows[:start], width, data[0].room)
    headings = names if len(names) == width else []
    # One row alone could have a gap where it starts.
    margin = _empty_columns(reading, data, headings) if len(rows) > 1 else 0
    order = _order_of_i_and_q(names)
    times = _time_columns(reading, headings[margin:])
    has_index = not times and _has_index(reading, data, names, range(margin, width), bool(order))
    skipped = margin + times + has_index
    _note_what_is_in_doubt(reading, headings, skipped)
    if width - skipped == 1 and not start and reading.options.header is None:
        reading.if_one_over = f"if line {data[0].line} is a header, --header yes skips it"
    elif width - skipped > 1 and not has_index and reading.options.index is None:
        reading.if_one_over = f"if column {skipped + 1} is an index, --index yes skips it"
    if is_iq := bool(order) and width - skipped == 2:
        reading.note("read the two columns as I and Q")
    swapped = (skipped + 1, skipped) if is_iq and order == "qi" else ()
    top_line = rows[start - 1].line + 1 if start else data[0].line
    return Heading(data[0].line, skipped, width - skipped, is_iq, width, swapped, top_line)


def _header(reading: Reading, above: Sequence[Row], width: int, room: int) -> list[str]:
    """The headings among the rows ``above`` the data. The index column's may be missing."""
    names = above[-1].cells if above else []
    higher = above[-2].cells if len(above) > 1 else []
    if len(higher) == len(names) == width and _TIME_NAME.fullmatch(higher[0]):
        names = higher  # The row between holds units.
    names = _without_empty_columns(reading, names, width, room)
    # R and pandas may leave the index column's heading out.
    lacks_one = len(names) == width - 1 and (
        is_power_of_two(len(names)) if width > 2 else names == ["0"]
    )
    names = names if len(names) == width or lacks_one else []
    for row in above:
        role = "the header" if names and row.cells[:width] == names else "a title"
        reading.note_skipped(row.line, " ".join(row.cells), role)
    return names


def _empty_columns(reading: Reading, data: Sequence[Row], headings: list[str]) -> int:
    """A table need not start in a sheet's first column."""
    table = [row.cells for row in data] + ([headings] if headings else [])
    count = min(next((at for at, cell in enumerate(row) if cell), 0) for row in table)
    if count:
        reading.note(f"skipped {counted(count, 'empty column')} on the left")
    return count


def _time_columns(reading: Reading, headings: list[str]) -> int:
    """How many at the left are headed as time, unless that is all of them."""
    count = len(list(takewhile(_TIME_NAME.fullmatch, headings)))
    if reading.options.index is False or count in (0, len(headings)):
        return 0
    told = "the first column" if count == 1 else f"the first {count} columns"
    reading.note(f"skipped {told} as time; --index no keeps it")
    return count


def _has_index(
    reading: Reading, data: Sequence[Row], names: list[str], columns: range, is_iq: bool
) -> bool:
    """Whether the first of ``columns`` only labels the rows."""
    has_index, first = reading.options.index, columns.start
    if has_index is None and len(columns) > 1 + is_iq:
        name = names[first] if len(names) == columns.stop else None
        labels = [row.cells[first] if first < len(row.cells) else "" for row in data]
        has_index = _is_index(labels, reading.options.symbols, name, bool(names), len(columns))
    if has_index:
        reading.note(f"skipped column {first + 1} as an index")
    return bool(has_index)


def _note_what_is_in_doubt(reading: Reading, headings: list[str], skipped: int) -> None:
    for number, name in enumerate(headings[skipped:], skipped + 1):
        if len(name) > 1 and _TIME_NAME.fullmatch(name):
            reading.note(f"read column {number} as samples, though headed as time; see --column")


def _order_of_i_and_q(names: list[str]) -> str:
    """Of the last two headings: iq, qi, or nothing if they are something else."""
    return "qi" if _are_i_and_q(names[-2:][::-1]) else "iq" if _are_i_and_q(names[-2:]) else ""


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
        _TIME_NAME.fullmatch(name) or INDEX_NAME.fullmatch(name) for name in headings[:width]
    ]
    if all(is_axis) and reading.options.index is not False:
        raise Unreadable(
            f"{empty}, and the rest is time or an index; --index no reads that as samples"
        )
    if room < len(headings):
        return names  # It may be a title.
    reading.note(empty)
    return names[:width]


def _picked_heading(reading: Reading, rows: Sequence[Row]) -> Heading | None:
    """Only the chosen columns need hold numbers."""
    # The usual width, so that one row with a stray separator is refused.
    room = mode(row.room for row in reversed(rows[-8:]))
    count = max(len(row.cells) for row in rows[-8:] if row.room == room)
    try:
        picked = find_columns(reading, (), count)
    except Unreadable as not_by_number:
        start, picked = _under_headings(reading, rows, not_by_number)
        count = max(count, len(rows[start - 1].cells))
    else:
        # Columns of text would make every row look like a header, so they are left out here.
        text = {at for at, cell in enumerate(rows[-1].cells) if not is_number(cell)} - {*picked}
        numeric = [
            row._replace(cells=[c for at, c in enumerate(row.cells) if at not in text] or ["-"])
            for row in rows
        ]
        start = data_start(reading, rows, numeric)
    if start:
        note_rival_heading(reading, rows[start - 1].cells, picked)
    elif reading.options.header is None:
        reading.if_one_over = f"if line {rows[0].line} is a header, --header yes skips it"
    start += start < len(rows) and holds_units(rows[start], rows[-1])
    for row in rows[:start]:
        reading.note_skipped(row.line, " ".join(row.cells), "a title or header")
    if start >= len(rows):
        return None
    top_line, is_iq = rows[start - 1].line + 1 if start else rows[0].line, len(picked) == 2
    return Heading(rows[start].line, 0, len(picked), is_iq, count, tuple(picked), top_line)


def _under_headings(
    reading: Reading, rows: Sequence[Row], refusal: Unreadable
) -> tuple[int, list[int]]:
    """The row after the header that has the chosen columns, and their places in it."""
    header = reading.options.header
    for at, row in enumerate(rows):
        below = rows[min(at + 1, len(rows) - 1)]
        could_be_data = any(map(is_number, row.cells)) and row.room == rows[-1].room
        # Many a first row of data starts with 0, and many a user counts columns from 0.
        is_in_doubt = 0 in reading.options.column and all(map(is_number, row.cells))
        if could_be_data and (header is False or (header is None and is_in_doubt)):
            break
        try:
            places = find_columns(reading, row.cells, row.room)
        except Unreadable as error:
            if could_be_data:
                break
            refusal = error
        else:
            # R and pandas may leave the index column's heading out.
            return at + 1, [place + (len(below.cells) == row.room + 1) for place in places]
    raise refusal


def _is_index(
    labels: list[str], is_list: bool, name: str | None, has_header: bool, width: int
) -> bool:
    if has_header and (name is None or name == ""):
        return True
    if not any(not label or is_number(label) or MISSING.fullmatch(label) for label in labels):
        return has_header or len(labels) > 1
    is_frame = is_power_of_two(width)
    if name is not None and INDEX_NAME.fullmatch(name) and (width == 2 or not is_frame):
        return True
    counts = len(labels) > 1 and labels[0] in ("0", "1") and counts_up(labels)
    if counts and width == 2 and len(labels) >= 4:
        if has_header:
            return True
        raise Unreadable("column 1 counts up, as an index does; give --index yes or --index no")
    return counts and not is_frame and is_power_of_two(width - 1) and not is_list
