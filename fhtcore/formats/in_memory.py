"""An array as a recording, so that Python and the command line share each job."""

from collections.abc import Iterator
from pathlib import Path

from numpy.typing import ArrayLike

from fhtcore.model.numbers import as_finite

from .binary import in_blocks
from .reading import Block, Options, Reading
from .recording import Recording
from .selection import selected


def array_recording(name: str, given: ArrayLike, options: Options | None = None) -> Recording:
    """The last axis makes its rows."""
    values = as_finite(name, given)
    flat = values.ravel()

    def start() -> tuple[Reading, Iterator[Block]]:
        reading = Reading(Path(name), "", options or Options(index=False))
        reading.row_length = values.shape[-1] if values.ndim > 1 else 1
        blocks = in_blocks(reading, flat.size, lambda first, stop: flat[first:stop])
        return reading, selected(reading, blocks)

    return Recording(name, start)
