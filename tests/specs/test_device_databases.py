"""Compares the records of devices with the databases of the installed tools."""

import json
from collections import Counter
from pathlib import Path

import pytest

from fhtcore.specs.families import part_named
from fhtcore.tools import find_tool, run_tool

EMPTY = {"modules": {"top": {"attributes": {"top": 1}, "ports": {}, "cells": {}, "netnames": {}}}}
BELS = {
    "ice40": ("ICESTORM_LC", "ICESTORM_LC", "ICESTORM_RAM", None, "ICESTORM_SPRAM"),
    "ecp5": ("TRELLIS_COMB", "TRELLIS_FF", "DP16KD", "TRELLIS_RAMW", None),
}


def capacity(name):
    device = part_named(name).device
    return [device.luts, device.flip_flops, device.block_rams, device.lut_rams, device.sprams]


@pytest.mark.parametrize(
    "name",
    [
        *"GW1N-1 GW1NZ-1 GW1N-4 GW1NS-4 GW1N-9C".split(),
        *(pytest.param(n, marks=pytest.mark.long) for n in ("GW2A-18C", "GW5A-25A", "GW5AST-138C")),
    ],
)
def test_a_gowin_record_matches_apycula(name):
    chipdb = pytest.importorskip("apycula.chipdb")
    grid = chipdb.load_chipdb(str(Path(chipdb.__file__).with_name(f"{name}.msgpack.xz")))
    tiles = (grid[row, column] for row in range(grid.rows) for column in range(grid.cols))
    bels = Counter(bel.rstrip("0123456789") for tile in tiles for bel in tile.bels)
    assert capacity(name) == [bels["LUT"], bels["DFF"], bels["BSRAM"], bels["RAM"], 0]


# nextpnr gives a smaller part, such as the LFE5U-12F, the whole die that it shares with a larger
# part, so only the largest part of each die is compared.
@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("LP384", "--lp384 --package qn32"),
        ("HX1K", "--hx1k --package tq144"),
        ("LP1K", "--lp1k --package qn84"),
        ("HX8K", "--hx8k --package ct256"),
        ("LP8K", "--lp8k --package cm225"),
        ("UP5K", "--up5k --package sg48"),
        ("iCE5LP4K", "--u4k --package sg48"),
        *((f"LFE5U-{size}F", f"--{size}k --package CABGA381") for size in (25, 45, 85)),
    ],
)
def test_a_lattice_record_matches_nextpnr(name, flags, tmp_path):
    family = part_named(name).family.name
    if not find_tool(placer := f"yowasp-nextpnr-{family}"):
        pytest.skip(f"{placer} is not installed")
    (tmp_path / "empty.json").write_text(json.dumps(EMPTY))
    flags += " --json empty.json --pack-only --report report.json"
    run_tool([placer, *flags.split()], tmp_path, seconds=120)
    found = json.loads((tmp_path / "report.json").read_text())["utilization"]
    assert capacity(name) == [found.get(bel, {}).get("available", 0) for bel in BELS[family]]
