"""Finds a table's header and its first row of data.

The rules go by where a row stands, and by which of its cells are numbers.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise
from statistics import mode
from typing import NamedTuple

from fhtcore.checks import is_power_of_two
from fhtcore.formats.columns import find_columns, find_valid_columns
from fhtcore.formats.reading import Options, Unreadable, quoted
from fhtcore.formats.text.cells import is_number
from fhtcore.formats.text.lines import Line

from .dialect import Dialect
from .names import INDEX_NAME, MISSING, TIME_NAME, order_of_i_and_q

_ONE_WORD = re.compile(r"[^\W\d][\w./-]*(?:\s*[\[(].*[\])])?")  # A unit may follow the word.
_SETTING = re.compile(r"[^\W\d].*[\s:=].*\d")  # A setting is a name with a value, such as a rate.
_UNIT = re.compile(r"[\[(]\D*[\])]")


class Row(NamedTuple):
    line: int
    cells: list[str]  # These leave out the empty cells at the end of the row.
    room: int  # This is the number of cells, including the empty cells at the end.
    text: str
    since: int  # This is the line of any empty row, such as ",,", directly above, or else `line`.


class Top(NamedTuple):
    """The data starts at the row of index ``start``. Any ``header`` stands above that row."""

    start: int
    header: Row | None
    is_found_by_name: bool = False


def split_rows(lines: Sequence[Line], dialect: Dialect) -> list[Row]:
    """Returns the rows that are not empty. A row of a single empty cell is written as ""."""
    rows, since = [], 0
    for line in lines:
        cells, since = dialect.first_cells(line), since or line.number
        length = max((at + 1 for at, cell in enumerate(cells) if cell), default=0)
        if length or '"' in line.text:
            rows.append(Row(line.number, cells[:length] or [""], len(cells), line.text, since))
            since = 0
    return rows


def usual_width(rows: Sequence[Row]) -> int:
    """Returns the commonest width among the last rows, so that a stray separator is refused."""
    room = mode(row.room for row in reversed(rows[-8:]))
    return max(len(row.cells) for row in rows[-8:] if row.room == room)


def find_top(rows: Sequence[Row], comments: Sequence[Row], options: Options) -> Top:
    """Finds the header by --header-line, by the heading that is asked for, or above the numbers."""
    if options.header_line:
        if rows[0].line != options.header_line:
            raise Unreadable(f"line {options.header_line} has no headings for --header-line")
        return Top(_past_units(rows, 1), _fitted(rows[0], rows[-1]))
    if not options.column and not options.valid:
        return _above_the_numbers(rows, rows, options)
    try:
        picked = _places((), usual_width(rows), options)
    except Unreadable as refusal:
        return _in_comments(rows, comments, options) or _by_name(rows, options, refusal)
    # Columns of text would make every row look like a header, so they are left out here.
    text = {at for at, cell in enumerate(rows[-1].cells) if not is_number(cell)} - {*picked}
    numeric = [
        row._replace(cells=[cell for at, cell in enumerate(row.cells) if at not in text] or ["-"])
        for row in rows
    ]
    return _above_the_numbers(rows, numeric, options)


def _places(headings: Sequence[str], count: int, options: Options) -> list[int]:
    """Returns the columns of --column, or refuses headings that lack them or those of --valid."""
    picked = find_columns(options, headings, count)
    find_valid_columns(options, headings, count)
    return picked


def _fitted(header: Row, data: Row) -> Row:
    """Splits a header again if that gives it as many cells as the data has."""
    if len(header.cells) != len(data.cells):
        for separator in (r"\s*[,;\t|]\s*", r"\s+", r"\s+(?![\s\[(])"):
            cells = [cell.strip('"') for cell in re.split(separator, header.text.strip())]
            if len(cells) == len(data.cells):
                return header._replace(cells=cells, room=len(cells))
    return header


def _past_units(rows: Sequence[Row], at: int) -> int:
    """Returns ``at``, which is the row under a header, or the next row if that one holds units.

    Units are all in brackets, or else are at least two words that stand above numbers.
    """
    if at >= len(rows):
        return at
    filled = [cell for cell in rows[at].cells if cell]
    if filled and all(map(_UNIT.fullmatch, filled)):
        return at + 1
    # Rigol's row of units goes on with settings, in columns that the data leaves empty.
    pairs = list(zip(rows[at].cells, rows[-1].cells, strict=False))
    if any(re.search(r"\d", unit) or MISSING.fullmatch(unit) for unit, _ in pairs):
        return at
    return at + (sum(bool(unit and re.search(r"\d", value)) for unit, value in pairs) > 1)


def _in_comments(rows: Sequence[Row], comments: Sequence[Row], options: Options) -> Top | None:
    """Looks for the header in the comments above a table of numbers, as NumPy's savetxt puts it."""
    asked, count = (*options.column, *(options.valid or ())), usual_width(rows)
    if not any(map(is_number, rows[0].cells)) or not any(isinstance(name, str) for name in asked):
        return None
    for row in [rows[0], *(_fitted(comment, rows[-1]) for comment in comments)]:
        with suppress(Unreadable):
            _places(row.cells, count, options)
            if row is rows[0]:
                return None
            if len(row.cells) == count:
                return Top(0, row)
    return None


