"""The records in which the stages hand their registers to the proofs.

A stage sets only the fields that it has registers for. A list has one entry for each lane, unless
its comment says otherwise. The stages' own classes explain what each register does.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

from amaranth import Value

from fhtcore.rtl.memories import DelayLine


class AdderOperands(NamedTuple):
    """The registers before a row of adders that either add or subtract."""

    subtracts: Value
    left: list[Value]
    right: list[Value]


class LaneInternals(NamedTuple):
    """The lanes before the first stage that pairs lanes, and after each such stage."""

    levels: list[list[Value]]
    complements: list[list[Value]] | None = None  # Only an iCE40's stages keep complements.


class Ice40HalvesInternals(NamedTuple):
    operands: AdderOperands
    adds: Value  # This is the complement of ``operands.subtracts``.


@dataclass
class PlainInternals:
    """The registers of a plain delay-feedback stage."""

    addend: list[Value] = field(default_factory=list)
    line: DelayLine = field(init=False)

    # Only an elastic stage has these registers, and only one with a RAM has ``writes``.
    sent: Value = field(init=False)
    combine: Value = field(init=False)
    enters: Value = field(init=False)
    writes: Value = field(init=False)

    # A stage of span 1 has these registers in place of an addend and a line.
    subtracts: Value = field(init=False)
    first: list[Value] = field(default_factory=list)
    a: list[Value] = field(default_factory=list)
    b: list[Value] = field(default_factory=list)


@dataclass
class Ice40Internals:
    """The registers of an iCE40's delay-feedback stage."""

    sums: list[Value] = field(default_factory=list)
    fed_back: list[Value] = field(default_factory=list)
    a: list[Value] = field(default_factory=list)
    not_a: list[Value] = field(default_factory=list)

    # A stage that subtracts late has these registers in place of ``a`` and ``not_a``.
    combined: Value = field(init=False)
    not_first: list[Value] = field(default_factory=list)
    line: list[list[Value]] = field(default_factory=list)  # Each lane's words after ``fed_back``.

    # The elastic stages share these control registers.
    combine: Value = field(init=False)
    combines: Value = field(init=False)

    # These registers control a delay line that is a shift register.
    taken: Value = field(init=False)
    even_step: Value = field(init=False)
    draining: Value = field(init=False)
    shifts_freely: list[Value] = field(init=False)  # One for each pair of words but the first.
    head_enable: Value = field(init=False)
    sum_enable: Value = field(init=False)

    # These registers control a delay line that is a RAM.
    odd_beat: Value = field(init=False)
    written: Value = field(init=False)
    writes: Value = field(init=False)
    combine_next: Value = field(init=False)
    fetched: Value = field(init=False)
    fetching: Value = field(init=False)

    # Each pair of words in an elastic stage's delay line has one enable.
    shifts: list[Value] = field(init=False)
