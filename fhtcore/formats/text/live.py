"""Cuts text that is still arriving into chunks that the text reader can parse at once."""

import codecs
import io
import re
from collections.abc import Iterator
from itertools import chain

from fhtcore.formats.reading import Hopeless, Reading

from .cells import is_number
from .lines import Chunk, encoding_of, plain_chunk, without_comments

_LONGEST_WAIT = 1 << 20  # At most this many characters may arrive with no place to cut them.
_PLAIN_NUMBERS = re.compile(r"[-+.,;\s\da-fA-Fx_ij]*")


def live_chunks(reading: Reading, parts: Iterator[bytes], form: str | None) -> Iterator[Chunk]:
    """Yields chunks as the text arrives.

    The reader detects the format from the first chunk, so that chunk is held back until it has a
    whole frame.
    """
    rest, line, has_begun = "", 1, False
    for text in _decoded(parts):
        rest += plain_chunk(line + rest.count("\n"), text).text
        end = _last_cut(reading, rest, form, has_begun)
        is_overdue = len(rest) > _LONGEST_WAIT
        if end and (has_begun or is_overdue or _holds_a_frame(reading, rest[:end], form)):
            yield Chunk(line, rest[:end])
            rest, line, has_begun = rest[end:], line + rest.count("\n", 0, end), True
        elif is_overdue:
            raise Hopeless(f"line {line} is too long for --stream")
    yield Chunk(line, rest)


def _decoded(parts: Iterator[bytes]) -> Iterator[str]:
    start = next(parts, b"")
    encoding, errors = encoding_of(start)
    characters = codecs.getincrementaldecoder(encoding)(errors)
    decoder = io.IncrementalNewlineDecoder(characters, translate=True)
    yield from map(decoder.decode, chain([start], parts))
    yield decoder.decode(b"", final=True)


def _last_cut(reading: Reading, text: str, form: str | None, has_begun: bool) -> int:
    """Returns the index after the last whole line, or after a plain line's last whole number."""
    start = text.rfind("\n") + 1
    may_be_a_table = (
        reading.options.column
        or reading.options.valid
        or (reading.options.header_line and not has_begun)
        or reading.has_columns
        or (start and not has_begun and "," in text[:start])
    )
    if may_be_a_table or not _PLAIN_NUMBERS.fullmatch(text, start):
        return start
    if form == "bits":
        return len(text)
    separators = "\t ;" if reading.options.decimal == "comma" else "\t ;,"
    # A line such as 1,5 may be one number, so a lone comma is no place to cut.
    if text.count(",", start) == 1:
        separators = separators.replace(",", "")
    return max(start, *(text.rfind(separator) + 1 for separator in separators))


def _holds_a_frame(reading: Reading, text: str, form: str | None) -> bool:
    text = Chunk(1, text).from_line((reading.options.header_line or 0) + 1).text
    if form not in (None, "decimal"):
        return bool(text.strip())
    count = 0
    for chunk in without_comments([Chunk(1, re.sub(r"/\*(?!.*\*/).*", "", text, flags=re.DOTALL))]):
        for _, content in chunk.lines():
            words = re.findall(r"""[^\s,;|"'()\[\]{}]+""", content)
            numbers = [word for word in words if is_number(word)]
            if len(words) == 1 and not words[0].strip("01+-"):
                count += len(words[0])
            elif 2 * len(numbers) >= len(words) or (numbers and reading.options.column):
                count += len(words)
    return count >= (reading.options.size or 1)
