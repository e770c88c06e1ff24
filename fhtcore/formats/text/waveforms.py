"""Reads a simulator's VCD file as a capture, with a row for each rising edge of a clock."""

import io
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple

from vcd.reader import ScalarChange, Token, TokenKind, VCDParseError, VectorChange, tokenize

from fhtcore.formats.columns import find_column
from fhtcore.formats.reading import LONGEST_NAME, Block, Reading, Unreadable, listed, quoted

from .captures import Capture, Row, read_probes
from .lines import Chunk

_START = re.compile(r"\s*\$(?:date|version|timescale|comment|scope|var)\s")
_CLOCK = re.compile(r"(?:clk|clock)(?:\[[\d:]+\])?$", re.IGNORECASE)
_NOT_BITS = ("real", "realtime", "real_parameter", "shortreal", "string", "event")
# A VHDL simulator writes all nine values of std_logic, and the standard of VCD has only four.
_STD_LOGIC = re.compile(r"^(?:[UWLH-]|b[01XZ]*[UWLH-][01XZUWLH-]*(?= ))", re.MULTILINE)
_FOUR_VALUES = str.maketrans("UW-LH", "XXX01")


class _Signal(NamedTuple):
    """A signal's name holds its path, with slashes, and its range of bits."""

    name: str
    scope: tuple[str, ...]
    code: str
    bits: int


def is_vcd(start: str) -> bool:
    return bool(_START.match(start))


def read_vcd(reading: Reading, chunks: Iterable[Chunk]) -> Iterator[Block]:
    if reading.is_live:
        raise Unreadable("--stream does not read a VCD file; leave out --stream")
    tokens, options = _tokens(chunks), reading.options
    signals = _declarations(tokens)
    reading.used.add("clock")
    reading.options = replace(
        options,
        column=tuple(_number_of(each, signals, "--column") for each in options.column),
        valid=options.valid and tuple(_number_of(v, signals, "--valid") for v in options.valid),
    )
    named_clock = (
        signals[_number_of(options.clock, signals, "--clock") - 1] if options.clock else None
    )
    if named_clock and named_clock.bits != 1:
        shown = quoted(named_clock.name, LONGEST_NAME)
        raise Unreadable(f"{shown} has {named_clock.bits} bits, so it cannot be the --clock")

    def rows(picked: Sequence[int], valid: Sequence[int]) -> Iterator[Row]:
        clock = named_clock or _clock_beside(signals[picked[0]], signals)
        reading.note(f"took the values just before each rising edge of {clock.name!r}")
        edges = _edges(reading, tokens, signals, clock, [*picked, *valid])
        return _from_the_first_known(reading, edges, valid or picked)

    capture = Capture(
        kind="a VCD file",
        names=[signal.name for signal in signals],
        probes=[at for at, s in enumerate(signals) if s != named_clock and not _is_a_clock(s)],
        radixes=["hex"] * len(signals),
        rows=rows,
        bus_widths={signal.name: signal.bits for signal in signals},
    )
    yield from read_probes(reading, capture)


class _Bytes(io.RawIOBase):
    """Presents chunks of text as the binary file that pyvcd reads."""

    def __init__(self, chunks: Iterable[Chunk]) -> None:
        self._chunks, self._current = iter(chunks), io.BytesIO()

    def readinto(self, buffer: Any) -> int:
        while not (count := self._current.readinto(buffer)) and (chunk := next(self._chunks, None)):
            text = _STD_LOGIC.sub(lambda value: value[0].translate(_FOUR_VALUES), chunk.text)
            self._current = io.BytesIO(text.encode("ascii", "replace"))
        return count


def _tokens(chunks: Iterable[Chunk]) -> Iterator[Token]:
    try:
        yield from tokenize(_Bytes(chunks))
    except Unreadable:
        raise
    except VCDParseError as error:
        reason = quoted(str(error).partition(" ")[2], LONGEST_NAME)
        raise Unreadable(f"line {error.loc.line} is not valid in a VCD file: {reason}") from None
    except ValueError:
        raise Unreadable("this VCD file has a number with no digits, or too many") from None


def _declarations(tokens: Iterator[Token]) -> list[_Signal]:
    """Reads the header, and returns the signals that are made of bits."""
    signals: dict[_Signal, None] = {}  # A simulator may declare a signal twice.
    scope: tuple[str, ...] = ()
    for token in tokens:
        if token.kind is TokenKind.SCOPE:
            scope = (*scope, token.scope.ident)
        elif token.kind is TokenKind.UPSCOPE:
            scope = scope[:-1]
        elif token.kind is TokenKind.VAR and token.var.type_.value not in _NOT_BITS:
            name = "/".join([*scope, token.var.ref_str]).replace(".", "/")
            signals[_Signal(name, scope, token.var.id_code, token.var.size)] = None
        elif token.kind is TokenKind.ENDDEFINITIONS:
            if not signals:
                raise Unreadable("this VCD file declares no signal that is made of bits")
            return list(signals)
    raise Unreadable("this VCD file has no $enddefinitions; is it cut short?")


