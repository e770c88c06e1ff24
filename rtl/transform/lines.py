"""The delay lines of the stages. Each turns the words ``fed_back`` into the words ``delayed``."""

from typing import NamedTuple

from amaranth import Module, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Member, Out

from fhtcore.checks import log2
from fhtcore.rtl.basics.ports import AnyPlatform
from fhtcore.rtl.basics.registers import held, staged_registers
from fhtcore.rtl.fpga.memories import Memories


def line_ports(words: data.ArrayLayout) -> dict[str, Member]:
    return {"fed_back": In(words), "delayed": Out(words)}


def ram_controls(depth: int) -> dict[str, Member]:
    """Returns the outputs with which a control drives a ``RamLine``."""
    return {"writes": Out(1), "write_at": Out(log2(depth)), "read_at": Out(log2(depth))}


class LineInternals(NamedTuple):
    """A delay line's registers, from first to last. With no RAM, all are in ``before_ram``."""

    before_ram: list[Value]
    after_ram: list[Value]


class ShiftLine(wiring.Component):
    """A shift register of ``depth`` words, which moves on every step."""

    def __init__(self, words: data.ArrayLayout, depth: int, memories: Memories) -> None:
        self.depth, self.memories = depth, memories
        super().__init__(line_ports(words))

    def elaborate(self, platform: AnyPlatform) -> Module:
        m = Module()
        words = self.memories.shift_register(m, self.fed_back.as_value(), self.depth, "line")
        self.internals = LineInternals(words, [])
        m.d.comb += self.delayed.eq(words[-1])
        return m


class HeldLine(wiring.Component):
    """A shift register of two words. Each bit of the input ``shifts`` is one word's enable."""

    def __init__(self, words: data.ArrayLayout) -> None:
        super().__init__(line_ports(words) | {"shifts": In(2)})

    def elaborate(self, platform: AnyPlatform) -> Module:
        m = Module()
        first = held(m, self.fed_back.as_value(), self.shifts[0], name="line")
        last = held(m, first, self.shifts[1], name="a")
        self.internals = LineInternals([first, last], [])
        m.d.comb += self.delayed.eq(last)
        return m


class RamLine(wiring.Component):
    """A RAM of ``depth`` words, with the inputs ``writes``, ``write_at`` and ``read_at``.

    With ``has_registers``, a register comes before the RAM. A block RAM's output is slow, so such a
    RAM also gets a register after it. ``reads_early`` then tells the control to read a step early.
    """

    def __init__(
        self, words: data.ArrayLayout, depth: int, memories: Memories, *, has_registers: bool
    ) -> None:
        self.depth, self.memories, self.has_registers = depth, memories, has_registers
        self.reads_early = has_registers and memories.buffer_kind(depth, words.size) == "block"
        controls = {name: port.flip() for name, port in ram_controls(depth).items()}
        super().__init__(line_ports(words) | controls)

    def elaborate(self, platform: AnyPlatform) -> Module:
        m, word = Module(), self.fed_back.as_value()
        before = staged_registers(m, word, self.has_registers, name="entering")
        leaving = self.memories.add_ram(
            m, "line", self.depth, [word, *before][-1], self.write_at, self.read_at, self.writes
        )
        after = staged_registers(m, leaving, self.reads_early, name="a")
        self.internals = LineInternals(before, after)
        m.d.comb += self.delayed.eq([leaving, *after][-1])
        return m
