"""Altera (Intel) Cyclone V and later. Nothing here measures it, so its prices are estimates.

As on Xilinx, LUTs lie before its adders. Its LUT RAM is the MLAB.
"""

from fhtcore.rtl.stages.forms import Forms

from .chip import Chip, Ram

CHIP = Chip(
    title="Intel",
    forms=Forms(logic_before_carry=True),
    block_ram=Ram(((256, 40), (512, 20), (1024, 10), (2048, 5), (4096, 2), (8192, 1)), luts=100),
    lut_ram=Ram(((32, 20),), luts=15),
    longest_shift_register=2,
    # Quartus reads ramstyle. The block's name differs by family, so that is left to the tool.
    attributes={
        "block": {"ramstyle": "no_rw_check"},
        "distributed": {"ramstyle": "MLAB, no_rw_check"},
        "registers": {"ramstyle": "logic"},
    },
    timescale="1ns/1ps",  # As the vendor's own simulation models have one.
)
