"""Applies --column, --valid, --transpose, --packed and --skip to the blocks of any reader."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from fhtcore.checks import flag_of, no_effect

from .columns import find_columns, find_valid_columns, only_other_column
from .float_bits import as_floats
from .packed import unpacked
from .reading import MOST_HELD_SAMPLES, Block, Hopeless, Reading, Unreadable

_RAMP_ROWS = 4, 256  # These are the fewest and the most rows in which a time column is sought.


def selected(reading: Reading, blocks: Iterator[Block]) -> Iterator[Block]:
    options, blocks = reading.options, _noting_idle_options(reading, blocks)
    if options.column or options.valid:
        blocks = _columns(reading, blocks)
    elif options.transpose:
        blocks = _transposed(reading, blocks)
    elif options.index is not False and not options.float_format:
        blocks = _noting_a_ramp(reading, blocks)
    if options.beat:
        blocks = unpacked(reading, options.beat, blocks)
    if options.float_format:
        blocks = as_floats(reading, blocks)
    return skipped(blocks, options.skip)


def skipped(blocks: Iterator[Block], count: int) -> Iterator[Block]:
    """Yields all but the first ``count`` samples."""
    for block in blocks:
        if count < len(block.values):
            yield taken(block, np.arange(count, len(block.values))) if count else block
        count = max(0, count - len(block.values))


def paired(block: Block) -> Block:
    """Joins each pair of numbers into a complex sample, with I first and Q second."""
    if np.iscomplexobj(block.values):
        raise Unreadable("its columns are complex already, so two cannot be I and Q")
    with np.errstate(invalid="ignore"):
        return Block(block.values.astype(float).view(complex), lambda index: block.place(2 * index))


def taken(block: Block, indices: np.ndarray) -> Block:
    return Block(block.values[indices], lambda index: block.place(int(indices[index])))


def joined(blocks: list[Block]) -> Block:
    starts = np.cumsum([0, *(len(block.values) for block in blocks)])

    def where(index: int) -> str:
        at = int(starts.searchsorted(index, "right")) - 1
        return blocks[at].place(index - int(starts[at]))

    return Block(np.concatenate([block.values for block in blocks]), where)


def _whole_rows(reading: Reading, blocks: Iterator[Block]) -> Iterator[tuple[Block, int]]:
    """Yields blocks of whole rows, each with the length of a row. A plain list is one column."""
    held: list[Block] = []
    for block in blocks:
        held.append(block)
        count = sum(len(each.values) for each in held)
        if count > MOST_HELD_SAMPLES:
            raise Hopeless(f"--column needs rows of at most {MOST_HELD_SAMPLES:,} samples")
        if reading.row_length and count % reading.row_length == 0:
            yield joined(held), reading.row_length
            held = []
    if held:
        yield joined(held), reading.row_length or 1


def _columns(reading: Reading, blocks: Iterator[Block]) -> Iterator[Block]:
    reading.has_columns = True
    for block, length in _whole_rows(reading, blocks):
        if not reading.picked_columns:
            valid = find_valid_columns(reading.options, (), length)
            picked = find_columns(reading.options, (), length) or only_other_column(
                [at for at in range(length) if at not in valid]
            )
            starts = np.arange(0, len(block.values), length)
            for at in valid:
                starts = starts[block.values[starts + at] == 1]
            block = taken(block, (starts[:, None] + picked).ravel())
            block = paired(block) if len(picked) == 2 else block
        if len(block.values):
            yield block
    reading.row_length = None


def _transposed(reading: Reading, blocks: Iterator[Block]) -> Iterator[Block]:
    held, count = [], 0
    for block in blocks:
        held.append(block)
        if (count := count + len(block.values)) > MOST_HELD_SAMPLES:
            raise Hopeless(f"--transpose takes at most {MOST_HELD_SAMPLES:,} samples")
    if held:
        # In a stack of matrices, each matrix is transposed by itself.
        if reading.shape and len(reading.shape) > 1:
            order = np.arange(count).reshape(reading.shape).swapaxes(-1, -2)
            reading.shape = order.shape
        else:
            order = np.arange(count).reshape(-1, reading.row_length or 1).T
        reading.row_length = order.shape[-1]
        yield taken(joined(held), order.ravel())


def _noting_idle_options(reading: Reading, blocks: Iterator[Block]) -> Iterator[Block]:
    """Notes each option that had no effect. A reader has used its options by its first block."""
    yield from islice(blocks, 1)
    options = reading.options
    asked = {
        "variable": (options.variable, "the file holds no named arrays"),
        "header": (options.header, "the file is no table of decimal text"),
        "clock": (options.clock, "the file is no VCD"),
        "header_line": (options.header_line, "the file is no table of text"),
        "valid": (options.valid == (), "the samples have no tvalid or tready beside them"),
        "index": (options.index, "the file is no table of decimal text"),
        "decimal": (options.decimal == "comma", "the file is no table of decimal text"),
    }
    for name, (is_asked_for, reason) in asked.items():
        if is_asked_for and name not in reading.used:
            reading.note(no_effect(flag_of(name), reason))
    if options.index and options.column:
        reading.note(no_effect("--index", "--column picks the samples"))
    yield from blocks


def _noting_a_ramp(reading: Reading, blocks: Iterator[Block]) -> Iterator[Block]:
    for number, block in enumerate(blocks):
        if number == 0:
            _note_a_ramp(reading, block.values)
        yield block


def _note_a_ramp(reading: Reading, values: np.ndarray) -> None:
    if (reading.row_length or 1) == 1 or values.dtype.kind not in "iuf":
        return
    with np.errstate(all="ignore"):
        steps = np.diff(values[:: reading.row_length][: _RAMP_ROWS[1]].astype(float))
        # Times are often printed with few digits, so the steps may differ a little.
        if len(steps) + 1 >= _RAMP_ROWS[0] and 0 < steps.max() <= 1.05 * steps.min():
            reading.note(
                "read the first column as samples, though it rises in even steps as time does; "
                "--column picks a signal, and --index yes skips a table's first column"
            )
