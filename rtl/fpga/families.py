"""Pairs each FPGA family with the forms that suit its carry chain."""

from fhtcore.rtl.fpga.forms import Forms
from fhtcore.rtl.fpga.ice40.forms import Ice40Forms
from fhtcore.rtl.fpga.memories import Memories


def forms_for(memories: Memories) -> Forms:
    carry_chain = memories.chip.carry_chain
    if carry_chain == "ice40":
        return Ice40Forms(memories)
    return Forms(memories, logic_before_carry=carry_chain == "after_a_lut")
