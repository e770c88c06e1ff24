"""Lattice ECP5.

Its carry chain subtracts for nothing, and its flip-flops can be cleared for nothing. Yosys puts no
other logic into the chain's LUTs.
"""

from fhtcore.rtl.stages.forms import Forms

from .chip import BLOCK_OF_18_KBIT, Chip, Ram

CHIP = Chip(
    title="ECP5",
    forms=Forms(),
    # The chip has 434 LUTs for each block. Yosys leaves the block's output register unused, which
    # halves the clock rate, so a block counts as more.
    block_ram=Ram(BLOCK_OF_18_KBIT, luts=900),
    lut_ram=Ram(((16, 4),), luts=8),
    longest_shift_register=2,
    # Yosys reads ram_style, and Diamond's Synplify reads syn_ramstyle.
    attributes={
        "block": {"ram_style": "block", "syn_ramstyle": "block_ram"},
        "distributed": {"ram_style": "distributed", "syn_ramstyle": "distributed"},
        "registers": {"ram_style": "registers", "syn_ramstyle": "registers"},
    },
)
