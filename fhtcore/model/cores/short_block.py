"""The decoder of the 3GPP short block code."""

import numpy as np

from fhtcore.model.framing import Fields, beat_count
from fhtcore.model.numbers import as_levels
from fhtcore.model.short_block import decode_short_block
from fhtcore.specs import (
    ShortBlockSpec,
)
from fhtcore.specs.short_block import FEWEST_MESSAGE_BITS, MOST_MESSAGE_BITS, SHORT_BLOCK_CHIPS

from .base import CoreModel, Timing, Work, spread

_SHUT = 41  # Steps for which the input is shut, beyond one for each coefficient that is searched.


class ShortBlockModel(CoreModel):
    spec: ShortBlockSpec

    def timing(self) -> Timing:
        return Timing(0, 1, _SHUT + 3)

    def waits(self) -> tuple[int, int]:
        return 2 ** (FEWEST_MESSAGE_BITS - 1), 2 ** (MOST_MESSAGE_BITS - 1)

    def clocks_a_frame(self) -> int:
        """At the longest message."""
        return SHORT_BLOCK_CHIPS + self.waits()[1] + _SHUT

    def work(self, beats: Fields) -> Work:
        spec = self.spec
        count, ends = beat_count(beats), np.flatnonzero(beats["last"])
        starts = np.append(0, ends + 1)[:-1]
        bits = beats["bits"][starts].clip(FEWEST_MESSAGE_BITS, MOST_MESSAGE_BITS)
        word = np.repeat(np.arange(len(ends)), ends + 1 - starts)
        position = np.arange(len(word)) - starts[word]
        values = as_levels(beats["data"][: len(word), 0], spec.width) * (position < spec.length)
        sums = np.zeros((len(ends), SHORT_BLOCK_CHIPS), np.int64)
        np.add.at(sums, (word, position % SHORT_BLOCK_CHIPS), values)
        symbol, score = np.zeros((2, len(ends)), np.int64)
        for k in np.unique(bits).tolist():
            symbol[bits == k], score[bits == k] = decode_short_block(sums[bits == k], k)
        searched = 1 << bits - 1
        busy, wait = spread(count, ends, searched + _SHUT), spread(count, ends, searched)
        return Work(busy, spread(count, ends, 1), wait, {"symbol": symbol, "score": score})
