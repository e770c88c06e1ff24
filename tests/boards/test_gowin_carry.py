"""nextpnr 0.11.1 packs a Gowin carry chain wrongly if its first carry comes from logic."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

from fhtcore import specs
from fhtcore.boards.families.gowin import chains_from_logic
from fhtcore.ip import export_verilog
from fhtcore.rtl import core_for
from fhtcore.specs.families import FAMILIES
from fhtcore.tools import yosys

CORES = [
    specs.CorrelatorSpec(),
    specs.CorrelatorSpec(lanes=4, width=3),
    specs.CorrelatorSpec(lanes=4, width=1),
    specs.DespreaderSpec(),
    specs.LongCodeSpec(packet=100),
    specs.EncoderSpec(),
    specs.FHTSpec(size=24, base="dao", signs=(1, -1) * 12, out_width=4, block_float=True),
    specs.FHTSpec(size=16, lanes=2, architecture="direct", out_width=5, tag_bits=2),
    specs.DecoderSpec(size=8, biorthogonal=True, soft_output=True, architecture="burst"),
    specs.NoncoherentSpec(size=4),
    specs.ShortBlockSpec(width=3, detect=True),
    specs.ShortBlockSpec(width=3, length=40, search_lanes=2),
    specs.MLSSpec(order=4),
    *(specs.RotateSpec(size=8, out_format=form) for form in ("mxfp8", "mxint8", "bf16")),
]


@pytest.mark.long
@pytest.mark.parametrize("spec", CORES, ids=specs.describe)
def test_no_core_has_a_carry_chain_that_starts_from_logic(spec, tmp_path):
    core = core_for(type(spec)(**spec.changed(), chip="gowin"))
    (tmp_path / "top.v").write_text(export_verilog(core, "top"))
    yosys("read_verilog top.v; synth_gowin -top top; write_json top.json", tmp_path)
    top = json.loads((tmp_path / "top.json").read_bytes())["modules"]["top"]
    assert chains_from_logic(top) == []


def test_the_carry_chain_test_covers_every_kind_of_core():
    assert set(map(specs.kind_of, CORES)) == set(specs.KINDS)


@pytest.mark.long
def test_build_refuses_a_carry_chain_that_starts_from_logic(cli, monkeypatch):
    monkeypatch.setitem(FAMILIES, "gowin", replace(FAMILIES["gowin"], takes_carry_from_logic=True))
    done = cli("build", "correlator", "--size", 4, "--board", "tang-nano-9k", "-o", "out")
    assert done.status == 1 and "first carry from logic" in done.err and not Path("out").exists()
