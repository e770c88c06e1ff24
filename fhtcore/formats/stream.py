"""Reads a pipe that may never end, and hands over its frames as they arrive."""

import codecs
import os
import re
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from .binary import RAW_TYPES, as_samples
from .reading import LONGEST_NUMBER, Block, Options, Reading, Unreadable, find_column
from .recording import Recording, no_numbers
from .selection import joined, paired, skipped, taken
from .sources import SUFFIXES, open_bytes, shown_name
from .text.cells import Rows
from .text.lines import HASH_COMMENT, Line
from .text.words import read_bits, read_words

_TEXT_FORMATS = (None, "decimal", "hex", "bin", "bits")
_LONGEST_LINE = 1 << 20
_COMMENT = re.compile(f"{HASH_COMMENT}.*")


def stream_format(name: str, options: Options) -> str | None:
    form = options.format or SUFFIXES.get(Path(name).suffix.lower())
    if form not in (*_TEXT_FORMATS, *RAW_TYPES):
        raise ValueError(f"--stream reads text and raw samples, not {form}")
    if options.transpose or (options.column and form not in _TEXT_FORMATS[:2]):
        raise ValueError("--stream takes no --transpose, and --column only with decimal text")
    return form


def format_width(form: str | None) -> int | None:
    """The bits of a format's samples, if they are integers of a fixed width."""
    if form in RAW_TYPES and np.dtype(RAW_TYPES[form]).kind != "f":
        return 8 * np.dtype(RAW_TYPES[form]).itemsize
    return 1 if form == "bits" else None


def stream_recordings(name: str, options: Options, size: int) -> Iterator[Recording]:
    """Each holds the whole frames that came since the last. Only the final one may hold less."""
    form, reading = stream_format(name, options), Reading(Path(name), "", options)
    held: list[Block] = []
    has_samples = False

    def recording(block: Block) -> Recording:
        return Recording(shown_name(name), lambda: (reading, iter([block])))

    try:
        with open_bytes(name) as source:
            parts = iter(lambda: os.read(source.fileno(), 1 << 18), b"")
            read = _raw(reading, parts, form) if form in RAW_TYPES else _text(reading, parts, form)
            for block in skipped(read, options.skip):
                held.append(block)
                has_samples = True
                if (count := sum(len(each.values) for each in held)) >= size:
                    whole, end = joined(held), count - count % size
                    yield recording(taken(whole, np.arange(end)))
                    # The rest gets one place, or it would keep every earlier block alive.
                    rest = Block(whole.values[end:].copy(), _near(whole.place(count - 1)))
                    held = [rest]
    except Unreadable as error:
        raise Unreadable(f"{shown_name(name)}: {error}") from None
    if not has_samples:
        raise no_numbers(shown_name(name), options.skip)
    if sum(len(each.values) for each in held):
        yield recording(joined(held))


def _near(where: str) -> Callable[[int], str]:
    return lambda index: f"at or before {where}"


def _raw(reading: Reading, parts: Iterator[bytes], form: str) -> Iterator[Block]:
    dtype, is_complex = np.dtype(RAW_TYPES[form]), form.startswith("c")
    rest, count, sample_bytes = b"", 0, dtype.itemsize << is_complex
    for part in parts:
        raw = rest + part
        end = len(raw) - len(raw) % sample_bytes
        values, rest = as_samples(reading, np.frombuffer(raw[:end], dtype), is_complex), raw[end:]
        yield Block(values, lambda index, start=count: f"sample {start + index + 1}")  # type: ignore[misc]
        count += len(values)
    if rest:
        raise Unreadable(f"it ends within a {form} sample, which has {sample_bytes} bytes")


def _lines(reading: Reading, parts: Iterator[bytes], form: str | None) -> Iterator[list[Line]]:
    """The text that each read completes. Without --column, a line may come in pieces."""
    decoder = codecs.getincrementaldecoder("utf-8-sig")("replace")
    ends = "\n\t ;" if reading.options.decimal == "comma" else "\n\t ;,"
    if reading.options.column:
        ends = "\n"
    rest, number, in_comment = "", 1, False
    for part in parts:
        text = ("# " if in_comment else "") + rest + decoder.decode(part)
        if "\0" in text:
            raise Unreadable(
                f"line {number} is not text; for raw samples, name their type with --format"
            )
        end = len(text) if form == "bits" else max(map(text.rfind, ends)) + 1
        lines, rest = text[:end].split("\n"), text[end:]
        if len(rest) > (_LONGEST_LINE if reading.options.column else LONGEST_NUMBER + 1):
            raise Unreadable(f"line {number + len(lines) - 1} is too long for --stream")
        in_comment = bool(_COMMENT.search(lines[-1]))
        yield [Line(at, _COMMENT.sub("", line)) for at, line in enumerate(lines, number)]
        number += len(lines) - 1
    yield [Line(number, "" if in_comment else _COMMENT.sub("", rest))]


def _text(reading: Reading, parts: Iterator[bytes], form: str | None) -> Iterator[Block]:
    options, headings, has_begun = reading.options, list[str](), False
    separator = r"\s*;\s*|\s+" if options.decimal == "comma" else r"\s*[,;]\s*|\s+"
    for lines in _lines(reading, parts, form):
        lines = [line for line in lines if line.text.strip()]
        if form in ("bits", "hex", "bin"):
            yield from (
                read_bits(reading, lines)
                if form == "bits"
                else read_words(reading, lines, 16 if form == "hex" else 2)
            )
            continue
        rows = Rows(reading, options.decimal or "point")
        for number, text in lines:
            cells = re.split(separator, text.strip().removesuffix(",").removesuffix(";").strip())
            if (
                not has_begun
                and all(re.match(r"[^\W\d]|[\"(\[]\D", cell) for cell in cells)
                and not re.search(r"(?i)\b(?:nan|inf)\b", text)
            ):
                reading.note_skipped(number, text, "a title or header")
                headings = [
                    cell.strip('" ')
                    for cell in re.split(
                        r"[,;\t]" if re.search(r"[,;\t]", text) else " +", text.strip()
                    )
                ]
                continue
            has_begun = True
            if not options.column:
                rows.add(cells, number, 1)
            for column in options.column:
                at = find_column(column, headings, len(cells))
                rows.add(cells[at : at + 1] or [""], number, at + 1)
        for block in rows.blocks(final=True):
            yield paired(block) if len(options.column) == 2 else block
