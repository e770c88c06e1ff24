"""Gowin LittleBee and Arora.

Its carry chain and its flip-flops are like the ECP5's.
"""

from fhtcore.rtl.stages.forms import Forms

from .chip import BLOCK_OF_18_KBIT, Chip, Ram

CHIP = Chip(
    title="Gowin",
    forms=Forms(),
    # nextpnr 0.11.1 gives such a chain a wrong first cell, so its sum depends on the placement.
    takes_carry_from_logic=False,
    block_ram=Ram(BLOCK_OF_18_KBIT, luts=451),
    lut_ram=Ram(((16, 4),), luts=8),
    longest_shift_register=2,
    # Yosys reads ram_style, and GowinSynthesis reads syn_ramstyle.
    attributes={
        "block": {"ram_style": "block", "syn_ramstyle": "block_ram"},
        "distributed": {"ram_style": "distributed", "syn_ramstyle": "distributed_ram"},
        "registers": {"ram_style": "registers", "syn_ramstyle": "registers"},
    },
)
