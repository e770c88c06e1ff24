"""Tests that the controls expose a proof which checks fewer outputs than it declares."""

import sys

import pytest
import support

from fhtcore.errors import Failure
from fhtcore.specs import DecoderSpec, FHTSpec
from fhtcore.verify import methods
from fhtcore.verify.catalogue import PROOFS
from fhtcore.verify.controls import run_controls
from fhtcore.verify.model_checker import Answer
from fhtcore.verify.outputs import outputs_of
from fhtcore.verify.proofs import Proof
from fhtcore.verify.stages import claim_shown


def test_every_proof_of_values_or_wiring_declares_an_output():
    kinds = {proof.kind for proof in PROOFS.values() if not outputs_of(proof).fields}
    assert kinds == {"handshake", "stalls", "export"}


@pytest.mark.long
def test_a_proof_that_declares_an_output_but_has_no_assertion_about_that_output_is_exposed(
    monkeypatch,
):
    monkeypatch.setattr("fhtcore.verify.outputs._WITHOUT_VALUES", ())
    with pytest.raises(Failure, match=r"holds although o\.symbol is wrong"):
        run_controls(Proof("handshake", DecoderSpec(size=8, width=2, lanes=2)))


@pytest.mark.long
def test_a_proof_that_checks_only_the_first_lane_is_exposed(monkeypatch):
    monkeypatch.setattr(
        "fhtcore.verify.direct.claim_shown", lambda probe, values: claim_shown(probe, values[:1])
    )
    with pytest.raises(Failure, match=r"holds although o\.data is wrong"):
        run_controls(Proof("values", FHTSpec(size=2, width=2, lanes=2)))


@pytest.mark.long
@pytest.mark.parametrize("name", ["stage-ice40-timed-registers-4x4", "stage-ice40-first-block-8x4"])
def test_a_wrong_output_of_a_stage_breaks_the_contract_and_not_just_an_invariant(name):
    assert run_controls(PROOFS[name])["o"].startswith("contract.py")


def test_a_solver_that_runs_out_of_time_does_not_pass_a_control(monkeypatch):
    monkeypatch.setattr(methods, "ask", lambda *_: Answer(None, 0, None))
    with pytest.raises(Failure, match="could not tell"):
        run_controls(PROOFS["packet"])


@pytest.mark.long
def test_the_command_names_each_proof_and_counts_the_controls():
    names = ["out-width-8-rounder", "packet", "packet-fht"]
    done = support.run(sys.executable, "-m", "fhtcore.verify", "controls", *names)
    *lines, total = done.out.splitlines()
    assert done.status == 0 and sorted(line.partition(":")[0] for line in lines) == names
    assert total == "2 proofs catch all 4 wrong outputs"
