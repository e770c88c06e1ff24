"""Reads plain tables: CSV in its many dialects, and columns of numbers.

The work has two steps. ``find_layout`` looks at the top of the file, and makes every decision.
``read_rows`` then reads the whole file by that layout, and decides nothing.
"""

from collections.abc import Iterable, Iterator, Sequence

from fhtcore.formats.reading import Block, Hopeless, Reading, Unreadable
from fhtcore.formats.text.lines import Chunk, Line

from .dialect import find_dialect
from .layout import find_layout
from .rows import read_rows
from .top import advice_on_settings, split_rows


def read_table(
    reading: Reading, head: Sequence[Line], chunks: Iterable[Chunk], comments: Sequence[Line] = ()
) -> Iterator[Block]:
    """Reads a table. ``head`` is its first lines, and ``comments`` are the comments above it."""
    options = reading.options
    dialect = find_dialect(head, options, reading.is_live)
    rows = split_rows(head, dialect)
    try:
        if layout := find_layout(rows, split_rows(comments, dialect), dialect, options):
            reading.used |= {"decimal", "header", "index"}
            columns = layout.columns
            reading.picked_columns = columns.is_picked
            reading.has_columns = columns.is_picked or columns.is_iq or columns.samples[0] > 0
            reading.has_skipped_text |= layout.skips_text
            reading.if_one_over = layout.if_one_over
            for note in layout.notes:
                reading.note(note)
            yield from read_rows(reading, layout, chunks)
    except Hopeless:
        raise
    except Unreadable as error:
        advice = "" if options.header_line else advice_on_settings(rows)
        if not advice or "--header-line" in str(error):
            raise
        raise Unreadable(f"{error}; {advice}") from None
