"""Runs a few of the proofs, and plants a fault that each kind of proof must catch."""

import re
import sys
from dataclasses import replace
from types import SimpleNamespace

import pytest
import support
from amaranth import Mux, Signal
from support import ROOT

from fhtcore.checks import flag_of
from fhtcore.errors import Failure
from fhtcore.model import latency
from fhtcore.model.timing import timing
from fhtcore.rtl.basics.stalls import unfrozen
from fhtcore.rtl.fpga import ecp5, forms, one_adder, xilinx
from fhtcore.rtl.fpga.ice40 import butterflies
from fhtcore.rtl.fpga.memories import Memories
from fhtcore.rtl.transform import sweep
from fhtcore.specs import KINDS, DecoderSpec, FHTSpec
from fhtcore.specs.families import CHIPS, FAMILIES
from fhtcore.verify import alone, burst, direct, flow_control, handshake
from fhtcore.verify.catalogue import FORMS, PROOFS, names_like
from fhtcore.verify.claims import Claims
from fhtcore.verify.controls import run_controls
from fhtcore.verify.outputs import outputs_of
from fhtcore.verify.proofs import Proof, prove, run
from fhtcore.verify.running import Running

pytestmark = pytest.mark.long

STAGES = [
    "stage-ice40-timed-registers-4x24",
    "stage-ice40-timed-block-512x24",
    "stage-ice40-elastic-registers-1x24",
    "stage-ice40-elastic-registers-4x24",
    "stage-ice40-first-block-512x24",
    "stage-ecp5-timed-registers-1x24",
    "stage-ecp5-elastic-block-512x24",
    "stage-xilinx-timed-distributed-64x24",
    "stage-xilinx-elastic-registers-2x24",
]


def values(**options):
    return Proof("values", FHTSpec(**{"size": 8, "width": 16} | options))


def breaks(proof, cause="claim at .* fails"):
    with pytest.raises(Failure, match=cause):
        prove(proof)


CORES = {
    "buffered": values(chip="ecp5", lanes=2),
    "direct": values(architecture="direct", lanes=2),
    "burst": values(architecture="burst", variable_size=True),
    "whole": PROOFS["whole-fht"],
}
OTHERS = {
    "stalls": CORES["burst"]._replace(kind="stalls"),
    "handshake": Proof("handshake", DecoderSpec(size=4, architecture="direct")),
}
IN_CI = ["buffered-ice40-64", "decoder", "direct-ice40-64", "wiring-dma-block-float"]
IN_CI += ["wiring-rotate-buffered", "tag-bits-decoder", "dma-splitter-two-scales"]
IN_CI += ["wiring-dma-two-scales"]
# Each of these proofs has at least 15 assertions, unless this table states fewer.
FEWEST_CLAIMS = {"whole": 2, "stalls": 9, "handshake": 11, "dma-splitter-two-scales": 7}
PROVEN = {name: PROOFS[name] for name in STAGES + IN_CI} | CORES | OTHERS


@pytest.mark.parametrize("name", PROVEN)
def test_the_assertions_hold_and_their_covers_are_reached(name):
    count, words = run(PROVEN[name]).split(maxsplit=1)
    assert words == "claims proven" and int(count) >= FEWEST_CLAIMS.get(name, 15)


@pytest.mark.parametrize("name", [name for name in PROVEN if outputs_of(PROVEN[name]).fields])
def test_a_proof_fails_when_any_output_that_it_covers_is_wrong(name):
    assert run_controls(PROVEN[name])


@pytest.mark.parametrize("method", ["claim", "cover"])
def test_a_proof_with_no_assertion_or_no_cover_fails(method, monkeypatch):
    monkeypatch.setattr(Claims, method, lambda *_, **__: None)
    monkeypatch.setattr(Running, "lemma", lambda *_, **__: None)
    breaks(PROOFS["out-width-8-rounder"], "vacuous")


