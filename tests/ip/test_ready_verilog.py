"""Tests the exported cores and benches in examples/verilog, which need no Python to run."""

import re
import shlex

import numpy as np
import pytest
from scipy.linalg import hadamard
from support import ROOT, need, run

FOLDER = ROOT / "examples/verilog"
NAMES = ["fht", "decoder", "hard_decoder"]


def icarus(folder, *sources, arguments=()):
    need("iverilog")
    assert run("iverilog", *(FOLDER / name for name in sources), cwd=folder) == (0, "", "")
    return run("vvp", "a.out", *arguments, cwd=folder)


def test_the_files_are_what_make_verilog_writes(cli, tmp_path):
    makefile = (ROOT / "Makefile").read_text("utf-8")
    export = re.findall(r"^EXPORT = \S+ (.*)", makefile, re.M)[0]
    for flags in re.findall(r"^\t\$\(EXPORT\) (.*)", makefile, re.M):
        assert cli(*shlex.split(f"{export} {flags}")).status == 0
    for name in [name + ending for name in NAMES for ending in (".v", "_tb.v")]:
        fresh = tmp_path / "examples/verilog" / name
        assert (FOLDER / name).read_bytes() == fresh.read_bytes(), "run make verilog"


@pytest.mark.parametrize("name", NAMES)
def test_each_bench_passes_and_writes_no_waveform_unless_asked(name, tmp_path):
    assert icarus(tmp_path, f"{name}.v", f"{name}_tb.v").out.startswith("PASS")
    assert not list(tmp_path.glob("*.vcd"))


def test_the_waveform_of_a_bench_holds_whole_frames_and_their_transforms(cli, tmp_path):
    assert "PASS" in icarus(tmp_path, "fht.v", "fht_tb.v", arguments=["+vcd"]).out
    command = ["transform", "fht_tb.vcd", "--size", 64, "--on", "model", "--column"]
    transformed = cli(*command, "s_axis_tdata").out.split()
    restored = cli(*command, "m_axis_tdata", "--inverse").out.split()
    y, x = (np.loadtxt(lines, int, delimiter=",") for lines in (transformed, restored))
    assert y.shape == (16, 64) and np.array_equal(y, x @ hadamard(64))


def test_the_instantiation_example_prints_the_transform_of_a_ramp(tmp_path):
    y = hadamard(64) @ np.arange(64)
    expected = "".join(f"y[{at}] = {y[at]}\n" for at in np.flatnonzero(y))
    assert icarus(tmp_path, "example.v", "fht.v").out.startswith(expected)
