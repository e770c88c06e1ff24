"""The base of every core's model, which follows the rules in docs/internals/architecture.md.

Times are counted in *steps*, which are clocks on which the pipeline advances.
"""

from typing import Any, NamedTuple

import numpy as np

from fhtcore.model.framing import Fields
from fhtcore.specs import Spec


class Timing(NamedTuple):
    """The timing rule that places a frame's first result, in steps.

    Work on a frame starts on a multiple of ``slot``, at least ``lead`` steps after the beat that
    completes the frame. The first result appears ``delay`` steps after the work starts.
    """

    lead: int
    slot: int
    delay: int

    def first_result(self, completed: Any) -> Any:
        return -(-(completed + self.lead) // self.slot) * self.slot + self.delay


class Work(NamedTuple):
    """What a run of input beats makes a core do: its ``outputs``, and arrays that time them.

    These arrays have one entry for each input beat:

    - ``busy`` is the number of steps for which ``ready`` is low after the beat.
    - ``sets_off`` is the number of output beats that the beat triggers.
    - ``wait`` is the number of steps by which those come later than the core's ``Timing`` says.
    - ``occupies`` is the number of steps for which the beat keeps a shared part of the core busy.
    - ``queues`` is nonzero if the beat must first wait, with ``ready`` low, until that part is
      free.

    With ``dma``, the input beats include the beats that the core adds to pad a frame, and
    ``is_filling`` marks them. ``has_scale`` marks the output beats that come with a scale.
    """

    busy: np.ndarray
    sets_off: np.ndarray
    wait: np.ndarray
    outputs: Fields
    occupies: np.ndarray | None = None
    queues: np.ndarray | None = None
    is_filling: np.ndarray | None = None
    has_scale: np.ndarray | None = None


class CoreModel:
    """The base of every core's model."""

    def __init__(self, spec: Spec) -> None:
        self.spec = spec

    def work(self, beats: Fields) -> Work:
        raise NotImplementedError

    def timing(self) -> Timing:
        """Returns the part of the latency that is the same for every frame."""
        raise NotImplementedError

    def waits(self) -> tuple[int, int]:
        """Returns the fewest and the most steps that a whole frame adds as ``Work.wait``."""
        return 0, 0

    def clocks_a_frame(self) -> int:
        """Returns the clocks from the start of a usual frame to the next, with no pauses."""
        return self.spec.usual_beats

    def longest_not_ready(self) -> int:
        return self.clocks_a_frame() - self.spec.usual_beats


def spread(count: int, places: Any, values: Any) -> np.ndarray:
    """Returns an array of ``count`` zeros, with ``values`` at the indices ``places``."""
    spread = np.zeros(count, np.int64)
    spread[places] = values
    return spread


def counted(
    count: int, group: int, gives: int, outputs: Fields, busy: int = 0, wait: int = 0
) -> Work:
    """Returns the work of a core in which every ``group`` input beats trigger ``gives`` outputs."""
    ends = slice(group - 1, None, group)
    return Work(
        spread(count, ends, busy), spread(count, ends, gives), spread(count, ends, wait), outputs
    )


def whole_rows(samples: np.ndarray, length: int) -> np.ndarray:
    flat = samples.reshape(-1)
    return flat[: len(flat) - len(flat) % length].reshape(-1, length)
