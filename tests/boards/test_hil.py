import re
import shlex

import pytest
from support import OCTAVE_INPUT, OCTAVE_OUTPUT, as_csv, need, run

from fhtcore.boards.catalogue import BOARDS
from fhtcore.boards.flow.bitstream import compile_design
from fhtcore.boards.host import hil
from fhtcore.boards.virtual import board as virtual
from fhtcore.boards.virtual import chip

pytestmark = pytest.mark.long

STICK = ("hil", "--board", "icestick", "--virtual", "--frames", 2)


@pytest.fixture(autouse=True)
def tools():
    need("icebox_vlog")


def test_the_icebreaker_bitstream_passes(cli):
    done = cli("hil", "--board", "icebreaker", "--virtual", "--frames", 2)
    assert done.status == 0 and re.match(r"PASS: the virtual icebreaker .* bitstream", done.out)


def test_a_bitstream_with_damaged_luts_fails(cli, tmp_path):
    (tmp_path / "good.bin").write_bytes(
        (compile_design(BOARDS["icestick"], BOARDS["icestick"].default) / "top.bin").read_bytes()
    )
    run("yowasp-iceunpack", "good.bin", "top.asc", cwd=tmp_path)
    lines = (tmp_path / "top.asc").read_text().split("\n")
    for start in [at for at, line in enumerate(lines) if line.startswith(".logic_tile")][40::9]:
        row = lines[start + 1]  # Columns 36 to 43 are half of a LUT.
        lines[start + 1] = row[:36] + row[36:44].translate(str.maketrans("01", "10")) + row[44:]
    (tmp_path / "top.asc").write_text("\n".join(lines))
    run("yowasp-icepack", "top.asc", "bad.bin", cwd=tmp_path)
    assert cli(*STICK, "--bitstream", "good.bin").status == 0
    done = cli(*STICK, "--bitstream", "bad.bin")
    assert done.status == 1 and done.out.startswith("FAIL")

    assert "wrong bitstream" in cli(*STICK, "--bitstream", "good.bin", "--size", 64).err
    other = cli("hil", "--board", "icebreaker", "--virtual", "--bitstream", "good.bin")
    assert other.status == 2 and "is for an iCE40 1k" in other.err


def test_without_icestorm_hil_runs_the_netlist_and_says_so(cli, monkeypatch):
    monkeypatch.setattr(virtual, "can_run_bitstreams", lambda: False)
    done = cli(*STICK)
    assert done.status == 0 and "netlist" in done.out and "fpga-icestorm" in done.err


def test_without_icestorm_a_build_is_tested_and_junk_in_its_place_is_refused(
    cli, monkeypatch, tmp_path
):
    monkeypatch.setattr(chip, "can_run_bitstreams", lambda: False)
    assert cli("build", "--board", "icestick", "-o", "out").status == 0
    done = cli(*STICK, "--bitstream", "out/top.bin")
    assert done.status == 0 and "netlist" in done.out and "fpga-icestorm" in done.err
    (tmp_path / "out/top.bin").write_text("junk")
    assert cli(*STICK, "--bitstream", "out/top.bin").is_refusal("top.bin")


def test_a_mismatch_saves_a_frame_that_replays(cli, monkeypatch):
    true_results = hil.results

    def one_wrong(spec, beats):
        outputs = true_results(spec, beats)
        outputs["data"][11] += 1
        return outputs

    monkeypatch.setattr(hil, "results", one_wrong)
    done = cli(*STICK)
    assert done.status == 1 and "coefficient 3 is -8 on the board, and -7 in the model" in done.err
    replay = shlex.split(done.err.partition("to replay it: fhtcore")[2])
    assert cli(*replay).out == "-8,-8,-8,-8,-8,-8,-8,-8\n"


def test_transform_runs_on_a_virtual_board(cli):
    done = cli("transform", "--on", "virtual", "--board", "icestick", text=as_csv(OCTAVE_INPUT))
    assert done.out == OCTAVE_OUTPUT