@pytest.mark.parametrize("name", [*STAGES, *CORES])
def test_a_wrong_carry_for_one_pair_of_operands_breaks_the_proof(name, monkeypatch):
    def spoilt(total, a, b):
        return Mux((a == 101) & (b == -77), total ^ 16, total)[: len(total)].as_signed()

    def give(m, butterfly, results, right=one_adder.give):
        operands = zip(butterfly.delayed, butterfly.i, strict=True)
        right(m, butterfly, [spoilt(x, *pair) for x, pair in zip(results, operands, strict=True)])

    def sum_or_pass(combine, a, b, total, right=butterflies._sum_or_pass):
        return right(combine, a, b, spoilt(total, a, b))

    def with_carry(a, b, carry, right=one_adder.with_carry):
        return spoilt(right(a, b, carry), a, b)

    for module in (ecp5, xilinx):
        monkeypatch.setattr(module, "give", give)
    monkeypatch.setattr(one_adder, "with_carry", with_carry)
    monkeypatch.setattr(butterflies, "_sum_or_pass", sum_or_pass)
    breaks(PROVEN[name])


@pytest.mark.parametrize(
    "name", ["stage-ice40-first-block-512x24", "stage-ecp5-elastic-block-512x24", "burst"]
)
def test_a_word_that_is_lost_after_a_gap_of_a_million_clocks_breaks_the_proof(name, monkeypatch):
    def add_buffer(self, m, *arguments, right=Memories.add_buffer, **keywords):
        write, read = right(self, m, *arguments, **keywords)
        asked, idle = Signal(), Signal(20)
        m.d.sync += idle.eq(Mux(asked, 0, idle + 1))
        m.d.comb += write.en.eq(asked & ~idle.all())
        return SimpleNamespace(addr=write.addr, data=write.data, en=asked), read

    monkeypatch.setattr(Memories, "add_buffer", add_buffer)
    breaks(PROVEN[name])


def test_a_sweep_that_visits_one_pair_twice_breaks_the_proof(monkeypatch):
    def read_address(self, m, count, span, sweeping, right=sweep.Sweep._read_address):
        right(self, m, Mux((span == 16) & (count[1:] == 21), count ^ 8, count), span, sweeping)

    proof = values(size=64, architecture="burst")
    assert prove(proof)
    monkeypatch.setattr(sweep.Sweep, "_read_address", read_address)
    breaks(proof, "burst.py")


def test_a_register_that_moves_in_a_stall_breaks_the_proof(monkeypatch):
    def never_stalled(m, value, *, name):
        register = Signal(value.shape(), name=name)
        m.d[unfrozen()] += register.eq(value)
        return register

    def staged(m, value, *steps, name, right=sweep.staged):
        return (never_stalled if name == "read_at" else right)(m, value, *steps, name=name)

    monkeypatch.setattr(sweep, "staged", staged)
    breaks(OTHERS["stalls"], "stalls.py")


def test_crossed_lanes_break_the_proof(monkeypatch):
    def crossed(m, firsts, seconds, right=ecp5.parity_butterflies, **keywords):
        return right(m, seconds, firsts, **keywords)

    monkeypatch.setattr(forms, "parity_butterflies", crossed)
    breaks(CORES["buffered"], "stages.py")


def test_a_bit_of_the_index_with_no_stage_breaks_the_proof(monkeypatch):
    monkeypatch.setattr(forms.Forms, "elastic_spans", lambda self, stages: [4, 2])
    breaks(values(architecture="direct", chip="ecp5"), "each bit of the index once")


@pytest.mark.parametrize(("module", "name"), [(flow_control, "buffered"), (direct, "direct")])
def test_a_shorter_latency_cannot_be_proven(module, name, monkeypatch):
    monkeypatch.setattr(module, "latency", lambda spec: [each - 1 for each in latency(spec)])
    breaks(PROVEN[name])


