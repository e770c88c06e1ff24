"""Prints the manual's table of proven shapes from the catalogue, or rewrites it in a given page."""

import re
import sys
from collections import defaultdict
from pathlib import Path
from typing import Any

from fhtcore.checks import flag_of
from fhtcore.files import write_whole
from fhtcore.specs import Spec, kind_of
from fhtcore.verify.alone import StageSpec
from fhtcore.verify.catalogue import PROOFS
from fhtcore.verify.outputs import outputs_of
from fhtcore.verify.proofs import KINDS, Proof

COLUMNS = ("proof", "core", "outputs covered", "count", "option values used")
HEADING = f"| {' | '.join(COLUMNS)} |\n{'| --- ' * len(COLUMNS)}|\n"
ALWAYS_SHOWN = ("size", "width", "lanes")


def options_of(specs: list[Any]) -> dict[str, list[Any]]:
    """Returns the values of each option that is always shown, or that some of the specs change."""
    if isinstance(specs[0], StageSpec):
        names = ("span", "width", "delay", "chip")
        return {name: [getattr(spec, name) for spec in specs] for name in names}
    changed = {name for spec in specs for name in spec.changed()}
    names = [name for name in specs[0].options() if name in changed or name in ALWAYS_SHOWN]
    names.sort(key=lambda name: ALWAYS_SHOWN.index(name) if name in ALWAYS_SHOWN else 3)
    return {f"`{flag_of(name)}`": [spec.options()[name] for spec in specs] for name in names}


def listed(values: list[Any]) -> str:
    """Returns an option's numbers and names. A flag or a table has none."""
    numbers = sorted({value for value in values if type(value) is int})
    names = sorted({value for value in values if isinstance(value, str)})
    return ", ".join(map(str, numbers + names))


def covered(proofs: list[Proof]) -> str:
    """Returns the outputs that the proofs cover, with brackets if only some proofs cover one."""
    declared = [outputs_of(proof).fields for proof in proofs]
    fields = dict.fromkeys(field for each in declared for field in each)
    names = [f"`{f}`" if all(f in each for each in declared) else f"[`{f}`]" for f in fields]
    if part := outputs_of(proofs[0]).part:
        return f"{', '.join(names)} of the {part.rpartition('.')[2]}"
    return ", ".join(names)


def table() -> str:
    groups = defaultdict(list)
    for proof in PROOFS.values():
        core = kind_of(proof.spec) if isinstance(proof.spec, Spec) else "one stage"
        groups[KINDS.index(proof.kind), core, outputs_of(proof).part].append(proof)
    rows = []
    for (kind, core, _), proofs in sorted(groups.items(), key=lambda group: group[0]):
        options = options_of([proof.spec for proof in proofs])
        shapes = "; ".join(f"{name} {listed(values)}".strip() for name, values in options.items())
        rows.append(f"| {KINDS[kind]} | {core} | {covered(proofs)} | {len(proofs)} | {shapes} |\n")
    return HEADING + "".join(rows)


if len(sys.argv) > 1:
    page = Path(sys.argv[1])
    old = re.compile(re.escape(HEADING) + r"(\|.*\n)*")
    write_whole(page, old.sub(lambda _: table(), page.read_text("utf-8")))
else:
    print(table(), end="")