def _by_name(rows: Sequence[Row], options: Options, refusal: Unreadable) -> Top:
    """Finds the row that holds the headings of --column and --valid, or raises ``refusal``.

    An instrument's settings may stand above the header, each as a name and its values. A setting
    such as ``Source,CH1`` may hold the chosen heading too, so a later row of headings is preferred.
    """
    found, found_columns, is_past_numbers = None, [], False
    for at, row in enumerate(rows):
        has_numbers = any(map(is_number, row.cells))
        could_be_data = has_numbers and row.room == rows[-1].room
        # Many users count columns from 0, so --column 0 does not make a row of numbers a header.
        is_in_doubt = 0 in options.column and all(map(is_number, row.cells))
        if could_be_data and (options.header is False or (options.header is None and is_in_doubt)):
            break
        if found and row.cells == rows[found.start - 1].cells:
            break  # This row repeats the header, so the data starts under the first copy.
        is_split_at_spaces = not has_numbers and row.cells == row.text.replace('"', "").split()
        header = _fitted(row, rows[-1]) if is_split_at_spaces else row
        try:
            if not (has_numbers and (found or is_past_numbers)):
                columns = _places(header.cells, header.room, options)
                if not found or _is_likelier(rows, at, found.start - 1, columns == found_columns):
                    found, found_columns = Top(at + 1, header, is_found_by_name=True), columns
                continue
        except Unreadable as error:
            refusal = refusal if could_be_data else error
        if could_be_data and not re.match(r"[^\W\d]", row.cells[0]):
            break  # This row is not a setting, because it does not start with a name.
        is_past_numbers |= could_be_data
    if not found:
        raise refusal
    return found._replace(start=_past_units(rows, found.start))


def _is_likelier(rows: Sequence[Row], at: int, earlier: int, is_same_column: bool) -> bool:
    """Returns whether the row ``at`` is the header, and the row ``earlier`` only a setting.

    Both rows hold the chosen heading. A unit such as V may equal the heading of another column, so
    a row of units must not qualify.
    """
    is_setting = at > earlier + 1 and len(rows[earlier].cells) < len(rows[at].cells)
    heads_numbers = any(is_number(row.cells[0]) for row in rows[at + 1 : at + 3])
    return heads_numbers and (is_same_column or is_setting)


def _above_the_numbers(rows: Sequence[Row], numeric: Sequence[Row], options: Options) -> Top:
    """Finds the first row of data, and takes the row above it as the header.

    ``numeric`` holds the same rows as ``rows``, without the columns of text.
    """
    start = next((at for at in range(len(rows)) if _is_data(numeric, at)), len(rows))
    if start < len(rows) and not options.header:
        if len(numeric[-1].cells) == 1:
            _refuse_words_under_the_header(numeric[:start])
        while start and _is_labelled_alike(rows[:start], rows[start]):
            start -= 1
    is_named = 0 < start < len(rows) and len(rows[start - 1].cells) == len(rows[start].cells)
    if (options.header and not is_named) or _is_numbered_header(rows[start:], options):
        start = min(start + 1, len(rows))
    above = rows[:start][-2:]
    if above and len({len(row.cells) for row in [*above, rows[-1]]}) == 1:
        # If the higher of two rows gives the columns their roles, the lower one holds units.
        if TIME_NAME.fullmatch(above[0].cells[0]) or order_of_i_and_q(above[0].cells):
            return Top(start, above[0])
    return Top(start, above[-1] if above else None)


