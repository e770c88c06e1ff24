"""Estimates whether a core fits a device."""

from typing import NamedTuple

from fhtcore.checks import counted
from fhtcore.rtl.catalogue import buffers_of
from fhtcore.rtl.fpga.buffers import pieces_of
from fhtcore.specs import Spec
from fhtcore.specs.families import FAMILIES, Part
from fhtcore.specs.families.ice40 import SPRAM


class Needs(NamedTuple):
    """The resources that a core uses. On iCE40, ``luts`` counts logic cells."""

    luts: int = 0
    flip_flops: int = 0
    block_rams: int = 0
    sprams: int = 0


def buffers_need(spec: Spec) -> Needs:
    """Estimates the resources of a core's buffers, without synthesis.

    On a family other than iCE40, a buffer that was meant for SPRAM goes into block RAM.
    """
    buffers, block_ram = buffers_of(spec), FAMILIES[spec.chip].block_ram
    blocks = pieces_of(buffers, "block", block_ram)
    bits = sum(each.depth * each.width for each in buffers if each.kind == "registers")
    if spec.chip == "ice40":
        return Needs(0, bits, blocks, pieces_of(buffers, "spram", SPRAM))
    return Needs(0, bits, blocks + pieces_of(buffers, "spram", block_ram))


def fewest_block_rams(spec: Spec) -> int:
    """Returns a lower bound on the block RAMs, which assumes that no bit of a block is wasted."""
    bits = sum(each.depth * each.width for each in buffers_of(spec) if each.kind == "block")
    return -(-bits // FAMILIES[spec.chip].block_ram.bits)


def shortage(needs: Needs, part: Part) -> str | None:
    """Says what the device has too little of, as in "44 block RAMs, and the UP5K has 30".

    Returns None if the core fits, or if the device's capacity is not known.
    """
    device, family = part.device, part.family
    if device is None:
        return None
    nouns = ("logic cell" if family.name == "ice40" else "LUT", "flip-flop", "block RAM", "SPRAM")
    room = (device.luts, device.luts * family.flip_flops_a_lut, device.block_rams, device.sprams)
    for noun, needed, available in zip(nouns, needs, room, strict=True):
        if needed > available:
            return f"{counted(needed, noun)}, and the {device.title} has {available}"
    return None
