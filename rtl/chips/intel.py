"""Altera (Intel) Cyclone V and later.

As on Xilinx, LUTs lie before its adders. Its LUT RAM is the MLAB.
"""

from fhtcore.rtl.stages.forms import Forms

from .chip import Chip, Ram

CHIP = Chip(
    title="Intel",
    forms=Forms(logic_before_carry=True),
    has_free_inverters=True,
    block_ram=Ram(((256, 40), (512, 20), (1024, 10), (2048, 5), (4096, 2), (8192, 1)), luts=150),
    # An MLAB is 20 bits wide and takes 20 LUTs. Its share of the read multiplexer is a third more.
    lut_ram=Ram(((32, 1),), luts=1.3),
    # Yosys ignores ramstyle here, and gives any RAM of 512 bits or more a whole M10K.
    lut_ram_tile=(32, 15),
    # Quartus documents that only for packed SystemVerilog arrays.
    writes_parts_of_words=False,
    longest_shift_register=4,
    # Quartus reads ramstyle. The block's name differs by family, so that is left to the tool.
    attributes={
        "block": {"ramstyle": "no_rw_check"},
        "distributed": {"ramstyle": "MLAB, no_rw_check"},
        "registers": {"ramstyle": "logic"},
    },
    timescale="1ns/1ps",  # As the vendor's own simulation models have one.
)
