"""The data paths of the iCE40's stages that pair beats. Subtractors read stored complements."""

from functools import partial
from typing import NamedTuple

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Member, Out

from fhtcore.checks import log2
from fhtcore.rtl.memories import SHORTEST_RAM_LOOP, Memories
from fhtcore.rtl.parts import BULK, AnyPlatform, load, numbers, staged
from fhtcore.rtl.stages.internals import AdderOperands, Ice40HalvesInternals, Ice40Internals
from fhtcore.rtl.stages.stage import Stage
from fhtcore.rtl.timebase import Timebase

from .adders import registered_sum


class Ice40Stage(Stage):
    """The base of the iCE40's stages, which output each result together with its complement.

    Each subclass adds its inputs, and states its latency.

    Ports
    -----
    o : the results, of ``width + 1`` bits, from a register.
    not_o : ``~o``, for the subtractors of the stages that pair lanes.
    """

    def __init__(self, width: int, lanes: int, ports: dict[str, Member]) -> None:
        super().__init__(width, lanes, ports | {"not_o": Out(numbers(width + 1, lanes))})


class Ice40HalvesStage(Ice40Stage):
    """The buffered architecture's first stage on an iCE40, which pairs the two halves of a frame.

        a ──► xor ──► (+) ──► xor ──► o        a + b the first time, then ~(~a + b) = a - b
        b ─────────────┘

    The frame buffer presents both halves side by side, and does so twice. So the stage needs no
    delay line, and the same adder computes the sums and the differences.

    Latency: 2 steps. Cost: 3 cells for each bit.

    Ports
    -----
    a, b : a beat from the first half of the frame, and the matching beat from the second half.
    subtract : low while the frame is presented for the first time, and high for the second.
    o, not_o : the results, and their complement.
    """

    latency = 2

    def __init__(self, width: int, lanes: int) -> None:
        half = In(numbers(width, lanes))
        super().__init__(width, lanes, {"a": half, "b": half, "subtract": In(1)})

    def elaborate(self, platform: AnyPlatform) -> Module:
        m = Module()
        subtracted = staged(m, self.subtract, name="subtracted")
        opposites = subtracted, staged(m, ~self.subtract, name="added")
        operands = AdderOperands(subtracted, [], [])
        self.internals = Ice40HalvesInternals(operands, adds=opposites[1])
        for lane, (a, b) in enumerate(zip(self.a, self.b, strict=True)):
            left = staged(m, Mux(self.subtract, ~a, a), name="left")
            right = staged(m, b, name="right")
            operands.left.append(left)
            operands.right.append(right)
            out = registered_sum(
                m, left, right, lambda total: Mux(subtracted, ~total, total), opposites
            )
            m.d.comb += Cat(self.o[lane], self.not_o[lane]).eq(Cat(out))
        return m


class RamControl(NamedTuple):
    """The write enable and the two addresses of a delay line in RAM."""

    writes: Value
    write_at: Value
    read_at: Value


def is_in_ram(memories: Memories, span: int) -> bool:
    """Returns whether a stage's delay line is a RAM. On an iCE40, the width does not matter."""
    return span >= SHORTEST_RAM_LOOP and memories.line_kind(span, 1) is not None


