"""Checks arguments. Each error names the argument, its value and what is allowed."""

import operator
import textwrap
from collections.abc import Sequence
from contextvars import ContextVar
from typing import Any

from fhtcore.errors import BadType, BadValue

EXACT_IN_FLOAT = 2**53
# This variable holds the keywords that are flags of the running command. Messages show such a
# keyword as its flag.
FLAGS = ContextVar("FLAGS", default=frozenset[str]())


def flag_of(keyword: str) -> str:
    return "--" + keyword.replace("_", "-")


def spelled(keyword: str, value: object = None) -> str:
    """Returns an option as its user writes it: ``width=8`` in Python, or the flag ``--width 8``."""
    if keyword in FLAGS.get():
        return flag_of(keyword) if value is None else f"{flag_of(keyword)} {value}"
    return keyword if value is None else f"{keyword}={value!r}"


def check_integer(name: str, value: Any, low: int, high: int | None = None) -> int:
    allowed = f"an integer from {low} to {high}"
    if high is None:
        allowed = f"an integer of at least {low}"
    return _checked(name, value, low, high, allowed)


def check_power_of_two(name: str, value: Any, low: int, high: int | None) -> int:
    allowed = f"a power of two from {low} " + ("up" if high is None else f"to {high}")
    number = _checked(name, value, low, high, allowed)
    if not is_power_of_two(number):
        raise BadValue(f"{spelled(name)} must be {allowed}, not {number}")
    return number


def _checked(name: str, value: Any, low: int, high: int | None, allowed: str) -> int:
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise BadType(f"{spelled(name)} must be {allowed}, not {value!r}")
    number = operator.index(value)
    if number < low or (high is not None and number > high):
        raise BadValue(f"{spelled(name)} must be {allowed}, not {number}")
    return number


def check_choice(name: str, value: Any, choices: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise BadValue(f"{spelled(name)} must be one of {', '.join(choices)}, not {value!r}")
    return value


def check_flag(name: str, value: Any) -> bool:
    if value not in (True, False):
        raise BadType(f"{spelled(name)} must be True or False, not {value!r}")
    return bool(value)


def check_object(name: str, value: object, allowed: str, *attributes: str) -> None:
    """Refuses a class, and any object that lacks one of ``attributes``.

    The check ignores the object's type, so a user's own engine, board or core passes it.
    """
    if isinstance(value, type) or not all(hasattr(value, each) for each in attributes):
        raise wrong_object(name, value, allowed)


def wrong_object(name: str, value: object, allowed: str) -> BadType:
    """Returns the error for an argument that is the wrong kind of object."""
    shown = textwrap.shorten(repr(value), 120, placeholder=" ...")
    return BadType(f"{name} must be {allowed}, not {shown}")


def is_power_of_two(number: int) -> bool:
    return number > 0 and number.bit_count() == 1


def log2(power_of_two: int) -> int:
    return power_of_two.bit_length() - 1


def ceil_log2(number: int) -> int:
    return (number - 1).bit_length()


def on_the_model() -> str:
    """Returns the flag or the keyword that selects the NumPy model, for use in a message."""
    return "--on model" if "on" in FLAGS.get() else "engine=Engine()"


def no_effect(option: str, reason: str) -> str:
    """Returns a note that an option has no effect.

    Such an option is not an error, because existing scripts pass it.
    """
    return f"{option} has no effect, as {reason}"


def counted(count: int, noun: str) -> str:
    """Returns a number with its noun, such as "1 bit" or "8 bits"."""
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"
