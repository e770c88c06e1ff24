"""Tests that a command prints a note for each option that cannot take effect."""

import numpy as np
import pytest

from fhtcore.apps import core_notes
from fhtcore.boards.fit import Needs
from fhtcore.specs import FHTSpec
from fhtcore.specs.families import part_named


@pytest.fixture
def files(cli, tmp_path):
    bits = np.arange(192).reshape(6, 32) % 3 % 2
    np.save("x.npy", bits)
    np.savez("x.npz", x=bits)
    np.savetxt("x.csv", bits, "%d", ",")


@pytest.mark.usefixtures("files")
@pytest.mark.parametrize(
    ("command", "option"),
    [
        ("transform x.csv", "--variable x"),
        ("transform x.npy", "--header yes"),
        ("transform x.npz", "--index yes"),
        ("transform x.npy", "--decimal comma"),
        ("transform x.csv --column 2 --pad", "--index yes"),
        ("transform x.npy", "--base dao"),
        ("transform x.npy --chips hard", "--fraction-bits 4"),
        ("transform x.npy", "--board icestick"),
        ("quantize x.npy --bits 4", "--base quarot"),
        ("quantize x.npy --bits 4", "--width 12"),
        ("quantize x.npy --out-format mxfp4 --size 32", "--base quarot"),
        ("mls --order 3", "--rate 8000"),
        ("export fht --size 4", "--base dao"),
        ("export fht --size 4 --architecture direct", "--ram-style block"),
        (
            "export fht --size 32 --architecture direct --chip ecp5 --ram-depth 64",
            "--ram-style block",
        ),
        ("export fht --size 4096 --architecture burst --chip xilinx", "--ram-style block"),
        ("export fht --size 32 --chip xilinx", "--ram-depth 4096"),
        ("export rotate --size 8", "--architecture burst"),
    ],
)
def test_an_option_with_no_effect_gets_one_note(cli, command, option):
    words = command.split() + (["--on", "model"] if " x." in command else [])
    without, given = cli(*words), cli(*words, *option.split())
    assert without.status == given.status == 0
    before = without.err.splitlines()
    told = [line for line in given.err.splitlines() if "no effect" in line and line not in before]
    assert len(told) == 1 and option.split()[0] in told[0]
    assert words[0] == "export" or given.out == without.out


@pytest.mark.usefixtures("files")
@pytest.mark.parametrize(
    "command",
    [
        "transform x.npz --variable x --on model",
        "transform x.csv --header yes --index no --on model",
        "export fht --size 12 --base dao",
        "export fht --size 32 --ram-style block",
        "export fht --size 256 --chip ecp5 --ram-depth 64 --ram-style block",
        "export fht --size 4 --architecture direct",
    ],
)
def test_an_option_that_takes_effect_or_repeats_a_default_gets_no_note(cli, command):
    done = cli(*command.split())
    assert done.status == 0 and "no effect" not in done.err


@pytest.mark.usefixtures("files")
def test_a_base_does_not_leave_the_usual_size_in_force(cli):
    done = cli("quantize", "x.npy", "--out-format", "mxfp4", "--base", "quarot")
    assert done.is_refusal("--size")


def test_build_notes_an_option_with_no_effect(cli, monkeypatch):
    report = dict.fromkeys(("mhz", "clock_mhz", "logic_cells", "block_rams"), 48)
    monkeypatch.setattr("fhtcore.boards.flow.build", lambda *_, **__: report)
    done = cli("build", "fht", "--size", 32, "--base", "dao", "--board", "icestick", "--mhz", 48)
    assert done.status == 0 and "--base dao has no effect" in done.err


@pytest.mark.parametrize(
    ("chip", "is_told"),
    [("xilinx", True), ("hx8k", True), ("ice5lp1k", True), ("up5k", False), ("ice40", False)],
)
def test_spram_on_a_chip_that_has_none_gets_a_note_with_its_cost(cli, chip, is_told):
    done = cli("export", "fht", "--architecture", "burst", "--ram-style", "spram", "--chip", chip)
    assert done.status == 0 and ("gains nothing: the latency is" in done.err) == is_told


@pytest.mark.parametrize(("chip", "is_told"), [("hx1k", True), ("hx8k", False), ("ecp5", False)])
def test_buffers_that_outgrow_the_device_get_a_note(cli, chip, is_told):
    done = cli("export", "fht", "--size", 2048, "--chip", chip)
    assert done.status == 0 and (" not fit" in done.err) == is_told


@pytest.mark.parametrize(("chip", "estimates"), [("xilinx", 0), ("xc7z020", 1)])
def test_the_fit_is_estimated_only_for_a_known_device(monkeypatch, chip, estimates):
    # An estimate elaborates the core, which takes seconds if the core is large.
    asked = []
    monkeypatch.setattr(core_notes, "buffers_need", lambda spec: asked.append(spec) or Needs())
    assert core_notes.fit_warning(FHTSpec(chip="xilinx"), part_named(chip)) is None
    assert len(asked) == estimates


def test_a_core_that_synthesis_may_pack_into_the_device_is_not_ruled_out(cli):
    # This frame has exactly the bits of the UP5K's 30 block RAMs, and Yosys uses only those.
    core = "fht --size 8192 --width 3 --architecture burst --chip up5k"
    assert "the core may not fit" in cli("export", *core.split()).err


@pytest.mark.parametrize("command", ["bench fht", "choose fht --rate 1k --mhz 20"])
def test_lut_ram_is_refused_before_synthesis_for_an_ice40(cli, command):
    done = cli(*command.split(), "--size", 16, "--ram-style", "distributed", "--chip", "hx8k")
    assert done.status == 2 and "--ram-style distributed needs LUT RAM" in done.err


@pytest.mark.parametrize(
    ("flags", "told"),
    [
        ("--size 4096 --chip hx1k --ram-depth 4", "the core will not fit"),
        ("--size 256 --chip hx1k --ram-depth 4096", "flip-flops, and the HX1K has 1280"),
        ("--chip hx1k --ram-style distributed", "the HX1K has no LUT RAM"),
        ("--chip xilinx --ram-style distributed --ram-depth 1024", "puts no buffer into RAM"),
    ],
)
def test_a_memory_option_that_misses_its_aim_gets_a_note(cli, flags, told):
    assert told in cli("export", "fht", *flags.split()).err