class Ice40FeedbackStage(Ice40Stage):
    """Pairs beats that are ``span`` apart, by single-path delay feedback (SDF), on an iCE40.

        i = b ──┬─► a - b ──► fed_back ──► line ──► a ──┐
                └───────────────────────────────────────┴─► a + b ──► o

    A block is ``2 span`` beats. During its first half, the input fills the delay line, while the
    previous block's differences leave the line. During its second half, the stage *combines*: the
    sums go to the output, and the differences enter the line. A subclass supplies the control.

    A subtractor needs the complement of one operand, which takes an extra register. A stage whose
    line is a shift register of two words or more avoids that register by subtracting one step late,
    as a - b = 2a - (a + b). The line's first word, ``not_first``, then holds the complement, and
    ``fed_back`` is its second word.

    Latency: ``span + 1`` steps if the input has no gaps. Cost: ``span + 1`` cells for each bit, but
    at least 3. With a RAM, the cost is 4 cells for each bit.

    Ports
    -----
    i : the samples, of ``width`` bits.
    o, not_o : the results, of ``width + 1`` bits, and their complement.
    """

    def __init__(
        self, width: int, lanes: int, span: int, memories: Memories, ports: dict[str, Member]
    ) -> None:
        self.span, self.memories, self.latency = span, memories, span + 1
        self.in_ram = is_in_ram(memories, span)
        self.internals = Ice40Internals()
        super().__init__(width, lanes, {"i": In(numbers(width, lanes))} | ports)

    def feed_from(self, m: Module, source: wiring.Component) -> None:
        m.d.comb += self.i.eq(source.o)

    def add_data_path(self, m: Module, combine: Value, ram: RamControl | None = None) -> None:
        if ram is None and self.span > 1:
            self._subtract_late(m, combine)
        else:
            self._subtract_at_once(m, combine, ram)

    def word(self, m: Module, value: Value, place: int, name: str) -> Value:
        """Adds and returns the register for word ``place`` of the delay line."""
        return staged(m, value, name=name)

    def load_head(self, m: Module, register: Signal, value: Value) -> None:
        """Loads a register at the head of the delay line: ``fed_back``, or a register before it."""
        load(m, register, value)

    def clear_last_word(self, m: Module, register: Value) -> None:
        """Clears the delay line's last register, in a stage that short frames can skip."""
        raise NotImplementedError

    def load_sum(self, m: Module, register: Signal, value: Value) -> None:
        """Loads the output register of a stage that subtracts late, whose subtractor reads it."""
        load(m, register, value)

    def add(self, a: Value, b: Value, used: Value) -> Value:
        """Returns the unsigned sum ``a + b``, for a stage that subtracts late.

        The sum needs to be right only while ``used`` is high.
        """
        return a + b

    def _subtract_late(self, m: Module, combine: Value) -> None:
        self.internals.combined = combined = Signal(reset_less=True, name="combined")
        self.load_head(m, combined, combine)
        for lane, b in enumerate(self.i):
            not_first, fed_back, total = map(self._register, ("not_first", "fed_back", "sum"))
            a: Value = fed_back
            line = []
            for place in range(2, self.span):
                a = self.word(m, a, place, "line" if place < self.span - 1 else "a")
                line.append(a)
            self.internals.not_first.append(not_first)
            self.internals.fed_back.append(fed_back)
            self.internals.line.append(line)
            self.internals.sums.append(total)
            added = self.add(a.as_unsigned(), b.as_unsigned(), combine)
            self.load_sum(m, total, _sum_or_pass(combine, a, b, added))
            self.load_head(m, not_first, ~Mux(combine, a << 1, b))
            added = self.add(not_first.as_unsigned(), total.as_unsigned(), combined)
            self.load_head(m, fed_back, ~Mux(combined, added, not_first))
            m.d.comb += [self.o[lane].eq(total), self.not_o[lane].eq(~total)]
            if self.is_skipped is not None:
                with m.If(self.is_skipped):
                    self.clear_last_word(m, a)

    def _subtract_at_once(self, m: Module, combine: Value, ram: RamControl | None) -> None:
        last = self.span - 1
        fed_back = [self._register("fed_back") for _ in self.i]
        upcoming = self._ram_line(m, fed_back, ram) if ram else list(self.i)
        for lane, (b, entering, leaving) in enumerate(zip(self.i, fed_back, upcoming, strict=True)):
            a = self.word(m, leaving, last, "a") if last else entering
            # a - b is ~(~a + b). With ~a in a register, no inverter precedes the carry chain.
            not_a = self.word(m, ~leaving[: self.width].as_signed(), last, "not_a")
            self.internals.fed_back.append(entering)
            self.internals.a.append(a)
            self.internals.not_a.append(not_a)
            load(m, entering, Mux(combine, ~(not_a + b), b))
            out = registered_sum(
                m,
                a.as_unsigned(),
                b.as_unsigned(),
                partial(_sum_or_pass, combine, a, b),
                (a, not_a),
            )
            self.internals.sums.append(out[0])
            m.d.comb += Cat(self.o[lane], self.not_o[lane]).eq(Cat(out))
            if self.is_skipped is not None:
                with m.If(self.is_skipped):
                    m.d[BULK] += [a.eq(0), not_a.eq(-1)]

    def _register(self, name: str) -> Signal:
        return Signal(signed(self.width + 1), reset_less=True, name=name)

    def _ram_line(self, m: Module, values: list[Value], ram: RamControl) -> list[Value]:
        """Adds the RAM for the ``span - 2`` words between ``fed_back`` and ``a``."""
        write, read = self.memories.add_buffer(m, "line", len(Cat(values)), self.span)
        m.d.comb += [
            write.addr.eq(ram.write_at),
            write.data.eq(Cat(values)),
            read.addr.eq(ram.read_at),
            write.en.eq(ram.writes),
        ]
        return list(numbers(self.width + 1, len(values))(read.data))


