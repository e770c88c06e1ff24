"""Decides from a table's first rows where its data starts, and which columns hold samples."""

import re
from collections.abc import Iterator, Sequence
from itertools import takewhile
from typing import NamedTuple

from fhtcore.checks import counted, is_power_of_two
from fhtcore.formats.columns import (
    find_columns,
    find_valid_columns,
    only_other_column,
    rival_heading_notes,
    unused_valid_notes,
)
from fhtcore.formats.reading import Options, Unreadable, place, quoted, skipped_line
from fhtcore.formats.text.cells import is_number

from .dialect import Dialect
from .names import INDEX_NAME, MISSING, TIME_NAME, is_axis, order_of_i_and_q
from .top import Row, Top, counts_up, find_top, usual_width


class Columns(NamedTuple):
    """The columns of a table, which are counted from 0."""

    header: tuple[str, ...]
    cells: int  # A whole row has this many cells.
    samples: Sequence[int]
    valid: tuple[int, ...] = ()  # A row is kept only if these cells are 1.
    is_picked: bool = False  # The cells of the other columns may hold anything.
    is_iq: bool = False
    has_index: bool = False
    notes: tuple[str, ...] = ()


class Layout(NamedTuple):
    """Everything that is needed to read a table's rows, and what to tell the user about it."""

    dialect: Dialect
    first_line: int
    gaps_from: int  # From this line on, an empty row may be a missing sample.
    columns: Columns
    skips_text: bool
    notes: tuple[str, ...]
    if_one_over: str  # This advice is given if the file has one sample too many for its frames.


def find_layout(
    rows: Sequence[Row], comments: Sequence[Row], dialect: Dialect, options: Options
) -> Layout | None:
    """Returns the layout of a table whose first rows are ``rows``, or None if it has no data."""
    if not rows:
        return None
    top = find_top(rows, comments, options)
    above, data = rows[: top.start], rows[top.start :]
    if not data:
        if options.header_line:
            return None
        raise Unreadable(f"{place(rows[-1].line, 1)}: {quoted(rows[-1].cells[0])} is not a number")
    is_asked = options.column or options.valid
    columns = _asked_for(rows, top, options) if is_asked else _all_samples(data, top, options)
    skipped = [row for row in above if any(row.cells) and row.line != options.header_line]
    notes = [*_notes_on_top(skipped, top, columns), *columns.notes, *_doubts(data, options)]
    # In a table of several columns, a missing row would keep its separators.
    gaps_from = data[0].line
    if above:
        gaps_from = above[-1].line + 1 if columns.cells == 1 else data[0].since
    if_one_over = ""
    if not above and options.header is None and (is_asked or len(columns.samples) == 1):
        if_one_over = f"if line {data[0].line} is a header, --header yes skips it"
    elif len(columns.samples) > 1 and not (is_asked or columns.has_index) and options.index is None:
        if_one_over = f"if column {min(columns.samples) + 1} is an index, --index yes skips it"
    skips_text = bool(skipped) or columns.has_index
    return Layout(dialect, data[0].line, gaps_from, columns, skips_text, tuple(notes), if_one_over)


def _asked_for(rows: Sequence[Row], top: Top, options: Options) -> Columns:
    """Returns the columns of --column and --valid."""
    count, header = usual_width(rows), top.header.cells if top.header else []
    if top.header and (top.is_found_by_name or options.header_line):
        if top.header.room + 1 == len(rows[top.start].cells):
            header = ["", *header]  # R and pandas may leave the index column's heading out.
        room = max(count, top.header.room)  # An oscilloscope's header is wider than its data.
    else:
        room = count
    picked, valid = find_columns(options, header, room), find_valid_columns(options, header, room)
    if top.is_found_by_name or max(picked + valid) >= count:
        count = max(count, len(header))
    axes = [at for at, heading in enumerate(header[:1]) if is_axis(heading)]
    picked = picked or only_other_column([at for at in range(count) if at not in (*valid, *axes)])
    marks = [
        name for at, name in enumerate(header) if at not in picked and "tvalid" in name.lower()
    ]
    notes = (*rival_heading_notes(options, header, picked), *unused_valid_notes(options, marks))
    is_iq = len(picked) == 2
    return Columns(tuple(header), count, tuple(picked), tuple(valid), True, is_iq, notes=notes)


