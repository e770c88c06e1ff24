"""A progress bar."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from tqdm import tqdm

from .screen import drawn_bars


class _Bar(tqdm):
    def display(self, msg: str | None = None, pos: int | None = None) -> Any:
        drawn_bars.add(self)
        return super().display(msg, pos)


@contextmanager
def progress_bar(total: float | None, **settings: Any) -> Iterator[tqdm]:
    """It shows only once a run proves long, and seldom redraws if it goes to a log."""
    pace = {"delay": 1} if sys.stderr.isatty() else {"delay": 10, "mininterval": 10}
    with _Bar(total=total, leave=False, **pace, **settings) as bar:
        yield bar
