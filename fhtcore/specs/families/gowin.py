"""The Gowin LittleBee and Arora families.

Their carry chains and flip-flops are like the ECP5's. The capacities are those of Apycula's
databases. Apycula has no GW2A-55, so its flip-flops and LUT RAMs are scaled from the GW2A-18's.
"""

from dataclasses import replace

from .family import BLOCK_OF_18_KBIT, Device, Family, RamKind, without_bypass

_VOLTAGE = r"([luez]v)?"  # A full part number has this before the size, as in GW1NR-LV9QN88PC6/I5.

GOWIN = Family(
    name="gowin",
    title="Gowin",
    measured_as="gowin",
    usual_names=r"gowin|littlebee|arora|gw1n[rz]?|gw2ar?",
    part_numbers=r"gw2a[a-z]*\d+",
    devices=(
        Device("GW1NZ-1", rf"gw1nz{_VOLTAGE}1", 1152, 864, 4, lut_rams=72),
        Device("GW1N-9", rf"gw1nr?{_VOLTAGE}9", 8640, 6480, 26, lut_rams=270),
        Device("GW2A-18", rf"gw2ar?{_VOLTAGE}18", 20736, 15552, 46, lut_rams=648),
        Device("GW2A-55", rf"gw2ar?{_VOLTAGE}55", 54720, 41040, 140, lut_rams=1710),
        Device("GW5AST-138", rf"gw5as?t?{_VOLTAGE}138", 138240, 138240, 340, lut_rams=17280),
    ),
    # nextpnr 0.11.1 builds the first cell of a carry chain wrongly if the carry comes from logic,
    # so the sum depends on the placement.
    takes_carry_from_logic=False,
    block_ram=RamKind(BLOCK_OF_18_KBIT, luts=451),
    lut_ram=RamKind(((16, 4),), luts=8),
    longest_shift_register=2,
    # Yosys reads ram_style, and GowinSynthesis reads syn_ramstyle.
    attributes=without_bypass(
        block={"ram_style": "block", "syn_ramstyle": "block_ram"},
        distributed={"ram_style": "distributed", "syn_ramstyle": "distributed_ram"},
        registers={"ram_style": "registers", "syn_ramstyle": "registers"},
    ),
)
SMALL_GW1N = replace(
    GOWIN,
    name="gw1n-small",
    title="Gowin GW1N with no LUT RAM",
    usual_names=r"gw1nsmall|gw1ns(e|r|er)?",
    part_numbers=r"gw1n[a-z]*[124]",
    devices=(
        Device("GW1N-1", rf"gw1nr?{_VOLTAGE}1(?!p5)", 1152, 864, 4),
        Device("GW1N-4", rf"gw1n(r|rf|s|sr|ser)?{_VOLTAGE}4", 4608, 3456, 10),
    ),
    lut_ram=None,
)
GW5A = replace(
    GOWIN,
    name="gw5a",
    title="Gowin GW5A with no LUT RAM",
    usual_names=r"gw5a|arorav",
    part_numbers=r"gw5a[a-z]*\d+",
    devices=(Device("GW5A-25", rf"gw5a{_VOLTAGE}25", 23040, 23040, 56),),
    lut_ram=None,
)
