"""The iCE40's forms of the butterfly. Their subtractors read stored complements.

Each has the output ``not_o``, which is ``~o``, for the subtractors of the stages that pair lanes.
"""

from functools import partial
from typing import NamedTuple

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Member, Out

from fhtcore.rtl.basics.ports import AnyPlatform, numbers
from fhtcore.rtl.basics.registers import explain, load, load_if, staged
from fhtcore.rtl.basics.stalls import bulk, unfrozen
from fhtcore.rtl.fpga.ice40.arithmetic import SUBTRACTS, registered_sum
from fhtcore.rtl.fpga.one_adder import AdderOperands, halves_ports
from fhtcore.rtl.transform.butterfly import butterfly_ports
from fhtcore.rtl.transform.lanes import Lane

# An iCE40 tile has eight cells and 32 inputs. Eight adder cells that each include a multiplexer use
# all 32, and leave no input for a local clock enable. The first cell of a carry chain has no carry
# input, so an adder of 15 bits still fits.
_BITS_WITH_ONE_ENABLE, _BITS_A_TILE = 15, 7


def _ports(width: int, lanes: int) -> dict[str, Member]:
    return butterfly_ports(width, lanes) | {"not_o": Out(numbers(width + 1, lanes))}


def _register(width: int, name: str) -> Signal:
    return Signal(signed(width), reset_less=True, name=name)


def _sum_or_pass(combine: Value, a: Value, b: Value, total: Value) -> Value:
    """Returns the signed sum of ``a`` and ``b`` if ``combine`` is high, and otherwise ``a``.

    ``total`` is their sum without the sign extension of ``b``, which is added here. Because ``b``
    is then the shorter operand, Yosys orders the adder's pins so that its first carry shares a
    cell. The multiplexer is free, because it fits the spare input of each adder cell's LUT.
    """
    return Mux(combine, Cat(total[: len(b)], total[len(b)] ^ b[-1]), a.as_unsigned()).as_signed()


class Ice40HalvesInternals(NamedTuple):
    operands: AdderOperands
    adds: Value  # This is the complement of ``operands.subtracts``.


class Ice40HalvesButterfly(wiring.Component):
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
        super().__init__(halves_ports(width, lanes) | {"not_o": Out(numbers(width + 1, lanes))})

    def elaborate(self, platform: AnyPlatform) -> Module:
        m = Module()
        subtracted = staged(m, self.subtract, name="subtracted")
        opposites = Lane(subtracted, staged(m, ~self.subtract, name="added"))
        lefts = [staged(m, Mux(self.subtract, ~a, a), name="left") for a in self.a]
        rights = [staged(m, b, name="right") for b in self.b]
        operands = AdderOperands(subtracted, lefts, rights)
        self.internals = Ice40HalvesInternals(operands, adds=opposites.complement)

        def finish(total: Value) -> Value:
            return Mux(subtracted, ~total, total)

        for left, right, out, not_out in zip(lefts, rights, self.o, self.not_o, strict=True):
            result = registered_sum(m, left, right, finish, opposites, note=SUBTRACTS)
            m.d.comb += [out.eq(result.value), not_out.eq(result.complement)]
        return m


class ComplementRegisters(NamedTuple):
    """The registers of one lane of a ``ComplementRegisterButterfly``."""

    fed_back: Value
    a: Value
    not_a: Value
    total: Value


class ComplementRegisterButterfly(wiring.Component):
    """A form of ``Butterfly`` that keeps ~a in a register, so that no inverter precedes a carry.

    It computes a - b as ~(~a + b), and both multiplexers fit into the adders' own LUTs. With
    ``has_ram``, it holds the first and the last word of the delay line, and a RAM holds the words
    between them. Otherwise the span is 1, and it holds the only word.

    Cost: 4 cells for each bit with a RAM, and 3 without.

    Ports
    -----
    Beside the ports of ``Butterfly`` and ``not_o``:

    is_skipped : high to clear a, so that the butterfly adds its input to zero.
    fetches : high to load a from the RAM. It is read only with ``has_enable``.
    """

    def __init__(self, width: int, lanes: int, *, has_ram: bool, has_enable: bool = False) -> None:
        self.width, self.has_ram, self.has_enable = width, has_ram, has_enable
        super().__init__(_ports(width, lanes) | {"is_skipped": In(1), "fetches": In(1)})

    def elaborate(self, platform: AnyPlatform) -> Module:
        m, self.internals = Module(), list[ComplementRegisters]()
        for lane, b in enumerate(self.i):
            fed_back = _register(self.width + 1, "fed_back")
            next_a = self.delayed[lane] if self.has_ram else b
            a = self._last_word(m, next_a, "a") if self.has_ram else fed_back
            not_a = self._last_word(m, ~next_a[: self.width].as_signed(), "not_a")
            load(m, fed_back, Mux(self.combine, ~(not_a + b), b))
            explain(fed_back, SUBTRACTS)
            finish = partial(_sum_or_pass, self.combine, a, b)
            result = registered_sum(m, a.as_unsigned(), b.as_unsigned(), finish, Lane(a, not_a))
            with m.If(self.is_skipped):
                m.d[bulk()] += [a.eq(0), not_a.eq(-1)]
            self.internals.append(ComplementRegisters(fed_back, a, not_a, result.value))
            m.d.comb += [
                self.fed_back[lane].eq(fed_back),
                self.o[lane].eq(result.value),
                self.not_o[lane].eq(result.complement),
            ]
        return m

    def _last_word(self, m: Module, value: Value, name: str) -> Value:
        if not self.has_enable:
            return staged(m, value, name=name)
        register = _register(len(value), name)
        load_if(m, register, self.fetches, value)
        return register


