"""The Lattice iCE40 family.

Its carry chain cannot subtract, but a multiplexer after an adder is free. It has no LUT RAM, and
all cells of a tile share one clock enable. The stages therefore have special forms for this family.
"""

from .family import Device, Family, RamKind, without_bypass

SPRAM = RamKind(((16384, 16),), luts=0)  # The benchmark's area does not count SPRAM.


def _device(title: str, pattern: str, cells: int, block_rams: int, sprams: int = 0) -> Device:
    """Returns an iCE40 device. Each logic cell holds one LUT and one flip-flop."""
    return Device(title, pattern, cells, cells, block_rams, sprams=sprams)


ICE40 = Family(
    name="ice40",
    title="iCE40",
    measured_as="ice40",
    usual_names=r"ice40",
    # A name without a size, such as "hx", means the largest device of that line.
    devices=(
        _device("HX1K", r"(ice40)?hx1k", 1280, 16),
        _device("HX4K", r"(ice40)?hx4k", 3520, 20),
        _device("HX8K", r"(ice40)?hx(8k|$)", 7680, 32),
        _device("LP384", r"(ice40)?lp384", 384, 0),
        _device("LP640", r"(ice40)?lp640", 640, 8),
        _device("LP1K", r"(ice40)?lp1k", 1280, 16),
        _device("LP4K", r"(ice40)?lp4k", 3520, 20),
        _device("LP8K", r"(ice40)?lp(8k|$)", 7680, 32),
        _device("UP3K", r"(ice40)?up3k", 2800, 20, sprams=4),
        _device("UP5K", r"(ice40)?(up5k|up$|ultraplus$)", 5280, 30, sprams=4),
        _device("UL640", r"(ice40)?ul640", 640, 14),
        _device("UL1K", r"(ice40)?ul1k", 1248, 14),
        _device("iCE5LP1K", r"ice5lp1k", 1100, 16),
        _device("iCE5LP2K", r"ice5lp2k", 2048, 20),
        _device("iCE5LP4K", r"ice5lp4k|(ice40)?ultra$", 3520, 20),
    ),
    carry_chain="ice40",
    block_ram=RamKind(((256, 16), (512, 8), (1024, 4), (2048, 2)), luts=240),
    has_slow_block_ram=False,
    # The RAM's output holds during repeated writes, and gating the write enable would be too slow.
    repeats_block_writes=True,
    lut_ram=None,
    longest_shift_register=3,
    # This is the default family, so its Verilog may go to any vendor's tool. Vivado and Yosys read
    # ram_style, Quartus reads ramstyle, and Lattice's tools read syn_ramstyle. Only Yosys knows the
    # style "huge".
    attributes=without_bypass(
        block={
            "ram_style": "block",
            "ramstyle": "no_rw_check",
            "syn_ramstyle": "block_ram,no_rw_check",
        },
        distributed={"ram_style": "distributed", "ramstyle": "MLAB, no_rw_check"},
        spram={"ram_style": "huge", "ramstyle": "no_rw_check"},
        registers={"ram_style": "registers", "ramstyle": "logic"},
    ),
)
