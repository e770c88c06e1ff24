"""The Lattice ECP5 family.

Its carry chain subtracts at no extra cost, and clearing a flip-flop needs no logic. Yosys puts no
other logic into the carry chain's LUTs.
"""

from .family import BLOCK_OF_18_KBIT, Device, Family, RamKind, without_bypass

_LINE = r"(l[af]e5(u|um|um-?5g)|ecp5(-?5g)?)-?"


def _device(size: int, luts: int, block_rams: int) -> Device:
    """Returns an ECP5 device. Each tile has eight LUTs and flip-flops, and can be one LUT RAM."""
    return Device(f"LFE5U-{size}F", f"{_LINE}{size}", luts, luts, block_rams, lut_rams=luts // 8)


ECP5 = Family(
    name="ecp5",
    title="ECP5",
    measured_as="ecp5",
    usual_names=_LINE,
    part_numbers=r"l[af]e5u(m|m-?5g)?-?\d+f",
    devices=(
        _device(12, 12096, 32),
        _device(25, 24288, 56),
        _device(45, 43848, 108),
        _device(85, 83640, 208),
    ),
    block_ram=RamKind(BLOCK_OF_18_KBIT, luts=434),
    # A 16 x 4 RAM takes 6 LUTs, and a deep buffer also needs multiplexers. Block RAM becomes the
    # smaller choice at 128 or 256 words. At those depths, a buffer takes 9 to 11 LUTs for each
    # 16 x 4 RAM, by the difference in LUTs between the same core with each kind of RAM.
    lut_ram=RamKind(((16, 4),), luts=10),
    luts_in_a_lut_ram=6,
    longest_shift_register=2,
    # Lattice's tools read syn_ramstyle. Yosys cannot parse a list of two values there, but it reads
    # that attribute only if there is no ram_style.
    attributes=without_bypass(
        block={"ram_style": "block", "syn_ramstyle": "block_ram,no_rw_check"},
        distributed={"ram_style": "distributed", "syn_ramstyle": "distributed"},
        registers={"ram_style": "registers", "syn_ramstyle": "registers"},
    ),
)
