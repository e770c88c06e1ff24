"""Tests the ECP5 and Gowin boards."""

import json
import re
from collections import Counter
from pathlib import Path

import pytest
from support import OCTAVE_INPUT, OCTAVE_OUTPUT, ROOT, as_csv, run

from fhtcore import tools
from fhtcore.boards import flow
from fhtcore.boards.catalogue import BOARDS
from fhtcore.boards.families import ecp5, gowin
from fhtcore.boards.gateware.top import Top
from fhtcore.boards.protocol import OneCore
from fhtcore.specs import FHTSpec

CORE = ("fht", "--size", 8, "--width", 4, "--architecture", "direct")
ICE40_BITSTREAM = ROOT / "tests/release/c01f28d/icestick.bin"


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "file", "mhz", "other"),
    [("ulx3s-12f", "top.bit", 150, "ulx3s-85f"), ("tang-nano-9k", "top.fs", 54, "ulx3s-12f")],
)
def test_a_small_core_builds_and_passes(cli, name, file, mhz, other):
    assert cli("build", *CORE, "--board", name, "-o", ".").status == 0
    report = json.loads(Path("report.json").read_bytes())
    assert (
        report["mhz"] >= report["clock_mhz"] == mhz and report["chip"] == BOARDS[name].family.chip
    )
    board = ("--board", name, "--bitstream", file)
    done = cli("hil", *board, "--virtual", "--frames", 2)
    assert done.out.startswith("PASS") and "mapped netlist" in done.out
    assert (
        cli("transform", "--on", "virtual", *board, text=as_csv(OCTAVE_INPUT)).out == OCTAVE_OUTPUT
    )

    netlist = Path("netlist.json").read_text()
    cells = json.loads(netlist)["modules"]["top"]["cells"].values()
    kinds = Counter(cell["type"] for cell in cells)
    assert kinds["$mem_v2"] == report["block_rams"] and kinds["CCU2C"] + kinds["ALU"]
    assert kinds["TRELLIS_DPR16X4"] + kinds["RAM16SDP4"]
    assert {kind for kind in kinds if kind[0] == "$"} <= {"$mem_v2", "$scopeinfo"}

    whole = Path(file).read_bytes()
    with pytest.raises(ValueError, match=r"is for an lfe5u-12f|not an ECP5"):
        flow.program(BOARDS[other], Path(file))
    Path(file).write_bytes(whole[: len(whole) // 2])
    with pytest.raises(ValueError, match="not a whole bitstream"):
        flow.program(BOARDS[name], Path(file))
    Path(file).write_bytes(whole)
    Path("netlist.json").write_text(
        Path("netlist.json").read_text().replace('"bitstream": "', '"bitstream": "0')
    )
    assert cli("hil", *board, "--virtual").is_refusal("netlist.json of the same build")


@pytest.mark.parametrize("name", ["ulx3s-85f", "tang-nano-9k"])
def test_another_familys_bitstream_is_refused(name):
    with pytest.raises(ValueError, match=r"is not an? (ECP5|Gowin) bitstream"):
        flow.program(BOARDS[name], ICE40_BITSTREAM)


@pytest.mark.parametrize(("name", "extra"), [("ulx3s-85f", "ecp5"), ("tang-nano-9k", "gowin")])
def test_a_missing_extra_gives_the_pip_command(cli, monkeypatch, name, extra):
    monkeypatch.setattr(tools, "find_tool", lambda name: None)
    assert f"pip install 'fhtcore[{extra}]'" in cli("build", "--board", name).err


@pytest.mark.long
@pytest.mark.parametrize("mhz", [50, 150, 212.5])
def test_the_ecp5_pll_agrees_with_ecppll(tmp_path, mhz):
    said = run("yowasp-ecppll", "-i", 25, "-o", mhz, "-f", "pll.v", cwd=tmp_path)
    text = said.out + (tmp_path / "pll.v").read_text()
    names = ("CLKI_DIV", "CLKFB_DIV", "CLKOP_DIV")
    assert ecp5.dividers(25)[mhz] == tuple(int(re.search(rf"{n}\((\d+)", text)[1]) for n in names)
    assert 'ICP_CURRENT="12"' in text and 'LPF_RESISTOR="8"' in text


@pytest.mark.parametrize("mhz", [54, 60, 108])
def test_the_gowin_pll_keeps_to_the_ranges_of_gowin_pll(mhz):
    text = run("gowin_pll", "-i", 27, "-o", mhz).out
    divider, feedback, output = gowin.dividers(27)[mhz]
    assert f"IDIV_SEL({divider - 1})" in text and f"FBDIV_SEL({feedback - 1})" in text
    low, high = map(int, re.search(r"VCO = .*range: (\d+)-(\d+)", text).groups())
    assert low <= mhz * output <= high


@pytest.mark.long
def test_spram_runs_no_faster_than_its_data_sheet_allows(cli):
    core = ("fht", "--size", 8, "--architecture", "burst", "--ram-style", "spram")
    done = cli("build", *core, "--board", "icebreaker", "--mhz", 72)
    assert done.status == 1 and "SPRAM" in done.err and "--overclock" in done.err
    spec = FHTSpec(size=8, architecture="burst", ram_style="spram")
    assert flow.choose_clock(BOARDS["icebreaker"], spec).clock_mhz <= 70


def constraints(name):
    board = BOARDS[name]
    design = OneCore(FHTSpec(size=2, chip=board.family.chip), board.core_mhz)
    return board.platform().prepare(Top(board, design), name="top").files[board.family.constraints]


def test_the_tang_nanos_leds_are_on_a_bank_of_1v8():
    standards = dict(
        re.findall(r'IO_PORT "(\w+?)_\d\S*" IO_TYPE=(\w+)', constraints("tang-nano-9k"))
    )
    assert (standards["led"], standards["uart"]) == ("LVCMOS18", "LVCMOS33")


@pytest.mark.long
@pytest.mark.parametrize("size", ["12f", "25f", "45f", "85f"])
def test_each_ulx3s_holds_gpio0_high_on_the_pin_of_either_revision(size):
    assert BOARDS[f"ulx3s-{size}"].chip == f"lfe5u-{size}"
    assert {"L2", "F1"} <= set(re.findall(r'"esp32\S*" SITE "(\w+)"', constraints(f"ulx3s-{size}")))
