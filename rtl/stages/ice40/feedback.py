"""The radix-2 stages. Each replaces pairs of samples by their sum and their difference."""

from collections.abc import Callable
from functools import partial

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Member, Out

from fhtcore.checks import log2
from fhtcore.rtl.parts import AnyPlatform, add_buffer, add_part, load, numbers, staged
from fhtcore.specs import Stages

# A loop through RAM takes four steps: the adder's register, the write, the read, and a register.
SHORTEST_RAM_SPAN = 4
# Up to this width, an inverter before a carry chain is not on the critical path.
WIDEST_WITHOUT_TWIN = 8

Lane = tuple[Value, Value]  # A value and its bitwise complement.


def registered_sum(
    m: Module,
    a: Value,
    b: Value,
    finish: Callable[[Value], Value],
    opposites: Lane,
    name: str = "sum",
) -> Lane:
    """``finish(a + b)`` a step later, and its complement, for a subtractor in the next stage.

    A wide complement comes from a second adder, the twin. It takes the cells that inverters
    would, and adds no delay. Synthesis would merge the two adders, so the twin gets one more low
    bit, from two registers that are always ``opposites``. That bit never carries, but synthesis
    cannot know it.
    """
    result = staged(m, finish(a + b), name=name)
    if len(result) <= WIDEST_WITHOUT_TWIN:
        return result, ~result
    padded = _above(opposites[0][0], a) + _above(opposites[1][0], b)
    return result, staged(m, ~finish(padded[1:].as_signed()), name=f"not_{name}")


def _above(bit: Value, value: Value) -> Value:
    word = Cat(bit, value)
    return word.as_signed() if value.shape().signed else word


class Stage(wiring.Component):
    """A stage that pairs beats. ``o`` is a bit wider than its input, and ``not_o`` is ``~o``."""

    latency: int

    def __init__(self, width: int, lanes: int, ports: dict[str, Member]) -> None:
        self.width = width
        out = Out(numbers(width + 1, lanes))
        super().__init__(ports | {"o": out, "not_o": out})

    @staticmethod
    def heading(number: int, stages: Stages, apart: int) -> str:
        return (
            f"Stage {number} of {log2(stages.size)}: sums and differences of samples {apart} apart"
        )


class HalvesStage(Stage):
    """Pairs the two halves of a frame. The frame buffer presents them together, twice over.

        a ──► xor ──► (+) ──► xor ──► o        a + b the first time, then ~(~a + b) = a - b
        b ─────────────┘

    Latency: 2 steps. Cost: 3 cells a bit.
    """

    latency = 2

    def __init__(self, width: int, lanes: int) -> None:
        half = In(numbers(width, lanes))
        super().__init__(width, lanes, {"a": half, "b": half, "subtract": In(1)})

    def elaborate(self, platform: AnyPlatform) -> Module:
        m = Module()
        subtracted = staged(m, self.subtract, name="subtracted")
        opposites = subtracted, staged(m, ~self.subtract, name="added")
        for lane, (a, b) in enumerate(zip(self.a, self.b, strict=True)):
            left = staged(m, Mux(self.subtract, ~a, a), name="left")
            right = staged(m, b, name="right")
            out = registered_sum(
                m, left, right, lambda total: Mux(subtracted, ~total, total), opposites
            )
            m.d.comb += Cat(self.o[lane], self.not_o[lane]).eq(Cat(out))
        return m


class FeedbackStage(Stage):
    """Pairs beats ``span`` apart, by single-path delay feedback (SDF).

        i = b ──┬─► a - b ──► fed_back ──► line ──► a ──┐
                └───────────────────────────────────────┴─► a + b ──► o

    For ``span`` beats the input fills the delay, while the last block's differences leave it.
    For the next ``span``, the stage *combines*: sums leave, and differences enter the delay.
    ``style`` is the line's kind of RAM, or None for a shift register. A subclass times it all.

    A subtractor needs one operand's complement, which takes a register of its own. A shift
    register of two words or more avoids that by subtracting a step late, as a - b = 2a - (a + b).
    Its first word, ``not_first``, holds the complement, and ``fed_back`` is its second.

    Cost: ``span + 1`` cells a bit but at least 3, or 4 with a RAM.
    """

    def __init__(
        self, width: int, lanes: int, span: int, style: str | None, ports: dict[str, Member]
    ) -> None:
        self.span, self.style, self.latency = span, style, span + 1
        super().__init__(width, lanes, {"i": In(numbers(width, lanes))} | ports)

    def add_data_path(self, m: Module, combine: Value, write_at: Value, read_at: Value) -> None:
        if self.style is None and self.span > 1:
            self._subtract_late(m, combine)
        else:
            self._subtract_at_once(m, combine, write_at, read_at)

    def word(self, m: Module, value: Value, place: int, name: str) -> Value:
        """The register for word ``place`` of the delay."""
        return staged(m, value, name=name)

    def load_head(self, m: Module, register: Signal, value: Value) -> None:
        """Loads a register at the delay's head: one up to ``fed_back``."""
        load(m, register, value)

    def load_sum(self, m: Module, register: Signal, value: Value) -> None:
        """Loads a sum that a late subtraction will read."""
        load(m, register, value)

    def add(self, a: Value, b: Value, used: Value) -> Value:
        """Unsigned ``a + b``, for a late subtraction's stage. It may be wrong unless ``used``."""
        return a + b

    def write_enable(self) -> Value:
        return Const(1)

    def _subtract_late(self, m: Module, combine: Value) -> None:
        combined = Signal(reset_less=True)
        self.load_head(m, combined, combine)
        for lane, b in enumerate(self.i):
            not_first, fed_back, total = map(self._register, ("not_first", "fed_back", "sum"))
            a: Value = fed_back
            for place in range(2, self.span):
                a = self.word(m, a, place, "line" if place < self.span - 1 else "a")
            added = self.add(a.as_unsigned(), b.as_unsigned(), combine)
            self.load_sum(m, total, _sum_or_pass(combine, a, b, added))
            self.load_head(m, not_first, ~Mux(combine, a << 1, b))
            added = self.add(not_first.as_unsigned(), total.as_unsigned(), combined)
            self.load_head(m, fed_back, ~Mux(combined, added, not_first))
            m.d.comb += [self.o[lane].eq(total), self.not_o[lane].eq(~total)]

    def _subtract_at_once(self, m: Module, combine: Value, write_at: Value, read_at: Value) -> None:
        last = self.span - 1
        fed_back = [self._register("fed_back") for _ in self.i]
        upcoming = self._ram_line(m, fed_back, write_at, read_at) if last else list(self.i)
        for lane, (b, entering, leaving) in enumerate(zip(self.i, fed_back, upcoming, strict=True)):
            a = self.word(m, leaving, last, "a") if last else entering
            # a - b is ~(~a + b). With ~a in a register, no inverter precedes the carry chain.
            not_a = self.word(m, ~leaving[: self.width].as_signed(), last, "not_a")
            load(m, entering, Mux(combine, ~(not_a + b), b))
            out = registered_sum(
                m,
                a.as_unsigned(),
                b.as_unsigned(),
                partial(_sum_or_pass, combine, a, b),
                (a, not_a),
            )
            m.d.comb += Cat(self.o[lane], self.not_o[lane]).eq(Cat(out))

    def _register(self, name: str) -> Signal:
        return Signal(signed(self.width + 1), reset_less=True, name=name)

    def _ram_line(
        self, m: Module, values: list[Value], write_at: Value, read_at: Value
    ) -> list[Value]:
        """The ``span - 2`` words between ``fed_back`` and ``a``."""
        assert self.style
        write, read = add_buffer(m, "line", len(Cat(values)), self.span, self.style)
        m.d.comb += [
            write.addr.eq(write_at),
            write.data.eq(Cat(values)),
            read.addr.eq(read_at),
            write.en.eq(self.write_enable()),
        ]
        return list(numbers(self.width + 1, len(values))(read.data))


