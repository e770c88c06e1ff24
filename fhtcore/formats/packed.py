"""Splits words into samples, for --packed. Each word is one beat of a core's ``tdata``."""

from collections.abc import Iterator

import numpy as np

from fhtcore.checks import EXACT_IN_FLOAT

from .reading import BLOCK_SAMPLES, Beat, Block, Reading, Unreadable

# The readers of these formats subtract an offset or scale their samples, so they yield no words.
_NOT_WORDS = ("bits", "u8", "wav", "sigmf")


def check_holds_words(form: str | None) -> None:
    if form in _NOT_WORDS:
        raise Unreadable(
            f"--packed splits words, which the format {form} does not hold; "
            "give --format bin for binary words, or --format s8 for bytes"
        )


def unpacked(reading: Reading, beat: Beat, blocks: Iterator[Block]) -> Iterator[Block]:
    """Yields the samples of each word, with lane 0 first. A word may be signed or unsigned."""
    at_once = BLOCK_SAMPLES // beat.lanes
    has_top_lane = beat.lanes == 1
    for block in blocks:
        words = _checked_words(block, beat)
        has_top_lane = has_top_lane or bool((words >> (beat.used_bits - beat.width)).any())
        for start in range(0, len(words), at_once):

            def where(index: int, block: Block = block, start: int = start) -> str:
                word, lane = divmod(index, beat.lanes)
                return f"{block.place(start + word)}, lane {lane}"

            yield Block(_samples(words[start : start + at_once], beat), where)
    if not has_top_lane:
        reading.note(f"no word reaches the top lane of {beat}; check --lanes and --width")
    # A single column of words stays one run of samples.
    if reading.row_length and reading.row_length > 1:
        reading.row_length *= beat.lanes
    reading.shape = reading.dtype = None


def _checked_words(block: Block, beat: Beat) -> np.ndarray:
    """Returns the words in a type that can be shifted by any number of the beat's bits."""
    words = block.values
    if words.dtype.kind == "c":
        raise Unreadable("--packed splits integers, and the file holds complex numbers")
    if words.dtype.kind == "f":
        is_exact = (words == np.rint(words)) & (abs(words) < EXACT_IN_FLOAT)
        if len(wrong := np.flatnonzero(~is_exact)):
            raise Unreadable(
                f"{block.place(int(wrong[0]))}: {words[wrong[0]]} is not an exact integer, "
                "as --packed needs"
            )
        words = words.astype(np.int64)
    is_narrow = beat.bits < 64 and np.can_cast(words.dtype, np.int64)
    words = words.astype(np.int64 if is_narrow else object)
    if len(wrong := np.flatnonzero((words >= 2**beat.bits) | (words < -(2 ** (beat.bits - 1))))):
        raise Unreadable(
            f"{block.place(int(wrong[0]))}: this word is wider than {beat}; "
            "check --lanes and --width"
        )
    return words


def _samples(words: np.ndarray, beat: Beat) -> np.ndarray:
    shifts = np.arange(beat.lanes) * beat.stride
    shifts = shifts[::-1] if beat.order == "high" else shifts
    lanes = (words[:, None] >> shifts.astype(words.dtype)).ravel() & (2**beat.width - 1)
    if beat.width > 1:
        lanes -= lanes >> (beat.width - 1) << beat.width
    return lanes.astype(np.int64)
