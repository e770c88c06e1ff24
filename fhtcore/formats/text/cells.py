"""Converts the text of cells to numbers, and gathers rows of numbers into blocks."""

import re
from bisect import bisect
from collections.abc import Iterator, Sequence
from decimal import Decimal

import numpy as np

from fhtcore.checks import EXACT_IN_FLOAT, counted
from fhtcore.formats.reading import (
    BLOCK_SAMPLES,
    LONGEST_NUMBER,
    Block,
    Reading,
    Unreadable,
    place,
    quoted,
)

Number = int | float | complex
_REAL = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_NUMBER = re.compile(rf"([-+]?{_REAL})[fFuUlL]{{0,3}}")
_COMPLEX = re.compile(rf"(?:([-+]?{_REAL})(?=[-+]))?([-+]?{_REAL})[ij]")
_HEX = re.compile(r"([-+]?)0[xX]([0-9a-fA-F]+)[uUlL]{0,3}")
_COMMA_NUMBER = re.compile(
    r"[-+]?(?:[0-9]+|[0-9]{1,3}(?:\.[0-9]{3})+)(?:,[0-9]+)?(?:[eE][-+]?\d+)?"
)
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}(?:,[0-9]{3})+(?:\.[0-9]*)?")
_INTEGERS = re.compile(r"[-+0-9 ]*")
_SPACED_COMPLEX = re.compile(rf"(?<=[0-9.]) *([-+]) +(?={_REAL}[ij]\b)")
_BRACKETED_COMPLEX = re.compile(rf"\(((?:[-+]?{_REAL})?[-+]{_REAL}j)\)")
_NUMPY_SCALAR = re.compile(r"\b(?:np|numpy)\.(?:u?int|float|complex)\d+\(([^()]{1,80})\)")


def one_word_numbers(text: str) -> str:
    """Removes the brackets and spaces that Python and MATLAB print within a number."""
    if "np." in text or "numpy." in text:
        text = _NUMPY_SCALAR.sub(r"\1", text)
    if "i" in text or "j" in text:
        text = _BRACKETED_COMPLEX.sub(r"\1", _SPACED_COMPLEX.sub(r"\1", text))
    return text


def is_number(cell: str) -> bool:
    """Returns whether a cell is a number in any notation that some option would accept."""
    patterns = (_NUMBER, _COMMA_NUMBER, _COMPLEX, _HEX, _GROUPED)
    return any(pattern.fullmatch(cell[: 2 * LONGEST_NUMBER]) for pattern in patterns)


def could_be_thousands(cell: str) -> bool:
    return bool(_GROUPED.fullmatch(cell))


def point_could_be_thousands(cell: str) -> bool:
    return cell.count(".") == 1 and "," not in cell and could_be_thousands(cell.replace(".", ","))


