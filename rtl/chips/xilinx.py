"""AMD (Xilinx) 7 series and later.

A LUT lies before each bit of its carry chain, so one operand of an adder may pass through any
small logic for nothing. A LUT is also a shift register of up to 32 bits.
"""

from fhtcore.rtl.stages.forms import Forms

from .chip import BLOCK_OF_18_KBIT, Chip, Ram

CHIP = Chip(
    title="Xilinx",
    forms=Forms(logic_before_carry=True),
    block_ram=Ram(BLOCK_OF_18_KBIT, luts=208),
    lut_ram=Ram(((32, 6), (64, 3)), luts=4.5),
    longest_shift_register=32,
    # Vivado and Yosys both read ram_style.
    attributes={kind: {"ram_style": kind} for kind in ("block", "distributed", "registers")},
    # Vivado reads shreg_extract, and Yosys only keep.
    stays_a_flip_flop={"shreg_extract": "no", "keep": "true"},
    timescale="1ns/1ps",  # As the vendor's own simulation models have one.
)