class LateRegisters(NamedTuple):
    """The registers of one lane of a ``LateButterfly``. All lanes share ``combined``."""

    combined: Value
    not_first: Value
    fed_back: Value
    total: Value


class LateButterfly(wiring.Component):
    """A form of ``Butterfly`` that saves the register for ~a, by subtracting one step late.

    It computes a - b as 2a - (a + b), from the sum that is already in its output register. It holds
    the first two words of the delay line: ``not_first``, which is a complement, and ``fed_back``. A
    shift register holds the other words, unless those two words are the whole line.

    Cost: with its delay line, ``span + 1`` cells for each bit.

    Ports
    -----
    Beside the ports of ``Butterfly`` and ``not_o``, it has these inputs with ``has_enables``:

    head_enable, sum_enable : the clock enables of its two words, and of its output register. Their
        LUTs are too full to hold them. Both enables must be low during a stall.
    clears_head : high to clear ``fed_back``, if that is the line's last word in a skipped stage.
    """

    def __init__(
        self, width: int, lanes: int, *, has_enables: bool = False, is_whole_line: bool = False
    ) -> None:
        self.width, self.has_enables, self.is_whole_line = width, has_enables, is_whole_line
        enables = dict.fromkeys(("head_enable", "sum_enable", "clears_head"), In(1))
        super().__init__(_ports(width, lanes) | enables)

    def elaborate(self, platform: AnyPlatform) -> Module:
        m, self.internals = Module(), list[LateRegisters]()
        combined = Signal(reset_less=True)
        self._load(m, combined, self.combine, self.head_enable)
        for lane, b in enumerate(self.i):
            names = ("not_first", "fed_back", "sum")
            not_first, fed_back, total = (_register(self.width + 1, name) for name in names)
            a = fed_back if self.is_whole_line else self.delayed[lane]
            added = self._add(a.as_unsigned(), b.as_unsigned(), self.combine)
            self._load(m, total, _sum_or_pass(self.combine, a, b, added), self.sum_enable)
            self._load(m, not_first, ~Mux(self.combine, a << 1, b), self.head_enable)
            added = self._add(not_first.as_unsigned(), total.as_unsigned(), combined)
            self._load(m, fed_back, ~Mux(combined, added, not_first), self.head_enable)
            explain(fed_back, "The difference a - b is computed one step late, as 2a - (a + b).")
            if self.is_whole_line and self.has_enables:
                with m.If(self.clears_head):
                    m.d[unfrozen()] += fed_back.eq(0)
            self.internals.append(LateRegisters(combined, not_first, fed_back, total))
            m.d.comb += [
                self.fed_back[lane].eq(fed_back),
                self.o[lane].eq(total),
                self.not_o[lane].eq(~total),
            ]
        return m

    def _load(self, m: Module, register: Signal, value: Value, enable: Value) -> None:
        if self.has_enables:
            with m.If(enable):
                m.d[unfrozen()] += register.eq(value)
        else:
            load(m, register, value)

    def _add(self, a: Value, b: Value, used: Value) -> Value:
        """Returns the unsigned sum ``a + b``, which must be right only while ``used`` is high.

        Past 15 bits, nextpnr would cut the carry chain to free an input for a clock enable. So each
        full tile gets a spacer, which is a cell with fewer inputs that only passes the carry on.
        """
        if not self.has_enables:
            return a + b
        left, right = list(a), list(b)
        starts = range(_BITS_WITH_ONE_ENABLE, self.width + 1, _BITS_A_TILE)
        for at in reversed(starts):
            left.insert(at, used)
            right.insert(at, Const(0, 1))
        total = list(Cat(left) + Cat(right))
        for at in starts:
            del total[at]
        return Cat(total)
