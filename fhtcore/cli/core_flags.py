"""A flag for each option of each core, made from the specs."""

from argparse import Namespace
from collections.abc import Callable
from dataclasses import fields
from typing import Any

from fhtcore.specs import KINDS
from fhtcore.specs.limits import ORDERS

_TAKERS: dict[str, list[str]] = {"sequence": ["mls"]}
for _kind, _spec in KINDS.items():
    for _field in fields(_spec):
        _TAKERS.setdefault(_field.name, []).append(_kind)


def flag_of(option: str) -> str:
    return "--" + option.replace("_", "-")


def add_core_flags(add: Callable[..., Any]) -> None:
    """A flag that is not given is None, which leaves the default to the spec."""
    first = {each.name: each for spec in reversed(KINDS.values()) for each in fields(spec)}
    for name in sorted(first, key=lambda name: -len(_TAKERS[name]) * (name != "packet")):
        option, facts = first[name], first[name].metadata
        summary = facts["help"] + f" (default {option.default})" * bool(option.default)
        settings: dict[str, Any] = {"metavar": facts["metavar"]}
        if option.default is False:
            settings = {"action": "store_true", "default": None}
        elif name == "order":  # It has another meaning for one core.
            settings |= {"type": _number_or_text, "choices": [*ORDERS, *range(2, 21)]}
            summary += "; for mls, n of 2^n - 1 samples (default 10)"
        elif "choices" in facts:
            settings["choices"] = facts["choices"]
        elif name not in ("signs", "base"):
            settings["type"] = int
        add(flag_of(name), help=summary, **settings)
    add("--sequence", metavar="FILE", help="for mls: take the order, taps and state from this file")


def _number_or_text(text: str) -> int | str:
    return int(text) if text.isdecimal() else text


def given_options(arguments: Namespace, allowed: list[str] | None = None) -> dict[str, Any]:
    """The keywords of ``arguments.kind``'s spec, or those that are ``allowed`` without a kind."""
    from .inputs import read_rotation, read_sequence

    given = {name: value for name in _TAKERS if (value := getattr(arguments, name)) is not None}
    for name in given:
        if arguments.kind is None and name not in (allowed or ()):
            raise ValueError(f"{flag_of(name)} needs a CORE: one of {', '.join(_TAKERS[name])}")
        if arguments.kind not in (None, *_TAKERS[name]):
            raise ValueError(
                f"{flag_of(name)} is not for {arguments.kind}, only for {', '.join(_TAKERS[name])}"
            )
    if "sequence" in given:
        from fhtcore.model.mls import find_register

        for name, value in find_register(read_sequence(given.pop("sequence"))).items():
            if given.setdefault(name, value) != value:
                raise ValueError(f"the sequence has {flag_of(name)} {value}, not {given[name]}")
    return given | read_rotation(arguments)
