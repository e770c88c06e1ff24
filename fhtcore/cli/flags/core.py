"""Declares a flag for each option of each core, from the fields of the specs."""

from argparse import Namespace
from collections.abc import Collection
from dataclasses import Field, fields
from typing import Any

from fhtcore.apps.core_notes import fit_warning, option_notes
from fhtcore.checks import flag_of
from fhtcore.errors import BadValue
from fhtcore.model.mls import find_register
from fhtcore.specs import KINDS, Spec
from fhtcore.specs.families import part_named
from fhtcore.specs.limits import ORDERS
from fhtcore.tools import log

from .common import Add
from .tables import read_rotation, read_sequence

_TAKERS: dict[str, list[str]] = {"sequence": ["mls"]}
for _kind, _spec in KINDS.items():
    for _field in fields(_spec):
        _TAKERS.setdefault(_field.name, []).append(_kind)

# The help shows the options under these headings, and any other option under its general heading.
_GROUPS = {
    "the frame": "size width lanes architecture variable_size",
    "the FPGA": "chip ram_depth ram_style timescale",
    "the bus": "always_ready framed packet tag_bits dma",
    "the transform": "order signs base out_width block_float",
    "decoders and encoders": "biorthogonal soft_output",
    "rotate": "in_format out_format block scale_rule normalize",
    "shortblock": "length search_lanes detect",
    "mls": "taps state sequence",
}
_GROUP_OF = {
    name: f"options for {title}" for title, names in _GROUPS.items() for name in names.split()
}


def add_core_flags(
    add: Add, *, leave_out: Collection[str] = (), kinds: Collection[str] = KINDS
) -> None:
    """Declares the cores' flags. A flag that is not given is None, so the spec's default holds."""
    first = {each.name: each for kind in reversed([*kinds]) for each in fields(KINDS[kind])}
    for name in _GROUP_OF | first:
        if name not in first or name in leave_out:
            continue
        option, facts = first[name], first[name].metadata
        summary = _summary(option)
        settings: dict[str, Any] = {"metavar": facts["metavar"]}
        if option.default is False:
            settings = {"action": "store_true", "default": None}
        elif name == "order" and "mls" in kinds:  # For the mls core, --order is a number.
            settings |= {"type": _number_or_text, "choices": [*ORDERS, *range(2, 21)]}
            summary += "; for mls, n of 2^n - 1 samples (default 10)"
        elif "choices" in facts:
            settings["choices"] = facts["choices"]
        elif name not in ("signs", "base"):
            settings["type"] = facts.get("type", int)
        add(flag_of(name), group=_GROUP_OF.get(name), help=summary, **settings)
    if "mls" in kinds:
        add(
            "--sequence",
            group=_GROUP_OF["sequence"],
            metavar="FILE",
            help="take the order, taps and state from the sequence in this file",
        )


def help_for(kind: str) -> dict[str, str | None]:
    """Returns the help of each flag for one ``kind`` of core, or None for a flag that it lacks."""
    summaries: dict[str, str | None] = {name: None for name in _TAKERS if kind not in _TAKERS[name]}
    return summaries | {option.name: _summary(option) for option in fields(KINDS[kind])}


def _summary(option: Field) -> str:
    summary = option.metadata["help"]
    return f"{summary} (default {option.default})" if option.default else summary


def add_optional_core(add: Add) -> None:
    summary = f"{', '.join(KINDS)} (default: on iCE40, a transform and a decoder; or else decoder)"
    add("kind", nargs="?", choices=list(KINDS), metavar="CORE", help=summary)
    add_core_flags(add, leave_out=("chip", "timescale"))  # The board decides these options.


def _number_or_text(text: str) -> int | str:
    return int(text) if text.isdecimal() else text


def given_options(
    arguments: Namespace,
    without_a_kind: Collection[str] = ("size", "width", "lanes", "biorthogonal"),
) -> dict[str, Any]:
    """Returns the core options that the user gave, as keywords for the spec.

    If no core is named, only the options in ``without_a_kind`` are allowed.
    """
    given = {
        name: value
        for name, value in vars(arguments).items()
        if name in _TAKERS and value is not None
    }
    for name in given:
        if arguments.kind is None and name not in without_a_kind:
            raise BadValue(f"{flag_of(name)} needs a CORE: one of {', '.join(_TAKERS[name])}")
        if arguments.kind not in (None, *_TAKERS[name]):
            raise BadValue(
                f"{flag_of(name)} is not for {arguments.kind}, only for {', '.join(_TAKERS[name])}"
            )
    if "sequence" in given:
        for name, value in find_register(read_sequence(given.pop("sequence"))[0]).items():
            if given.setdefault(name, value) != value:
                raise BadValue(f"the sequence has {flag_of(name)} {value}, not {given[name]}")
    return given | dict(read_rotation(arguments.signs, arguments.base))


def tell_about_core(spec: Spec, chip: str | None = None) -> None:
    """Warns of options that have no effect, and of a core that is too large for the ``chip``."""
    part = part_named(chip) if chip else None
    for note in option_notes(spec, part):
        log.info("%s", note)
    if part and (warning := fit_warning(spec, part)):
        log.warning("%s", warning)
