"""fhtcore bench"""

import json
from argparse import Namespace
from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from fhtcore.bench.area import measure_memory_luts, needs_of
from fhtcore.bench.chips import DESIGNS, area_table, core_row, designs_for, named_row
from fhtcore.bench.measure import DEVICES, device_named
from fhtcore.bench.suite import CORES, PEERS, TEXTBOOKS, Bench, module_of, ratio_to_peer, table
from fhtcore.boards.fit import Needs, uses
from fhtcore.checks import check_choice
from fhtcore.cli.flags.common import Add, list_of
from fhtcore.cli.flags.core import add_core_flags, given_options, tell_about_core
from fhtcore.cli.progress import progress_bar
from fhtcore.cli.screen import print_table
from fhtcore.errors import BadValue
from fhtcore.specs import KINDS, Spec, kind_of
from fhtcore.specs.families import Part, part_named
from fhtcore.tools import log

EXAMPLE = "bench fht --size 256 --architecture direct --chip ecp5"


class Report(NamedTuple):
    """The rows as JSON records and as the cells of a table, and the needs of the user's core."""

    records: list[dict[str, Any]]
    cells: list[list[str]]
    needs: Needs | None = None


def add_flags(add: Add) -> None:
    summary = f"{', '.join(KINDS)} (default: the benchmark's own cores)"
    add("kind", nargs="?", choices=list(KINDS), metavar="CORE", help=summary)
    add(
        "--chip",
        dest="device",
        default="hx8k",
        metavar="CHIP",
        help="an FPGA family, a part number or a board; an iCE40 is measured as an hx8k (the "
        "default), lp8k or up5k",
    )
    add("--json", action="store_true", help="print JSON")
    add("--no-route", action="store_true", help="stop after synthesis, and give no clock rate")
    add(
        "--only",
        type=list_of(str),
        metavar="NAME[,NAME...]",
        help="measure only these rows of the table",
    )
    add(
        "--seconds",
        type=float,
        default=300,
        help="the time limit for each run of a tool (default 300)",
    )
    add("--page", type=Path, metavar="DIR", help="write the manual's performance page")
    add_core_flags(add, leave_out=("chip",))


def run(arguments: Namespace) -> None:
    device, seconds = device_named(arguments.device), arguments.seconds
    if not 0 < seconds < 1e6:
        raise BadValue(f"--seconds must be above 0 and below a million, not {seconds}")
    if arguments.page and arguments.no_route:
        raise BadValue("--page needs clock rates, so it cannot go with --no-route")
    options, spec = given_options(arguments, without_a_kind=()), None
    if arguments.kind:
        if arguments.only or arguments.page:
            raise BadValue("--only and --page are for the benchmark's own cores, not for a CORE")
        spec = KINDS[arguments.kind](chip="ice40" if device in DEVICES else device, **options)
        tell_about_core(spec, arguments.device)
    with progress_bar(None, unit=" runs") as bar:

        def show(name: str) -> None:
            bar.set_description(name, refresh=False)
            bar.update()

        if arguments.page:
            from fhtcore.bench.page import write_page

            write_page(Bench("hx8k", seconds, show), arguments.page)
            return
        route = not arguments.no_route
        measure = _on_ice40 if device in DEVICES else _on_another_chip
        records, cells, needs = measure(spec, arguments.only, device, seconds, show, route)
    log.info("the figures include a register on each port bit, which the benchmark adds")
    if needs:
        records[0]["share"] = _tell_share(needs, part_named(arguments.device))
    if arguments.json:
        print(json.dumps(records[0] if spec else records, indent=2))
        return
    print_table(cells)


def _tell_share(needs: Needs, part: Part) -> dict[str, float] | None:
    """Logs and returns the share that the core takes of each resource of a known device."""
    if part.device is None:
        return None
    used = [use for use in uses(needs, part) if use.available]
    shares = [f"{u.needed} of {u.available} {u.noun}s ({u.needed / u.available:.1%})" for u in used]
    log.info("on the %s, the core takes %s", part.device.title, ", ".join(shares))
    return {use.field: round(use.needed / use.available, 4) for use in used}


def _chosen(only: list[str] | None, known: list[str]) -> list[str]:
    return [check_choice("--only", name, known) for name in only or known]


def _on_ice40(
    spec: Spec | None,
    only: list[str] | None,
    device: str,
    seconds: float,
    show: Callable[[str], None],
    route: bool,
) -> Report:
    bench = Bench(device, seconds, show, route)
    names = _chosen(only, [*CORES, *TEXTBOOKS, *PEERS])
    if device != "hx8k" and not only:
        # These cores are too large for the other devices.
        names = [name for name in names if "32-lanes" not in name]
    rows = [bench.core(kind_of(spec), spec)] if spec else bench.rows(names)
    records = [asdict(row) | {"ratio_to_peer": ratio_to_peer(row, rows)} for row in rows]
    if spec is None:
        return Report(records, table(rows))
    (row,) = rows
    return Report(records, table(rows), Needs(row.logic_cells, 0, row.block_rams, row.sprams))


def _on_another_chip(
    spec: Spec | None,
    only: list[str] | None,
    chip: str,
    seconds: float,
    show: Callable[[str], None],
    route: bool,
) -> Report:
    if spec:
        row = core_row(kind_of(spec), spec, seconds, partial(show, kind_of(spec)), route=route)
        memory = measure_memory_luts(module_of(spec), chip, seconds)
        heading, line = area_table([row])
        return Report(
            [row.as_json() | {"memory_luts": memory}],
            [[*heading, "LUTs as memory"], [*line, str(memory)]],
            needs_of(spec, row.found, memory),
        )
    names = _chosen(only or designs_for(chip), list(DESIGNS))
    rows = [named_row(name, chip, seconds, partial(show, name), route=route) for name in names]
    return Report([row.as_json() for row in rows], area_table(rows))
