# amaranth: UnusedElaboratable=no
import re
from dataclasses import replace

import numpy as np
import pytest
from amaranth import Module
from support import need, run

from fhtcore import ip, specs
from fhtcore.model import predict
from fhtcore.rtl import FHT, Decoder, chain, core_for
from fhtcore.rtl.axis import AxiStream
from fhtcore.sim import Simulation, simulate
from fhtcore.sim.stimulus import random_beats
from fhtcore.verify.equivalence import export_is_equivalent
from fhtcore.verify.proofs import Proof, prove

SMALL = [
    specs.FHTSpec(size=16, architecture="direct", ram_depth=8, tag_bits=2, packet=2),
    specs.FHTSpec(size=8, lanes=2, framed=True, chip="xilinx"),
    specs.FHTSpec(size=8, architecture="burst"),
    specs.DecoderSpec(size=8),
    specs.NoncoherentSpec(size=4, chip="ecp5"),
    specs.EncoderSpec(size=8),
    specs.CorrelatorSpec(size=8),
    specs.LongCodeSpec(),
    specs.DespreaderSpec(),
    specs.ShortBlockSpec(width=3, length=32, search_lanes=2),
    specs.MLSSpec(order=3, width=4),
    specs.RotateSpec(size=4, width=4, out_format="bf16", chip="gowin"),
]
each_kind = pytest.mark.parametrize("usual", SMALL, ids=specs.describe)


def test_the_always_ready_tests_cover_every_kind_of_core():
    assert set(map(specs.kind_of, SMALL)) == set(specs.KINDS)


@pytest.mark.long
@each_kind
def test_an_always_ready_core_equals_the_usual_core_with_a_ready_sink(usual):
    tied, ours = (Simulation(core_for(replace(usual, always_ready=a)), "python") for a in (0, 1))
    beats = random_beats(ours.top, 70, np.random.default_rng(0))
    wanted, found = (each.run(beats, gaps=0.3) for each in (tied, ours))
    assert [*found.trace] == [port for port in wanted.trace if port != "m_axis_tready"]
    assert all(
        np.array_equal(found.trace[p], wanted.trace[p]) for p in ours.top.outputs if "tv" in p
    )
    assert all(
        len(values) and np.array_equal(values, wanted[n]) for n, values in found.beats.items()
    )
    assert ours.top.core.o.signature.always_ready


@each_kind
@pytest.mark.long
def test_an_always_ready_export_has_no_stall_logic_and_passes_its_bench(usual, tmp_path):
    need("iverilog")
    ours = core_for(replace(usual, always_ready=True))
    (tmp_path / "core.v").write_text(text := ip.export_verilog(ours, "core"))
    (tmp_path / "bench.v").write_text(ip.export_testbench(ours, "core"))
    assert not re.search(r"m_axis_tready|running|waiting|skid", re.sub("//.*", "", text))
    assert run("iverilog", "-g2005", "core.v", "bench.v", cwd=tmp_path).status == 0
    done = run("vvp", "a.out", cwd=tmp_path)
    assert done.status == 0 and "PASS" in done.out


@pytest.mark.long
@pytest.mark.parametrize("usual", SMALL[:2], ids=specs.describe)
def test_an_always_ready_core_passes_the_export_proof_and_the_stalls_proof(usual):
    spec = replace(usual, always_ready=True)
    assert export_is_equivalent(core_for(spec)) and prove(Proof("stalls", spec))


@each_kind
def test_the_spec_knows_whether_the_inputs_ready_ever_falls(usual):
    beats = random_beats(AxiStream(core_for(usual)), 400, np.random.default_rng(0))
    assert usual.shuts_its_input == (not predict(usual, beats).i_ready.all())


def test_anything_that_would_stall_an_always_ready_core_is_refused(cli):
    ours = FHT(8, always_ready=True)
    with pytest.raises(ValueError, match="stalls must be 0"):
        simulate(ours, np.zeros(8, int), stalls=0.1)
    for sink in (Decoder(8, 11), Decoder(8, 11, always_ready=True, architecture="burst")):
        with pytest.raises(ValueError, match="can refuse a beat"):
            chain(Module(), ours, sink)
    chain(Module(), ours, Decoder(8, 11, always_ready=True))
    done = cli("build", "fht", "--always-ready", "--board", "icestick", "-o", "out")
    assert done.is_refusal("--always-ready", "board")