def _number_of(wanted: str | int, signals: Sequence[_Signal], flag: str) -> int:
    """Returns the number, from 1, of a signal whose path has dots or slashes.

    A port has the same name in each module that it passes through, so the outermost is taken.
    """
    names = [signal.name for signal in signals]
    if isinstance(wanted, str):
        path = wanted.replace("..", ":").replace(".", "/").lstrip("/")
        found = [at for at, name in enumerate(names) if _matches(path, [name])]
        depth = min((len(signals[at].scope) for at in found), default=0)
        found = [at for at in found if len(signals[at].scope) == depth]
        rivals = [names[at] for at in found]
        if _matches(path, rivals):
            return found[find_column(path, rivals, len(rivals))] + 1
        if found:
            raise Unreadable(
                f"{quoted(wanted, LONGEST_NAME)} could be any of {listed(rivals, LONGEST_NAME)}; "
                f"give {flag} more of the name"
            )
        raise Unreadable(
            f"{flag} names {quoted(wanted, LONGEST_NAME)}, but the signals are "
            f"{listed(names, LONGEST_NAME)}"
        )
    return find_column(wanted, names, len(names), flag) + 1


def _matches(path: str, names: Sequence[str]) -> bool:
    """Returns whether a path picks exactly one of the names."""
    with suppress(Unreadable):
        return find_column(path, names, len(names)) >= 0
    return False


def _is_a_clock(signal: _Signal) -> bool:
    return signal.bits == 1 and bool(_CLOCK.search(signal.name))


def _clock_beside(data: _Signal, signals: Sequence[_Signal]) -> _Signal:
    clocks = [signal for signal in signals if signal.scope == data.scope and _is_a_clock(signal)]
    if len({clock.code for clock in clocks}) == 1:
        return clocks[0]
    if clocks:
        names = listed([clock.name for clock in clocks], LONGEST_NAME)
        raise Unreadable(f"any of {names} could be the clock; name one with --clock")
    raise Unreadable(
        f"no one-bit signal beside {quoted(data.name, LONGEST_NAME)} has a name that ends in clk "
        "or clock; name the clock with --clock"
    )


def _edges(
    reading: Reading,
    tokens: Iterator[Token],
    signals: Sequence[_Signal],
    clock: _Signal,
    wanted: Sequence[int],
) -> Iterator[Row]:
    """Yields the ``wanted`` signals in hex, as they stood before each time at which the clock rose.

    The changes within one time have no meaningful order, so they take effect together.
    """
    codes = {at: signals[at].code for at in wanted}
    values = dict.fromkeys([clock.code, *codes.values()], "x")
    changes: dict[str, str] = {}
    cells = [""] * len(signals)
    time, line, has_edges = None, 0, False
    for token in chain(tokens, [None]):
        if token is None or (token.kind is TokenKind.CHANGE_TIME and token.time_change != time):
            if (values[clock.code], changes.get(clock.code)) == ("0", "1"):
                for at, code in codes.items():
                    cells[at] = values[code]
                has_edges = True
                yield Row(line, cells)
            values |= changes
            time, changes = token and token.time_change, {}
        elif isinstance(change := token.data, ScalarChange | VectorChange):
            if change.id_code in values:
                value = change.value
                changes[change.id_code] = f"{value:x}" if isinstance(value, int) else value.lower()
                line = token.span.start.line if change.id_code == clock.code else line
        elif token.kind is TokenKind.DUMPOFF:
            reading.note(f"the dump is switched off on line {token.span.start.line}")
    if not has_edges:
        raise Unreadable(f"the clock {quoted(clock.name, LONGEST_NAME)} never rises; see --clock")


def _from_the_first_known(
    reading: Reading, rows: Iterator[Row], deciding: Sequence[int]
) -> Iterator[Row]:
    """Skips the rows before a reset, in which any of the ``deciding`` signals is still unknown."""
    has_skipped = False
    for row in rows:
        if not any(re.search("[xz]", row.cells[at]) for at in deciding):
            if has_skipped:
                reading.note(f"skipped the edges above line {row.line}, which have an X or a Z")
            yield row
            yield from rows
            return
        has_skipped = True
    raise Unreadable(
        "the chosen signal or its handshake has an X or a Z at every edge of the clock"
    )
