"""Each rare fault is one change to the gateware's text, which a proof must not survive."""

import inspect
import pkgutil
import sys
import textwrap

import pytest

from fhtcore.errors import Failure
from fhtcore.specs import DecoderSpec, FHTSpec
from fhtcore.verify.proofs import Proof, prove

BURST = Proof("values", FHTSpec(size=8, width=16, architecture="burst"))
INVERTED = ("axis:AxiStream.elaborate", "number.eq(bits)", "number.eq(~bits)")
# The function, its right text, the wrong one, the proof, and the file of the claim that fails.
FAULTS = {
    "inverted samples": (*INVERTED, Proof("values", FHTSpec(size=8)), "control"),
    "inverted chips": (*INVERTED, Proof("values", DecoderSpec(size=8)), "control"),
    "a word lost as the sink refuses": (
        "architectures.burst:Burst._add_butterfly",
        "level(sample), word)",
        "level(sample), Mux(~self.steps.next & (word == 12345), 0, word))",
        BURST,
        "stalls",
    ),
    "ready in a stall": (
        "core:Core.elaborate",
        "skid.running & can_take",
        "can_take",
        BURST,
        "stalls",
    ),
    "always ready, but not the same": (
        "core:Core.elaborate",
        "self.i.ready.eq(can_take)]",
        "self.i.ready.eq(can_take & (self.i.payload.data[0] != 77))]",
        Proof("stalls", FHTSpec(size=4)),
        "stalls",
    ),
}


def plant(monkeypatch, place, right, wrong):
    function = pkgutil.resolve_name(f"fhtcore.rtl.{place}")
    text, module = textwrap.dedent(inspect.getsource(function)), sys.modules[function.__module__]
    assert text.count(right) == 1
    made = {}
    exec(text.replace(right, wrong), vars(module), made)
    (faulty,) = made.values()
    # Other modules may have imported the function by name.
    monkeypatch.setattr(function, "__code__", faulty.__code__)


@pytest.mark.long
@pytest.mark.parametrize("name", FAULTS)
def test_it_breaks_the_proof(name, monkeypatch):
    *change, proof, claims = FAULTS[name]
    plant(monkeypatch, *change)
    with pytest.raises(Failure, match=rf"the claim at {claims}\.py:\d+ fails"):
        prove(proof)
