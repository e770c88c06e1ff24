"""fhtcore is95 forward"""

from argparse import Namespace

from fhtcore import apps
from fhtcore.apps import plots
from fhtcore.apps.is95.channel import SIZE
from fhtcore.checks import check_integer
from fhtcore.cli.flags.common import Add, add_seed, list_of
from fhtcore.cli.flags.engine import add_engine, chosen_engine
from fhtcore.cli.flags.output import add_plot, check_plot
from fhtcore.errors import BadValue
from fhtcore.figures import save_figure
from fhtcore.tools import log

EXAMPLE = "is95 forward --rows 1,7,32 --gains 1,8,2 --ebn0 6"


def add_flags(add: Add) -> None:
    add(
        "--users",
        type=int,
        metavar="U",
        help="the number of users, who get rows 0 to U-1 (default 64)",
    )
    add(
        "--rows",
        type=list_of(int),
        metavar="ROW[,ROW...]",
        help="instead of --users: the row of each user",
    )
    add(
        "--gains",
        type=list_of(float),
        metavar="G[,G...]",
        help="the amplitude of each user (default 1)",
    )
    add(
        "--bits", type=int, default=200, metavar="K", help="bits to send to each user (default 200)"
    )
    add(
        "--ebn0",
        type=float,
        metavar="DB",
        help="the Eb/N0 of a user whose gain is 1 (default: no noise)",
    )
    add("--listen", type=int, metavar="ROW", help="the correlator's row (default: the first)")
    add_plot(add, "the sum and each user's bits")
    add_seed(add)
    add_engine(add)


def run(arguments: Namespace) -> None:
    check_plot(arguments.plot)
    users, rows = arguments.users, arguments.rows
    if users is None:
        users = len(rows or arguments.gains or range(SIZE))
    rows = rows or list(range(check_integer("--users", users, 1, SIZE)))
    if len(rows) != users:
        raise BadValue(f"--rows names {len(rows)} rows, and --users is {users}")
    if arguments.listen not in (None, *rows):
        raise BadValue(f"--listen must be a row that a user has, not {arguments.listen}")
    listener = 0 if arguments.listen is None else rows.index(arguments.listen)
    with chosen_engine(arguments) as engine:
        link = apps.forward_link(
            rows,
            arguments.gains,
            bits=arguments.bits,
            ebn0_db=arguments.ebn0,
            listener=listener,
            seed=arguments.seed,
            engine=engine,
        )
    if arguments.plot:
        save_figure(plots.forward_figure(link, listener), arguments.plot)
    print("row,gain,bits,bit_errors")
    for row, gain, errors in zip(link.rows, link.gains, link.bit_errors, strict=True):
        print(f"{row},{gain:g},{len(link.sent)},{errors}")
    log.info("on row %d, the correlator and the transform gave the same scores", rows[listener])
