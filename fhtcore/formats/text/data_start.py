"""Finds a table's first row of data, under any titles, header and units."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from fhtcore.checks import is_power_of_two
from fhtcore.formats.reading import Reading, Unreadable, quoted

from .cells import is_number

INDEX_NAME = re.compile(
    r"|(?:index|idx|id|frame|block|row|n|k|no|nr|t|time|timestamp|unnamed)(?![a-z_]|\s*\d).*",
    re.IGNORECASE,
)
_ONE_WORD = re.compile(r"[^\W\d][\w./-]*(?:\s*[\[(].*[\])])?")  # It may have a unit.
_FACT = re.compile(r"[^\W\d].*[\s:=].*\d")  # Such as a rate or a date, with its name.
_UNIT_OR_RULE = re.compile(r"[\[(]\D*[\])]|\W*")
MISSING = re.compile(
    r"[-+]?(?:nan|na|n/a|null|none|inf|infinity|true|false|#.*|\W+)", re.IGNORECASE
)


class Row(NamedTuple):
    line: int
    cells: list[str]  # Without the empty ones at its end.
    room: int  # With them.


def data_start(reading: Reading, rows: Sequence[Row], numeric: Sequence[Row]) -> int:
    """The first row after titles and a header. ``numeric`` is ``rows`` without columns of text."""
    start = next((at for at in range(len(rows)) if _is_data(numeric, at)), len(rows))
    if start < len(rows) and len(numeric[-1].cells) == 1 and not reading.options.header:
        _refuse_words_under_the_header(numeric[:start])
    is_named = 0 < start < len(rows) and len(rows[start - 1].cells) == len(rows[start].cells)
    is_asked_for = reading.options.header and not is_named
    return start + (is_asked_for or _is_numbered_header(reading, rows[start:]))


def _refuse_words_under_the_header(above: Sequence[Row]) -> None:
    """A single column's bad reading looks like a heading, so the first one word is the header."""
    header = ""
    for row in above:
        text = " ".join(row.cells)
        if not header and _ONE_WORD.fullmatch(text):
            header = text
        elif _FACT.match(text) and (row != above[-1] or re.search("[:=]", text)):
            header = ""  # So the word above it was a title.
        elif header and not _UNIT_OR_RULE.fullmatch(text):
            mend = "give --header yes" if len(above[-1].cells) == 1 else "put # before it"
            raise Unreadable(
                f"line {row.line}: {quoted(text)} is no number, and stands under the header "
                f"{quoted(header)}; if it is a heading too, {mend}"
            )


def _is_data(rows: Sequence[Row], at: int) -> bool:
    """A row with a damaged cell counts too: it must be refused, and not skipped."""
    row = rows[at]
    filled = [cell for cell in row.cells if cell]
    numbers = sum(map(is_number, filled))
    if not filled:
        # One column's empty row is written as "". It is a gap, unless a heading follows.
        following = (below for below in range(at + 1, len(rows)) if any(rows[below].cells))
        below = next(following, None)
        return below is None or _is_data(rows, below)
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


def counts_up(cells: Sequence[str]) -> bool:
    if not all(re.fullmatch(r"[0-9]{1,18}", cell) for cell in cells):
        return False
    return all(int(after) == int(before) + 1 for before, after in pairwise(cells))


def _is_numbered_header(reading: Reading, rows: Sequence[Row]) -> bool:
    """pandas calls its columns 0, 1, 2 and so on."""
    if len(rows) < 2 or reading.options.header is False:
        return False
    cells, below = rows[0].cells, rows[1].cells
    if INDEX_NAME.fullmatch(cells[0]) and cells[1:2] in (["0"], ["1"]) and counts_up(cells[1:]):
        # A whole frame with a gap first is likelier than an index that starts anywhere.
        is_gap = not cells[0] and len(cells) > 2 and is_power_of_two(len(cells))
        return below[0] in ("0", "1") if is_gap and not reading.options.header else bool(below[0])
    if cells[0] != "0" or not counts_up(cells) or reading.options.symbols:
        return False
    # A printed table has no cell above its index. An empty one at the row's end is a gap.
    is_printed = len(below) == len(cells) + 1 == rows[0].room + 1 and below[0] == "0"
    if (is_printed and counts_up([row.cells[0] for row in rows[1:]])) or reading.options.header:
        return True
    if len(cells) >= 4 and not counts_up([cells[-1], *below]):
        reading.note(
            f"read line {rows[0].line} as data, though it counts from 0 as a header does; "
            "--header yes skips it"
        )
    return False


def holds_units(row: Row, data: Row) -> bool:
    """Oscilloscopes put a row of units under the headings. One word alone is a bad reading."""
    if any(re.search(r"\d", cell) or MISSING.fullmatch(cell) for cell in row.cells):
        return False
    pairs = zip(row.cells, data.cells, strict=False)
    return sum(bool(unit and re.search(r"\d", value)) for unit, value in pairs) > 1
