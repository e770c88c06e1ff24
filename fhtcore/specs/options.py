"""The functions with which a spec declares its options.

An ``option`` is a keyword of the core's class, a flag of ``export`` and ``build``, and a
parameter of the FuseSoC generator.
"""

from collections.abc import Callable
from dataclasses import field
from functools import partial
from typing import Any

from fhtcore.checks import (
    check_choice,
    check_flag,
    check_integer,
)

from .limits import (
    MAX_WIDTH,
    RAM_STYLES,
)

Check = Callable[[str, Any], Any]


def option(default: Any, check: Check | None, metavar: str, summary: str, **more: Any) -> Any:
    """Declares an option. ``check`` is None if the allowed values depend on other options.

    The keyword ``if_absent`` gives the value that the option reads as in a core that lacks it.
    """
    return field(
        default=default, metadata={"check": check, "metavar": metavar, "help": summary, **more}
    )


def flag_option(summary: str) -> Any:
    return option(False, check_flag, "", summary, if_absent=False)


def number_option(
    default: int | None, low: int, high: int | None, metavar: str, summary: str, **more: Any
) -> Any:
    summary += f" ({low} to {high})" if high else ""
    return option(default, partial(check_integer, low=low, high=high), metavar, summary, **more)


def choice_option(choices: tuple[str, ...], metavar: str, summary: str) -> Any:
    check = partial(check_choice, choices=choices)
    return option(choices[0], check, metavar, f"{summary}: {', '.join(choices)}", choices=choices)


def width_option(default: int = 8, low: int = 1) -> Any:
    summary = "the bits of each sample" + (", where 1 means hard chips" if low == 1 else "")
    return number_option(default, low, MAX_WIDTH, "W", summary)


def biorthogonal_option() -> Any:
    return flag_option("use 2N symbols, where the symbols from N up are the negated rows")


def ram_depth_option() -> Any:
    summary = "put buffers of at least D words into RAM; the default depends on --chip"
    return number_option(None, 1, None, "D", summary)


def ram_style_option() -> Any:
    summary = f"the kind of RAM for buffers: {', '.join(RAM_STYLES)}"
    check = partial(check_choice, choices=RAM_STYLES)
    return option(None, check, "STYLE", summary, choices=RAM_STYLES)
