"""fhtcore build"""

from argparse import Namespace
from pathlib import Path

from fhtcore.apps.board_check import design_for
from fhtcore.boards import flow
from fhtcore.boards.catalogue import find_board
from fhtcore.boards.serial_link import with_link
from fhtcore.cli.flags.common import BOARD_HELP, Add
from fhtcore.cli.flags.core import add_optional_core, given_options, tell_about_core
from fhtcore.errors import BadValue
from fhtcore.files import make_folder
from fhtcore.tools import log

EXAMPLE = "build decoder --board icebreaker -o build --program"


def add_flags(add: Add) -> None:
    add("--board", required=True, help=BOARD_HELP)
    add(
        "-o",
        "--output",
        type=Path,
        default=Path("build"),
        metavar="DIR",
        help="the folder for the bitstream (default build)",
    )
    add_optional_core(add)
    add(
        "--mhz",
        type=float,
        metavar="F",
        help="the core's clock rate (default: the board's usual rate)",
    )
    add("--overclock", action="store_true", help="build for --mhz even where timing is not met")
    add(
        "--baud",
        type=int,
        metavar="B",
        help="the serial link's rate (default: the board's usual rate)",
    )
    add(
        "--uart-pins",
        metavar="RX,TX",
        help="put the serial link on these pins of the FPGA, for an external 3.3 V adapter",
    )
    add("--port", help="with --program: the serial port of the board to program")
    add("--program", action="store_true", help="also write the bitstream to the board's flash")


def run(arguments: Namespace) -> None:
    pins = None if arguments.uart_pins is None else arguments.uart_pins.split(",")
    board = with_link(find_board(arguments.board), arguments.baud, pins)
    if arguments.overclock and arguments.mhz is None:
        raise BadValue("--overclock needs --mhz, the rate to try")
    if arguments.port and not arguments.program:
        raise BadValue("--port goes with --program")
    if arguments.output.exists():
        make_folder(arguments.output)  # A file in the way is better reported before the tools run.
    if not board.takes_the_pair:
        arguments.kind = arguments.kind or "decoder"
    design = design_for(board, arguments.kind, given_options(arguments), arguments.mhz)
    tell_about_core(design.cores[0])
    report = flow.build(board, design, arguments.output, overclock=arguments.overclock)
    bitstream = arguments.output / board.family.bitstream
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
