"""Finds out how a table separates its cells and marks its decimals."""

import csv
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from fhtcore.formats.reading import Options, Unreadable
from fhtcore.formats.text.cells import (
    could_be_thousands,
    is_number,
    one_word_numbers,
    point_could_be_thousands,
)
from fhtcore.formats.text.lines import Line, pieces

_QUOTED = re.compile(r'"[^"]*"')
_COMMA_PAIR = re.compile(r"[-+]?\d+(?:,\d+)?(?:[eE][-+]?\d+)?")
_SAMPLE = 1 << 12


class Dialect(NamedTuple):
    separator: str | None  # None stands for any run of white space.
    decimal: str | None

    def split(self, line: Line) -> Iterator[list[str]]:
        """Yields a line's cells in one list, or in several lists if the line is long."""
        text = one_word_numbers(line.text)
        if self.separator != ";":
            text = text.rstrip("; " if self.separator else ";, \t")
        has_quotes = '"' in text or "'" in text
        cut = re.escape(self.separator) if self.separator else r"\s"
        for piece in pieces(text, rf'{cut}(?=")' if text.lstrip()[:1] == '"' else cut):
            if not has_quotes:
                yield piece.split(self.separator)
                continue
            spaced = piece if self.separator else " ".join(piece.split())
            reader = csv.reader([spaced], delimiter=self.separator or " ", skipinitialspace=True)
            try:
                cells = next(reader, [])
            except csv.Error as error:
                raise Unreadable(f"line {line.number}: {error}") from None
            yield [re.sub(r"^\s*'(.*)'\s*$", r"\1", cell) for cell in cells]

    def first_cells(self, line: Line) -> list[str]:
        return [cell.strip() for cell in next(self.split(line))]


def find_dialect(head: Sequence[Line], options: Options, is_live: bool = False) -> Dialect:
    samples = [one_word_numbers(line.text[:_SAMPLE]).strip() for line in head]
    is_data = [_mostly_numbers(text) for text in samples]
    data = [text for text, flag in zip(samples, is_data, strict=True) if flag] or samples
    titles = samples[: is_data.index(True)] if any(is_data) else []
    bare = [_QUOTED.sub("0", text) for text in data]
    separator: str | None = None
    for candidate in ";\t|":
        if 2 * sum(candidate in text.rstrip(candidate) for text in bare) >= len(bare):
            separator = candidate
            break
    else:
        if any("," in text for text in bare) and _comma_separates(bare, titles, options, is_live):
            separator = ","
    if separator == "\t" and any(re.search(r"[\d,] +[-+\d]|,\t", text) for text in bare):
        separator = "," if any(",\t" in text for text in bare) else None
    cells = [c for text in data for c in Dialect(separator, None).first_cells(Line(0, text))]
    return Dialect(separator, options.decimal or _decimal_mark(cells, separator))


def _mostly_numbers(text: str) -> bool:
    words = re.findall(r"""[^\s,;|"']+""", text)
    return 2 * sum(map(is_number, words)) > len(words)


def _comma_separates(data: list[str], titles: list[str], options: Options, is_live: bool) -> bool:
    if options.decimal:
        return options.decimal == "point" or any(re.search(r",\S*,|,\s", text) for text in data)
    rows = [text.rstrip(";").split() for text in data]
    if (
        options.symbols
        or options.column
        or not all(_COMMA_PAIR.fullmatch(word) for row in rows for word in row)
    ):
        return True
    if max(map(len, rows)) > 1:
        return False
    # Lines such as 1,5 are one column with decimal commas, or two columns.
    if any(re.search(r",0\d|^-0,|;$", text) for text in data):
        return False
    if titles:
        return "," in titles[-1]
    is_short = len(data) < 4 and not is_live  # More lines may follow in a stream.
    if all("," in text for text in data) and (is_short or options.size == 2):
        return True
    raise Unreadable(
        "each comma could be a decimal mark, or stand between two columns; "
        "give --decimal comma or --decimal point"
    )


def _decimal_mark(cells: list[str], separator: str | None) -> str | None:
    numbers = [cell for cell in cells if is_number(cell)]
    if any("," in cell and not could_be_thousands(cell) for cell in numbers):
        return "comma"
    dotted = [cell for cell in numbers if "." in cell]
    # Spreadsheets that write semicolons or tabs may also write a thousand as 1.000.
    may_group = separator == ";" or (separator == "\t" and len(dotted) < len(numbers))
    if may_group and all(map(point_could_be_thousands, dotted)):
        return "unknown"
    return "point" if dotted else None