def twos_complement(word: int, width: int | None, cell: str) -> int:
    if width is None:
        raise Unreadable(f"{quoted(cell)} is two's complement, so give its bits with --width")
    if word >> width:
        # A word with more bytes than a sample may be a whole beat.
        advice = "; --packed splits a word into samples" if word >> -(-width // 8) * 8 else ""
        bits = word.bit_length()
        raise Unreadable(
            f"{quoted(cell)} does not fit --width {width}, as it has {bits} bits{advice}"
        )
    return word - (word >> width - 1 << width) if width > 1 else word


def is_valid_row(cells: Sequence[str], valid: Sequence[int], line: int) -> bool:
    """Returns whether a row has a 1 in each of the columns ``valid``.

    An unknown value such as X is an error, unless another of these columns already rules the row
    out.
    """
    unknown = None
    for at in valid:
        cell = cells[at].strip().lower() if at < len(cells) else ""
        if cell in ("1", "true"):
            continue
        number = _NUMBER.fullmatch(cell.replace(",", "."))
        if cell == "false" or (number and float(number[1]) != 1):
            return False
        if not number and unknown is None:
            unknown = at
    if unknown is not None:
        shown = quoted("".join(cells[unknown : unknown + 1]).strip())
        raise Unreadable(
            f"{place(line, unknown + 1)}: {shown} is neither 0 nor 1, "
            "so it is unknown whether this row holds a sample"
        )
    return True


class Rows:
    """Gathers cells into blocks, and checks that every row is as long as the first.

    ``decimal`` is the decimal mark: "point", "comma", None if a point is likely, or "unknown" if
    neither is likely. ``cells_a_sample`` is 2 if the caller pairs the cells as I and Q, and
    otherwise 1.
    """

    def __init__(
        self, reading: Reading, decimal: str | None = None, cells_a_sample: int = 1
    ) -> None:
        self.reading, self.decimal = reading, decimal
        self._cells_a_sample = cells_a_sample
        self.cells_a_row: int | None = None
        self.length = 0  # This is the number of cells in the current row so far.
        self._values: list[Number] = []
        self._starts: list[tuple[int, int, int]] = []

    def add(self, cells: Sequence[str], line: int, column: int) -> None:
        """Parses cells and adds them to the row. The first cell is in ``column``, from 1."""
        self.add_numbers(self.numbers(cells, line, column), line, column)

    def add_numbers(self, numbers: Sequence[Number], line: int, column: int) -> None:
        self._starts.append((len(self._values), line, column))
        self._values += numbers
        self.length += len(numbers)

    def end_row(self, line: int) -> None:
        length, self.length = self.length, 0
        if length and not self.reading.has_free_rows:
            wanted = self.expect_rows_of(length)
            if length != wanted:
                raise Unreadable(
                    f"{place(line, min(length, wanted) + 1)}: this row has "
                    f"{counted(length, 'value')}, and the first has {wanted}"
                )

    def expect_rows_of(self, cells: int) -> int:
        """Returns the number of cells in the first row. The first call sets it to ``cells``."""
        if self.cells_a_row is None and not self.reading.has_free_rows:
            self.cells_a_row, self.reading.row_length = cells, cells // self._cells_a_sample
        return self.cells_a_row or cells

    def blocks(self, *, final: bool = False) -> Iterator[Block]:
        if len(self._values) >= (
            1 if final or (self.reading.is_live and not self._is_in_a_pair()) else BLOCK_SAMPLES
        ):
            values, starts = self._values, self._starts
            self._values, self._starts = [], []

            def where(index: int) -> str:
                start, line, column = starts[bisect(starts, index, key=lambda s: s[0]) - 1]
                return place(line, column + index - start)

            yield Block(as_array(values), where)

    def _is_in_a_pair(self) -> bool:
        return len(self._values) % self._cells_a_sample > 0

    def numbers(self, cells: Sequence[str], line: int, column: int) -> list[Number]:
        if max(map(len, cells), default=0) < 19 and _INTEGERS.fullmatch(" ".join(cells)):
            try:
                return list(map(int, cells))
            except ValueError:
                pass
        numbers: list[Number] = []
        try:
            for cell in cells:
                numbers.append(self._number(cell.strip()))
        except Unreadable as error:
            raise Unreadable(f"{place(line, column + len(numbers))}: {error}") from None
        return numbers

    def _number(self, cell: str) -> Number:
        if not cell:
            raise Unreadable("a value is missing")
        if len(cell) > LONGEST_NUMBER and (
            len(cell) > self.reading.options.longest_word or not _HEX.fullmatch(cell)
        ):
            raise Unreadable(f"{quoted(cell)} is longer than {LONGEST_NUMBER} characters")
        if self.decimal == "unknown" and point_could_be_thousands(cell):
            raise _ambiguous("point", cell)
        text = self._with_point(cell) if "," in cell or self.decimal == "comma" else cell
        if real := _NUMBER.fullmatch(text):
            return _real(real[1])
        if parts := _COMPLEX.fullmatch(text):
            return complex(_real(parts[1] or "0"), _real(parts[2]))
        if word := _HEX.fullmatch(text):
            value, options = int(word[1] + word[2], 16), self.reading.options
            is_plain = word[1] or options.has_unsigned_words
            return value if is_plain else twos_complement(value, self.reading.word_width(), cell)
        if re.fullmatch("[0-9a-fA-F]{2,}", cell):
            advice = "write 0x before each hex word"
            if not (self.reading.has_columns or self.reading.options.float_format):
                advice += ", or give --format hex if the file holds only hex words and spaces"
            raise Unreadable(f"{quoted(cell)} is not a number; if it is hex, {advice}")
        raise Unreadable(f"{quoted(cell)} is not a number")

    def _with_point(self, cell: str) -> str:
        if self.decimal != "comma" and could_be_thousands(cell):
            if self.decimal != "point" and "." not in cell and cell.count(",") == 1:
                raise _ambiguous("comma", cell)
            return cell.replace(",", "")
        if self.decimal != "point" and _COMMA_NUMBER.fullmatch(cell):
            if "," in cell:
                self.reading.note("read commas within numbers as decimal marks")
            return cell.replace(".", "").replace(",", ".")
        if is_number(cell) and not _HEX.fullmatch(cell):
            raise Unreadable(f"{quoted(cell)} does not have the file's decimal {self.decimal}")
        return cell


def _ambiguous(mark: str, cell: str) -> Unreadable:
    return Unreadable(
        f"the {mark} in {quoted(cell)} could mark decimals or thousands; "
        "give --decimal comma or --decimal point"
    )


def _real(text: str) -> int | float:
    value = float(text)
    if abs(value) >= 10.0**LONGEST_NUMBER:
        raise Unreadable(f"{quoted(text)} is not below 1e{LONGEST_NUMBER}")
    if abs(value) >= EXACT_IN_FLOAT:
        return int(Decimal(text))
    return int(value) if value.is_integer() else value


def as_array(values: list[Number]) -> np.ndarray:
    if set(map(type, values)) == {int}:
        fits = -(2**63) <= min(values) and max(values) < 2**63  # type: ignore[type-var, operator]
        return np.array(values, np.int64 if fits else object)
    return np.array(values, complex if complex in map(type, values) else float)
