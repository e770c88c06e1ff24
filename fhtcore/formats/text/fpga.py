"""What FPGA tools save: Vivado's ILA captures and .coe files, and Quartus's .mif files."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from fhtcore.formats.columns import find_columns
from fhtcore.formats.reading import (
    LONGEST_LINE,
    LONGEST_NUMBER,
    MOST_HELD_SAMPLES,
    Block,
    Hopeless,
    Reading,
    Unreadable,
    listed,
    place,
    quoted,
)
from fhtcore.formats.selection import paired

from .cells import Rows, twos_complement
from .lines import Chunk

_ILA_COUNTERS = ("sample in buffer", "sample in window", "trigger")
_ILA_HEADER = re.compile(r'Sample in Buffer["\s]*?([,;\t])', re.IGNORECASE)
_BASES = {"bin": 2, "binary": 2, "oct": 8, "octal": 8, "hex": 16}
_BASES |= dict.fromkeys(("dec", "uns", "signed", "unsigned"), 10)
_COE_KEY = r"(?:memory_initialization_)?radix|memory_initialization_vector|coefdata"
_UNSIGNED = 4 * LONGEST_NUMBER + 1  # A width whose sign bit no word reaches.
_MIF_COMMENT = re.compile(r"--.*|%[^%]*%")


def reader_for(start: str) -> Callable[[Reading, Iterable[Chunk]], Iterator[Block]] | None:
    """The reader for a text that starts so, if it is one of these."""
    if _ILA_HEADER.search(start):
        return read_ila
    if re.search(rf"^\s*(?:{_COE_KEY})\s*=", start, re.IGNORECASE | re.MULTILINE):
        return read_coe
    if re.search(r"^\s*(?:DEPTH|WIDTH)\s*=", start, re.IGNORECASE | re.MULTILINE):
        return read_mif if re.search(r"\bCONTENT\b", start, re.IGNORECASE) else None
    return None


def _word(text: str, base: int, width: int | None) -> int:
    """Decimal words are as they stand, and all others two's complement of ``width`` bits."""
    digits = "0123456789abcdef"[:base]
    pattern = f"-?[{digits}]+" if base == 10 else f"[{digits}]+"
    if len(text) > LONGEST_NUMBER or not re.fullmatch(pattern, text.lower()):
        raise Unreadable(f"{quoted(text)} is not a word in radix {base}")
    return int(text) if base == 10 else twos_complement(int(text, base), width, text)


def _base(name: str) -> int:
    if name.lower() not in _BASES:
        raise Unreadable(f"the radix {quoted(name)} is not one for whole numbers")
    return _BASES[name.lower()]


def read_ila(reading: Reading, chunks: Iterable[Chunk]) -> Iterator[Block]:
    lines = (line for chunk in chunks for line in chunk.lines())
    for number, header in lines:
        if found := _ILA_HEADER.search(header):
            break
        reading.note_skipped(number, header, "a title")
    else:
        raise Unreadable("it names an ILA capture's columns, but not in a header")
    separator = found[1]

    def split(text: str) -> list[str]:
        return [cell.strip() for cell in next(csv.reader([text[: 1 << 16]], delimiter=separator))]

    names = split(header)
    probes = [name for name in names if name and name.lower() not in _ILA_COUNTERS]
    if len(probes) != 1 and not reading.options.column:
        raise Unreadable(
            f"this ILA capture has the probes {listed(probes)}; pick one with --column"
        )
    picked = find_columns(reading, names, len(names)) or [names.index(probes[0])]
    reading.picked_columns = reading.has_columns = True
    reading.note(f"read {listed([names[at] for at in picked])} of an ILA capture")
    ranges = [re.search(r"\[(\d{1,4}):(\d{1,4})\]$", name) for name in names]
    widths = [abs(int(r[1]) - int(r[2])) + 1 if r else reading.word_width() or 1 for r in ranges]
    # Older versions of Vivado state no radix.
    given = {"hex": "hex", "bin": "bin", "decimal": "dec"}.get(reading.options.format or "")
    radixes, rows = [given] * len(names), Rows(reading, cells_a_sample=len(picked))
    for number, text in lines:
        cells = split(text)
        if not any(cells):
            continue
        if any(cells[len(names) :]) or len(cells) <= max(picked):
            raise Unreadable(f"line {number} has {len(cells)} cells, and the header {len(names)}")
        if any(cell.lower().startswith("radix") for cell in cells):
            radixes = [cell.rpartition(" ")[2] for cell in cells]
            continue
        for at in picked:
            try:
                if (radix := radixes[at]) is None:
                    raise Unreadable("it states no radix; give --format hex, bin or decimal")
                rows.add_numbers([_word(cells[at], _base(radix), widths[at])], number, at + 1)
            except Unreadable as error:
                raise Unreadable(f"{place(number, at + 1)}: {error}") from None
        rows.end_row(number)
        yield from map(paired, rows.blocks()) if len(picked) == 2 else rows.blocks()
    yield from map(paired, rows.blocks(final=True)) if len(picked) == 2 else rows.blocks(final=True)


