"""fhtcore build and fhtcore hil."""

import shlex
from argparse import Namespace
from contextlib import ExitStack
from dataclasses import fields
from pathlib import Path
from typing import Any

from fhtcore.boards import flow
from fhtcore.boards.catalogue import Board, find_board
from fhtcore.boards.flow.unpack import unpack_bitstream
from fhtcore.boards.host.hil import Disagreement, compare_board
from fhtcore.boards.host.link import Link, LinkError
from fhtcore.boards.protocol import Design, OneCore
from fhtcore.boards.virtual.board import virtual_board
from fhtcore.checks import check_integer
from fhtcore.errors import Failure
from fhtcore.files import make_folder, write_whole
from fhtcore.specs import KINDS
from fhtcore.tools import log

from .core_flags import given_options
from .running import progress_bar

# Random frames, their most samples in all, and the beats in each full-speed run. A simulated
# board is 400 times as slow.
_ON_A_BOARD, _WHEN_VIRTUAL = (1000, 1 << 20, 1 << 18), (16, 1 << 14, 1 << 14)
_PAIR_OPTIONS = [field.name for field in fields(Design)]


def _chosen_design(arguments: Namespace, board: Board) -> Design | OneCore:
    given, mhz = given_options(arguments, _PAIR_OPTIONS), getattr(arguments, "mhz", None)
    if arguments.kind is None:
        if mhz is not None:
            raise ValueError("--mhz needs a CORE, as only then has the core a clock of its own")
        return flow.choose_design(board, **given)
    return flow.choose_clock(board, flow.choose_core(board, arguments.kind, **given), mhz)


def build(arguments: Namespace) -> None:
    board = find_board(arguments.board)
    if arguments.overclock and arguments.mhz is None:
        raise ValueError("--overclock needs --mhz, the rate to try")
    if arguments.port and not arguments.program:
        raise ValueError("--port goes with --program")
    if arguments.output.exists():
        make_folder(arguments.output)  # A file in the way is better reported before the tools run.
    design = _chosen_design(arguments, board)
    report = flow.build(board, design, arguments.output, overclock=arguments.overclock)
    bitstream = arguments.output / "top.bin"
    if report["mhz"] < report["clock_mhz"]:
        log.warning(
            "overclocked: timing is not met, so only hil on a real board can tell if it works"
        )
    print(
        f"{bitstream}: {design}; {report['logic_cells']} logic cells, {report['block_rams']} block "
        f"RAMs; runs at {report['clock_mhz']} MHz, and timing allows {report['mhz']}",
        flush=True,
    )
    if arguments.program:
        flow.program(board, bitstream, arguments.port)


def hil(arguments: Namespace) -> None:
    board = find_board(arguments.board)
    if arguments.virtual == (arguments.port is not None):
        raise ValueError("give either --port PORT or --virtual")
    frames, samples, run_beats = _WHEN_VIRTUAL if arguments.virtual else _ON_A_BOARD
    if arguments.frames is not None:
        check_integer("--frames", arguments.frames, 1)
    seed, wanted = (
        check_integer("--seed", arguments.seed, 0),
        given_options(arguments, _PAIR_OPTIONS),
    )
    with ExitStack() as resources:
        link, subject = _connect(arguments, board, resources)
        bar = resources.enter_context(progress_bar(1.0, bar_format="{l_bar}{bar}| {elapsed}"))

        def show(stage: str, share: float) -> None:
            bar.set_description(stage, refresh=False)
            bar.update(share - bar.n)

        try:
            design = link.identify().design
            _check_design(design, arguments.kind, wanted)
            if isinstance(design, OneCore):
                frames = min(frames, max(1, samples // design.spec.usual_beats))
            verdict = compare_board(link, arguments.frames or frames, run_beats, seed, show)
        except Failure as failure:
            print(f"FAIL: {subject}")
            raise Failure(f"{failure}{_saved(arguments, failure)}") from None
    if isinstance(design, OneCore):
        cores, speed = "", f"{verdict.full_speed_clocks} clocks at {design.clock_mhz:g} MHz"
    else:
        cores = "through both cores, "
        speed = f"{verdict.full_speed_frames} frames in {verdict.full_speed_clocks} clocks"
    print(
        f"PASS: {subject} agrees with the model\n"
        f"  design: {design}\n"
        f"  frames: {verdict.corner_frames} corner cases and {verdict.random_frames} random, "
        f"{cores}with {verdict.retries} retries\n"
        f"  full speed: {speed}"
    )


def _connect(arguments: Namespace, board: Board, resources: ExitStack) -> tuple[Link, str]:
    bitstream = arguments.bitstream
    if bitstream and not bitstream.is_file():
        raise ValueError(f"--bitstream must be a file, and {bitstream} is none")
    if arguments.virtual:
        design = bitstream or _chosen_design(arguments, board)
        simulated = resources.enter_context(virtual_board(board, design))
        subject = f"the virtual {board.name} (a simulation of the {simulated.chip.source})"
        return resources.enter_context(simulated.connect(board.baud)), subject
    if bitstream:
        unpack_bitstream(board, bitstream)
        Link(
            arguments.port, board.baud
        ).close()  # A wrong port must show before the flash is erased.
        flow.program(board, bitstream, arguments.port)
    link = resources.enter_context(Link(arguments.port, board.baud))
    return link, f"the {board.name} on {arguments.port}"


def _check_design(design: Design | OneCore, kind: str | None, wanted: dict[str, Any]) -> None:
    held = design.spec if isinstance(design, OneCore) else design
    if kind and type(held) is not KINDS[kind]:
        raise LinkError(f"wrong bitstream: it has {design}, and one {kind} was asked for")
    for name, value in wanted.items():
        if getattr(held, name, None) != (tuple(value) if isinstance(value, list) else value):
            shown = name if isinstance(value, list | tuple) else f"{name} {value}"
            raise LinkError(f"wrong bitstream: it has {design}, and {shown} was asked for")


def _saved(arguments: Namespace, failure: Failure) -> str:
    """Saves the frame that shows a disagreement, and says how to replay it."""
    if not isinstance(failure, Disagreement) or failure.frame is None:
        return ""
    path: Path = arguments.save
    try:
        write_whole(path, ",".join(map(str, failure.frame.tolist())) + "\n")
    except ValueError as error:
        return f"\nthe frame is {failure.frame.tolist()}; it was not saved: {error}"
    design: Any = failure.design.spec if isinstance(failure.design, OneCore) else failure.design
    if any(getattr(design, name, None) for name in ("signs", "base", "out_width")):
        return f"\nthe frame is saved in {path}"
    words = ["fhtcore", "decode" if failure.decoder else "transform", str(path)]
    words += ["--width", str(design.width), "--chips", "hard" if design.width == 1 else "soft"]
    words += ["--order", design.order] if getattr(design, "order", "natural") != "natural" else []
    words += ["--biorthogonal"] * (failure.decoder and design.biorthogonal)
    words += ["--on", arguments.port or "virtual"]
    words += ["--board", arguments.board] * arguments.virtual
    words += ["--bitstream", str(arguments.bitstream)] * bool(
        arguments.virtual and arguments.bitstream
    )
    return f"\nthe frame is saved in {path}; to replay it: {shlex.join(words)}"
