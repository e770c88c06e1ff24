"""Prints the manual's table of options from the specs, or rewrites the table in a given page."""

import re
import sys
from dataclasses import fields
from pathlib import Path

from fhtcore.checks import flag_of
from fhtcore.files import write_whole
from fhtcore.specs import KINDS

HEADING = "| option | effect | cores |\n| --- | --- | --- |\n"


def cores_named(kinds: list[str]) -> str:
    others = [kind for kind in KINDS if kind not in kinds]
    if len(others) < len(kinds) - 1:
        return f"all but {', '.join(others)}" if others else "all"
    return ", ".join(kinds)


def table() -> str:
    """Returns the table. An option has a separate row for each of its meanings and defaults."""
    rows: dict[tuple[str, str], list[str]] = {}
    for kind, spec in KINDS.items():
        for option in fields(spec):
            flag = f"{flag_of(option.name)} {option.metadata['metavar']}".strip()
            default = f"; default {option.default}" if option.default else ""
            row = flag.replace("|", "\\|"), option.metadata["help"] + default
            rows.setdefault(row, []).append(kind)
    return HEADING + "".join(
        f"| `{flag}` | {effect} | {cores_named(kinds)} |\n"
        for (flag, effect), kinds in sorted(rows.items(), key=lambda row: row[0][0])
    )


if len(sys.argv) > 1:
    page = Path(sys.argv[1])
    old = re.compile(re.escape(HEADING) + r"(\|.*\n)*")
    write_whole(page, old.sub(lambda _: table(), page.read_text("utf-8")))
else:
    print(table(), end="")
