"""Lattice iCE40.

Its carry chain cannot subtract, but a multiplexer after an adder is free. It has no LUT RAM, and
a tile has one clock enable. So its stages have forms of their own.
"""

from fhtcore.rtl.stages.ice40 import Ice40Forms

from .chip import Chip, Ram

CHIP = Chip(
    title="iCE40",
    forms=Ice40Forms(),
    block_ram=Ram(((256, 16), (512, 8), (1024, 4), (2048, 2)), luts=240),
    has_slow_block_ram=False,
    # Its output holds all the same, and a gate on the write enable would be the slowest path.
    repeats_block_writes=True,
    lut_ram=None,
    longest_shift_register=3,
    # The default chip's Verilog may go to any tool. Vivado and Yosys read ram_style, and Quartus
    # reads ramstyle. Only Yosys knows "huge".
    attributes={
        "block": {"ram_style": "block", "ramstyle": "no_rw_check"},
        "distributed": {"ram_style": "distributed", "ramstyle": "MLAB, no_rw_check"},
        "spram": {"ram_style": "huge", "ramstyle": "no_rw_check"},
        "registers": {"ram_style": "registers", "ramstyle": "logic"},
    },
)
