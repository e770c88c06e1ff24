"""Reads any text file. The first lines decide which of this folder's readers takes it."""

import re
from collections.abc import Iterator
from itertools import chain, dropwhile, islice, takewhile

from fhtcore.formats.reading import Block, Reading, Unreadable

from . import captures, console, fpga, memory, waveforms
from .arrays import opens_array, read_array
from .lines import Chunk, Line, raw_chunks, with_whole_rows, without_comments
from .table import read_table
from .words import (
    float_words_form,
    guess_words,
    memory_file_form,
    read_bits,
    read_signs,
    read_words,
    refuse_bits_as_symbols,
)

_HEAD_LINES = 200
_COMMENT_MARK = re.compile(r"^\s*(?:#+|%+|//+)(?![#%/]|\s*[,;|])\s*")


def read_text(reading: Reading, form: str | None) -> Iterator[Block]:
    """Reads a text file. ``form`` is decimal, hex, bin or bits, or None if it must be detected."""
    return read_chunks(reading, form, raw_chunks(reading.path))


def read_chunks(reading: Reading, form: str | None, raw: Iterator[Chunk]) -> Iterator[Block]:
    first = next(raw, Chunk(1, ""))
    top, every = first.text[: 1 << 16], chain([first], raw)
    if waveforms.is_vcd(top):
        return waveforms.read_vcd(reading, every)
    if captures.is_capture(top):
        return captures.read_capture(reading, top, every)
    # An instrument's settings, such as "Width=8", can look like the start of a .mif file.
    may_have_settings = reading.options.header_line and reading.suffix not in (".coe", ".mif")
    if not may_have_settings and (reader := fpga.reader_for(top)):
        return reader(reading, every)
    if form != "bits" and memory.is_memory_dump(reading.suffix, top):
        return memory.read_memory_dump(reading, top, every)
    if reading.options.header_line:
        header, first = _from_header_line(reading, every, reading.options.header_line)
        return _read_plain(reading, form, first, raw, header)
    return _read_plain(reading, form, first, raw, None)


def _from_header_line(reading: Reading, raw: Iterator[Chunk], number: int) -> tuple[Line, Chunk]:
    """Returns the line that --header-line names, and the rest of the chunk that holds it."""
    reading.used.add("header_line")
    for chunk in raw:
        if text := chunk.from_line(number).text:
            header, _, rest = text.partition("\n")
            if not header.strip():
                raise Unreadable(f"line {number} is empty, so --header-line cannot be {number}")
            return Line(number, _COMMENT_MARK.sub("", header)), Chunk(number + 1, rest)
    raise Unreadable(f"it ends before line {number}, so --header-line cannot be {number}")


def _comments_above(first: Chunk, number: int) -> list[Line]:
    """Returns the comments above a line, nearest first. NumPy's savetxt puts its header there."""
    above = takewhile(lambda line: line.number < number, first.lines())
    marked = [line for line in above if _COMMENT_MARK.match(line.text)][-_HEAD_LINES:]
    return [Line(at, _COMMENT_MARK.sub("", text)) for at, text in reversed(marked)]


def _read_plain(
    reading: Reading, form: str | None, first: Chunk, raw: Iterator[Chunk], header: Line | None
) -> Iterator[Block]:
    """Reads text that does not state its format. The text starts under ``header``, if given."""
    options = reading.options
    octave_type = console.octave_type(first.text[: 1 << 20])
    by_columns = octave_type and "\n# ndims:" in first.text
    chunks = without_comments(with_whole_rows(chain([first], raw)))
    if "complex" in octave_type:
        chunks = console.pairs_as_complex(chunks)
    # Blank chunks are dropped, so that a file of comments takes no memory.
    start = next((chunk for chunk in chunks if chunk.text and not chunk.text.isspace()), None)
    if start is None:
        return
    head = list(islice(start.lines(), _HEAD_LINES))
    chunks = chain([start], chunks)
    lines: Iterator[Line] = chain.from_iterable(chunk.lines() for chunk in chunks)

    titles = 0 if header else _titles(head)
    dumped = memory_file_form(reading, first.text[: 1 << 16], head)
    form = form or dumped
    if form is None and reading.options.symbols:
        refuse_bits_as_symbols(head[titles:])
    if form is None and not (options.symbols or options.column or options.valid):
        guess = float_words_form if options.float_format else guess_words
        form = guess(reading, head)
        if form is None and 0 < titles < len(head):
            form = guess(reading, head[titles:])
            lines = _after(reading, head[:titles], lines) if form else lines
    if form == "signs":
        yield from read_signs(reading, lines)
    elif form == "bits":
        yield from read_bits(reading, lines)
    elif form in ("hex", "bin"):
        is_unordered = not reading.is_live and memory.has_addresses_out_of_order(
            reading.path, head[0].number
        )
        read = memory.read_addressed_words if is_unordered else read_words
        yield from read(reading, lines, 16 if form == "hex" else 2)
    elif memory.has_at_addresses(reading.suffix, head):
        yield from memory.read_addressed_words(reading, _after(reading, head[:titles], lines), 10)
    elif header:
        yield from read_table(reading, [header, *head], chunks)
    elif by_columns:
        yield from console.read_by_columns(reading, lines)
    elif console.is_printout(head):
        yield from console.read_printout(reading, lines)
    elif titles < len(head) and opens_array(head[titles].text):
        yield from read_array(reading, _after(reading, head[:titles], lines))
    else:
        yield from read_table(reading, head, chunks, _comments_above(first, head[0].number))


def _titles(head: list[Line]) -> int:
    """Counts the lines at the top that start with a word, and are neither an array nor hex."""
    for at, (_, text) in enumerate(head):
        is_hex = re.fullmatch(r"[0-9a-fA-F_@\s]+", text[:200])
        if is_hex or opens_array(text) or not re.match(r'\s*(?:>+\s*|")?[^\W\d]', text[:200]):
            return at
    return len(head)


def _after(reading: Reading, titles: list[Line], lines: Iterator[Line]) -> Iterator[Line]:
    for number, text in titles:
        reading.note_skipped(number, text)
    return dropwhile(lambda line: line in titles, lines)
