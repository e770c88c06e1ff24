"""Counters that track the position of a beat in its frame."""

from amaranth import Cat, Const, Module, Signal, Value

from fhtcore.checks import log2
from fhtcore.rtl.basics.logic import named
from fhtcore.rtl.basics.registers import explain, load_if


def incremented(count: Value, advance: Value) -> Value:
    """Returns ``count + advance``, built from gates.

    For a count of a few bits, a carry chain would be larger and slower.
    """
    return Cat(bit ^ Cat(advance, count[:at]).all() for at, bit in enumerate(count))


def count_to(m: Module, count: Signal, length: int, advance: Value, name: str) -> Value:
    """Counts modulo ``length`` on steps with ``advance``. Returns a flag for the last count.

    The flag is a register whose input is decoded one count ahead, so the logic that reads the flag
    has no comparator in its path.
    """
    if length == 1:
        return Const(1)
    at_end = Signal(name=name)
    following = count + advance
    if length < 1 << len(count):
        following &= (~(advance & at_end)).replicate(len(count))
        explain(count, f"The mask returns this count to zero after {length - 1}.")
    m.d.sync += count.eq(following)
    load_if(m, at_end, advance, count == length - 2)
    return at_end


class FrameCounter:
    """Adds counters to ``m`` that track the position in a frame of ``blocks`` x ``beats`` beats.

    ``beats`` is a power of two. ``ends_block`` is high while the position is the last of a block,
    and ``ends_frame`` while it is the last of the frame, whether or not ``advance`` is high.
    """

    def __init__(
        self, m: Module, advance: Value, beats: int, blocks: int = 1, name: str = ""
    ) -> None:
        self.beat = Signal(log2(beats), name=f"{name}beat")
        self.block = Signal(range(blocks), name=f"{name}block")
        self.ends_block = count_to(m, self.beat, beats, advance, f"{name}last_beat")
        block_ends = named(m, advance & self.ends_block, f"{name}block_ends")
        self.last_block = count_to(m, self.block, blocks, block_ends, f"{name}last_block")
        self.ends_frame = self.ends_block & self.last_block
        self.position = Cat(self.beat, self.block)


def read_out(m: Module, start: Value, beats: int, blocks: int) -> tuple[Signal, FrameCounter]:
    """Counts through one frame with no gap, starting on the step after ``start``.

    Returns a flag that is high while the count runs, and the counter that holds the position.
    """
    reading = Signal()
    counter = FrameCounter(m, reading, beats, blocks, "read_")
    m.d.sync += reading.eq(start | reading & ~counter.ends_frame)
    return reading, counter
