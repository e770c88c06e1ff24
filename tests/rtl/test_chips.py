import re

import pytest
import scipy.linalg
from support import random_frames

from fhtcore.ip import export_verilog
from fhtcore.model import latency
from fhtcore.rtl import FHT, core_for
from fhtcore.rtl.axis import AxiStream
from fhtcore.rtl.fpga.memories import Memories
from fhtcore.sim import simulate
from fhtcore.specs import KINDS
from fhtcore.specs.families import CHIPS, FAMILIES
from fhtcore.specs.limits import ARCHITECTURES


@pytest.mark.parametrize("chip", CHIPS[1:])
@pytest.mark.parametrize("architecture", ARCHITECTURES)
@pytest.mark.parametrize("ram_style", [None, "block"])
def test_each_chip_computes_the_transform(chip, architecture, ram_style):
    core = FHT(32, 5, chip=chip, architecture=architecture, ram_style=ram_style)
    frames = random_frames(core.spec, 3)
    frames[0] = -16
    run = simulate(core, frames, gaps=0.3, stalls=0.3, backend="python")
    assert (run.frames == frames @ scipy.linalg.hadamard(32)).all()


def test_the_widest_ice40_stages_compute_the_transform():
    core = FHT(32, 16, 32)
    frames = random_frames(core.spec, 20)
    assert (simulate(core, frames, stalls=0.3).frames == frames @ scipy.linalg.hadamard(32)).all()


@pytest.mark.parametrize("kind", KINDS)
def test_the_chip_changes_no_port_and_no_latency(kind):
    specs = [KINDS[kind](chip=chip) for chip in CHIPS]
    ports = [[(n, len(p)) for n, p in AxiStream(core_for(spec)).ports.items()] for spec in specs]
    assert all(each == ports[0] for each in ports) and len(set(map(latency, specs))) == 1


@pytest.mark.parametrize(
    ("chip", "overruled", "depth", "buffer", "line"),
    [
        ("ice40", {}, 2, "registers", None),
        ("ice40", {}, 4, "block", "block"),
        ("ecp5", {}, 2, "registers", None),
        ("ecp5", {}, 64, "distributed", "distributed"),
        ("ecp5", {}, 1024, "block", "block"),
        ("xilinx", {}, 32, "distributed", None),
        ("xilinx", {}, 1024, "block", "block"),
        ("xilinx", {"ram_depth": 8}, 8, "block", "block"),
        ("ecp5", {"ram_depth": 4096}, 1024, "distributed", "distributed"),
        ("ecp5", {"ram_style": "block"}, 4, "block", "block"),
        ("ecp5", {"ram_style": "distributed"}, 1024, "distributed", "distributed"),
        ("ecp5", {"ram_style": "distributed", "ram_depth": 16}, 8, "registers", None),
    ],
)
def test_the_kind_of_memory_follows_the_chip_and_the_depth_unless_overruled(
    chip, overruled, depth, buffer, line
):
    memories = Memories(FAMILIES[chip], **overruled)
    assert (memories.buffer_kind(depth, 16), memories.line_kind(depth, 16)) == (buffer, line)


@pytest.mark.parametrize("chip", ["ecp5", "gowin", "xilinx"])
def test_the_768_point_rotation_needs_no_block_ram(chip):
    text = export_verilog(FHT(768, base="dao", chip=chip))
    assert set(re.findall(r'\bram_style = "(\w+)"', text)) == {"distributed"}


@pytest.mark.parametrize(("chip", "marked"), [("xilinx", ["8_line_7", "4_line_3"]), ("ecp5", [])])
def test_a_shift_register_lut_ends_in_a_flip_flop(chip, marked):
    text = export_verilog(FHT(32, chip=chip))
    assert re.findall(r'keep = "true" \*\) reg \S+ span(\w+);', text) == marked


@pytest.mark.parametrize("size", [2, 4, 8])
def test_a_burst_that_reads_early_never_meets_its_own_last_write(size):
    core = FHT(size, architecture="burst", chip="xilinx", ram_depth=1)
    frames = random_frames(core.spec, 4)
    assert "fetched" in export_verilog(core)
    assert (simulate(core, frames, stalls=0.3).frames == frames @ scipy.linalg.hadamard(size)).all()


@pytest.mark.parametrize(("chip", "writes_parts"), [("intel", False), ("ice40", True)])
def test_intel_gets_no_write_to_a_part_of_a_word(chip, writes_parts):
    text = export_verilog(FHT(1024, 16, chip=chip))
    assert bool(re.search(r"\]\[\d+:\d+\] <=", text)) == writes_parts


@pytest.mark.parametrize("chip", ["intel", "gowin"])
def test_the_block_style_leaves_no_lut_ram(chip):
    memories = Memories(FAMILIES[chip], ram_style="block")
    assert {memories.buffer_kind(depth, 8) for depth in range(1, 99)} == {"registers", "block"}


@pytest.mark.parametrize(
    ("chip", "names"),
    [
        ("xilinx", ["Xilinx", "AMD", "artix7", "Artix-7", "zynq", "Kintex UltraScale+", "7series"]),
        ("intel", ["altera", "cyclone5", "Cyclone V", "Intel Agilex 7", "cyclone10gx", "arria10"]),
        ("ice40", ["iCE40", "ice40-up5k", "hx8k", "Lattice iCE40 UltraPlus"]),
        ("ecp5", ["ECP5", "lattice_ecp5"]),
        ("gowin", ["GOWIN", "GW1NR-9", "gw2a"]),
        ("cyclone4", ["Cyclone IV E"]),
    ],
)
def test_a_family_goes_by_its_usual_names(chip, names):
    assert {FHT(chip=name).spec.chip for name in names} == {chip}


@pytest.mark.parametrize("name", ["lattice", "cyclone", "nexus", "", 7])
def test_a_name_in_doubt_is_refused(name):
    with pytest.raises(ValueError, match=r"chip must be one of ice40, .* such as artix7"):
        FHT(chip=name)


@pytest.mark.long
@pytest.mark.parametrize("chip", sorted(FAMILIES.keys() - CHIPS))
@pytest.mark.parametrize("kind", ["fht", "shortblock", "mls", "rotate", "correlator"])
def test_a_family_with_no_lut_ram_gets_none(cli, chip, kind):
    text = cli("export", kind, "--chip", chip, "--tag-bits", 4).out
    assert "endmodule" in text and not re.search("MLAB|distributed", text)


def test_a_core_for_a_family_with_no_lut_ram_is_right_and_refuses_distributed_ram():
    core = FHT(32, architecture="direct", chip="MAX 10")
    frames = random_frames(core.spec, 2)
    assert (simulate(core, frames, stalls=0.3).frames == frames @ scipy.linalg.hadamard(32)).all()
    with pytest.raises(ValueError, match="needs LUT RAM, which max10 lacks"):
        FHT(chip="max10", ram_style="distributed")


@pytest.mark.parametrize(
    ("size", "width", "word"), [(256, 12, 32), (256, 17, 36), (1024, 8, 16), (4096, 3, 6)]
)
def test_a_xilinx_block_ram_is_written_in_whole_bytes_where_that_takes_no_more_ram(
    size, width, word
):
    core = FHT(size, width, chip="xilinx", ram_style="block")
    assert f"reg [{word - 1}:0] buffer_frames [0:{size - 1}];" in export_verilog(core)
