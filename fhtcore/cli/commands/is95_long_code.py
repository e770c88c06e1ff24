"""fhtcore is95 long-code"""

from argparse import Namespace

from fhtcore.apps.is95.long_code import code_chips, despread
from fhtcore.cli.flags.common import Add
from fhtcore.cli.flags.engine import add_engine, chosen_engine
from fhtcore.cli.flags.output import add_output, check_output, write
from fhtcore.errors import BadValue
from fhtcore.formats.reading import Options
from fhtcore.formats.sources import open_recording

EXAMPLE = "is95 long-code --state 0x38e9ecec314 --mask 1 --count 64"


def integer(text: str) -> int:
    return int(text, 0)


def add_flags(add: Add) -> None:
    add(
        "--state",
        type=integer,
        required=True,
        help="the register's 42-bit state, in decimal or as 0x...",
    )
    add("--mask", type=integer, required=True, help="the 42-bit mask, in decimal or as 0x...")
    add("--count", type=int, metavar="K", help="print K chips")
    add(
        "--despread",
        metavar="FILE",
        help="instead of --count: print the despreader's results for these samples",
    )
    add_output(add)
    add_engine(add)


def run(arguments: Namespace) -> None:
    check_output(arguments.output)
    if (arguments.count is None) == (arguments.despread is None):
        raise BadValue("give either --count or --despread")
    with chosen_engine(arguments) as engine:
        if arguments.despread is None:
            results = code_chips(arguments.state, arguments.mask, arguments.count, engine)
        else:
            with open_recording(arguments.despread, Options(size=1)) as recording:
                results = despread(recording, arguments.state, arguments.mask, engine)
    write(arguments.output, results)
