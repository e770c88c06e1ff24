"""Reads the beats of a capture, and the CSV files of Vivado's ILA and Quartus's SignalTap."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from fhtcore.checks import no_effect
from fhtcore.formats.columns import find_columns, find_valid_columns, unused_valid_notes
from fhtcore.formats.reading import LONGEST_NAME, Block, Reading, Unreadable, listed, place, quoted
from fhtcore.formats.selection import paired

from .cells import Rows, is_valid_row
from .lines import Chunk, Line
from .radix import (
    FORMAT_BASES,
    base_named,
    note_unused_format,
    note_wrapped,
    parse_word,
    word_width,
)

_ILA_HEADER = re.compile(r'Sample in Buffer["\s]*?([,;\t])', re.IGNORECASE)
_ILA_COUNTERS = ("sample in buffer", "sample in window", "trigger")
_SIGNALTAP_START = re.compile(r'^"?Data:[" ,;\t]*\n[\s,;]*"?time unit:', re.MULTILINE)
# The list of a large capture's buses can be so long that "Data:" is far from the start.
_SIGNALTAP_GROUPS = re.compile(r'\s*"?Groups:[" ,;\t]*\n.*=[" ]*[,;\t].*[,;\t]')
_SIGNALTAP_HEADER = re.compile(r'^\s*"?time unit:[^,;\t]*([,;\t])')
_BIT_RANGE = re.compile(r"\s*\[(\d{1,4})(?::|\.\.)(\d{1,4})\]$")
_STREAM_SIGNAL = re.compile(r"(.*)t(data|valid|ready)(\w*)", re.IGNORECASE)
_VALID = re.compile(r"(?<!in)valid(?![a-z])", re.IGNORECASE)


class Row(NamedTuple):
    """The signals on one clock, and the number of the line that holds them."""

    line: int
    cells: Sequence[str]


@dataclass
class Capture:
    """The signals of a capture. ``probes`` are the columns that could hold samples.

    ``rows`` is given the columns of the samples and of the handshake, which each row must hold.
    """

    kind: str
    names: list[str]
    probes: list[int]
    radixes: list[str | None]
    rows: Callable[[Sequence[int], Sequence[int]], Iterator[Row]]
    bus_widths: dict[str, int]


@dataclass
class _Header:
    """The facts in the header of a logic analyzer's CSV file."""

    kind: str
    line: int
    separator: str
    names: list[str]
    probes: list[int]
    radixes: list[str | None]
    may_start_unknown: bool = False
    bus_widths: dict[str, int] = field(default_factory=dict)


def is_capture(start: str) -> bool:
    is_signaltap = _SIGNALTAP_GROUPS.match(start) or _SIGNALTAP_START.search(start)
    return bool(is_signaltap or _ILA_HEADER.search(start))


def read_capture(reading: Reading, start: str, chunks: Iterable[Chunk]) -> Iterator[Block]:
    lines = (line for chunk in chunks for line in chunk.lines())
    header = _ila(reading, lines) if _ILA_HEADER.search(start) else _signaltap(lines)
    reading.used.add("header_line")
    if reading.options.header_line not in (None, header.line):
        reason = f"the capture's headings stand on line {header.line}"
        reading.note(no_effect("--header-line", reason))

    def rows(picked: Sequence[int], valid: Sequence[int]) -> Iterator[Row]:
        return _rows(reading, header, lines, max([*picked, *valid]))

    yield from read_probes(
        reading,
        Capture(header.kind, header.names, header.probes, header.radixes, rows, header.bus_widths),
    )


def read_probes(reading: Reading, capture: Capture) -> Iterator[Block]:
    """Yields the samples of one probe, or of two as I and Q, on the clocks that transfer a beat."""
    reading.picked_columns = reading.has_columns = True
    asked = find_valid_columns(reading.options, capture.names, len(capture.names))
    picked = _picked(reading, capture, asked)
    shown = listed([capture.names[at] for at in picked], LONGEST_NAME)
    reading.note(f"read {shown} of {capture.kind}")
    valid = asked or _handshake(reading, capture.names, picked)
    if not valid:
        others = [capture.names[at] for at in capture.probes if at not in picked]
        for note in unused_valid_notes(reading.options, list(filter(_VALID.search, others))):
            reading.note(note)
    blocks = _samples(reading, capture, picked, valid)
    yield from map(paired, blocks) if len(picked) == 2 else blocks


