"""fhtcore is95 reverse"""

from argparse import Namespace

import numpy as np

from fhtcore import apps
from fhtcore.apps import plots
from fhtcore.apps.is95.reverse import MOST_MOBILES
from fhtcore.checks import check_integer
from fhtcore.cli.flags.common import Add, add_seed, list_of
from fhtcore.cli.flags.engine import add_engine, chosen_engine
from fhtcore.cli.flags.output import add_plot, check_plot
from fhtcore.errors import BadValue
from fhtcore.figures import save_figure

EXAMPLE = "is95 reverse --message hello --message 'from another mobile'"
_USUAL_MOBILES = 4
_USUAL_SWEEP = (1, 4, 8, 12, 16, 24, 32)


def add_flags(add: Add) -> None:
    add(
        "--message",
        action="append",
        metavar="TEXT",
        help="the text that one mobile sends; repeat the flag for more mobiles",
    )
    add(
        "--mobiles",
        type=int,
        metavar="M",
        help="instead of --message: the number of mobiles, which send stock texts (default 4)",
    )
    add(
        "--ebn0",
        type=float,
        default=10.0,
        metavar="DB",
        help="the Eb/N0 of each mobile (default 10)",
    )
    add(
        "--sweep",
        type=list_of(int),
        metavar="M[,M...]",
        help="print the error rate for each of these numbers of mobiles",
    )
    add(
        "--symbols",
        type=int,
        default=1000,
        metavar="K",
        help="symbols to send at each point of a sweep (default 1000)",
    )
    add_plot(add, "the error rate against the number of mobiles")
    add_seed(add)
    add_engine(add)


def run(arguments: Namespace) -> None:
    check_plot(arguments.plot)
    if arguments.message and arguments.mobiles not in (None, len(arguments.message)):
        raise BadValue("--mobiles must be the number of --message flags, or be left out")
    if arguments.sweep and (arguments.message or arguments.mobiles is not None):
        raise BadValue("--sweep sends random symbols, so leave --message and --mobiles out")
    if arguments.sweep or arguments.plot:
        _sweep(arguments)
    if not arguments.sweep:
        _messages(arguments)


def _messages(arguments: Namespace) -> None:
    count = _USUAL_MOBILES if arguments.mobiles is None else arguments.mobiles
    numbers = range(1, check_integer("--mobiles", count, 1, MOST_MOBILES) + 1)
    texts = arguments.message or [f"Mobile {number} calling the base station" for number in numbers]
    with chosen_engine(arguments) as engine:
        link = apps.reverse_link(
            [text.encode("utf-8", "surrogateescape") for text in texts],
            ebn0_db=arguments.ebn0,
            seed=arguments.seed,
            engine=engine,
        )
    for number, (mask, message) in enumerate(zip(link.masks, link.messages, strict=True)):
        errors = np.count_nonzero(link.sent[number] != link.found[number])
        text = message.decode(errors="replace")
        print(f"mobile {number + 1}, mask {mask:011x}, {errors} symbol errors: {text!r}")
    matches = np.count_nonzero(link.with_wrong_mask == link.sent[0])
    print(f"wrong mask: {matches} of mobile 1's {link.sent.shape[1]} symbols (chance: 1 in 64)")


def _sweep(arguments: Namespace) -> None:
    counts = [check_integer("--sweep", n, 1, MOST_MOBILES) for n in arguments.sweep or _USUAL_SWEEP]
    with chosen_engine(arguments) as engine:
        settings = {"ebn0_db": arguments.ebn0, "seed": arguments.seed, "engine": engine}
        rates = {n: apps.error_rate_with_mobiles(n, arguments.symbols, **settings) for n in counts}
    if arguments.plot:
        save_figure(plots.mobiles_figure(rates, arguments.ebn0), arguments.plot)
    if arguments.sweep:
        print("mobiles,symbol_error_rate,theory")
        for count, point in rates.items():
            print(f"{count},{point.rate:.6g},{point.theory:.6g}")
