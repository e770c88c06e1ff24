"""Turns bytes into lines. It handles encodings, line ends, typeset signs and comments."""

import math
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple, TextIO

import charset_normalizer

from fhtcore.formats.reading import LONGEST_LINE, Hopeless, Unreadable

_CHUNK = 1 << 19
_SAMPLE_BYTES = 1 << 12
_ESCAPED_BYTES = re.compile("[\udc80-\udcff]+")
_UNICODE = ["utf_8", *(f"utf_{bits}{end}" for bits in (16, 32) for end in ("", "_le", "_be"))]
_PLAIN = (
    dict.fromkeys("\u2010\u2011\u2012\u2013\u2212\ufe63\uff0d", "-")
    | dict.fromkeys("\u00a0\u2002\u2003\u2007\u2009\u202f\u3000\f\v", " ")
    | dict.fromkeys("\ufeff\u200b", "")
    | dict.fromkeys("\u201c\u201d", '"')
    # These are the full-width forms.
    | {chr(0xFEE0 + ord(plain)): plain for plain in "0123456789+,.;"}
)
_CONTROL = "".join(map(chr, [*range(9), *range(14, 32)]))
# A spreadsheet's #N/A is a missing value, and 5% is a number with a unit. Neither is a comment.
HASH_COMMENT = r"\#(?!N/?[AVU]|DIV/0|[A-Z¡¿]+[!?]|INF|IND|[QS]NAN)"
_COMMENT = re.compile(
    HASH_COMMENT
    + r"""(?:(?<![^\s\]})]\#)|(?![\#,;]|$)).*
    | (?P<quoted>"[^"]*")
    | /\*(?:.*?\*/)?
    | //.*
    | (?:^\s*|(?<=[\]});])\s*)%.* | (?<=\s)%(?!\s*(?:$|[,;|]|[-+.\d])).*
    | ^\s*>+\s*$ | ^```\w*$ | ^(?:Name:.*)?dtype:.* | ^\[\d+\ rows\ x\ \d+\ columns\]$""",
    re.VERBOSE,
)
_MAY_COMMENT = ("#", "%", "//", "/*", ">", "```", "dtype:", " rows x ")
_MAY_COMMENT_ON_A_LINE = re.compile("|".join(map(re.escape, _MAY_COMMENT)))
# These marks are common in words, as in "50%" or "a->b", where they open no comment.
_OUTSIDE_A_WORD = {"%": re.compile(r"%(?<![^\s\]});]%)"), ">": re.compile(r">(?<!\S>)")}
# A comment is matched too, so that a quote in it opens no cell.
_QUOTED_CELL = re.compile(
    r"""(?<!\S)(?:\#|%|//).*
    | (?<![^\n,;\t|])\ *"(?:[^"]|"")*+(?:"(?=\ *(?:[,;\t|\n]|\Z)) | (?P<unclosed>\Z))""",
    re.VERBOSE,
)
_LONGEST_CELL = 1 << 16
_NO_QUOTE_OR_LINE_END = bytes(set(range(256)) - set(b'"\n'))
# This replaces a line that was removed. It is white space, but does not count as an empty row.
NO_LINE = "\f"


class Chunk(NamedTuple):
    """Some whole lines of text. ``line`` is the number of the first."""

    line: int
    text: str

    def from_line(self, first: int) -> "Chunk":
        above = min(first - self.line, len(self.text) + 1)
        return Chunk(first, "".join(self.text.split("\n", above)[above:])) if above > 0 else self

    def lines(self) -> Iterator["Line"]:
        """Yields the lines that are not blank."""
        for number, text in enumerate(self.text.split("\n"), self.line):
            if text and not text.isspace():
                yield Line(number, text)


class Line(NamedTuple):
    number: int
    text: str


def _places(characters: str, text: str) -> list[int]:
    """Returns the first index of each character that occurs. This is much faster than a regex."""
    return [text.index(character) for character in characters if character in text]


def encoding_of(start: bytes) -> tuple[str, str]:
    """Returns the form of Unicode that a text begins in, and the handler for decoding errors.

    A table looks unlike prose, so no encoding is ruled out for its looks. But the text must hold
    some ASCII, because a few numbers in UTF-8 are also valid Chinese in UTF-16. Bytes that are not
    UTF-8 are escaped, and ``plain_chunk`` reads them as Windows-1252.
    """
    matches = charset_normalizer.from_bytes(
        start, cp_isolation=_UNICODE, threshold=math.inf, preemptive_behaviour=False
    )
    with_ascii = (match.encoding for match in matches if re.search(r"[!-~]|\A\s*\Z", str(match)))
    encoding = next(with_ascii, "utf_8")
    return encoding, "surrogateescape" if encoding == "utf_8" else "replace"