@pytest.mark.parametrize("name", ["burst", "handshake"])
def test_the_solver_refutes_a_shorter_latency_that_the_check_in_python_accepts(name, monkeypatch):
    if name == "burst":
        # Both figures drop by one, so the check in Python passes, and only the solver can tell.
        monkeypatch.setattr(burst, "latency", lambda spec: [each - 1 for each in latency(spec)])
        monkeypatch.setattr(burst, "_TO_RESULT", burst._TO_RESULT - 1)
    else:
        monkeypatch.setattr(handshake, "timing", lambda spec: (0, 1, timing(spec).delay - 1))
    breaks(PROVEN[name], f"claim at {name}.py")


def test_induction_starts_from_states_that_no_run_reaches(monkeypatch):
    monkeypatch.setattr(alone, "claim_invariants", lambda *_: None)
    breaks(PROOFS["stage-ecp5-timed-block-512x4"], "contract.py")


def test_a_stage_that_gets_no_whole_block_reaches_no_cover(monkeypatch):
    monkeypatch.setattr("fhtcore.verify.proofs._clocks_to_cover", lambda spec: 100)
    with pytest.raises(Failure, match="cover is not reached"):
        prove(PROOFS["stage-ecp5-elastic-block-512x4"])


def test_the_stages_of_every_chip_are_proven():
    assert {FAMILIES[c].carry_chain for c in CHIPS} == {FAMILIES[c].carry_chain for c in FORMS}


@pytest.mark.parametrize("chip", FORMS)
def test_each_proof_gets_the_delay_that_it_names(chip):
    spec = PROOFS[f"stage-{chip}-timed-registers-64x24"].spec
    kinds = [replace(spec, delay=kind).memories.line_kind(64, 24) for kind in alone.DELAYS]
    assert kinds == [None, "distributed", "block"]


def test_proofs_are_found_by_pattern_and_by_an_older_name():
    assert names_like("direct-ecp5-1024*") == ["direct-ecp5-1024", "direct-ecp5-1024-export"]
    assert names_like("burst-spram-stalls") == ["burst-spram"]
    assert names_like("stage-ecp5-timed-block-256x4") == ["stage-ecp5-timed-block-256x4"]
    assert names_like("whole-direct") == ["direct-ice40-64"]
    with pytest.raises(ValueError, match="--list"):
        names_like("indirect")


def test_the_proof_for_a_chip_uses_the_core_that_export_writes_for_that_chip():
    for chip in CHIPS:
        assert PROOFS[f"buffered-{chip}-64"].spec == FHTSpec(chip=chip)


@pytest.mark.parametrize(
    ("proof", "cause"),
    [
        (Proof("stall", FHTSpec()), "kind must be one of stage, values"),
        (Proof("stage", FHTSpec()), "not for a FHTSpec"),
        (Proof("signs", FHTSpec()), "needs a FHTSpec with signs"),
        (Proof("values", FHTSpec(order="dyadic")), "no 'values' proof for .* prove its parts"),
    ],
)
def test_a_proof_that_does_not_exist_is_refused(proof, cause):
    with pytest.raises(ValueError, match=cause):
        prove(proof)


def test_the_evidence_page_names_every_kind_and_option_with_its_proofs():
    table = (ROOT / "docs/evidence.md").read_text().partition("\n## What is proven")[2]
    table = table.partition("\n#")[0]
    options = {name for spec in KINDS.values() for name in spec().options()} - {"timescale"}
    assert not [name for name in [*KINDS, *map(flag_of, options)] if f"`{name}`" not in table]
    patterns = re.findall(r"`([^`]*)`", "".join(re.findall(r"[^|]*\|$", table, re.M)))
    assert len(patterns) > 20 and all(map(names_like, patterns))


def test_the_manuals_table_of_proven_shapes_matches_the_catalogue():
    table = support.run(sys.executable, ROOT / "docs/scripts/proofs.py").out
    assert (ROOT / "docs/internals/proofs.md").read_text("utf-8").endswith(f"\n{table}")
    assert all(word in table for word in ("fp16", "ceil", "mxint8", "--taps", "--state"))
