"""A queue for words that wait beside the pipeline until their frame's result is ready."""

from amaranth import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from fhtcore.checks import ceil_log2
from fhtcore.rtl.basics.logic import named
from fhtcore.rtl.basics.ports import AnyPlatform
from fhtcore.rtl.basics.registers import staged
from fhtcore.rtl.fpga.memories import Memories


class FrameQueue(wiring.Component):
    """A FIFO that holds one word for each frame in flight.

    The FIFO is a RAM with a write counter and a read counter. It has no full flag and no empty
    flag, so the caller must never store more than ``frames`` words.

    Latency: a word can reach ``o`` two steps after its push, or one step with ``has_bypass``.

    Ports
    -----
    i : the word to store.
    push : high to store ``i``.
    o : the oldest word. It moves on to the next word one step after ``pop``.
    pop : high to discard the oldest word.
    """

    title = "Queue with one word for each frame in flight"

    def __init__(self, width: int, frames: int, memories: Memories, *, has_bypass: bool) -> None:
        self.address_bits, self.memories, self.has_bypass = ceil_log2(frames), memories, has_bypass
        super().__init__({"i": In(width), "push": In(1), "o": Out(width), "pop": In(1)})

    def elaborate(self, platform: AnyPlatform) -> Module:
        m, bits = Module(), self.address_bits
        pushed, popped = Signal(bits, name="pushed"), Signal(bits, name="popped")
        oldest = named(m, (popped + self.pop)[:bits], "oldest")
        m.d.sync += [pushed.eq(pushed + self.push), popped.eq(oldest)]
        word = self.memories.add_ram(m, "words", 2**bits, self.i, pushed, oldest, self.push)
        if self.has_bypass:
            is_new = staged(m, self.push & (pushed == oldest), name="is_new")
            word = Mux(is_new, staged(m, self.i, name="newest"), word)
        m.d.comb += self.o.eq(word)
        return m
