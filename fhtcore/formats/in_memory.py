"""Wraps an array as a recording, so that Python and the command line can run the same jobs."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fhtcore.model.numbers import as_finite

from .binary import in_blocks
from .columns import find_columns, rival_heading_notes
from .keywords import for_this_caller
from .reading import Block, Options, Reading, Unreadable
from .recording import Recording
from .selection import selected


def array_recording(name: str, given: ArrayLike, options: Options | None = None) -> Recording:
    """Returns a recording of an array, whose rows lie along the array's last axis."""
    first = Reading(Path(name), "", options or Options(index=False))
    if first.options.column and (labels := _column_labels(given)):
        given = _picked_columns(name, first, given, labels)
        first.options = replace(first.options, column=(1, 2)[: given.shape[1]], column_text="")
    values = as_finite(name, given)
    flat = values.ravel()

    def start() -> tuple[Reading, Iterator[Block]]:
        row_length = values.shape[-1] if values.ndim > 1 else 1
        reading = replace(first, row_length=row_length, shape=values.shape)
        blocks = in_blocks(reading, flat.size, lambda begin, end: flat[begin:end])
        return reading, selected(reading, blocks)

    return Recording(name, start)


def _column_labels(table: Any) -> list[Any]:
    """Returns the column labels of a data frame, or the field names of a structured array."""
    if isinstance(table, np.ndarray):
        return list(table.dtype.names or ())
    return list(getattr(table, "columns", ()))


def _picked_columns(name: str, reading: Reading, table: Any, labels: list[Any]) -> np.ndarray:
    """Returns the columns that ``column`` names. The other columns need not hold numbers."""
    headings = list(map(str, labels))
    try:
        picked = find_columns(reading.options, headings, len(headings))
    except Unreadable as error:
        raise Unreadable(f"{name}: {for_this_caller(str(error))}") from None
    reading.notes += rival_heading_notes(reading.options, headings, picked)
    if len(set(labels)) < len(labels):
        return np.asarray(table)[:, picked]
    return np.column_stack([table[labels[at]] for at in picked])