def _sum_or_pass(combine: Value, a: Value, b: Value, total: Value) -> Value:
    """Returns the signed sum of ``a`` and ``b`` if ``combine`` is high, and otherwise ``a``.

    ``total`` is their sum without the sign extension of ``b``, which is added here. Because ``b``
    is then the shorter operand, Yosys orders the adder's pins so that its first carry shares a
    cell. The multiplexer is free, because it fits the spare input of each adder cell's LUT.
    """
    return Mux(combine, Cat(total[: len(b)], total[len(b)] ^ b[-1]), a.as_unsigned()).as_signed()


class Ice40TimedStage(Ice40FeedbackStage):
    """An iCE40 delay-feedback stage for frames with no gaps, whose control comes from outside.

    The stage has no valid flag and no counter. In the buffered architecture, the shared
    ``Timebase`` drives its control inputs.

    Latency: ``span + 1`` steps.

    Ports
    -----
    i, o, not_o : the samples and the results, as in ``Ice40FeedbackStage``.
    combine : high while ``i`` is in the second half of a block.
    read_at, write_at : the addresses of the delay line, if it is a RAM. Both count the steps modulo
        ``span``, and ``write_at`` is three steps behind ``read_at``.
    """

    def __init__(self, width: int, lanes: int, span: int, memories: Memories) -> None:
        ports = {"combine": In(1)}
        if is_in_ram(memories, span):
            ports |= {"read_at": In(log2(span)), "write_at": In(log2(span))}
        super().__init__(width, lanes, span, memories, ports)

    def follow(self, m: Module, time: Timebase, age: int) -> None:
        """Drives the control from ``time``. A frame's first beat reaches ``i`` at ``age``."""
        bits = log2(self.span)
        m.d.comb += self.combine.eq(time.bit(bits, age))
        if self.in_ram:
            m.d.comb += [
                self.read_at.eq(time.count),
                self.write_at.eq(time.address(bits, SHORTEST_RAM_LOOP - 1)),
            ]

    def feed(self, m: Module, next_i: list[Value], combine: Value, next_combine: Value) -> None:
        """Drives all inputs of a stage of span 1, and adds the register for ``i`` to ``m``."""
        m.d.comb += self.combine.eq(combine)
        for lane, word in enumerate(next_i):
            m.d.comb += self.i[lane].eq(staged(m, word, name="word"))

    def elaborate(self, platform: AnyPlatform) -> Module:
        m = Module()
        ram = RamControl(Const(1), self.write_at, self.read_at) if self.in_ram else None
        self.add_data_path(m, self.combine, ram)
        return m
