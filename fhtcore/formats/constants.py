"""Reads small tables whose values are known to be of one kind, such as signs.

The flags that describe a file do not apply to these tables. Instead, each plausible reading is
tried, such as with and without an index column, until the values are of the expected kind.
"""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import fields, replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from fhtcore.checks import FLAGS
from fhtcore.errors import BadType, BadValue

from .reading import MOST_HELD_SAMPLES, Hopeless, Options
from .sources import holds_named_arrays, open_recording

Table = TypeVar("Table")


def read_constants(
    given: str, check: Callable[[np.ndarray], Table], *, is_a_signal: bool = False
) -> tuple[Table, int | None]:
    """Reads ``FILE`` or ``FILE:NAME``, and returns the result of ``check`` and the sample rate.

    With ``is_a_signal``, the values may also be either channel of a file that has two.
    """
    path, name = split_name(given)
    if name and not holds_named_arrays(path):
        raise BadValue(f"{path} holds no named arrays, so it cannot be {given}")
    refusals: list[str] = []
    as_written = None
    for options in _readings(name, is_a_signal):
        if as_written is not None and _would_drop_data(options, as_written):
            continue
        try:
            with _spelling_flags(), open_recording(path, options) as recording:
                if recording.count > MOST_HELD_SAMPLES:
                    raise Hopeless(f"{path}: it has more than {MOST_HELD_SAMPLES:,} values")
                values = next(recording.runs(recording.count))
            if not refusals:
                as_written = values
            try:
                return check(values), recording.sample_rate
            except (BadValue, BadType) as refusal:
                raise BadValue(f"{given}: {refusal}") from None
        except BadValue as refusal:
            refusals.append(str(refusal))
            # A pipe cannot be read again.
            if isinstance(refusal, Hopeless) or not Path(path).is_file():
                break
    raise BadValue(_without_flags(refusals[0], path))


def split_name(given: str) -> tuple[str, str | None]:
    path, _, name = given.rpartition(":")
    return (
        (path, name) if path and not Path(given).exists() and Path(path).exists() else (given, None)
    )


def _readings(name: str | None, is_a_signal: bool) -> Iterator[Options]:
    """Yields the options to try in turn. All of them join the rows, as line ends mean nothing."""
    plain = Options(size=1, variable=name)
    yield plain
    for header in (None, True):
        for index in (False, True):
            yield replace(plain, header=header, index=index, decimal="point")
    yield replace(plain, index=True, decimal="comma")
    if is_a_signal:
        yield from (replace(plain, column=(column,)) for column in (1, 2))
    yield from (replace(plain, width=width) for width in (2, 4, 8, 16, 32))


def _would_drop_data(options: Options, as_written: np.ndarray) -> bool:
    """Returns whether the options would mistake real values for an index or a header.

    A file with only two distinct values has no index. Its only possible numeric header is the 0
    that pandas writes.
    """
    if len(np.unique(as_written)) > 2:
        return False
    return bool(options.index or (options.header and as_written[0] != 0))


@contextmanager
def _spelling_flags() -> Iterator[None]:
    """Makes the readers spell their options as flags, so that ``_without_flags`` finds them."""
    as_before = FLAGS.set(frozenset(each.name for each in fields(Options)))
    try:
        yield
    finally:
        FLAGS.reset(as_before)


def _without_flags(refusal: str, path: str) -> str:
    refusal = refusal.replace("with --variable", f"as {path}:NAME")
    return re.sub(r"[;,] [^;]*--[a-z].*", "", refusal)
