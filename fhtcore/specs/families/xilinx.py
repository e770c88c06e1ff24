"""The AMD (Xilinx) 7 series and later families.

There is a LUT before each bit of the carry chain, so one operand of an adder can pass through any
small logic at no cost. A LUT can also be a shift register of up to 32 bits.
"""

from .family import BLOCK_OF_18_KBIT, Device, Family, RamKind, without_bypass

# This table lists each device's LUTs and 36 Kbit block RAMs. A block can serve as two of 18 Kbit.
_CAPACITIES = {
    "7s6": (3752, 5),
    "7s15": (8000, 10),
    "7s25": (14600, 45),
    "7s50": (32600, 75),
    "7s75": (48000, 90),
    "7s100": (64000, 120),
    "7a12t": (8000, 20),
    "7a15t": (10400, 25),
    "7a25t": (14600, 45),
    "7a35t": (20800, 50),
    "7a50t": (32600, 75),
    "7a75t": (47200, 105),
    "7a100t": (63400, 135),
    "7a200t": (134600, 365),
    "7k70t": (41000, 135),
    "7k160t": (101400, 325),
    "7k325t": (203800, 445),
    "7z007s": (14400, 50),
    "7z010": (17600, 60),
    "7z020": (53200, 140),
    "7z030": (78600, 265),
    "7z045": (218600, 545),
    "zu3eg": (70560, 216),
    "zu7ev": (230400, 312),
    "zu9eg": (274080, 912),
    "k26": (117120, 144),
}
_GRADE = "x[caq]"  # A part is commercial, automotive or for defence.
_AFTER_THE_7_SERIES = rf"{_GRADE}([akvsz]u|k|u|v[cehmpr])\d+"


def _device(name: str, luts: int, blocks: int) -> Device:
    """Returns a Xilinx device. A slice has four LUTs and eight flip-flops.

    By UG474, about a third of the slices of the 7 series can be a LUT RAM. The same share is
    assumed for later families.
    """
    pattern = _GRADE + name.removesuffix("t")
    return Device(f"XC{name.upper()}", pattern, luts, 2 * luts, 2 * blocks, lut_rams=luts // 4 // 3)


XILINX = Family(
    name="xilinx",
    title="Xilinx",
    measured_as="xilinx",
    usual_names=(
        r"xilinx|amd|7series|series7|xc7|(artix|kintex|spartan|virtex)[67]?|zynq(7|7000|mp)?|versal"
        r"|(artix|kintex|spartan|virtex|zynq)?ultrascale(plus|\+)?(mpsoc|rfsoc)?"
    ),
    part_numbers=rf"{_GRADE}(7[aksvz]|6[sv])[a-z]*\d+|{_AFTER_THE_7_SERIES}",
    faster_parts=rf"zynqmp|versal|[a-z]*ultrascale|{_AFTER_THE_7_SERIES}",
    devices=tuple(_device(name, *room) for name, room in _CAPACITIES.items()),
    carry_chain="after_a_lut",
    flip_flops_a_lut=2,
    block_ram=RamKind(BLOCK_OF_18_KBIT, luts=208),
    lut_ram=RamKind(((32, 6), (64, 3)), luts=4.5),
    write_enable_bits=(8, 9),
    longest_shift_register=32,
    # Vivado and Yosys both read ram_style.
    attributes=without_bypass(
        **{kind: {"ram_style": kind} for kind in ("block", "distributed", "registers")}
    ),
    # Vivado reads shreg_extract, but Yosys reads only keep.
    stays_a_flip_flop={"shreg_extract": "no", "keep": "true"},
    timescale="1ns/1ps",  # The vendor's own simulation models use this timescale.
)
