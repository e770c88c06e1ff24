"""Estimates whether a core fits a device, and moves its buffers to block RAM if that helps."""

from dataclasses import replace
from operator import add, sub
from typing import NamedTuple

from fhtcore.checks import counted, spelled
from fhtcore.rtl.catalogue import buffers_of
from fhtcore.rtl.fpga.buffers import pieces_of
from fhtcore.specs import Spec
from fhtcore.specs.base import MemorySpec
from fhtcore.specs.families import FAMILIES, Part
from fhtcore.specs.families.ice40 import SPRAM


class Needs(NamedTuple):
    """The resources that a core uses. Each field has the meaning that it has in ``Device``."""

    luts: int = 0
    flip_flops: int = 0
    block_rams: int = 0
    sprams: int = 0
    lut_rams: int = 0

    def plus(self, other: "Needs") -> "Needs":
        return Needs(*map(add, self, other))

    def minus(self, other: "Needs") -> "Needs":
        return Needs(*map(sub, self, other))


class Use(NamedTuple):
    """How much of one resource a core needs, and how much the device has."""

    field: str
    noun: str
    needed: int
    available: int


def buffers_need(spec: Spec) -> Needs:
    """Estimates the resources of a core's buffers, without synthesis.

    On a family other than iCE40, a buffer that was meant for SPRAM goes into block RAM.
    """
    buffers, family = buffers_of(spec), FAMILIES[spec.chip]
    needs = Needs(
        flip_flops=_bits_in(spec, "registers"),
        block_rams=pieces_of(buffers, "block", family.block_ram),
    )
    if family.lut_ram:
        pieces = pieces_of(buffers, "distributed", family.lut_ram)
        needs = needs._replace(luts=round(pieces * family.lut_ram.luts), lut_rams=pieces)
    if spec.chip == "ice40":
        return needs._replace(sprams=pieces_of(buffers, "spram", SPRAM))
    return needs.plus(Needs(block_rams=pieces_of(buffers, "spram", family.block_ram)))


def least_need(spec: Spec) -> Needs:
    """Returns a lower bound on ``buffers_need``, which assumes that no bit of a RAM is wasted."""
    family = FAMILIES[spec.chip]
    return buffers_need(spec)._replace(
        luts=0,
        block_rams=-(-_bits_in(spec, "block") // family.block_ram.bits),
        lut_rams=-(-_bits_in(spec, "distributed") // family.lut_ram.bits) if family.lut_ram else 0,
    )


def _bits_in(spec: Spec, kind: str) -> int:
    return sum(each.depth * each.width for each in buffers_of(spec) if each.kind == kind)


def uses(needs: Needs, part: Part) -> list[Use]:
    """Lists each resource that the core needs. The list is empty if the device is not known."""
    nouns = {
        "lut_rams": "LUT RAM",
        "luts": "logic cell" if part.family.name == "ice40" else "LUT",
        "flip_flops": "flip-flop",
        "block_rams": "block RAM",
        "sprams": "SPRAM",
    }
    return [
        Use(field, noun, getattr(needs, field), getattr(part.device, field))
        for field, noun in nouns.items()
        if part.device and getattr(needs, field)
    ]


def shortage(needs: Needs, part: Part) -> str | None:
    """Says what the device has too little of, as in "44 block RAMs, and the UP5K has 30".

    Returns None if the core fits, or if the device's capacity is not known.
    """
    for _, noun, needed, available in uses(needs, part):
        if part.device and needed > available:
            return f"{counted(needed, noun)}, and the {part.device.title} has {available}"
    return None


def moved_to_block_ram(spec: Spec, part: Part, others: Needs) -> MemorySpec | None:
    """Returns the core with enough of its deepest buffers in block RAM to fit the device.

    ``others`` is what the design needs besides the core's buffers. The result is None if the user
    chose the memories, or if no such move makes the design fit.
    """
    if not isinstance(spec, MemorySpec) or spec.asked_memories():
        return None
    depths = {each.depth for each in buffers_of(spec) if each.kind == "distributed"}
    # A buffer's depth varies by a few words with its kind, so each limit is a power of two.
    for depth in sorted({1 << (depth.bit_length() - 1) for depth in depths}, reverse=True):
        moved = replace(spec, ram_style="block", ram_depth=depth)
        if not shortage(buffers_need(moved).plus(others), part):
            return moved
    return None


def memory_flags(spec: MemorySpec) -> str:
    """Returns the options that choose the core's memories, as the user would write them."""
    return " ".join(spelled(name, value) for name, value in spec.asked_memories().items())
