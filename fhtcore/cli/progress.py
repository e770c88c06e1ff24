"""A progress bar, which makes way for messages and results."""

import logging
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from tqdm import tqdm

_Item = TypeVar("_Item")


class _Bar(tqdm):
    is_drawn = False

    def display(self, msg: str | None = None, pos: int | None = None) -> Any:
        self.is_drawn = True
        return super().display(msg, pos)


_open_bars: list[_Bar] = []


@contextmanager
def progress_bar(total: float | None, **settings: Any) -> Iterator[tqdm]:
    """It shows only once a run proves long, and seldom redraws if it goes to a log."""
    pace = {"delay": 1} if sys.stderr.isatty() else {"delay": 10, "mininterval": 10}
    with _Bar(total=total, leave=False, **pace, **settings) as bar:
        _open_bars.append(bar)
        try:
            yield bar
        finally:
            _open_bars.pop()


def erase_bar() -> None:
    """Frees its line. It comes back at its next update."""
    for bar in _open_bars:
        if bar.is_drawn:
            bar.clear()
            bar.is_drawn = False


def clear_of_bar(items: Iterable[_Item]) -> Iterator[_Item]:
    """Erases the bar before each item is printed."""
    for item in items:
        erase_bar()
        yield item


class MessageHandler(logging.StreamHandler):
    def emit(self, record: logging.LogRecord) -> None:
        erase_bar()
        super().emit(record)