def _is_data(rows: Sequence[Row], at: int) -> bool:
    """Returns whether a row is data. A row with a damaged cell counts, so that it is refused."""
    row = rows[at]
    filled = [cell for cell in row.cells if cell]
    numbers = sum(map(is_number, filled))
    if not filled:
        # An empty cell of a single column is a gap in the data, unless a heading follows.
        return at + 1 == len(rows) or _is_data(rows, at + 1)
    if all(MISSING.fullmatch(cell) and cell.strip("-=_*+|:") for cell in filled):
        return True
    if numbers == len(filled) or 2 * numbers > len(filled) + 1:
        return True
    has_word = any(re.search(r"[^\W\d]{3}", cell) for cell in filled)
    if re.match(r"[-+.]?\d", filled[0]) and not has_word:
        return True
    is_under_header = at > 0 and len(rows[at - 1].cells) == len(row.cells)
    as_wide = len(row.cells) == len(rows[-1].cells)
    return as_wide and (numbers > 0 if is_under_header else 2 * numbers >= len(filled))


def _is_labelled_alike(above: Sequence[Row], data: Row) -> bool:
    """Returns whether the last row ``above`` starts with the data's label, apart from its digits.

    Dates and numbered channels are such labels. A title may start with one too, so the row must
    stand under a header, unless its label holds a time of day.
    """
    first, second = (
        re.sub(r"\d+(?:[.,]\d+)?|(?<= )[AP]M", "0", row.cells[0]) for row in (above[-1], data)
    )
    is_alike = first == second and "0" in first and not is_number(data.cells[0])
    is_under_header = len(above) > 1 and len(above[-2].cells) == len(data.cells)
    is_as_wide = len(above[-1].cells) == len(data.cells)
    return is_alike and (is_under_header or (is_as_wide and "0:0" in first))


def _refuse_words_under_the_header(above: Sequence[Row]) -> None:
    """Refuses a word under the header of a single column, because it stands among the data.

    The header is the first line that is one word, unless a setting follows that line.
    """
    header = ""
    for row in above:
        text = " ".join(row.cells)
        if not header and _ONE_WORD.fullmatch(text):
            header = text
        elif _SETTING.match(text) and (row != above[-1] or re.search("[:=]", text)):
            header = ""
        elif header and re.search(r"\w", text) and not _UNIT.fullmatch(text):
            mend = "give --header yes" if len(above[-1].cells) == 1 else "put # before it"
            raise Unreadable(
                f"line {row.line}: {quoted(text)} is no number, and stands under the header "
                f"{quoted(header)}; if it is a heading too, {mend}"
            )


def counts_up(cells: Sequence[str]) -> bool:
    if not all(re.fullmatch(r"[0-9]{1,18}", cell) for cell in cells):
        return False
    return all(int(after) == int(before) + 1 for before, after in pairwise(cells))


def _is_numbered_header(rows: Sequence[Row], options: Options) -> bool:
    """Returns whether the first row is a header of 0, 1, 2 and so on, as pandas writes it."""
    if len(rows) < 2 or options.header is False:
        return False
    cells, below = rows[0].cells, rows[1].cells
    if INDEX_NAME.fullmatch(cells[0]) and cells[1:2] in (["0"], ["1"]) and counts_up(cells[1:]):
        # A row as long as a frame may be data whose first sample is missing. It is taken as a
        # header only if an index from 0 or 1 stands under it.
        is_gap = not cells[0] and len(cells) > 2 and is_power_of_two(len(cells))
        return below[0] in ("0", "1") if is_gap and not options.header else bool(below[0])
    if cells[0] != "0" or not counts_up(cells) or options.symbols:
        return False
    # A printed table has no heading above its index. An empty cell at a row's end is a gap.
    is_printed = len(below) == len(cells) + 1 == rows[0].room + 1 and below[0] == "0"
    return bool(options.header) or (is_printed and counts_up([row.cells[0] for row in rows[1:]]))


def advice_on_settings(rows: Sequence[Row]) -> str:
    """Advises --header-line for the last row of words that stands between settings and numbers."""
    filled = [[cell for cell in row.cells if cell] for row in rows]
    numeric = [at for at, cells in enumerate(filled) if any(map(is_number, cells))]
    between = range(numeric[0], numeric[-1]) if numeric else range(0)
    words = [at for at in between if len(filled[at]) > 1 and at not in numeric]
    words = [at for at in words if not any(cell[0].isdigit() for cell in filled[at])]
    if not words or any(filled[at][0][0].isdigit() for at in numeric if at < words[-1]):
        return ""
    above, last = rows[words[-1] - 1], rows[words[-1]]
    if above.line == last.line - 1 and len(above.cells) == len(last.cells):
        return (
            f"if line {last.line} holds units, give --header-line {above.line}, "
            f"and if it holds the headings, give --header-line {last.line}"
        )
    return f"if the headings stand on line {last.line}, give --header-line {last.line}"
