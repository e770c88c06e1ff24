"""The one text reader. It looks at the first lines, and hands over to the right grammar."""

import re
from collections.abc import Iterator
from itertools import chain, dropwhile, islice

from fhtcore.formats.reading import Block, Reading

from . import console, fpga
from .arrays import opens_array, read_array
from .lines import Chunk, Line, raw_chunks, with_whole_rows, without_comments
from .tables import read_table
from .words import (
    guess_words,
    memory_file_form,
    read_bits,
    read_signs,
    read_words,
    refuse_bits_as_symbols,
)

_HEAD_LINES = 200


def read_text(reading: Reading, form: str | None) -> Iterator[Block]:
    """``form`` is decimal, hex, bin or bits, or None to find out."""
    return read_chunks(reading, form, raw_chunks(reading.path))


def read_chunks(reading: Reading, form: str | None, raw: Iterator[Chunk]) -> Iterator[Block]:
    first = next(raw, Chunk(1, ""))
    if reader := fpga.reader_for(first.text[: 1 << 16]):
        yield from reader(reading, chain([first], raw))
        return
    octave_type = console.octave_type(first.text[: 1 << 20])
    by_columns = octave_type and "\n# ndims:" in first.text
    chunks = without_comments(with_whole_rows(chain([first], raw)))
    if "complex" in octave_type:
        chunks = console.pairs_as_complex(chunks)
    # Blank chunks are let go, so that a file of comments takes no memory.
    start = next((chunk for chunk in chunks if chunk.text and not chunk.text.isspace()), None)
    if start is None:
        return
    head = list(islice(start.lines(), _HEAD_LINES))
    chunks = chain([start], chunks)
    lines: Iterator[Line] = chain.from_iterable(chunk.lines() for chunk in chunks)

    titles, dumped = _titles(head), memory_file_form(reading, first.text[: 1 << 16], head)
    form = form or dumped
    if form is None and reading.options.symbols:
        refuse_bits_as_symbols(head[titles:])
    if form is None and not reading.options.symbols and not reading.options.column:
        form = guess_words(reading, head)
        if form is None and 0 < titles < len(head):
            form = guess_words(reading, head[titles:])
            lines = _after(reading, head[:titles], lines) if form else lines
    if form == "signs":
        yield from read_signs(reading, lines)
    elif form == "bits":
        yield from read_bits(reading, lines)
    elif form in ("hex", "bin"):
        yield from read_words(reading, lines, 16 if form == "hex" else 2)
    elif by_columns:
        yield from console.read_by_columns(reading, lines)
    elif console.is_printout(head):
        yield from console.read_printout(reading, lines)
    elif titles < len(head) and opens_array(head[titles].text):
        yield from read_array(reading, _after(reading, head[:titles], lines))
    else:
        yield from read_table(reading, head, chunks)


def _titles(head: list[Line]) -> int:
    """How many lines at the top start with a word that is no array and no hex."""
    for at, (_, text) in enumerate(head):
        is_hex = re.fullmatch(r"[0-9a-fA-F_@\s]+", text[:200])
        if is_hex or opens_array(text) or not re.match(r'\s*(?:>+\s*|")?[^\W\d]', text[:200]):
            return at
    return len(head)


def _after(reading: Reading, titles: list[Line], lines: Iterator[Line]) -> Iterator[Line]:
    for number, text in titles:
        reading.note_skipped(number, text)
    return dropwhile(lambda line: line in titles, lines)
