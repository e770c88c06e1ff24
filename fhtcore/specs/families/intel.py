"""The Altera (Intel) families.

Cyclone V and later families are built of ALMs. As on Xilinx, there are LUTs before each adder.
Their LUT RAM is the MLAB. Cyclone IV, Cyclone 10 LP and MAX 10 are built of logic elements, each
with one four-input LUT. One bit of an adder fills that LUT, as on ECP5, and there is no LUT RAM.
"""

from dataclasses import replace

from .family import Device, Family, RamKind

_FASTER_THAN_CYCLONE_V = (
    r"10cx\d+|5[as][gs][a-z]+\d|10a[stx]\d+|1s[dgmtx]\d+|ag[fim][a-z]\d+|a[35][cde][a-z]\d+"
)


def _cyclone_v(title: str, pattern: str, alms: int, blocks: int) -> Device:
    """Returns a Cyclone V.

    Each ALM has two LUTs and four flip-flops. One LUT in four can be RAM.
    """
    return Device(title, pattern, 2 * alms, 4 * alms, blocks, lut_rams=2 * alms // 4)


INTEL = Family(
    name="intel",
    title="Intel",
    measured_as="intel",
    usual_names=r"intel|altera|cyclone(5|v|10gx)|(arria|stratix)(5|v|10)?|agilex[3579]?",
    part_numbers=rf"5c[egs][a-z]+\d|{_FASTER_THAN_CYCLONE_V}",
    faster_parts=rf"cyclone10gx|arria|stratix|agilex|{_FASTER_THAN_CYCLONE_V}",
    devices=(
        _cyclone_v("5CEA4", r"5ce[bf]?a4", 18480, 308),
        _cyclone_v("5CEA5", r"5ce[bf]?a5", 29080, 446),
        _cyclone_v("5CGXC5", r"5cgx[bf]?c5", 29080, 446),
        _cyclone_v("5CSEA4", r"5cse[bm]?a4", 15880, 270),
        _cyclone_v("5CSEA5", r"5cse[bm]?a5", 32070, 397),
        _cyclone_v("5CSEA6", r"5cse[bm]?a6", 41910, 553),
        _cyclone_v("5CSXC6", r"5csxf?c6", 41910, 553),
    ),
    carry_chain="after_a_lut",
    has_free_inverters=True,
    flip_flops_a_lut=2,
    block_ram=RamKind(
        ((256, 40), (512, 20), (1024, 10), (2048, 5), (4096, 2), (8192, 1)), luts=150
    ),
    # An MLAB is 20 bits wide and takes 20 LUTs. The read multiplexer adds about a third.
    lut_ram=RamKind(((32, 1),), luts=1.3),
    luts_in_a_lut_ram=1,
    # Yosys ignores ramstyle here, and gives any RAM of 512 bits or more a whole M10K.
    lut_ram_tile=(32, 15),
    # Quartus documents partial writes only for packed SystemVerilog arrays.
    writes_parts_of_words=False,
    longest_shift_register=4,
    # Quartus reads ramstyle, and warns about a separate no_rw_check attribute. The name of the
    # block RAM differs between families, so the tool is left to choose it.
    attributes={
        "block": {"ramstyle": "no_rw_check"},
        "distributed": {"ramstyle": "MLAB, no_rw_check"},
        "registers": {"ramstyle": "logic"},
    },
    timescale="1ns/1ps",  # The vendor's own simulation models use this timescale.
)


def _of_logic_elements(
    name: str, title: str, usual_names: str, prefix: str, sizes: dict[str, tuple[int, int]]
) -> Family:
    """Returns a family of logic elements. ``sizes`` lists each device's elements and M9K blocks."""
    return replace(
        INTEL,
        name=name,
        title=title,
        usual_names=usual_names,
        part_numbers=rf"{prefix}[a-z]*\d+",
        faster_parts=None,
        devices=tuple(
            Device(f"{prefix}{size}".upper(), prefix + size, elements, elements, blocks)
            for size, (elements, blocks) in sizes.items()
        ),
        carry_chain="plain",
        has_free_inverters=False,
        flip_flops_a_lut=1,
        block_ram=RamKind(
            ((256, 36), (512, 18), (1024, 9), (2048, 4), (4096, 2), (8192, 1)), luts=150
        ),
        lut_ram=None,
    )


CYCLONE_IV = _of_logic_elements(
    "cyclone4",
    "Cyclone IV",
    # Cyclone III has the same four-input logic elements and M9K blocks, by its handbook.
    r"cyclone(4|iv)(e|gx)?|cyclone(3|iii)(ls)?|ep3c(ls)?\d[a-z0-9-]*",
    "ep4c",
    {
        "e6": (6272, 30),
        "e10": (10320, 46),
        "e15": (15408, 56),
        "e22": (22320, 66),
        "e40": (39600, 126),
        "e115": (114480, 432),
    },
)
CYCLONE_10_LP = _of_logic_elements(
    "cyclone10",
    "Cyclone 10 LP",
    r"cyclone10(lp)?",
    "10cl",
    {
        "006": (6272, 30),
        "010": (10320, 46),
        "016": (15408, 56),
        "025": (24624, 66),
        "040": (39600, 126),
    },
)
MAX_10 = _of_logic_elements(
    "max10",
    "MAX 10",
    r"max10",
    "10m",
    {
        "02": (2304, 12),
        "04": (4032, 21),
        "08": (8064, 42),
        "16": (15840, 61),
        "25": (24960, 75),
        "40": (40368, 140),
        "50": (49760, 182),
    },
)
