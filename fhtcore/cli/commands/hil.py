"""fhtcore hil"""

import shlex
from argparse import Namespace
from pathlib import Path

from fhtcore.apps.board_check import check_board, design_for, port_link, virtual_link
from fhtcore.boards.catalogue import find_board
from fhtcore.boards.host.hil import Disagreement, Verdict
from fhtcore.boards.protocol import OneCore
from fhtcore.boards.serial_link import as_built, with_link
from fhtcore.checks import check_integer
from fhtcore.cli.flags.common import BOARD_HELP, Add, add_seed
from fhtcore.cli.flags.core import add_optional_core, given_options, tell_about_core
from fhtcore.cli.progress import progress_bar
from fhtcore.cli.screen import erase_bar
from fhtcore.errors import BadValue, Failure
from fhtcore.files import write_whole

EXAMPLE = "hil --board icebreaker --virtual"
_BAR = "{l_bar}{bar}| {elapsed}"


def add_flags(add: Add) -> None:
    add("--board", required=True, help=BOARD_HELP)
    add("--port", help="the board's serial port, such as /dev/ttyUSB1")
    add("--virtual", action="store_true", help="simulate the board")
    add(
        "--bitstream",
        type=Path,
        metavar="FILE",
        help="the bitstream to simulate, or to load into the board first",
    )
    add(
        "--baud",
        type=int,
        metavar="B",
        help="the serial link's rate (default: the rate in the report.json beside --bitstream, or "
        "else the board's usual rate)",
    )
    add(
        "--frames",
        type=int,
        metavar="K",
        help="the number of random frames (default 1000, or 16 with --virtual; fewer for long "
        "frames)",
    )
    add(
        "--save",
        type=Path,
        default=Path("mismatch.csv"),
        metavar="FILE",
        help="where to save a frame that fails (default mismatch.csv)",
    )
    add_optional_core(add)
    add_seed(add)


def run(arguments: Namespace) -> None:
    usual, bitstream = find_board(arguments.board), arguments.bitstream
    if arguments.virtual == (arguments.port is not None):
        raise BadValue("give either --port PORT or --virtual")
    if arguments.frames is not None:
        check_integer("--frames", arguments.frames, 1)
    if bitstream and not bitstream.is_file():
        raise BadValue(f"--bitstream must be a file, and {bitstream} is none")
    board = with_link(as_built(usual, bitstream) if bitstream else usual, arguments.baud)
    if arguments.virtual and not bitstream and not board.takes_the_pair:
        arguments.kind = arguments.kind or "decoder"
    seed, options = check_integer("--seed", arguments.seed, 0), given_options(arguments)
    if arguments.virtual:
        connected = virtual_link(board, bitstream or design_for(board, arguments.kind, options))
        where = ["--on", "virtual", "--board", board.name]
        where += ["--bitstream", str(bitstream)] if bitstream else []
    else:
        connected, where = port_link(board, arguments.port, bitstream), ["--on", arguments.port]
    if arguments.baud or board.baud != usual.baud:
        where += ["--baud", str(board.baud)]
    with connected as (link, subject), progress_bar(1.0, bar_format=_BAR) as bar:

        def show(stage: str, share: float) -> None:
            bar.set_description(stage, refresh=False)
            bar.update(share - bar.n)

        try:
            verdict = check_board(
                link,
                arguments.kind,
                options,
                is_virtual=arguments.virtual,
                frames=arguments.frames,
                seed=seed,
                progress=show,
            )
        except Failure as failure:
            erase_bar()
            print(f"FAIL: {subject}")
            raise Failure(f"{failure}{_saved(failure, arguments.save, where)}") from None
    if arguments.kind:
        tell_about_core(verdict.design.cores[0])
    _print_pass(subject, verdict)


def _print_pass(subject: str, verdict: Verdict) -> None:
    design = verdict.design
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


def _saved(failure: Failure, path: Path, where: list[str]) -> str:
    """Saves the frame that shows a disagreement, and says how to replay it ``where`` it failed."""
    if not isinstance(failure, Disagreement) or failure.frame is None:
        return ""
    try:
        write_whole(path, ",".join(map(str, failure.frame.tolist())) + "\n")
    except BadValue as error:
        return f"\nthe frame is {failure.frame.tolist()}; it was not saved: {error}"
    design = failure.design
    spec = design.cores[-1 if failure.decoder else 0]
    options = spec.options()
    if spec.changed().keys() & {"signs", "base", "out_width"}:
        return f"\nthe frame is saved in {path}"
    words = ["fhtcore", "decode" if failure.decoder else "transform", str(path)]
    words += [
        "--width",
        str(options["width"]),
        "--chips",
        "hard" if options["width"] == 1 else "soft",
    ]
    if "order" in spec.changed():
        words += ["--order", options["order"]]
    if spec.biorthogonal:
        words.append("--biorthogonal")
    return f"\nthe frame is saved in {path}; to replay it: {shlex.join(words + where)}"
