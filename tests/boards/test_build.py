import json
from dataclasses import replace

import pytest

from fhtcore.boards import flow
from fhtcore.boards.catalogue import BOARDS
from fhtcore.boards.flow.bitstream import choose_clock
from fhtcore.errors import Failure
from fhtcore.specs import DecoderSpec

pytestmark = pytest.mark.long

CLOCKS = {"icebreaker": 48, "icesugar": 48, "icestick": 96, "hx8k-breakout": 120}


@pytest.mark.parametrize(("board", "mhz"), CLOCKS.items())
def test_every_board_builds_and_meets_its_clock(cli, tmp_path, board, mhz):
    done = cli("build", "--board", board, "-o", "out dir")
    report = json.loads((tmp_path / "out dir/report.json").read_text())
    assert report["mhz"] >= report["clock_mhz"] == mhz and report["logic_cells"] > 500
    assert bytes.fromhex("7eaa997e") in (tmp_path / "out dir/top.bin").read_bytes()[:200]
    assert ("too small" in done.err) == (board == "icestick")


def test_a_design_that_does_not_fit_says_by_how_much(cli, tmp_path):
    done = cli("build", "--board", "icestick", "--size", 64, "--width", 8)
    assert done.status == 1 and "more than its 1280" in done.err and not list(tmp_path.iterdir())


@pytest.mark.parametrize(("mhz", "is_told"), [(4, True), (27, False)])
def test_a_core_clock_below_the_clock_of_the_link_gets_a_note(mhz, is_told, caplog):
    choose_clock(BOARDS["tang-nano-9k"], DecoderSpec(chip="gowin"), mhz)
    assert ("the link may not work" in caplog.text) == is_told


def test_a_missed_clock_says_by_how_much():
    board = replace(BOARDS["icestick"], clock_mhz=252)
    with pytest.raises(Failure, match=r"misses the icestick's 252 MHz clock by \d+"):
        flow.compile_design(board, board.default)


@pytest.mark.parametrize(
    ("board", "leds"), [("icestick", 5), ("icesugar", 3), ("hx8k-breakout", 8)]
)
def test_the_uart_has_its_pull_ups_and_every_led_is_driven(board, leds):
    built = flow.compile_design(BOARDS[board], BOARDS[board].default)
    top = json.loads((built / "netlist.json").read_bytes())["modules"]["top"]
    pins = {
        c["connections"]["PACKAGE_PIN"][0]: c for c in top["cells"].values() if c["type"] == "SB_IO"
    }
    cells = {name: pins.get(port["bits"][0]) for name, port in top["ports"].items()}
    assert [
        int(cell["parameters"]["PULLUP"], 2) for name, cell in cells.items() if "uart" in name
    ] == [1, 1]
    assert (
        sum("D_OUT_0" in cell["connections"] for name, cell in cells.items() if "led" in name)
        == leds
    )


def test_a_clock_rate_that_fails_timing_needs_overclock(cli, tmp_path):
    words = ("build", "correlator", "--board", "icebreaker", "--mhz", 200, "-o", "out")
    done = cli(*words)
    assert done.status == 1 and "--overclock" in done.err and not (tmp_path / "out").exists()
    assert "overclocked" in cli(*words, "--overclock").err
    report = json.loads((tmp_path / "out/report.json").read_text())
    assert report["mhz"] < report["clock_mhz"] == 198
