"""Checks a whole file of samples before any sample is used, and then reads it in pieces."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from fhtcore.errors import BadValue
from fhtcore.model.numbers import as_integers, components
from fhtcore.tools import log

from .keywords import for_this_caller
from .reading import LONGEST_NUMBER, Block, Hopeless, Options, Reading, Unreadable
from .selection import skipped

_KEPT_SAMPLES = 1 << 21  # A file this short is not parsed a second time.


class Recording:
    """The samples of a file, which have all been checked once and can be read again in pieces.

    ``start`` begins a pass over the samples. If ``longest`` is given, a frame is refused as soon as
    it is known to have more samples than that.

    ``columns`` is the length of a row, or None if the file is a single row or column. ``low`` and
    ``high`` are the smallest and the largest value, among both I and Q.
    """

    def __init__(
        self,
        name: str,
        start: Callable[[], tuple[Reading, Iterator[Block]]],
        longest: int | None = None,
    ) -> None:
        self.name, self._start = name, start
        self.count = 0
        self.low: Any = np.inf
        self.high: Any = -np.inf
        self.is_whole, self.is_complex = True, False
        self._kept: list[Block] | None = []
        reading, blocks = start()
        for block in self._named(blocks):
            self._survey(block)
            has_rows = (reading.row_length or 0) > 1 and not reading.options.column
            if longest and (reading.row_length or 0 if has_rows else self.count) > longest:
                raise Hopeless(
                    f"{name}: a frame has at most {longest} samples, and this is longer; "
                    f"cut it into frames with {for_this_caller('--size')}"
                )
        skip = reading.options.skip
        if not self.count:
            raise no_numbers(name, reading.options)
        is_one_run = reading.is_live or reading.row_length in (1, self.count + skip)
        self.columns = None if is_one_run else reading.row_length
        self.shape = reading.shape
        # The type is the same in either byte order, so a big-endian float16 is a float16.
        self.dtype = reading.dtype
        if self.dtype is not None and not self.dtype.isnative:
            self.dtype = self.dtype.newbyteorder()
        self._reading, self.if_one_over = reading, reading.if_one_over
        self.has_used_width = "width" in reading.used and reading.options.width is not None
        self.has_skipped_text = reading.has_skipped_text
        self.sample_rate, self.sample_bits = reading.sample_rate, reading.sample_bits

    @property
    def row_length(self) -> int:
        """The number of samples in a row. A single row or column counts as one row."""
        return self.columns or self.count

    @property
    def holds_only_bits(self) -> bool:
        return self.is_whole and self.low >= 0 and self.high <= 1

    @property
    def extremes(self) -> np.ndarray:
        return np.array([self.low, self.high], object if self.is_whole else float)

    def tell_notes(self) -> None:
        """Shows the reader's notes. Call this after all checks, so that an error stands alone."""
        for note in self._reading.notes[self._reading.told :]:
            log.info("%s: %s", self.name, for_this_caller(note))
        self._reading.told = len(self._reading.notes)

    def note(self, text: str) -> None:
        self._reading.note(text)

    def refuse_first(self, is_wrong: Callable[[np.ndarray], np.ndarray], reason: str) -> None:
        """Raises an error at the first real or imaginary part for which ``is_wrong`` is true."""
        for block in self._blocks():
            parts = components(block.values)
            wrong = np.argwhere(is_wrong(parts))
            if len(wrong):
                index, part = wrong[0]
                value = parts[index, part]
                shown = int(value) if value % 1 == 0 and abs(value) < 1e30 else value
                raise BadValue(f"{self.name}: {block.place(int(index))}: {shown} {reason}")

    def runs(self, length: int, skip: int = 0) -> Iterator[np.ndarray]:
        """Yields the samples from index ``skip`` on, in runs of ``length``.

        The runs hold integers if every sample is whole.
        """
        held: list[np.ndarray] = []
        for block in skipped(self._blocks(), skip):
            held.append(self._typed(block.values))
            if sum(map(len, held)) >= length:
                joined = np.concatenate(held)
                end = len(joined) - len(joined) % length
                yield from joined[:end].reshape(-1, length)
                held = [joined[end:]]
        if sum(map(len, held)):
            yield np.concatenate(held)

    def _typed(self, values: np.ndarray) -> np.ndarray:
        if self.is_complex or not self.is_whole:
            return values.astype(complex if self.is_complex else float)
        return as_integers(values)

    def _survey(self, block: Block) -> None:
        parts = components(block.values)
        if parts.dtype.kind == "f":
            wrong = np.argwhere(~(abs(parts) < 10.0**LONGEST_NUMBER))
            if len(wrong):
                index, part = wrong[0]
                raise BadValue(
                    f"{self.name}: {block.place(int(index))}: {parts[index, part]} is not a finite "
                    f"number below 1e{LONGEST_NUMBER}"
                )
            self.is_whole = self.is_whole and bool((parts == np.rint(parts)).all())
        low, high = (_exact(extreme) for extreme in (parts.min(), parts.max()))
        self.low, self.high = min(self.low, low), max(self.high, high)
        self.is_complex |= parts.shape[1] == 2
        self.count += len(parts)
        if self._kept is not None:
            self._kept = [*self._kept, block] if self.count <= _KEPT_SAMPLES else None

    def _blocks(self) -> Iterator[Block]:
        return self._named(self._start()[1]) if self._kept is None else iter(self._kept)

    def _named(self, blocks: Iterator[Block]) -> Iterator[Block]:
        """Yields the blocks in plain numeric types, and adds the file's name to any refusal."""
        try:
            for values, where in blocks:
                kind = values.dtype.kind
                if kind in "fc":
                    with np.errstate(all="ignore"):
                        values = values.astype(complex if kind == "c" else float, copy=False)
                yield Block(values if kind in "fc" else as_integers(values), where)
        except Unreadable as error:
            raise type(error)(f"{self.name}: {for_this_caller(str(error))}") from None


def no_numbers(name: str, options: Options) -> Unreadable:
    where = " in the rows that --valid keeps" if options.valid else ""
    where += f" after --skip {options.skip}" if options.skip else ""
    return Unreadable(f"{name}: it holds no numbers{for_this_caller(where)}")


def _exact(number: Any) -> Any:
    return int(number) if number % 1 == 0 else float(number)
