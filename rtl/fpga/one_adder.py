"""The butterflies whose one adder computes the sum of a pair, and later its difference.

Every FPGA family except the iCE40 uses them.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Member, Out

from fhtcore.rtl.basics.logic import named, with_carry, zero_if
from fhtcore.rtl.basics.ports import AnyPlatform, numbers
from fhtcore.rtl.basics.registers import explain, held, load, staged
from fhtcore.rtl.transform.butterfly import butterfly_ports


class AdderOperands(NamedTuple):
    """The registers before a row of adders that either add or subtract."""

    subtracts: Value
    left: list[Value]
    right: list[Value]


def sums_or_differences(
    m: Module,
    firsts: Sequence[Value],
    seconds: Sequence[Value],
    subtract: Value,
    *,
    logic_before_carry: bool,
) -> tuple[list[Value], AdderOperands]:
    """Returns a + b for each lane, or a + ~b + 1 = a - b if ``subtract`` is high.

    The operands pass through registers first, so the results come one step after the inputs.
    Those registers are returned too.
    """
    subtracts, totals = staged(m, subtract, name="subtracts"), []
    operands = AdderOperands(subtracts, [], [])
    for a, b in zip(firsts, seconds, strict=True):
        left = staged(m, a, name="left")
        if logic_before_carry:
            # On this FPGA the inversion is free after the register, and a RAM's slow output then
            # feeds no logic.
            right = staged(m, b, name="right")
            addend = named(m, Mux(subtracts, ~right, right), "addend")
        else:
            right = addend = staged(m, Mux(subtract, ~b, b), name="right")
        totals.append(named(m, with_carry(left, addend, subtracts), "result"))
        operands.left.append(left)
        operands.right.append(right)
    return totals, operands


def give(m: Module, butterfly: wiring.Component, results: Iterable[Value]) -> None:
    """Drives a butterfly's ``next_o`` with ``results``, and its ``o`` one step later."""
    for result, next_out, out in zip(results, butterfly.next_o, butterfly.o, strict=True):
        m.d.comb += [next_out.eq(result), out.eq(staged(m, next_out, name="sum"))]


def early_ports(width: int, lanes: int) -> dict[str, Member]:
    """Returns the ports of a tuned butterfly that loads registers of its own one step early.

    Beside the ports of ``Butterfly``, it has ``next_i``, ``next_combine`` and ``next_o``, which are
    the values of those ports on the next step. While ``is_skipped`` is high, it adds ``i`` to zero.
    """
    inputs = {"next_i": In(numbers(width, lanes)), "next_combine": In(1), "is_skipped": In(1)}
    return butterfly_ports(width, lanes) | inputs | {"next_o": Out(numbers(width + 1, lanes))}


class PairInternals(NamedTuple):
    subtracts: Value
    first: list[Value]
    a: list[Value]
    b: list[Value]


class PairButterfly(wiring.Component):
    """The butterfly of a stage of span 1. It saves one adder, and needs no delay line.

    It holds both samples of a pair for two steps. The adder computes a + b on the first step, and
    a + ~b + 1 = a - b on the second. ``early_ports`` describes the ports.
    """

    def __init__(self, width: int, lanes: int) -> None:
        super().__init__(early_ports(width, lanes))

    def elaborate(self, platform: AnyPlatform) -> Module:
        m, combines = Module(), self.next_combine
        subtracts = staged(m, ~combines, name="subtracts")
        firsts = [held(m, sample, ~combines, name="first") for sample in self.next_i]
        a = [held(m, zero_if(self.is_skipped, first), combines, name="a") for first in firsts]
        b = [Signal(sample.shape(), reset_less=True, name="b") for sample in self.next_i]
        for register, sample in zip(b, self.next_i, strict=True):
            load(m, register, Mux(combines, sample, ~register))
            explain(register, "The register b inverts itself, as a - b is computed as a + ~b + 1.")
        self.internals = PairInternals(subtracts, firsts, a, b)
        give(m, self, [with_carry(*pair, subtracts) for pair in zip(a, b, strict=True)])
        return m


def halves_ports(width: int, lanes: int) -> dict[str, Member]:
    half = In(numbers(width, lanes))
    return {"a": half, "b": half, "subtract": In(1), "o": Out(numbers(width + 1, lanes))}


class HalvesButterfly(wiring.Component):
    """The buffered architecture's first stage, which pairs the two halves of a frame.

        a ──────────► (+) ──► o        a + b the first time, then a + ~b + 1 = a - b
        b ──► xor ─────┘

    The frame buffer presents both halves side by side, and does so twice. So the stage needs no
    delay line, and only one adder for each lane.

    Latency: 2 steps.

    Ports
    -----
    a, b : a beat from the first half of the frame, and the matching beat from the second half.
    subtract : low while the frame is presented for the first time, and high for the second.
    o, next_o : the results, and their value on the next step.
    """

    latency = 2

    def __init__(self, width: int, lanes: int, *, logic_before_carry: bool) -> None:
        self.logic_before_carry = logic_before_carry
        super().__init__(halves_ports(width, lanes) | {"next_o": Out(numbers(width + 1, lanes))})

    def elaborate(self, platform: AnyPlatform) -> Module:
        m = Module()
        totals, self.internals = sums_or_differences(
            m, self.a, self.b, self.subtract, logic_before_carry=self.logic_before_carry
        )
        give(m, self, totals)
        return m
