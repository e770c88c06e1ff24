"""Keeps messages and results off the progress bar's line, with no slow import of tqdm."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from tqdm import tqdm

_Item = TypeVar("_Item")

drawn_bars: set["tqdm"] = set()


def erase_bar() -> None:
    """Frees its line. It comes back at its next update."""
    while drawn_bars:
        drawn_bars.pop().clear()


def clear_of_bar(items: Iterable[_Item]) -> Iterator[_Item]:
    """Erases the bar before each item is printed."""
    for item in items:
        erase_bar()
        yield item


class MessageHandler(logging.StreamHandler):
    def emit(self, record: logging.LogRecord) -> None:
        erase_bar()
        super().emit(record)


def print_table(lines: Sequence[Sequence[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  ".join(map(str.ljust, line, widths)).rstrip())
