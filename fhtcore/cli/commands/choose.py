"""fhtcore choose"""

import json
import shlex
from argparse import Namespace
from typing import Any

from fhtcore.apps.choice import CORES, choose
from fhtcore.apps.core_notes import option_notes
from fhtcore.bench.ranking import Choice
from fhtcore.cli.flags.common import Add
from fhtcore.cli.flags.core import add_core_flags, given_options
from fhtcore.cli.progress import progress_bar
from fhtcore.cli.screen import print_table
from fhtcore.specs.catalogue import flags_for
from fhtcore.specs.families import part_named
from fhtcore.tools import TOOL_SECONDS, log

EXAMPLE = "choose fht --size 256 --width 12 --chip artix7 --rate 500M --mhz 250"
_FIELDS = ("architecture", "lanes", "area", "latency", "logic", "block_rams", "mhz")


def add_flags(add: Add) -> None:
    add("kind", choices=CORES, metavar="CORE", help=", ".join(CORES))
    summary = "an FPGA family, a part number or a board"
    add("--chip", required=True, dest="device", metavar="CHIP", help=summary)
    add("--rate", required=True, metavar="R", help="samples per second, such as 5e8 or 500M")
    add("--mhz", required=True, type=float, metavar="F", help="your design's clock rate")
    add("--latency", type=int, metavar="C", help="the most clocks from a frame's end to its result")
    add("--json", action="store_true", help="print JSON")
    add("--no-route", action="store_true", help="stop after synthesis, and check no clock rate")
    add("--seconds", type=float, default=TOOL_SECONDS, help="the time limit for each run of a tool")
    add_core_flags(add, leave_out=("chip",), kinds=CORES)


def run(arguments: Namespace) -> None:
    options = given_options(arguments)
    with progress_bar(None, unit=" runs", desc="measuring") as bar:
        choices = choose(
            arguments.kind,
            chip=arguments.device,
            rate=arguments.rate,
            mhz=arguments.mhz,
            latency=arguments.latency,
            route=not arguments.no_route,
            seconds=arguments.seconds,
            progress=bar.update,
            **options,
        )
    for note in option_notes(choices[0].spec, part_named(arguments.device)):
        log.info("%s", note)
    given = {name: getattr(arguments, name) for name in options}
    records = [_record(choice, given) for choice in choices]
    if arguments.json:
        print(json.dumps(records, indent=2))
        return
    lines = [["architecture", "lanes", "area", "latency", "logic", "RAMs", "MHz"]]
    lines += [[str(record[name]) for name in _FIELDS] for record in records]
    has_rates = any(choice.mhz for choice in choices)
    print_table([line if has_rates else line[:-1] for line in lines])
    words = ["export", arguments.kind, *records[0]["flags"], "-o", f"{arguments.kind}.v"]
    print("fhtcore", shlex.join(words))


def _record(choice: Choice, given: dict[str, Any]) -> dict[str, Any]:
    """Returns a choice as a record, whose flags keep the file names that the user has ``given``."""
    return {"flags": flags_for(choice.options | given)} | {
        name: getattr(choice, name) for name in (*_FIELDS, "sprams", "lut_rams", "closed_clocks")
    }
