"""Reads the files that initialize a memory: Vivado's .coe and Quartus's .mif."""

import re
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from fhtcore.formats.reading import (
    LONGEST_LINE,
    LONGEST_NUMBER,
    MOST_HELD_SAMPLES,
    UNSIGNED,
    Block,
    Hopeless,
    Reading,
    Unreadable,
    place,
    quoted,
)

from .cells import Rows, twos_complement
from .lines import Chunk
from .radix import base_named, note_unused_format, note_wrapped, parse_word, word_width

_COE_KEY = r"(?:memory_initialization_)?radix|memory_initialization_vector|coefdata"
# In a .coe file, a semicolon ends a statement and starts a comment.
_COE_COMMENT = re.compile(r"(?m)^\s*;.*|(?<=;)(?![^;\n]*=).*")
_MIF_COMMENT = re.compile(r"--.*|%[^%]*%")


def reader_for(start: str) -> Callable[[Reading, Iterable[Chunk]], Iterator[Block]] | None:
    """Returns the .coe or .mif reader if ``start`` begins such a file, and otherwise None."""
    if re.search(rf"^\s*(?:{_COE_KEY})\s*=", start, re.IGNORECASE | re.MULTILINE):
        return read_coe
    if re.search(r"^\s*(?:DEPTH|WIDTH)\s*=", start, re.IGNORECASE | re.MULTILINE):
        return read_mif if re.search(r"\bCONTENT\b", start, re.IGNORECASE) else None
    return None


def has_comments(text: str) -> bool:
    """Returns whether the text of a .coe or .mif file has a comment that is not empty."""
    if reader_for(text) is not read_coe:
        return any(found[0].strip("-% \t\r\n") for found in _MIF_COMMENT.finditer(text))
    # Any text after a semicolon is a comment, unless it starts another statement.
    return bool(re.search(r";[ \t]*(?!\w+\s*=)[^;\s]|^[ \t]*;[ \t]*[^;\s]", text, re.MULTILINE))


def _whole(chunks: Iterable[Chunk]) -> str:
    parts, length = [], 0
    for chunk in chunks:
        parts.append(chunk.text)
        if (length := length + len(chunk.text)) > LONGEST_LINE:
            raise Hopeless(f"a memory file has at most {LONGEST_LINE:,} characters")
    return "".join(parts)


def read_coe(reading: Reading, chunks: Iterable[Chunk]) -> Iterator[Block]:
    note_unused_format(reading)
    text = _COE_COMMENT.sub(lambda comment: "\n" * comment[0].count("\n"), _whole(chunks))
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
    if stated and base != 10:
        width: int | None = word_width(reading, int(stated[1]), False)
    else:
        width = int(stated[1]) if stated else reading.word_width() or _evident_width(words, base)
    if reading.options.has_unsigned_words:
        width = UNSIGNED
    longest = reading.options.longest_word
    rows, first = Rows(reading), text.count("\n", 0, vector.start(1)) + 1
    for number, line in enumerate(vector[1].split("\n"), first):
        for column, word in enumerate(line.replace(",", " ").split(), 1):
            try:
                rows.add_numbers([parse_word(word, base, width, longest)], number, column)
            except Unreadable as error:
                raise Unreadable(f"{place(number, column)}: {error}") from None
        yield from rows.blocks()
    form = "" if base == 10 or width == UNSIGNED else f", as {width}-bit words"
    reading.note(f"read a .coe file in radix {base}{form}")
    yield from rows.blocks(final=True)


def _evident_width(words: list[str], base: int) -> int | None:
    """Returns the width that the words' digits show, or None if they leave it open.

    The words must have one length, and no narrower width with as many digits may give other values.
    """
    if len(set(map(len, words))) != 1:
        return None
    highest = max(word[0].lower() for word in words)
    is_evident = base == 2 or highest == "0" or highest >= f"{base // 2:x}"
    return len(words[0]) * (base.bit_length() - 1) if is_evident else None


def read_mif(reading: Reading, chunks: Iterable[Chunk]) -> Iterator[Block]:
    note_unused_format(reading)
    text = _MIF_COMMENT.sub(" ", _whole(chunks)).lower()
    parts = re.fullmatch(r"(.*?)\bcontent\s+begin\b(.*)\bend\s*;?\s*", text, re.DOTALL)
    if not parts:
        raise Unreadable("a .mif file needs CONTENT BEGIN and END; is it cut short?")
    settings = dict(re.findall(r"\b(\w{1,20})\s*=\s*(\w+)", parts[1]))
    depth, width = (parse_word(settings.get(name, "0"), 10, None) for name in ("depth", "width"))
    if not (0 < depth <= MOST_HELD_SAMPLES and 0 < width <= LONGEST_NUMBER):
        raise Unreadable(
            f"its DEPTH must be from 1 to {MOST_HELD_SAMPLES:,}, "
            f"and its WIDTH from 1 to {LONGEST_NUMBER}"
        )
    address_base, base = (
        base_named(settings.get(f"{name}_radix", "hex")) for name in ("address", "data")
    )
    words, is_set = np.zeros(depth, np.int64 if width < 64 else object), np.zeros(depth, bool)
    is_signed_decimal = settings.get("data_radix") == "dec"
    read_width = UNSIGNED if reading.options.symbols else word_width(reading, width, base == 10)
    for entry in filter(str.strip, parts[2].split(";")):
        found = re.fullmatch(
            r"\s*(?:(\w+)|\[\s*(\w+)\s*\.\.\s*(\w+)\s*\])\s*:(.*\S)\s*", entry, re.DOTALL
        )
        if not found:
            raise Unreadable(f"{quoted(entry.strip())} is not of the form address : words;")
        written = [parse_word(word, base, UNSIGNED) for word in found[4].split()]
        start = parse_word(found[1] or found[2], address_base, 64)
        end = parse_word(found[3], address_base, 64) + 1 if found[3] else start + len(written)
        fits_width = -(2 ** (width - 1)) <= min(written) and max(written) < 2**width
        if not (0 <= start < end <= depth and fits_width):
            raise Unreadable(f"{quoted(entry.strip())} does not fit its DEPTH and WIDTH")
        values = written
        if base != 10 or is_signed_decimal:
            values = [twos_complement(v, read_width, str(v)) if v > 0 else v for v in written]
        if values != written and not reading.options.float_format:
            # Negative words are usual in binary and hex, so those get the note only if a wider
            # --width suggests that the user expects unsigned words.
            if is_signed_decimal or (reading.options.width or 0) > width:
                note_wrapped(reading, width)
        words[start:end], is_set[start:end] = (
            np.resize(np.array(values, words.dtype), end - start),
            True,
        )
    if not is_set.all():
        reading.note(
            f"read {depth - is_set.sum()} words that have no entry as zeros, as Quartus does"
        )
    yield Block(words, lambda index: f"address {index}")
