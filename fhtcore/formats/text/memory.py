"""Reads memory dumps with addresses, as ModelSim's and Questa's ``mem save`` write them."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fhtcore.checks import no_effect
from fhtcore.formats.reading import (
    BLOCK_SAMPLES,
    UNSIGNED,
    Block,
    Reading,
    Unreadable,
    place,
    quoted,
)

from .lines import Chunk, Line, pieces, raw_chunks, without_comments
from .radix import FORMAT_BASES, parse_word, unreadable_radix
from .runs import Run, Runs, open_runs

_SETTINGS = re.compile(r"^\W*//.*\bdataradix=.*", re.MULTILINE)
# A dump may abbreviate a radix, as in "dataradix=d". An abbreviation stands for the first name in
# this table that starts with it.
_BASES: dict[str, int | None] = {"binary": 2, "octal": 8, "decimal": 10, "hexadecimal": 16}
_BASES |= {"symbolic": None, "default": None}
_BASES |= dict.fromkeys(("unsigned", "signed", "ufixed", "sfixed"), 10)
_REAL = re.compile(r"-?[0-9]+(?:\.[0-9]+(?:e[-+]?[0-9]+)?|e[-+][0-9]+)", re.IGNORECASE)
_STARTS_WITH_AN_ADDRESS = re.compile(r"^ *[0-9a-fA-F]+ *:[ \t]*-?\w+(?: |$)", re.MULTILINE)
_AT_ADDRESS = re.compile(r"(?<!\S)@[0-9a-fA-F]+(?!\S)")


class _Starts(NamedTuple):
    """A summary of the addresses that a file states."""

    number: int
    falls: int  # This many addresses are lower than the address before them.
    first: int
    ends_higher: bool
    has_negative: bool
    has_nonzero: bool


class _Addressing(NamedTuple):
    """How the addresses of a file run.

    ``base`` is None if the stated addresses are ignored. ``step`` leads from the address of one
    word to the address of the next word on its line.
    """

    base: int | None
    step: int
    lowest: int
    highest: int


class _Memory(NamedTuple):
    """The words in the order of their addresses, with the line and the column of each word."""

    words: np.ndarray
    lines: np.ndarray
    columns: np.ndarray

    def place(self, index: int) -> str:
        return place(self.lines[index], self.columns[index])

    def blocks(self, row_length: int | None) -> Iterator[Block]:
        """Yields the words in blocks of whole rows."""
        length = max(1, BLOCK_SAMPLES // (row_length or 1)) * (row_length or 1)
        for start in range(0, len(self.words), length):
            # Each block is a copy, so that a block which is kept does not keep the whole memory.
            part = _Memory(*(each[start : start + length].copy() for each in self))
            yield Block(part.words, part.place)


def is_memory_dump(suffix: str, start: str) -> bool:
    has_addresses = suffix == ".mem" and _STARTS_WITH_AN_ADDRESS.search(start)
    return bool(has_addresses or ("dataradix=" in start and _SETTINGS.search(start)))


def read_memory_dump(reading: Reading, start: str, chunks: Iterable[Chunk]) -> Iterator[Block]:
    """Yields the words in the order of their addresses. ``start`` is the beginning of the text."""
    stated = _SETTINGS.search(start)
    settings = dict(re.findall(r"(\w+)=(\w+)", stated[0].lower())) if stated else {}
    lines = (line for chunk in without_comments(chunks) for line in chunk.lines())
    with open_runs(lines) as runs:
        if not runs.count:
            return
        base = FORMAT_BASES.get(reading.options.format or "") or _data_base(reading, settings, runs)
        address_base = _stated_base(settings.get("addressradix")) or _unstated_address_base(runs)
        _refuse_an_address_without_words(runs)
        starts = _starts(runs, address_base)
        addressing = _dump_addressing(runs, address_base, starts)
        # Only addresses that rise from line to line show the direction of the words within a line.
        if runs.count > starts.number and starts.has_nonzero and not starts.ends_higher:
            reading.note(
                "the file does not state the order of the words within a line, so their addresses "
                f"were taken to {'descend' if addressing.step < 0 else 'ascend'} from left to right"
            )
        memory = _filled(reading, runs, addressing, base)
        reading.note(
            f"read a memory dump in radix {base}, from address {addressing.lowest} upwards"
        )
        if reading.options.column or reading.options.transpose:
            _set_rows(reading, runs, lines_are_rows=True)
    yield from memory.blocks(reading.row_length)


def _set_rows(reading: Reading, runs: Runs, *, lines_are_rows: bool) -> None:
    """Makes each line a row if ``lines_are_rows`` is true and the lines have one length."""
    lengths = {
        run.column - 1 + len(run.words)
        for run, following in _with_following(runs)
        if run.words and (following is None or following.column == 1)
    }
    if lengths == {1} and reading.options.column == (2,) and not reading.options.valid:
        reading.picked_columns = True
        reading.note(no_effect("--column 2", "the addresses of a memory dump are never samples"))
    elif len(lengths) == 1 and lines_are_rows:
        reading.row_length = lengths.pop()


def has_at_addresses(suffix: str, head: Sequence[Line]) -> bool:
    """Returns whether a file is named as a memory file, and has an ``@`` address near its top."""
    is_named = suffix in (".mem", ".memh", ".hex")
    return is_named and any(_AT_ADDRESS.search(line.text) for line in head)


def has_addresses_out_of_order(path: Path, first_line: int) -> bool:
    """Returns whether any ``@`` in a file for $readmemh or $readmemb jumps to another address."""
    if not any("@" in chunk.text for chunk in raw_chunks(path)):
        return False
    count = 0
    for chunk in without_comments(raw_chunks(path)):
        for piece in pieces(chunk.from_line(first_line).text, r"\s"):
            for word in piece.split():
                if word[0] != "@":
                    count += 1
                elif re.fullmatch("@[0-9a-fA-F]{1,16}", word) and int(word[1:], 16) != count:
                    return True
    return False


def read_addressed_words(reading: Reading, lines: Iterable[Line], base: int) -> Iterator[Block]:
    """Reads words at ``@`` addresses, which are hex and must leave no gap.

    Hex and binary words are for $readmemh and $readmemb, so their addresses must start at 0.
    """
    with open_runs(lines) as runs:
        addressing = _addressing(runs, 16, 1)
        if not runs.count:
            return
        if base == 10 and _number_the_lines(runs):
            reading.note("the addresses rise in even steps, so the words keep the file's order")
            addressing = _addressing(runs, None, 1)
        if addressing.lowest and base != 10:
            raise Unreadable("the addresses leave a gap: address 0 has no word")
        memory = _filled(reading, runs, addressing, base)
        firsts = (first for first, _ in _addressed(runs, addressing.base, 1))
        _set_rows(reading, runs, lines_are_rows=all(a < b for a, b in pairwise(firsts)))
    yield from memory.blocks(reading.row_length)


def _number_the_lines(runs: Runs) -> bool:
    """Returns whether every line has an address, and at least three of them rise in even steps.

    Such addresses may count bytes or rows, and may be decimal.
    """
    for base, digits in ((10, "[0-9]+"), (16, "[0-9a-fA-F]+")):
        if all(re.fullmatch(digits, run.address or "") for run in runs if run.column == 1):
            labels = (int(address, base) for address in runs.addresses())
            steps = (after - before for before, after in pairwise(labels))
            first, second = next(steps, 0), next(steps, 0)
            if 0 < first == second and all(step == first for step in steps):
                return True
    return False


def _with_following(runs: Runs) -> Iterator[tuple[Run, Run | None]]:
    return ((run, following) for run, following in pairwise(chain(runs, [None])) if run)


def _refuse_an_address_without_words(runs: Runs) -> None:
    """Refuses an address that no word follows, as in a dump that was cut short."""
    for run, following in _with_following(runs):
        if not run.words and (following is None or following.address is not None):
            raise Unreadable(f"line {run.line}: address {quoted(run.address or '')} has no word")


def _stated_base(radix: str | None) -> int | None:
    """Returns the base of a radix, or None if the radix is absent or depends on the data's type."""
    if radix is None:
        return None
    for name, base in _BASES.items():
        if name.startswith(radix):
            return base
    raise unreadable_radix(radix)


