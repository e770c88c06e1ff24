"""Gives a board's serial link another baud rate, or another pair of pins."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from amaranth.build import DiffPairs, Pins, Resource, Subsignal

from fhtcore.boards.catalogue import Board, check_board
from fhtcore.boards.families.family import PackagePin
from fhtcore.boards.protocol import Design, OneCore
from fhtcore.checks import check_integer, spelled
from fhtcore.errors import BadType, BadValue

_BAUD_RANGE = (300, 30_000_000)
_LARGEST_BAUD_ERROR = 0.02
_FEWEST_CLOCKS_A_BIT = 4
# The resources whose names start like this lead only to a socket, so an adapter may use their pins.
_SOCKETS = ("diff_gpio", "hdmi", "lcd", "sd_card")


def with_link(
    board: Board, baud: int | None = None, uart_pins: Sequence[str] | None = None
) -> Board:
    """Returns ``board`` with its link at ``baud``, and on the package's pins ``(rx, tx)``.

    The FPGA receives on ``rx``. An argument that is None keeps the board's setting. The link's
    clock depends on the design, so a build can still refuse a rate that this function accepts.
    """
    check_board(board)
    if baud is not None:
        board = replace(board, baud=check_baud(baud))
        if not (board.takes_the_pair and _can_make(board.clock_mhz, board.baud)):
            clocks_a_bit(board.oscillator_mhz, board.baud)
    return board if uart_pins is None else _on_pins(board, uart_pins)


def as_built(board: Board, bitstream: Path) -> Board:
    """Returns ``board`` with the link that the ``report.json`` beside ``bitstream`` records.

    The board keeps its own link if no report for this board lies there.
    """
    path = bitstream.parent / "report.json"
    try:
        report = json.loads(path.read_bytes()) if path.is_file() else None
    except (OSError, ValueError):
        report = None
    if not isinstance(report, dict) or report.get("board", board.name) != board.name:
        return board
    try:
        return with_link(board, report.get("baud"), report.get("uart_pins"))
    except (BadType, BadValue) as error:
        raise BadValue(f"{path} records no usable serial link: {error}") from None


def check_baud(baud: int) -> int:
    return check_integer("baud", baud, *_BAUD_RANGE)


def link_mhz(board: Board, design: Design | OneCore) -> int:
    return board.oscillator_mhz if isinstance(design, OneCore) else board.clock_mhz


def clocks_a_bit(clock_mhz: float, baud: int) -> int:
    """Returns the length of one bit in clocks, and refuses a rate that the clock cannot make."""
    clocks = _nearest_clocks(clock_mhz, baud)
    if not _can_make(clock_mhz, baud):
        raise BadValue(
            f"{baud} baud cannot be made from {clock_mhz} MHz within {_LARGEST_BAUD_ERROR:.0%}; "
            f"the nearest rate is {clock_mhz * 1e6 / clocks:.0f} baud"
        )
    return clocks


def _nearest_clocks(clock_mhz: float, baud: int) -> int:
    return max(round(clock_mhz * 1e6 / baud), _FEWEST_CLOCKS_A_BIT)


def _can_make(clock_mhz: float, baud: int) -> bool:
    made = clock_mhz * 1e6 / _nearest_clocks(clock_mhz, baud)
    return abs(made - baud) <= _LARGEST_BAUD_ERROR * baud


def _on_pins(board: Board, given: Sequence[str]) -> Board:
    option = spelled("uart_pins")
    if not isinstance(given, list | tuple) or not all(isinstance(pin, str) for pin in given):
        raise BadType(f"{option} must be a pair of the names of pins, not {given!r}")
    pins = [pin.strip().upper() for pin in given]
    if len(pins) != 2 or pins[0] == pins[1]:
        raise BadValue(f"{option} must be two different pins, RX,TX, not {','.join(given)!r}")
    platform = board.platform()
    uart = platform.lookup("uart", 0)
    own = {part.name: next(_pins_of(part)) for part in uart.ios}
    moved = [pin for role, pin in zip(("rx", "tx"), pins, strict=True) if pin != own[role]]
    if not moved:
        return board
    resources = list(platform.resources.values())
    for pin in moved:
        _check_free(board, resources, pin)
    lines = (Subsignal("rx", Pins(pins[0], dir="i")), Subsignal("tx", Pins(pins[1], dir="o")))
    resources[resources.index(uart)] = Resource("uart", 0, *lines, uart.attrs)
    rewired = type(board.platform.__name__, (board.platform,), {"resources": resources})
    return replace(board, platform=rewired, uart_pins=(pins[0], pins[1]))


def _check_free(board: Board, resources: Sequence[Resource], pin: str) -> None:
    option, package = spelled("uart_pins"), board.family.package_pins(board)
    if pin not in package:
        free = min(name for name in package if not _obstacle(board, resources, name, package[name]))
        raise BadValue(
            f"{option}: pin {pin!r} is unknown, because the {board.name}'s {board.chip.upper()} "
            f"has no I/O pin of that name; give the package's names, such as {free}"
        )
    if obstacle := _obstacle(board, resources, pin, package[pin]):
        raise BadValue(f"{option}: pin {pin} {obstacle}")


def _obstacle(
    board: Board, resources: Sequence[Resource], pin: str, facts: PackagePin
) -> str | None:
    """Says why an adapter cannot use a pin of the package, or returns None if the pin is free."""
    for resource in resources:
        if pin in _pins_of(resource) and not resource.name.startswith(_SOCKETS):
            return f"is taken by the {board.name}'s {resource.name}"
    if facts.bank in board.banks_at_1v8:
        return f"is on a 1.8 V bank of the {board.name}, which a 3.3 V adapter can damage"
    return f"is taken by {facts.reserved_for}" if facts.reserved_for else None


def _pins_of(part: Subsignal | Pins | DiffPairs) -> Iterator[str]:
    """Yields the package's pins that a resource, or a part of a resource, is wired to."""
    if isinstance(part, Pins):
        yield from part.names
    else:
        for each in (part.p, part.n) if isinstance(part, DiffPairs) else part.ios:
            yield from _pins_of(each)
