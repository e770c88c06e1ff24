"""Records which slow step is running, so that the command line can show its name and time."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple


class Step(NamedTuple):
    name: str
    started: float  # This is a reading of time.monotonic.


# This list holds the steps that are running in any thread, with the newest last.
running_steps: list[Step] = []
# Each of these functions is called when a step has ended.
step_listeners: list[Callable[[], None]] = []


@contextmanager
def long_step(name: str) -> Iterator[None]:
    """Marks a block of work that may take many seconds, such as ``"synthesizing"``."""
    step = Step(name, time.monotonic())
    running_steps.append(step)
    try:
        yield
    finally:
        running_steps.remove(step)
        for listener in step_listeners:
            listener()