def _data_base(reading: Reading, settings: dict[str, str], runs: Runs) -> int:
    """Returns the base of the words.

    The radix "symbolic" writes a vector as all its bits, and a VHDL integer or real in decimal.
    """
    radix = settings.get("dataradix")
    if base := _stated_base(radix):
        return base
    if any(map(_REAL.fullmatch, runs.words())):
        return 10
    is_padded = len(set(map(len, runs.words()))) == 1
    could_be_decimal = all(re.fullmatch("0|-?[1-9][0-9]*", word) for word in runs.words())
    could_be_bits = is_padded and all(not word.strip("01") for word in runs.words())
    if could_be_decimal and not could_be_bits:
        if not radix:
            reading.note("it states no radix, so the words were read as decimal; see --format")
        return 10
    if radix:
        return 2 if is_padded or any(re.match("0[01]", word) for word in runs.words()) else 10
    raise Unreadable("this memory dump states no radix; give --format hex, bin or decimal")


def _unstated_address_base(runs: Runs) -> int:
    """Returns 16 if the addresses have a letter or leave no gap when read as hex, or else 10."""
    if not all(re.fullmatch("-?[0-9]{1,18}", address) for address in runs.addresses()):
        return 16
    if any(address.startswith("-") for address in runs.addresses()):
        return 10
    as_hex = _dump_addressing(runs, 16, _starts(runs, 16))
    return 16 if as_hex.highest - as_hex.lowest + 1 == runs.count else 10


