"""fhtcore bench"""

import json
from argparse import Namespace
from dataclasses import asdict
from pathlib import Path

from fhtcore.bench.suite import CORES, PEERS, Bench, ratio_to_peer, table
from fhtcore.checks import check_choice
from fhtcore.cli.flags.common import Add, list_of
from fhtcore.cli.progress import progress_bar

EXAMPLE = "bench --only fht,peer"


def add_flags(add: Add) -> None:
    add("--json", action="store_true", help="print JSON")
    add("--only", type=list_of(str), metavar="NAME[,NAME...]", help="measure these rows alone")
    add("--chip", choices=("hx8k", "up5k"), default="hx8k", help="default hx8k")
    add("--seconds", type=float, default=300, help="the limit for each tool run (default 300)")
    add("--page", type=Path, metavar="DIR", help="write the manual's performance page")


def run(arguments: Namespace) -> None:
    known = [*CORES, *PEERS]
    names = [check_choice("--only", name, known) for name in arguments.only or known]
    if not 0 < arguments.seconds < 1e6:
        raise ValueError(f"--seconds must be above 0 and below a million, not {arguments.seconds}")
    with progress_bar(None if arguments.page else Bench.steps(names), unit=" runs") as bar:

        def show(name: str) -> None:
            bar.set_description(name, refresh=False)
            bar.update()

        if arguments.page:
            from fhtcore.bench.page import write_page

            write_page(Bench("hx8k", arguments.seconds, show), arguments.page)
            return
        rows = Bench(arguments.chip, arguments.seconds, show).rows(names)
    if arguments.json:
        records = [asdict(row) | {"ratio_to_peer": ratio_to_peer(row, rows)} for row in rows]
        print(json.dumps(records, indent=2))
        return
    cells = table(rows)
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for line in cells:
        print("  ".join(map(str.ljust, line, widths)).rstrip())
