"""Checks a real or a virtual board against the model."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from fhtcore.boards import flow
from fhtcore.boards.catalogue import Board
from fhtcore.boards.host.hil import StageProgress, Verdict, compare_board
from fhtcore.boards.host.link import Link, LinkError
from fhtcore.boards.protocol import Design, OneCore
from fhtcore.boards.virtual.board import virtual_board
from fhtcore.checks import spelled
from fhtcore.errors import BadValue
from fhtcore.specs import kind_of

# Each tuple holds the number of random frames, a limit on their total samples, and the beats in
# each full-speed run. A simulated board is 400 times as slow as a real board.
_ON_A_BOARD, _WHEN_VIRTUAL = (1000, 1 << 20, 1 << 18), (16, 1 << 14, 1 << 14)
_SECONDS_FOR_A_PORT = 10  # A serial port can vanish while a programmer is using the USB bridge.


def design_for(
    board: Board, kind: str | None, options: dict[str, Any], mhz: float | None = None
) -> Design | OneCore:
    """Returns a design with one core of ``kind``, or with a transform and a decoder if None."""
    if kind is not None:
        return flow.choose_clock(board, flow.choose_core(board, kind, **options), mhz)
    if mhz is not None:
        raise BadValue(
            f"{spelled('mhz')} needs a CORE, as only then has the core a clock of its own"
        )
    return flow.choose_design(board, **options)


@contextmanager
def virtual_link(board: Board, design: Design | OneCore | Path) -> Iterator[tuple[Link, str]]:
    """Yields a link to a virtual board, and a description of that board."""
    with virtual_board(board, design) as simulated, simulated.connect(board.baud) as link:
        yield link, f"the virtual {board.name} (a simulation of the {simulated.chip.source})"


@contextmanager
def port_link(board: Board, port: str, bitstream: Path | None) -> Iterator[tuple[Link, str]]:
    """Loads any ``bitstream`` onto a real board, and yields a link and the board's description."""
    if bitstream:
        Link(port, board.baud).close()  # This reports a wrong port before the board is changed.
        # An external adapter's port does not say which board the programmer should select.
        flow.program(board, bitstream, None if board.uart_pins else port, to_flash=False)
    with _open_when_there(port, board.baud, _SECONDS_FOR_A_PORT if bitstream else 0) as link:
        yield link, f"the {board.name} on {port}"


def _open_when_there(port: str, baud: int, seconds: float) -> Link:
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        with suppress(LinkError):
            return Link(port, baud)
        time.sleep(0.1)
    return Link(port, baud)


def check_board(
    link: Link,
    kind: str | None,
    options: dict[str, Any],
    *,
    is_virtual: bool,
    frames: int | None,
    seed: int,
    progress: StageProgress,
) -> Verdict:
    """Compares the board with the model, if it holds a core of this ``kind`` and ``options``.

    Raises ``LinkError`` if the board holds anything else.
    """
    usual_frames, most_samples, run_beats = _WHEN_VIRTUAL if is_virtual else _ON_A_BOARD
    design = link.identify().design
    _check_design(design, kind, options)
    if isinstance(design, OneCore):
        usual_frames = min(usual_frames, max(1, most_samples // design.spec.usual_beats))
    return compare_board(link, frames or usual_frames, run_beats, seed, progress)


def _check_design(design: Design | OneCore, kind: str | None, wanted: dict[str, Any]) -> None:
    if kind and list(map(kind_of, design.cores)) != [kind]:
        raise LinkError(f"wrong bitstream: it has {design}, and one {kind} was asked for")
    held = design.facts(sprams=0)
    for name, value in wanted.items():
        if held.get(name) != (tuple(value) if isinstance(value, list) else value):
            shown = name if isinstance(value, list | tuple) else f"{name} {value}"
            raise LinkError(f"wrong bitstream: it has {design}, and {shown} was asked for")
