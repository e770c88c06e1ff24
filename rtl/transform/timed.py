"""The control of a timed stage, which decodes the buffered architecture's shared counter."""

from typing import NamedTuple

from amaranth import Const, Module, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from fhtcore.checks import log2
from fhtcore.rtl.basics.ports import AnyPlatform
from fhtcore.rtl.basics.registers import staged, staged_registers
from fhtcore.rtl.transform.lines import ram_controls


def earlier_count_bit(m: Module, count: Value, position: int, lag: int, name: str) -> Value:
    """Returns a register that holds bit ``position`` of ``count - lag``.

    ``count`` must advance on every step. The register is right from one step after a reset.
    """
    # The carry ripples through plain gates. A subtractor would use a carry chain, which costs a
    # cell for each lower bit.
    offset = 1 - lag
    carry: Value = Const(0)
    for lower in range(position):
        carry = carry | count[lower] if offset >> lower & 1 else carry & count[lower]
    bit = count[position] ^ carry ^ (offset >> position & 1)
    return staged(m, bit, name=name, note=f"This register holds bit {position} of (count - {lag}).")


class TimedInternals(NamedTuple):
    write_addresses: list[Value]  # These registers delay the count.


class TimedControl(wiring.Component):
    """The control of a stage whose frames have no gaps, and keep time with a shared count.

    A block starts at the stage's input whenever ``count`` equals ``age``, modulo two spans. So
    ``combine`` is just one bit of ``count - age``, and the stage needs no valid flag or counter.

    Ports
    -----
    count : a count of the steps, modulo two spans.
    combine, next_combine : high during the second half of a block, and the same one step earlier.
    writes, write_at, read_at : the control of a ``RamLine``. ``reads_early`` must match it.
    """

    def __init__(self, span: int, age: int, *, reads_early: bool = False) -> None:
        self.span, self.age, self.reads_early = span, age, reads_early
        ports = {"count": In(log2(2 * span)), "combine": Out(1), "next_combine": Out(1)}
        super().__init__(ports | ram_controls(span))

    def elaborate(self, platform: AnyPlatform) -> Module:
        m = Module()
        next_combine = earlier_count_bit(
            m, self.count, log2(self.span), self.age - 1, "next_combine"
        )
        # The write lags the read by one step for the RAM, and one for each register around it.
        addresses = staged_registers(m, self.count[:-1], 2 + self.reads_early, name="write_at")
        self.internals = TimedInternals(addresses)
        m.d.comb += [
            self.next_combine.eq(next_combine),
            self.combine.eq(staged(m, next_combine, name="combine")),
            self.read_at.eq(self.count),
            self.write_at.eq(addresses[-1]),
            self.writes.eq(1),
        ]
        return m