def _all_samples(data: Sequence[Row], top: Top, options: Options) -> Columns:
    """Returns every column, apart from the empty ones, the times or the index on the left."""
    count = max(len(row.cells) for row in data if len(row.cells) <= data[0].room)
    names, notes = _headings(top.header, count, data[0].room, options)
    header = names if len(names) == count else []
    # In a table of one row, an empty first cell could be a missing sample.
    table = [row.cells for row in data] + ([header] if header else [])
    first = min(next((at for at, cell in enumerate(cells) if cell), 0) for cells in table)
    if first := first if top.start or len(data) > 1 else 0:
        notes.append(f"skipped {counted(first, 'empty column')} on the left")

    order = order_of_i_and_q(names)
    times, has_index = len(list(takewhile(TIME_NAME.fullmatch, header[first:]))), options.index
    if options.index is not False and 0 < times < count - first:
        told = "the first column" if times == 1 else f"the first {times} columns"
        notes.append(f"skipped {told} as time; --index no keeps it")
        first, has_index = first + times, False
    elif has_index is None and count - first > 1 + bool(order):
        has_index = _is_index(data, names, range(first, count), options)
    if has_index:
        first += 1
        notes.append(f"skipped column {first} as an index")
    if first == count:
        raise Unreadable("it has no column beside the one that --index yes skips")
    notes += [
        f"read column {number} as samples, though headed as time; see --column"
        for number, name in enumerate(header[first:], first + 1)
        if len(name) > 1 and TIME_NAME.fullmatch(name)
    ]
    if is_iq := bool(order) and count - first == 2:
        notes.append("read the two columns as I and Q")
    is_swapped = is_iq and order == "qi"
    samples = (first + 1, first) if is_swapped else range(first, count)
    return Columns(
        tuple(names), count, samples, (), is_swapped, is_iq, bool(has_index), tuple(notes)
    )


def _headings(
    header: Row | None, count: int, room: int, options: Options
) -> tuple[list[str], list[str]]:
    """Returns the headings of ``count`` columns and any notes. A title gives no headings.

    R and pandas may leave out the heading of the index, so the first heading may be lacking.
    """
    names, notes = header.cells if header else [], []
    # With no separator in the data, the header was not split either.
    split = re.split(r"\s*[,;\t]\s*", names[0]) if len(names) == count == 1 else names
    if len(split) > count:
        empty = f"the column headed {quoted(split[count])} is empty"
        if all(map(is_axis, split[:count])) and options.index is not False:
            raise Unreadable(
                f"{empty}, and the rest is time or an index; --index no reads that as samples"
            )
        if room >= len(split):
            names, notes = names[:count], [empty]
    lacks_one = is_power_of_two(count - 1) if count > 2 else names == ["0"]
    return names if len(names) == count or (len(names) == count - 1 and lacks_one) else [], notes


def _is_index(data: Sequence[Row], names: list[str], columns: range, options: Options) -> bool:
    """Returns whether the first of ``columns`` only labels the rows."""
    first, width = columns.start, len(columns)
    name = names[first] if len(names) == columns.stop else ""
    if names and not name:
        return True
    labels = [row.cells[first] if first < len(row.cells) else "" for row in data]
    if not any(not label or is_number(label) or MISSING.fullmatch(label) for label in labels):
        return bool(names) or len(labels) > 1
    is_frame = is_power_of_two(width)
    if names and INDEX_NAME.fullmatch(name) and (width == 2 or not is_frame):
        return True
    counts = len(labels) > 1 and labels[0] in ("0", "1") and counts_up(labels)
    if counts and width == 2 and len(labels) >= 4:
        if names:
            return True
        raise Unreadable("column 1 counts up, as an index does; give --index yes or --index no")
    return counts and not is_frame and is_power_of_two(width - 1) and not options.symbols


def _notes_on_top(skipped: Sequence[Row], top: Top, columns: Columns) -> Iterator[str]:
    """Quotes each row that is skipped above the data. Many rows of settings share one note."""
    if top.header and not top.start:
        yield f"read the comment on line {top.header.line} as the header"
    if len(skipped) > 5:
        yield f"skipped lines {skipped[0].line} to {skipped[-4].line} as titles or settings"
        skipped = skipped[-3:]
    header_line = top.header.line if top.header and columns.header else None
    for row in skipped:
        role = "a title" if header_line is None or row.line < header_line else "units"
        role = "the header" if row.line == header_line else role
        yield skipped_line(row.line, " ".join(row.cells), role)


def _doubts(data: Sequence[Row], options: Options) -> Iterator[str]:
    """Warns of rows at the start of the data that could also be settings or a header."""
    named = list(takewhile(lambda row: row.cells[0][:1].isalpha(), data))
    later = data[len(named) :]
    if named and later and all(row.cells[0].lstrip("+-.")[:1].isdigit() for row in later):
        yield (
            f"read the row {quoted(named[0].cells[0])} on line {named[0].line} as data; if the "
            f"lines above line {later[0].line} are settings, give --header-line {named[-1].line}"
        )
    first = data[0].cells
    is_open = options.header is None and not (options.symbols or options.header_line)
    is_ramp = len(first) >= 4 and first[0] == "0" and counts_up(first)
    if is_open and is_ramp and len(data) > 1 and not counts_up([first[-1], *data[1].cells]):
        yield (
            f"read line {data[0].line} as data, though it counts from 0 as a header does; "
            "--header yes skips it"
        )
