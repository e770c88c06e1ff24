"""Declares the flags that run a command in simulation, in the model or on a board."""

import math
import re
import sys
import time
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from fhtcore.checks import no_effect
from fhtcore.cli.progress import progress_bar
from fhtcore.errors import BadValue
from fhtcore.sim.engines import Engine, SimEngine
from fhtcore.tools import log

from .common import BOARD_HELP, Add

_LONG_RUN_SECONDS = 15
_USUAL_BOARD = "icebreaker"


def add_engine(add: Add) -> None:
    add(
        "--on",
        default="sim",
        metavar="WHERE",
        help="where to run: sim (default), model, virtual, or a board's serial port",
    )
    add("--board", help=f"for --on virtual (default {_USUAL_BOARD}): {BOARD_HELP}")
    add("--bitstream", type=Path, metavar="FILE", help="for --on virtual: simulate this file")
    add("--baud", type=int, metavar="B", help="for a board that was built with --baud: that rate")


@contextmanager
def chosen_engine(arguments: Namespace, *, endless: bool = False) -> Iterator[Engine]:
    """Yields the engine that --on names. It shows a progress bar unless the input is endless."""
    with _engine(arguments) as engine:
        if endless:
            engine.plan(sys.maxsize)
            yield engine
            return
        with progress_bar(None, unit=" beats", unit_scale=True) as bar:
            hint_at = time.monotonic() + _LONG_RUN_SECONDS if arguments.on == "sim" else math.inf

            def show(beats: float) -> None:
                nonlocal hint_at
                bar.total = engine.planned_beats
                bar.update(beats)
                if time.monotonic() > hint_at:
                    log.info("--on model gives the same results, far sooner")
                    hint_at = math.inf

            engine.progress = show
            yield engine


def _engine(arguments: Namespace) -> Engine:
    where, board, bitstream = arguments.on, arguments.board, arguments.bitstream
    vcd = getattr(arguments, "vcd", None)
    if vcd is not None and where != "sim":
        raise BadValue("--vcd records the simulated gateware, so it goes with --on sim")
    if bitstream and where != "virtual":
        raise BadValue("--bitstream goes with --on virtual")
    if arguments.baud is not None and where in ("sim", "model"):
        raise BadValue("--baud goes with --on virtual or a board's serial port")
    if board and where != "virtual":
        log.info("%s", no_effect("--board", "it goes with --on virtual"))
    if where in ("sim", "model"):
        return SimEngine(vcd) if where == "sim" else Engine()
    if (
        where != "virtual"
        and not re.search(r"(?i)[/\\]|^COM\d+$", where)
        and not Path(where).exists()
    ):
        raise BadValue(f"--on must be sim, model, virtual or a serial port's path, not {where!r}")
    from fhtcore.boards.catalogue import find_board
    from fhtcore.boards.engine import BoardEngine

    if where == "virtual":
        return BoardEngine.virtual(find_board(board or _USUAL_BOARD), bitstream, arguments.baud)
    return BoardEngine.on_port(where, arguments.baud)