def _whole(chunks: Iterable[Chunk]) -> str:
    parts, length = [], 0
    for chunk in chunks:
        parts.append(chunk.text)
        if (length := length + len(chunk.text)) > LONGEST_LINE:
            raise Hopeless(f"a memory file has at most {LONGEST_LINE:,} characters")
    return "".join(parts)


def read_coe(reading: Reading, chunks: Iterable[Chunk]) -> Iterator[Block]:
    # A semicolon ends a statement, and starts a comment.
    text = re.sub(
        r"(?m)^\s*;.*|(?<=;)(?![^;\n]*=).*", lambda m: "\n" * m[0].count("\n"), _whole(chunks)
    )
    vector = re.search(
        r"(?:memory_initialization_vector|coefdata)\s*=([^;=]*)(=?)", text, re.IGNORECASE
    )
    radix = re.search(r"radix\s*=\s*(2|8|10|16)\s*;", text, re.IGNORECASE)
    if not vector or not radix or vector[2]:
        raise Unreadable(
            "a .coe file needs a radix of 2, 8, 10 or 16, and one vector, each ending in ;"
        )
    if re.search(r",\s*,", vector[1]):
        raise Unreadable("a value is missing between two commas")
    words, base = vector[1].replace(",", " ").split(), int(radix[1])
    stated = re.search(r"coefficient_width\s*=\s*([1-9]\d?)\b", text, re.IGNORECASE)
    width = int(stated[1]) if stated else reading.word_width() or _evident_width(words, base)
    if reading.options.symbols:
        width = _UNSIGNED
    rows, first = Rows(reading), text.count("\n", 0, vector.start(1)) + 1
    for number, line in enumerate(vector[1].split("\n"), first):
        for column, word in enumerate(line.replace(",", " ").split(), 1):
            try:
                rows.add_numbers([_word(word, base, width)], number, column)
            except Unreadable as error:
                raise Unreadable(f"{place(number, column)}: {error}") from None
        yield from rows.blocks()
    form = "" if base == 10 or width == _UNSIGNED else f", as {width}-bit words"
    reading.note(f"read a .coe file in radix {base}{form}")
    yield from rows.blocks(final=True)


def _evident_width(words: list[str], base: int) -> int | None:
    """That of words of one length, if no narrower word with as many digits reads differently."""
    if len(set(map(len, words))) != 1:
        return None
    highest = max(word[0].lower() for word in words)
    is_evident = base == 2 or highest == "0" or highest >= f"{base // 2:x}"
    return len(words[0]) * (base.bit_length() - 1) if is_evident else None


def read_mif(reading: Reading, chunks: Iterable[Chunk]) -> Iterator[Block]:
    text = _MIF_COMMENT.sub(" ", _whole(chunks)).lower()
    parts = re.fullmatch(r"(.*?)\bcontent\s+begin\b(.*)\bend\s*;?\s*", text, re.DOTALL)
    if not parts:
        raise Unreadable("a .mif file needs CONTENT BEGIN and END; is it cut short?")
    settings = dict(re.findall(r"\b(\w{1,20})\s*=\s*(\w+)", parts[1]))
    depth, width = (_word(settings.get(name, "0"), 10, None) for name in ("depth", "width"))
    if not (0 < depth <= MOST_HELD_SAMPLES and 0 < width <= LONGEST_NUMBER):
        raise Unreadable(
            f"its DEPTH must be from 1 to {MOST_HELD_SAMPLES:,}, "
            f"and its WIDTH from 1 to {LONGEST_NUMBER}"
        )
    address_base, base = (
        _base(settings.get(f"{name}_radix", "hex")) for name in ("address", "data")
    )
    words, is_set = np.zeros(depth, np.int64 if width < 64 else object), np.zeros(depth, bool)
    for entry in filter(str.strip, parts[2].split(";")):
        found = re.fullmatch(
            r"\s*(?:(\w+)|\[\s*(\w+)\s*\.\.\s*(\w+)\s*\])\s*:(.*\S)\s*", entry, re.DOTALL
        )
        if not found:
            raise Unreadable(f"{quoted(entry.strip())} is not of the form address : words;")
        values = [
            _word(word, base, _UNSIGNED if reading.options.symbols else width)
            for word in found[4].split()
        ]
        if settings.get("data_radix") == "dec":  # Which is signed, however it is written.
            values = [twos_complement(v, width, str(v)) if v > 0 else v for v in values]
        start = _word(found[1] or found[2], address_base, 64)
        end = _word(found[3], address_base, 64) + 1 if found[3] else start + len(values)
        fits_width = -(2 ** (width - 1)) <= min(values) and max(values) < 2**width
        if not (0 <= start < end <= depth and fits_width):
            raise Unreadable(f"{quoted(entry.strip())} does not fit its DEPTH and WIDTH")
        words[start:end], is_set[start:end] = (
            np.resize(np.array(values, words.dtype), end - start),
            True,
        )
    if not is_set.all():
        reading.note(
            f"read {depth - is_set.sum()} words that have no entry as zeros, as Quartus does"
        )
    yield Block(words, lambda index: f"address {index}")
