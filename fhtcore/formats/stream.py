"""Reads a pipe that may never end, and hands over its frames as they arrive."""

import os
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from fhtcore.errors import BadValue

from .binary import RAW_TYPES, as_samples
from .packed import check_holds_words
from .reading import Block, Options, Reading, Unreadable
from .recording import Recording, no_numbers
from .selection import joined, selected, taken
from .sources import SUFFIXES, open_bytes, shown_name
from .text import read_chunks
from .text.live import live_chunks

_TEXT_FORMATS = (None, "decimal", "hex", "bin", "bits")


def stream_format(name: str, options: Options) -> str | None:
    form = options.format or SUFFIXES.get(Path(name).suffix.lower())
    if form not in (*_TEXT_FORMATS, *RAW_TYPES):
        raise BadValue(f"--stream reads text and raw samples, not {form}")
    if options.transpose or (options.column and form not in _TEXT_FORMATS[:2]):
        raise BadValue("--stream takes no --transpose, and --column only with decimal text")
    if options.valid and form not in _TEXT_FORMATS[:2]:
        raise BadValue("--stream takes --valid only with decimal text")
    if options.beat:
        check_holds_words(form)
    return form


def format_width(form: str | None) -> int | None:
    """Returns the width of a format's samples, or None unless they are fixed-width integers."""
    if form in RAW_TYPES and np.dtype(RAW_TYPES[form]).kind != "f":
        return 8 * np.dtype(RAW_TYPES[form]).itemsize
    return 1 if form == "bits" else None


def stream_recordings(name: str, options: Options, size: int) -> Iterator[Recording]:
    """Yields a recording of the whole frames that have arrived since the previous one.

    Only the final recording may hold a partial frame.
    """
    form = stream_format(name, options)
    if options.beat:
        # The reader waits for `size` words, so it is given the number of words in a frame.
        options = replace(options, size=max(1, size // options.beat.lanes))
    reading = Reading(Path(name), Path(name).suffix.lower(), options, is_live=True)
    held: list[Block] = []
    has_samples = False

    def recording(block: Block) -> Recording:
        return Recording(shown_name(name), lambda: (reading, iter([block])))

    try:
        with open_bytes(name) as source:
            parts = iter(lambda: os.read(source.fileno(), 1 << 18), b"")
            read = _blocks(reading, parts, form)
            for block in selected(reading, read):
                held.append(block)
                has_samples = True
                if (count := sum(len(each.values) for each in held)) >= size:
                    whole, end = joined(held), count - count % size
                    yield recording(taken(whole, np.arange(end)))
                    # The leftover samples share one place, as exact places would keep every earlier
                    # block in memory.
                    rest = Block(whole.values[end:].copy(), _near(whole.place(count - 1)))
                    held = [rest]
    except Unreadable as error:
        raise Unreadable(f"{shown_name(name)}: {error}") from None
    if not has_samples:
        raise no_numbers(shown_name(name), options)
    if sum(len(each.values) for each in held):
        yield recording(joined(held))


def _blocks(reading: Reading, parts: Iterator[bytes], form: str | None) -> Iterator[Block]:
    if form in RAW_TYPES:
        return _raw(reading, parts, form)
    return read_chunks(reading, form, live_chunks(reading, parts, form))


def _near(where: str) -> Callable[[int], str]:
    return lambda index: f"at or before {where}"


def _raw(reading: Reading, parts: Iterator[bytes], form: str) -> Iterator[Block]:
    dtype, is_complex = np.dtype(RAW_TYPES[form]), form.startswith("c")
    rest, count, sample_bytes = b"", 0, dtype.itemsize << is_complex
    for part in parts:
        raw = rest + part
        end = len(raw) - len(raw) % sample_bytes
        values, rest = np.frombuffer(raw[:end], dtype), raw[end:]
        if form == "u8" and not reading.options.hard and not count and values.max(initial=0) <= 1:
            reading.note("its bytes are 0 and 1 so far; if they are bits, give --chips hard")
        if form != "u8" or not reading.options.hard:
            values = as_samples(reading, values, is_complex)
        yield Block(values, lambda index, start=count: f"sample {start + index + 1}")  # type: ignore[misc]
        count += len(values)
    if rest:
        raise Unreadable(f"it ends within a {form} sample, which has {sample_bytes} bytes")