def _cells(line: Line, separator: str) -> list[str]:
    try:
        cells = next(csv.reader([line.text], delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise Unreadable(f"line {line.number}: {error}") from None
    return [cell.strip() for cell in cells]


def _ila(reading: Reading, lines: Iterator[Line]) -> _Header:
    for line in lines:
        if found := _ILA_HEADER.search(line.text):
            names = _cells(line, found[1])
            probes = [at for at, n in enumerate(names) if n and n.lower() not in _ILA_COUNTERS]
            # The radixes stand under the header. Older versions of Vivado state none.
            radixes: list[str | None] = [None] * len(names)
            return _Header("an ILA capture", line.number, found[1], names, probes, radixes)
        reading.note_skipped(line.number, line.text, "a title")
    raise Unreadable("this ILA capture has no header line with the column 'Sample in Buffer'")


def _signaltap(lines: Iterator[Line]) -> _Header:
    """Reads the header of a SignalTap capture.

    Above the data, a line such as ``bus[1..0] =, bus[1], bus[0], binary`` lists the bits of each
    bus and states its radix.
    """
    groups = []
    for line in lines:
        if found := _SIGNALTAP_HEADER.match(line.text):
            break
        if "=" in line.text:
            groups.append(line)
    else:
        raise Unreadable("this SignalTap capture names no signals")
    names = _cells(line, found[1])
    radixes: dict[str, str] = {}
    widths: dict[str, int] = {}
    members: set[str] = set()
    for group in groups:
        cells = [cell for cell in _cells(group, found[1]) if cell]
        if len(cells) > 1 and cells[0].endswith("="):
            bus = cells[0].rstrip("= ")
            radixes[bus], widths[bus] = cells[-1], len(cells) - 2
            members.update(cells[1:-1])
    probes = [at for at, name in enumerate(names) if at and name and name not in members]
    stated = [radixes.get(name, None if _BIT_RANGE.search(name) else "decimal") for name in names]
    return _Header(
        "a SignalTap capture", line.number, found[1], names, probes, stated, True, widths
    )


def _picked(reading: Reading, capture: Capture, valid: Sequence[int]) -> list[int]:
    """Returns the columns of --column, or else the only probe that is not part of a handshake."""
    names = capture.names
    if reading.options.column:
        return find_columns(reading.options, names, len(names))
    handshakes = {at for probe in capture.probes for at in _partners(names, probe)}
    data = [at for at in capture.probes if at not in handshakes and at not in valid]
    if len(data) != 1:
        probes = listed([names[at] for at in capture.probes], LONGEST_NAME)
        raise Unreadable(f"this is {capture.kind} with the probes {probes}; pick one with --column")
    return data


def _partners(names: Sequence[str], data: int) -> list[int]:
    """Returns the columns of the tvalid and tready that belong to a column of tdata."""
    own = _stream_signal(names[data])
    if not own or own[2] != "data":
        return []
    signals = list(map(_stream_signal, names))
    # A tvalid or a tready with the suffix of another tdata belongs to that other stream.
    taken = {s[3] for s in signals if s and s.group(1, 2) == own.group(1, 2)}
    partners: list[int] = []
    for role in ("valid", "ready"):
        found = {at: s[3] for at, s in enumerate(signals) if s and s.group(1, 2) == (own[1], role)}
        # Vivado appends a number such as _1 to a name that it has used before.
        same = [at for at, ending in found.items() if ending == own[3]]
        partners += same or [at for at, ending in found.items() if ending not in taken]
    return partners


def _stream_signal(name: str) -> re.Match[str] | None:
    return _STREAM_SIGNAL.fullmatch(re.sub(r"\s*\[[\d:.]+\]$", "", name.lower()))


def _handshake(reading: Reading, names: Sequence[str], picked: Sequence[int]) -> list[int]:
    """Returns the columns that mark the beats of the chosen probes, or none with --valid none."""
    found = {tuple(partners) for at in picked if (partners := _partners(names, at))}
    if not found:
        return []
    reading.used.add("valid")
    if reading.options.valid is not None:
        return []
    valid = sorted({at for partners in found for at in partners})
    shown = [quoted(names[at], LONGEST_NAME) for at in valid]
    if len(found) > 1 or sum("tvalid" in name.lower() for name in shown) > 1 or len(valid) > 2:
        raise Unreadable(
            f"any of {', '.join(shown)} could mark the beats; "
            "name the right columns with --valid, or give --valid none"
        )
    reading.note(
        f"kept only the rows with a 1 in {' and '.join(shown)}; --valid none keeps every row"
    )
    return valid


def _rows(reading: Reading, header: _Header, lines: Iterator[Line], last: int) -> Iterator[Row]:
    """Yields the rows of data, which must reach the column ``last``.

    A row of radixes is not yielded, but updates the header.
    """
    names, is_at_start = header.names, header.may_start_unknown
    named = max(at + 1 for at, name in enumerate(names) if name)
    counters = [at for at, name in enumerate(names) if name.lower() in _ILA_COUNTERS]
    for line in lines:
        cells = _cells(line, header.separator)
        if not any(cells):
            continue
        if any(cells[len(names) :]) or len(cells) <= max(named - 1, last):
            raise Unreadable(
                f"line {line.number} has {len(cells)} cells, but the header names {named} columns"
            )
        # Only the ILA's row of radixes has a word in a column that counts the samples.
        if any(cells[at].lower().startswith("radix") for at in counters):
            header.radixes[:] = [cell.rpartition(" ")[2] for cell in cells]
        elif is_at_start := is_at_start and set("".join(cells[1:]).upper()) == {"X"}:
            reading.note("skipped the rows at the start in which every signal is X")
        else:
            yield Row(line.number, cells)


def _samples(
    reading: Reading, capture: Capture, picked: Sequence[int], valid: Sequence[int]
) -> Iterator[Block]:
    parsers: dict[tuple[int, str | None], Callable[[str], int]] = {}
    rows = Rows(reading, cells_a_sample=len(picked))
    has_rows = has_beats = False
    for number, cells in capture.rows(picked, valid):
        has_rows = True
        if not is_valid_row(cells, valid, number):
            continue
        has_beats = True
        for at in picked:
            try:
                radix = capture.radixes[at]
                if (at, radix) not in parsers:
                    parsers[at, radix] = _parser(reading, _stated_width(capture, at), radix)
                word = parsers[at, radix](cells[at])
            except Unreadable as error:
                raise Unreadable(f"{place(number, at + 1)}: {error}") from None
            rows.add_numbers([word], number, at + 1)
        rows.end_row(number)
        yield from rows.blocks()
    if has_rows and not has_beats:
        marks = " and ".join(quoted(capture.names[at], LONGEST_NAME) for at in valid)
        raise Unreadable(f"no row has a 1 in {marks}; --valid none keeps every row")
    yield from rows.blocks(final=True)


def _stated_width(capture: Capture, at: int) -> int | None:
    """Returns a probe's width, from the range in its name or else from the list of its bits."""
    name = capture.names[at]
    bits = _BIT_RANGE.search(name)
    return abs(int(bits[1]) - int(bits[2])) + 1 if bits else capture.bus_widths.get(name)


def _parser(reading: Reading, stated: int | None, radix: str | None) -> Callable[[str], int]:
    """Returns the function that parses the words of a probe of ``stated`` bits."""
    base = _base(reading, radix)
    width = word_width(reading, stated, base == 10) if stated else reading.word_width() or 1
    may_be_unsigned = base != 10 and (reading.options.width or 0) > width
    longest = reading.options.longest_word

    def parse(text: str) -> int:
        word = parse_word(text, base, width, longest)
        if word < 0 and may_be_unsigned and not reading.options.float_format:
            note_wrapped(reading, width)
        return word

    return parse


def _base(reading: Reading, radix: str | None) -> int:
    if radix is not None:
        note_unused_format(reading)
        # SignalTap has names of several words, such as "signed decimal".
        return base_named("decimal" if re.search(r"\bdec|signed", radix.lower()) else radix)
    if reading.options.float_format:
        return 16
    if reading.options.format not in FORMAT_BASES:
        raise Unreadable("it states no radix; give --format hex, bin or decimal")
    return FORMAT_BASES[reading.options.format]