def _address(run: Run, base: int) -> int:
    try:
        return parse_word((run.address or "").replace("_", ""), base, UNSIGNED)
    except Unreadable:
        raise Unreadable(
            f"line {run.line}: {quoted(run.address or '')} is not an address in radix {base}"
        ) from None


def _starts(runs: Runs, base: int) -> _Starts:
    number = falls = first = last = lowest = highest = 0
    for start in (_address(run, base) for run in runs if run.address is not None):
        if not number:
            first = last = start
        number, falls, last = number + 1, falls + (start < last), start
        lowest, highest = min(lowest, start), max(highest, start)
    return _Starts(number, falls, first, first < last, lowest < 0, lowest < highest)


def _dump_addressing(runs: Runs, base: int, starts: _Starts) -> _Addressing:
    """Returns the addressing of a dump, whose range of addresses may descend."""
    if starts.number == 1:
        # A single address shows a descending range only if the words then end at address 0.
        return _addressing(runs, base, -1 if starts.first == runs.count - 1 else 1)
    if 2 * starts.falls >= starts.number > 0:
        descending = _addressing(runs, base, -1)
        # Words may descend below address 0 only if some line starts with a negative address, as in
        # the dump of a VHDL range.
        if starts.has_negative or descending.lowest >= 0:
            return descending
    return _addressing(runs, base, 1)


def _addressing(runs: Runs, base: int | None, step: int) -> _Addressing:
    ends = (
        address
        for first, run in _addressed(runs, base, step)
        for address in (first, first + step * (len(run.words) - 1))
    )
    lowest = highest = next(ends, 0)
    for address in ends:
        if address < lowest:
            lowest = address
        elif address > highest:
            highest = address
    return _Addressing(base, step, lowest, highest)


def _addressed(runs: Runs, base: int | None, step: int) -> Iterator[tuple[int, Run]]:
    """Yields each run that has words, with the address of its first word."""
    address = 0
    for run in runs:
        if base and run.address is not None:
            address = _address(run, base)
        if run.words:
            yield address, run
        address += step * len(run.words)


def _filled(reading: Reading, runs: Runs, addressing: _Addressing, base: int) -> _Memory:
    """Puts each word at its address. A repeated or missing address is refused."""
    width, longest = _width(reading, runs, base), reading.options.longest_word
    has_reals = base == 10 and any(map(_REAL.fullmatch, runs.words()))
    words = np.zeros(runs.count, float if has_reals else np.int64)
    # No line has the number 0, so 0 marks an address that has no word yet.
    lines, columns = np.zeros((2, runs.count), np.uint32)
    beyond: tuple[int, int, int] | None = None  # This is the first word past the memory's end.
    for first, run in _addressed(runs, addressing.base, addressing.step):
        for offset, word in enumerate(run.words):
            at, column = first + addressing.step * offset - addressing.lowest, run.column + offset
            if at >= runs.count:
                beyond = min(beyond or (at, run.line, column), (at, run.line, column))
                continue
            if lines[at]:
                raise Unreadable(
                    f"{place(run.line, column)}: address {_shown(addressing.lowest + at)} is "
                    f"repeated; it has a word already at {place(lines[at], columns[at])}"
                )
            try:
                if has_reals and _REAL.fullmatch(word):
                    value: float = float(word)
                else:
                    value = parse_word(word.replace("_", ""), base, width, longest)
            except Unreadable as error:
                raise Unreadable(f"{place(run.line, column)}: {error}") from None
            if not (has_reals or -(2**63) <= value < 2**63):
                words = words.astype(object, copy=False)
            words[at], lines[at], columns[at] = value, run.line, column
    memory = _Memory(words, lines, columns)
    if beyond:
        missing = int(lines.argmin())
        after = missing + int((lines[missing:] > 0).argmax())
        raise Unreadable(
            f"{memory.place(after) if lines[after] else place(*beyond[1:])}: the addresses leave "
            f"a gap, as address {_shown(addressing.lowest + missing)} is missing"
        )
    return memory


def _width(reading: Reading, runs: Runs, base: int) -> int | None:
    """Returns the words' width. If binary words have one length, that is the default width."""
    if reading.options.has_unsigned_words or base == 10:
        return UNSIGNED
    lengths = {len(word.replace("_", "")) for word in runs.words()} if base == 2 else set()
    evident = lengths.pop() if len(lengths) == 1 else None
    width = reading.word_bits or reading.word_width() or evident
    if width and evident and width > evident > 1 and any(word[0] == "1" for word in runs.words()):
        reading.note(f"read the {evident}-bit words as unsigned, as --width is wider")
    return width


def _shown(address: int) -> str:
    return f"{address} (hex {address:x})" if address > 9 else str(address)