def _sum_or_pass(combine: Value, a: Value, b: Value, total: Value) -> Value:
    """``total`` lacks the sign extension of ``b``, which is added here.

    With the shorter operand, Yosys orders the adder's pins so that its first carry shares a cell.
    The multiplexer is free: it fits the spare input of each adder cell's LUT.
    """
    return Mux(combine, Cat(total[: len(b)], total[len(b)] ^ b[-1]), a.as_unsigned()).as_signed()


class DelayStage(FeedbackStage):
    """An SDF stage for frames with no gaps, timed from outside.

    With a RAM, ``write_at`` must be ``read_at`` of ``ADDRESS_LAG`` steps ago, and count modulo
    ``span``.

    Latency: ``span + 1`` steps.
    """

    ADDRESS_LAG = SHORTEST_RAM_SPAN - 1

    def __init__(self, width: int, lanes: int, span: int, style: str | None = None) -> None:
        address = In(log2(span))
        ports = {"combine": In(1), "read_at": address, "write_at": address}
        super().__init__(width, lanes, span, style, ports)

    def elaborate(self, platform: AnyPlatform) -> Module:
        m = Module()
        self.add_data_path(m, self.combine, self.write_at, self.read_at)
        return m


class LaneStages(wiring.Component):
    """The stages that pair lanes of one beat: ``scipy.linalg.hadamard(lanes) @ beat``.

    Groups, such as I and Q, sit side by side and do not mix. ``first`` stages come before these.

    Latency: ``log2 lanes`` steps. Cost: 1.5 cells a bit in each stage.
    """

    def __init__(self, width: int, stages: Stages, first: int) -> None:
        self.stages, self.first, self.latency = stages, first, log2(stages.lanes)
        beat = In(numbers(width, stages.lanes * stages.groups))
        out = Out(numbers(width + self.latency, stages.lanes * stages.groups))
        super().__init__({"i": beat, "not_i": beat, "o": out})

    def elaborate(self, platform: AnyPlatform) -> Module:
        m = Module()
        lanes = list(zip(self.i, self.not_i, strict=True))
        for bit in range(self.latency):
            span, heading = 1 << bit, Stage.heading(self.first + bit + 1, self.stages, 1 << bit)
            stage = add_part(m, f"lanes{span}", Module(), heading)
            for start in range(0, len(lanes), 2 * span):
                block = slice(start, start + 2 * span)
                lanes[block] = self._combine(stage, lanes[block][:span], lanes[block][span:])
        m.d.comb += [port.eq(value) for port, (value, _) in zip(self.o, lanes, strict=True)]
        return m

    @staticmethod
    def _combine(m: Module, firsts: list[Lane], seconds: list[Lane]) -> list[Lane]:
        sums, differences = [], []
        for (a, not_a), (b, _) in zip(firsts, seconds, strict=True):
            sums.append(registered_sum(m, a, b, lambda total: total[1:], (a, not_a)))
            differences.append(
                registered_sum(m, not_a, b, lambda total: ~total[1:], (a, not_a), "difference")
            )
        # The results of a block are all odd or all even, so they share one flip-flop for bit 0.
        odd = firsts[0][0][0] ^ seconds[0][0][0]
        parity, not_parity = staged(m, odd, name="parity"), staged(m, ~odd, name="not_parity")
        return [
            (Cat(parity, value).as_signed(), Cat(not_parity, inverse).as_signed())
            for value, inverse in sums + differences
        ]
