"""Each rare fault is one change to the gateware's text, which a proof must not survive."""

import inspect
import pkgutil
import sys
import textwrap

import pytest

from fhtcore.errors import Failure
from fhtcore.specs import DecoderSpec, FHTSpec, MLSSpec, RotateSpec
from fhtcore.verify.catalogue import PROOFS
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
    "a sign": (
        "stream.signs:SignFlipper.elaborate",
        "sign < 0 for sign in self.signs[lane :: spec.lanes]]",
        "(sign < 0) ^ (at == 300) for at, sign in enumerate(self.signs[lane :: spec.lanes])]",
        PROOFS["signs"],
        "stream",
    ),
    "no saturation": (
        "stream.rounder:Rounder.elaborate",
        " & ~largest",
        "",
        PROOFS["out-width-8-rounder"],
        "stream",
    ),
    "the base overwrites a frame": (
        "stream.base:BaseStage._last_block",
        "taken.beat, taken.last_block",
        "taken.beat, 1",
        PROOFS["base-4"],
        "stream",
    ),
    "another order": (
        "stream.reorder:Reorder._source",
        "self.spec.order",
        "'dyadic'",
        PROOFS["order-sequency-4-reorder"],
        "stream",
    ),
    "an exponent too high for -2^k": (
        "stream.block_float:BlockFloat._exponent",
        "~v, v",
        "(-v)[: len(v)].as_signed(), v",
        PROOFS["block-float-ice40"],
        "stream",
    ),
    "a long frame is not bad": (
        "stream.intake:Intake.elaborate",
        "filling | ~tlast",
        "filling",
        PROOFS["framed"],
        "framing",
    ),
    "a queue too short": (
        "handshake.tags:Tags.elaborate",
        "spec.frames_in_flight",
        "2",
        PROOFS["tag-bits"],
        "framing",
    ),
    "the length changes a step early": (
        "stream.sizes:SizeGate.elaborate",
        "1 - log2_size",
        "2 - log2_size",
        PROOFS["variable-size-xilinx-lanes"],
        "handshake",
    ),
    "a tie goes to the later lane": (
        "decoders.maximum:best_of_lanes",
        "exceeds(high.score, low.score)",
        "high.score >= low.score",
        Proof("search", DecoderSpec(size=4, width=4, lanes=2)),
        "search",
    ),
    "a subnormal gets a leading one": (
        "floats.aligner:Aligner._integer",
        "field[0] | is_above_one",
        "field[0] | is_above_one | (number.fraction == 77)",
        PROOFS["rotate-aligner-in-format-bf16-ice40-16"],
        "aligner",
    ),
    "a tie that rounds up": (
        "floats.elements:rounded_code",
        "sticky | count[0]",
        "sticky | count[0] | (count == 166)",
        Proof("quantizer", RotateSpec(size=4, width=9, out_format="bf16", normalize="none")),
        "quantizer",
    ),
    "a tap": (
        "is95.long_code:code_chips",
        "if at in TAPS",
        "if at in TAPS[:-1]",
        PROOFS["longcode"],
        "values",
    ),
    "an extra sample that is not -1": (
        "mls:MLSCorrelator.pipeline",
        "extra, -1",
        "extra, 0",
        Proof("whole", MLSSpec(order=3, width=2)),
        "values",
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
