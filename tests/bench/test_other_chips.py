import json
import sys

import pytest
from support import ROOT, run, shared

from fhtcore import tools
from fhtcore.bench.area import YARDSTICKS, measure_area
from fhtcore.bench.budgets import BUDGETED
from fhtcore.bench.chips import DESIGNS, named_row
from fhtcore.bench.measure import Module
from fhtcore.specs import KINDS
from fhtcore.specs.families import part_named

BUDGETS = json.loads((ROOT / "docs/budgets.json").read_text())


def yardstick(path, top, chip):
    command = [sys.executable, shared("bench/measure_chips.py"), path, "--top", top, "--chip", chip]
    return json.loads(run(*command).out)


@pytest.mark.long
@pytest.mark.parametrize(("chip", "name"), [(c, name) for c in BUDGETS for name in BUDGETS[c]])
def test_a_core_keeps_to_its_budget(chip, name):
    found, budget = named_row(name, chip, 300).found, BUDGETS[chip][name]
    assert found.area <= 1.05 * budget["area"]
    assert chip != "ecp5" or found.mhz >= 0.95 * budget["mhz"]
    assert chip not in ("xilinx", "intel") or found.logic_ns <= 1.05 * budget["logic_ns"]


def test_every_kind_of_core_has_a_budget_of_delay():
    assert {chip: tuple(names) for chip, names in BUDGETS.items()} == BUDGETED
    assert {DESIGNS[name][0] for name in BUDGETS["xilinx"]} == set(KINDS)


@pytest.mark.long
@pytest.mark.parametrize("chip", YARDSTICKS)
def test_the_command_agrees_with_the_yardstick(cli, tmp_path, chip):
    core = ("fht", "--size", 8, "--width", 3, "--chip", chip)
    cli("export", *core, "-o", "fht.v")
    theirs = yardstick(tmp_path / "fht.v", "fht", chip)
    assert theirs.items() <= json.loads(cli("bench", *core, "--json").out).items()


@pytest.mark.long
@pytest.mark.parametrize(
    ("chip", "size", "error"),
    [("ice40", "logic_cells", 0.05), ("ecp5", "area", 0), ("gowin", "area", 0.05)],
)
def test_synthesis_alone_comes_near_the_placers_count(cli, monkeypatch, chip, size, error):
    routed = json.loads(cli("bench", "fht", "--chip", chip, "--json").out)
    find = tools.find_tool
    monkeypatch.setattr(tools, "find_tool", lambda name: None if "nextpnr" in name else find(name))
    found = json.loads(cli("bench", "fht", "--chip", chip, "--json", "--no-route").out)
    assert found.keys() == routed.keys() and found["mhz"] is None
    assert found[size] == pytest.approx(routed[size], rel=error)
    assert found["block_rams"] == routed["block_rams"]
    assert "MHz" not in cli("bench", "fht", "--chip", chip, "--no-route").out


@pytest.mark.long
@pytest.mark.parametrize("route", [True, False])
def test_an_ecp5_lut_ram_counts_as_six_luts(route):
    def luts(width):
        verilog = f"""module ram(aclk, write, write_at, read_at, word, shown);
            input aclk;
            input write;
            input [3:0] write_at;
            input [3:0] read_at;
            input [{width - 1}:0] word;
            output shown;
            reg [{width - 1}:0] words [0:15];
            (* keep *) reg [{width - 1}:0] read;
            always @(posedge aclk) begin
                if (write) words[write_at] <= word;
                read <= words[read_at];
            end
            assign shown = read[0];
            endmodule"""
        return measure_area(Module("ram", verilog), "ecp5", 300, route=route).luts

    assert luts(8) - luts(4) == 6


@pytest.mark.long
@pytest.mark.parametrize("chip", ["xilinx", "intel"])
def test_our_textbook_core_is_no_larger_than_the_yardsticks_textbook_core(chip, tmp_path):
    (tmp_path / "t.v").write_text(run(sys.executable, shared("bench/textbook.py"), 64, 8, 1).out)
    theirs = yardstick(tmp_path / "t.v", "textbook", chip)
    assert named_row("textbook", chip, 300).found.area <= theirs["area"]


@pytest.mark.parametrize("chip", ["ecp5", "gowin"])
def test_a_missing_extra_gives_the_pip_command(cli, monkeypatch, chip):
    monkeypatch.setattr(tools, "find_tool", lambda name: None)
    done = cli("bench", "fht", "--chip", chip)
    assert done.status == 1 and f"pip install 'fhtcore[{chip}]'" in done.err


def test_what_cannot_be_measured_is_refused(cli):
    assert cli("bench", "--page", "docs", "--no-route").is_refusal("--no-route")
    assert cli("bench", "--size", 8).is_refusal("--size needs a CORE")


@pytest.mark.long
@pytest.mark.parametrize("chip", ["ulx3s-25f", "tang-nano-9k", "xc7z020", "5CSEBA6"])
def test_bench_shows_the_memory_luts_the_share_and_the_port_registers(cli, chip):
    command = ("bench", "fht", "--size", 32, "--width", 4, "--chip", chip, "--no-route")
    done, found = cli(*command), json.loads(cli(*command, "--json").out)
    assert "LUTs as memory" in done.out and 0 < found["memory_luts"] < found["luts"]
    assert "LUT RAMs (" in done.err and "a register on each port bit" in done.err
    assert found["share"]["luts"] == round(found["luts"] / part_named(chip).device.luts, 4)
