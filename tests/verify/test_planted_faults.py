"""Each rare fault is one change to the gateware's text, which a proof must not survive."""

import inspect
import pkgutil
import sys
import textwrap

import pytest
from amaranth import Mux, Signal

from fhtcore.errors import Failure
from fhtcore.rtl.axis import AxiStream
from fhtcore.specs import DecoderSpec, FHTSpec, MLSSpec, RotateSpec
from fhtcore.verify.catalogue import PROOFS
from fhtcore.verify.proofs import Proof, prove

BURST = Proof("values", FHTSpec(size=8, width=16, architecture="burst"))
INVERTED = ("axis:AxiStream.elaborate", "number.eq(bits)", "number.eq(~bits)")
# The function, its right text, the wrong one, the proof, and the file of the claim that fails.
FAULTS = {
    "inverted samples": (*INVERTED, Proof("values", FHTSpec(size=8)), "flow_control"),
    "inverted chips": (*INVERTED, Proof("values", DecoderSpec(size=8)), "flow_control"),
    "a word lost as the sink refuses": (
        "architectures.burst:Burst._add_butterfly",
        "level(sample), word)",
        "level(sample), Mux(~self.steps.next & (word == 12345), 0, word))",
        BURST,
        "stalls",
    ),
    "ready in a stall": (
        "core:Core._add_pipeline_and_handshake",
        "skid.running & can_take",
        "can_take",
        BURST,
        "stalls",
    ),
    "always ready, but not the same": (
        "core:Core._add_pipeline_and_handshake",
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
        "base",
    ),
    "the base's rows are reversed": (
        "stream.rotation:rotation_parts",
        "BaseStage(spec, stages.width, width)",
        "BaseStage(replace(spec, base=spec.matrix[::-1]), stages.width, width)",
        PROOFS["base-4"],
        "base",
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
        "following",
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
    "the aligner's delayed write loses one word": (
        "floats.aligner:Aligner._ring",
        "least, line.o,",
        "least, Mux(line.o[:12] == 1234, 0, line.o),",
        PROOFS["rotate-aligner-delayed-write"],
        "aligner",
    ),
    "the register after the aligner's block RAM loses one word": (
        "floats.aligner:Aligner._ring",
        "staged(m, read.data, after,",
        "staged(m, Mux((read.data == 12345) & after, 0, read.data), after,",
        PROOFS["rotate-aligner-block-ram"],
        "aligner",
    ),
    "one exponent is misread with two lanes": (
        "floats.mx:MxQuantizer.elaborate",
        "scale.exponent.eq(self.exponent)",
        "scale.exponent.eq(self.exponent ^ (self.exponent == 77) & (spec.lanes == 2))",
        PROOFS["rotate-quantizer-lanes-2"],
        "quantizer",
    ),
    "the base's block RAM is read a step late": (
        "stream.base:BaseStage._collected",
        "places[-2 - early]",
        "places[-2]",
        PROOFS["base-4-block-ram-xilinx"],
        "base",
    ),
    "a later slice of the base's store loses one word": (
        "stream.base:BaseStage._store",
        "write.data.eq(part)",
        "write.data.eq(Mux((part == 21) & (number > 0), 0, part))",
        PROOFS["base-4-slices"],
        "base",
    ),
    "the shared collector is tapped as if it were not shared": (
        "stream.base:BaseStage._collected",
        "shared * block, bits",
        "block, bits",
        PROOFS["base-4-shared-collector"],
        "base",
    ),
    "a skipped RAM stage adds a stale word": (
        "stages.ice40.feedback:Ice40FeedbackStage._subtract_at_once",
        "a.eq(0), not_a.eq(-1)",
        "not_a.eq(-1)",
        PROOFS["variable-size-ice40-skipped-ram"],
        "skipping",
    ),
    "one tag misses the bypass": (
        "stream.queue:FrameQueue.elaborate",
        "(pushed == oldest)",
        "(pushed == oldest) & (self.i != 77)",
        PROOFS["tag-bits-one-beat"],
        "framing",
    ),
    "one exponent from the queue is wrong": (
        "rotate:Rotator.pipeline",
        "eq(exponents.o)",
        "eq(exponents.o ^ (exponents.o == 77))",
        PROOFS["wiring-rotate-buffered"],
        "cores",
    ),
    "the queue of exponents is too short": (
        "rotate:Rotator.pipeline",
        "spec.frames_in_the_transform + 1",
        "2",
        PROOFS["wiring-rotate-buffered"],
        "following",
    ),
    "one block exponent is wrong at the port": (
        "fht:FHT.pipeline",
        'eq(parts["scale"].exponent)',
        'eq(parts["scale"].exponent & 1)',
        PROOFS["wiring-fht-order-block-float"],
        "cores",
    ),
    "a bad frame's flag is lost in the transform": (
        "architectures.direct:Direct.across_beats",
        "log2(stages.size) + 1,",
        "log2(stages.size) + 2,",
        PROOFS["wiring-fht-signs-order-out-width"],
        "cores",
    ),
    "an integer overflows at full scale": (
        "floats.integers.divider:Divider._rounded",
        "carry &= ~quotient.all()",
        "carry &= 1",
        PROOFS["rotate-quantizer-one-beat-int4"],
        "quantizer",
    ),
    "the later of two equal peaks wins": (
        "floats.integers.peak:BlockPeak.elaborate",
        "self._exceeds(b, a)",
        "~self._exceeds(a, b)",
        PROOFS["rotate-quantizer-one-beat-int4"],
        "quantizer",
    ),
    "the filler repeats one sample in place of zeros": (
        "dma.filler:FrameFiller.elaborate",
        "Mux(filling, 0,",
        "Mux(filling & (self.i.payload.data[0] != 77), 0,",
        PROOFS["dma-filler-fht"],
        "dma",
    ),
    "the marker miscounts when a frame enters as one leaves": (
        "dma.marker:TransferMarker.elaborate",
        "self.frames.valid != leaves",
        "self.frames.valid | leaves",
        PROOFS["dma-marker-fht"],
        "dma",
    ),
    "the splitter repeats a scale during a stall": (
        "dma.splitter:ScaleSplitter.elaborate",
        "self.i.valid & ~scale_is_sent",
        "self.i.valid & (~scale_is_sent | (beat == 0))",
        PROOFS["dma-splitter-fht"],
        "dma",
    ),
    "the splitter corrupts the second scale of a beat": (
        "dma.splitter:ScaleSplitter.elaborate",
        "eq(self.i.payload[self.field])",
        "eq(self.i.payload[self.field].as_value() & ~(1 << 20))",
        PROOFS["dma-splitter-two-scales"],
        "dma",
    ),
    "I and Q do not alternate in memory": (
        "axis:AxiStream._lay_out_for_dma",
        "in_turns=True",
        "in_turns=False",
        PROOFS["wiring-dma-noncoherent"],
        "ports",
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


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "wrong"),
    [
        ("unit_exponent", lambda right: right + 1),
        ("constant", lambda right: (right[0], right[1] + 1)),
    ],
)
def test_a_spec_that_doubles_every_result_breaks_the_proof(name, wrong, monkeypatch):
    spec = RotateSpec(size=4, width=4, out_format="bf16")
    doubled = wrong(getattr(spec, name))
    monkeypatch.setattr(RotateSpec, name, property(lambda _: doubled))
    with pytest.raises(Failure, match=r"the claim at quantizer\.py"):
        prove(Proof("quantizer", spec))


@pytest.mark.long
def test_a_spec_that_halves_every_block_breaks_the_proof(monkeypatch):
    monkeypatch.setattr(RotateSpec, "block_beats", property(lambda spec: spec.block // 4))
    spec = RotateSpec(size=4, lanes=2, width=5, out_format="int4", block=4, architecture="direct")
    with pytest.raises(Failure, match=r"the claim at quantizer\.py"):
        prove(Proof("quantizer", spec))


@pytest.mark.long
def test_a_spec_that_repeats_every_scale_breaks_the_proof(monkeypatch):
    def repeating(spec, right=RotateSpec.memory_layout.fget):
        return right(spec)._replace(scales=right(spec).scales._replace(data_beats=1))

    monkeypatch.setattr(RotateSpec, "memory_layout", property(repeating))
    with pytest.raises(Failure, match=r"the claim at dma\.py"):
        prove(PROOFS["dma-splitter-rotate"])


@pytest.mark.long
def test_a_spec_whose_frame_is_one_transform_of_a_block_breaks_the_proof(monkeypatch):
    monkeypatch.setattr(RotateSpec, "frame_size", property(lambda spec: spec.size))
    with pytest.raises(Failure, match=r"the claim at aligner\.py"):
        prove(PROOFS["rotate-aligner-several-transforms"])


NEGATED = "type({0})(**{0}.options() | dict(signs=[-sign for sign in {0}.signs]))"


@pytest.mark.long
@pytest.mark.parametrize(
    ("place", "right", "wrong", "proof"),
    [
        (
            "rotate:Rotator.pipeline",
            "quantizer_for(spec)",
            "quantizer_for(RotateSpec(**spec.options() | {'normalize': 'none'}))",
            "wiring-rotate-buffered",
        ),
        (
            "rotate:Rotator.pipeline",
            "rotation_parts(integers)",
            f"rotation_parts({NEGATED.format('integers')})",
            "wiring-rotate-signs-base",
        ),
        (
            "fht:FHT.pipeline",
            "fht_parts(spec)",
            f"fht_parts({NEGATED.format('spec')})",
            "wiring-fht-signs-order-out-width",
        ),
        (
            "core:Core._without_dma",
            "dma=False",
            "dma=False, order='sequency'",
            "wiring-dma-block-float",
        ),
    ],
    ids=["quantizer", "signs of rotate", "signs of fht", "order behind dma"],
)
def test_a_part_that_is_built_for_another_spec_breaks_the_proof(
    place, right, wrong, proof, monkeypatch
):
    plant(monkeypatch, place, right, wrong)
    with pytest.raises(Failure, match="is built for another spec"):
        prove(PROOFS[proof])


@pytest.mark.long
@pytest.mark.parametrize(
    ("is_in_the_twin_too", "cause"),
    [(True, r"the claim at stalls\.py"), (False, "state that its twin lacks")],
)
def test_a_beat_that_the_wrapper_drops_after_a_long_stall_breaks_the_proof(
    is_in_the_twin_too, cause, monkeypatch
):
    def elaborate(self, platform, right=AxiStream.elaborate):
        m, ready = right(self, platform), self.inputs.get("m_axis_tready")
        if ready is None and not is_in_the_twin_too:
            return m
        stalled = Signal(10)
        is_refused = self.core.o.valid & ~ready if ready is not None else 0
        m.d.sync += stalled.eq(Mux(is_refused, stalled + 1, 0))
        if ready is not None:
            m.d.comb += self.core.o.ready.eq(ready | (stalled == 1000))
        return m

    monkeypatch.setattr(AxiStream, "elaborate", elaborate)
    with pytest.raises(Failure, match=cause):
        prove(Proof("stalls", FHTSpec(size=4)))