def open_text(path: Path) -> TextIO:
    with path.open("rb") as file:
        encoding, errors = encoding_of(file.read(_SAMPLE_BYTES))
    return path.open(encoding=encoding, errors=errors)


def _as_windows_text(escaped: re.Match[str]) -> str:
    return escaped[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace")


def plain_chunk(line: int, text: str) -> Chunk:
    if found := _places(_CONTROL, text):
        number = line + text.count("\n", 0, min(found))
        raise Hopeless(f"line {number} is not text; for raw samples, name their type with --format")
    if not text.isascii():
        text = _ESCAPED_BYTES.sub(_as_windows_text, text)
        for typeset, plain in _PLAIN.items():  # This is many times as fast as str.translate.
            text = text.replace(typeset, plain)
    return Chunk(line, text)


def is_text(path: Path) -> bool:
    """Returns whether the start of a file is free of control characters."""
    with open_text(path) as file:
        return not _places(_CONTROL, file.read(1 << 12).removesuffix("\x1a"))


def raw_chunks(path: Path) -> Iterator[Chunk]:
    line = 1
    with open_text(path) as file:
        while text := file.read(_CHUNK):
            parts = [text]
            while not parts[-1].endswith("\n") and not _places(_CONTROL, parts[-1]):
                if len(parts) * _CHUNK > LONGEST_LINE:
                    number = line + text.count("\n")
                    raise Hopeless(f"line {number} is longer than {LONGEST_LINE:,} characters")
                parts.append(file.readline(_CHUNK))
                if not parts[-1]:
                    break
            text = "".join(parts).removesuffix("\x1a")  # DOS ends a file with Ctrl-Z.
            del parts
            yield plain_chunk(line, text)
            line += text.count("\n")


def with_whole_rows(chunks: Iterator[Chunk]) -> Iterator[Chunk]:
    """Joins the lines of a quoted cell. Later lines keep their numbers."""
    for line, text in chunks:
        if '"' in text and _has_a_line_with_an_odd_quote(text):
            while _ends_within_a_cell(text) and (more := next(chunks, None)):
                text += more.text
            rows = _QUOTED_CELL.sub(_with_breaks_marked, text).split("\n")
            text = "\n".join(
                row.replace("\0", " ") + f"\n{NO_LINE}" * row.count("\0") for row in rows
            )
        yield Chunk(line, text)


def _has_a_line_with_an_odd_quote(text: str) -> bool:
    quotes_and_line_ends = text.encode().translate(None, _NO_QUOTE_OR_LINE_END)
    return b'"' in quotes_and_line_ends.replace(b'""', b"")


def _ends_within_a_cell(text: str) -> bool:
    cells = _QUOTED_CELL.finditer(text)
    return any(cell["unclosed"] is not None and len(cell[0]) < _LONGEST_CELL for cell in cells)


def _with_breaks_marked(cell: re.Match[str]) -> str:
    return cell[0].replace("\n", "\0") if cell["unclosed"] is None else cell[0]


def _may_have_a_comment(text: str) -> bool:
    # A single character is found much faster than a string, so the last character of each mark is
    # sought first.
    marks = (mark for mark in _MAY_COMMENT if mark.strip()[-1] in text and mark in text)
    return any(mark not in _OUTSIDE_A_WORD or _OUTSIDE_A_WORD[mark].search(text) for mark in marks)


def without_comments(chunks: Iterable[Chunk]) -> Iterator[Chunk]:
    opened_on = 0
    for chunk in chunks:
        if not opened_on and not _may_have_a_comment(chunk.text):
            yield chunk
            continue
        kept = []
        for number, text in enumerate(chunk.text.split("\n"), chunk.line):
            if is_in_a_comment := opened_on:
                _, closed, text = text.partition("*/")
                opened_on = 0 if closed else opened_on
            pieces, start = [], 0
            for comment in _COMMENT.finditer(text) if _MAY_COMMENT_ON_A_LINE.search(text) else ():
                if comment["quoted"]:
                    continue
                pieces.append(text[start : comment.start()])
                start = comment.end()
                if comment[0] == "/*":
                    opened_on, start = number, len(text)
                    break
            rest = " ".join([*pieces, text[start:]])
            kept.append(NO_LINE if (pieces or is_in_a_comment) and not rest.strip() else rest)
        yield Chunk(chunk.line, "\n".join(kept))
    if opened_on:
        raise Unreadable(f"the comment that opens on line {opened_on} never closes")


def pieces(text: str, separator: str) -> Iterator[str]:
    """Yields a long line in parts, cut at the pattern ``separator``, to limit memory use."""
    start, pattern = 0, re.compile(separator)
    while cut := pattern.search(text, start + _CHUNK):
        yield text[start : cut.start()]
        start = cut.end()
    yield text[start:]
