"""Plants rare faults in the gateware, and tests that each fault makes a proof fail."""

from dataclasses import replace

import pytest
from amaranth import Mux, Signal
from verify.planting import loses, wrong_call, wrong_port, wrong_ram, wrong_text

from fhtcore.errors import Failure
from fhtcore.rtl.axis import AxiStream
from fhtcore.rtl.basics.registers import staged
from fhtcore.rtl.is95 import long_code
from fhtcore.specs import DecoderSpec, FHTSpec, MLSSpec, RotateSpec, Stages
from fhtcore.verify.catalogue import PROOFS
from fhtcore.verify.proofs import Proof, prove

BURST = Proof("values", FHTSpec(size=8, width=16, architecture="burst"))
INVERTED = wrong_port("transform.buffered:Buffered", "i.payload", lambda x, _: x ^ 1, is_input=True)


def one_sign_flipped(right, spec, signs):
    return right(spec, (*signs[:600], -signs[600], *signs[601:]))


def queue_of_two(right, width, frames, *arguments, **keywords):
    return right(width, 2, *arguments, **keywords)


def not_ready_for_one_sample(right, self, m, result):
    ready, valid = right(self, m, result)
    return ready & ~(self.spec.always_ready & (self.i.payload.data[0] == 77)), valid


def block_ram_loses_a_word(right, m, value, *steps, name, **keywords):
    return right(
        m, loses(12345)(value) if name == "floats" else value, *steps, name=name, **keywords
    )


# Each entry holds the fault, the proof, and the file of the assertion that fails.
FAULTS = {
    "a sample's lowest bit is inverted": (
        INVERTED,
        Proof("values", FHTSpec(size=8)),
        "flow_control",
    ),
    "a chip's lowest bit is inverted": (
        INVERTED,
        Proof("values", DecoderSpec(size=8)),
        "flow_control",
    ),
    "a word lost as the sink refuses": (
        wrong_port(
            "transform.burst:Burst",
            "i.payload",
            lambda beat, part: Mux(~part.steps.next & (beat == 12345), 0, beat),
            is_input=True,
        ),
        BURST,
        "stalls",
    ),
    "ready in a stall": (
        wrong_port("core:PlainCore", "i.ready", lambda ready, part: ready | ~part.core.steps.now),
        BURST,
        "stalls",
    ),
    "always ready, but not the same": (
        wrong_call("fht:FHT.pipeline", not_ready_for_one_sample),
        Proof("stalls", FHTSpec(size=4)),
        "stalls",
    ),
    "a sign": (
        wrong_call("parts.rotation:SignFlipper", one_sign_flipped),
        PROOFS["signs"],
        "stream",
    ),
    "no saturation": (
        wrong_text("parts.rounder:Rounder.elaborate", " & ~largest", ""),
        PROOFS["out-width-8-rounder"],
        "stream",
    ),
    "the base overwrites a frame": (
        wrong_ram("last_block", writes=lambda *_: 1),
        PROOFS["base-4"],
        "base",
    ),
    "the base's rows are reversed": (
        wrong_call(
            "parts.rotation:BaseStage",
            lambda right, spec, *widths: right(replace(spec, base=spec.matrix[::-1]), *widths),
        ),
        PROOFS["base-4"],
        "base",
    ),
    "another order": (
        wrong_call(
            "fht:Reorder", lambda right, spec, width: right(replace(spec, order="dyadic"), width)
        ),
        PROOFS["order-sequency-4-reorder"],
        "stream",
    ),
    "an exponent too high for -2^k": (
        wrong_text(
            "parts.block_float:BlockFloat._exponent", "~v, v", "(-v)[: len(v)].as_signed(), v"
        ),
        PROOFS["block-float-ice40"],
        "stream",
    ),
    "a long frame is not bad": (
        wrong_text("parts.intake:Intake.elaborate", "filling | ~tlast", "filling"),
        PROOFS["framed"],
        "framing",
    ),
    "a queue too short": (
        wrong_call("parts.tags:FrameQueue", queue_of_two),
        PROOFS["tag-bits"],
        "following",
    ),
    "the length changes a step early": (
        wrong_text("parts.sizes:SizeGate.elaborate", "1 - log2_size", "2 - log2_size"),
        PROOFS["variable-size-xilinx-lanes"],
        "handshake",
    ),
    "a tie goes to the later lane": (
        wrong_call(
            "fpga.ice40.arithmetic:Ice40Comparator.exceeds",
            lambda right, self, challenger, holder: ~right(self, holder, challenger),
        ),
        Proof("search", DecoderSpec(size=4, width=4, lanes=4)),
        "search",
    ),
    "a tie goes to the later pair": (
        wrong_call(
            "fpga.ice40.arithmetic:Ice40Comparator.exceeds",
            lambda right, self, challenger, holder: ~right(self, holder, challenger),
        ),
        Proof("search", DecoderSpec(size=16, width=4)),
        "search",
    ),
    "a buffer that swaps pairs has only two banks": (
        lambda monkeypatch: monkeypatch.setattr(Stages, "buffer_banks", 2),
        Proof("values", DecoderSpec(size=8, width=2)),
        "flow_control",
    ),
    "the chip counter misreads one word": (
        wrong_port("transform.chip_counter:ChipCounter", "word", loses(0xA7), is_input=True),
        Proof("values", DecoderSpec(size=16, width=1)),
        "buffered",
    ),
    "a subnormal gets a leading one": (
        wrong_text(
            "rotate.aligner:Aligner._integer",
            "field[0] | is_above_one",
            "field[0] | is_above_one | (number.fraction == 77)",
        ),
        PROOFS["rotate-aligner-in-format-bf16-ice40-16"],
        "aligner",
    ),
    "a tie that rounds up": (
        wrong_call(
            "rotate.plain:rounded_code",
            lambda right, m, binade, x, form: right(m, binade, x | (x == 4 * 166 + 2), form),
        ),
        Proof("quantizer", RotateSpec(size=4, width=9, out_format="bf16", normalize="none")),
        "quantizer",
    ),
    "a tap": (
        lambda monkeypatch: monkeypatch.setattr(long_code, "TAPS", long_code.TAPS[:-1]),
        PROOFS["longcode"],
        "values",
    ),
    "an extra sample that is not -1": (
        wrong_text("mls:MLSCorrelator.pipeline", "extra, -1", "extra, 0"),
        Proof("whole", MLSSpec(order=3, width=2)),
        "values",
    ),
    "the aligner's delayed write loses one word": (
        wrong_ram("ring", word=lambda word, m: Mux(word[:12] == 1234, 0, word)),
        PROOFS["rotate-aligner-delayed-write"],
        "aligner",
    ),
    "the register after the aligner's block RAM loses one word": (
        wrong_call("rotate.aligner:staged", block_ram_loses_a_word),
        PROOFS["rotate-aligner-block-ram"],
        "aligner",
    ),
    "one exponent is misread with two lanes": (
        wrong_port("rotate.scale:BlockScale", "exponent", loses(77), is_input=True),
        PROOFS["rotate-quantizer-lanes-2"],
        "quantizer",
    ),
    "the base's block RAM is read a step late": (
        wrong_ram("collector", read_at=lambda address, m: staged(m, address, name="late")),
        PROOFS["base-4-block-ram-xilinx"],
        "base",
    ),
    "a later slice of the base's store loses one word": (
        wrong_ram("store1", word=loses(21)),
        PROOFS["base-4-slices"],
        "base",
    ),
    "the shared collector is tapped as if it were not shared": (
        wrong_text("parts.base:BaseStage._collected", "shared * block, bits", "block, bits"),
        PROOFS["base-4-shared-collector"],
        "base",
    ),
    "a skipped RAM stage adds a stale word": (
        wrong_port(
            "fpga.ice40.butterflies:ComplementRegisterButterfly",
            "is_skipped",
            lambda *_: 0,
            is_input=True,
        ),
        PROOFS["variable-size-ice40-skipped-ram"],
        "skipping",
    ),
    "one tag misses the bypass": (
        wrong_text(
            "parts.queue:FrameQueue.elaborate",
            "(pushed == oldest)",
            "(pushed == oldest) & (self.i != 77)",
        ),
        PROOFS["tag-bits-one-beat"],
        "framing",
    ),
    "one exponent from the queue is wrong": (
        wrong_port("parts.queue:FrameQueue", "o", loses(77)),
        PROOFS["wiring-rotate-buffered"],
        "cores",
    ),
    "the queue of exponents is too short": (
        wrong_call("rotate.rotator:FrameQueue", queue_of_two),
        PROOFS["wiring-rotate-buffered"],
        "following",
    ),
    "one block exponent is wrong at the port": (
        wrong_port("core:PlainCore", "o.payload", lambda beat, _: beat & ~(2 << len(beat) - 8)),
        PROOFS["wiring-fht-order-block-float"],
        "cores",
    ),
    "a bad frame's flag is late in the transform": (
        wrong_call(
            "transform.direct:staged",
            lambda right, m, value, steps, name: right(
                m, value, steps + (name == "bad"), name=name
            ),
        ),
        PROOFS["wiring-fht-signs-order-out-width"],
        "cores",
    ),
    "an integer overflows at full scale": (
        wrong_text("rotate.integers.divider:Divider._rounded", "~quotient.all()", "1"),
        PROOFS["rotate-quantizer-one-beat-int4"],
        "quantizer",
    ),
    "the later of two equal peaks wins": (
        wrong_call(
            "rotate.integers.peak:BlockPeak._exceeds", lambda right, self, b, a: ~right(self, a, b)
        ),
        PROOFS["rotate-quantizer-one-beat-int4"],
        "quantizer",
    ),
    "the filler loses one beat": (
        wrong_port("parts.dma.filler:FrameFiller", "o.payload", loses(77)),
        PROOFS["dma-filler-fht"],
        "dma",
    ),
    "the marker misses a frame that enters as one leaves": (
        wrong_port(
            "parts.dma.marker:TransferMarker",
            "frames.valid",
            lambda valid, part: valid & ~(part.o.valid & part.o.ready),
            is_input=True,
        ),
        PROOFS["dma-marker-fht"],
        "dma",
    ),
    "the packet counter behind a DMA engine sticks at the last frame": (
        wrong_port(
            "parts.packets:Packets",
            "result_ends",
            lambda ends, part: ends & ~part.in_last_result,
            is_input=True,
        ),
        PROOFS["wiring-dma-packet-decoder"],
        "dma",
    ),
    "the splitter repeats a scale during a stall": (
        wrong_port(
            "parts.dma.splitter:ScaleSplitter",
            "scales.valid",
            lambda valid, part: valid | part.o.valid & ~part.o.ready,
        ),
        PROOFS["dma-splitter-fht"],
        "dma",
    ),
    "the splitter corrupts the second scale of a beat": (
        wrong_port(
            "parts.dma.splitter:ScaleSplitter", "scales.payload", lambda x, _: x & ~(1 << 20)
        ),
        PROOFS["dma-splitter-two-scales"],
        "dma",
    ),
    "I and Q do not alternate in memory": (
        wrong_call("axis:memory_slots", lambda right, layout, array, **_: right(layout, array)),
        PROOFS["wiring-dma-noncoherent"],
        "ports",
    ),
}


@pytest.mark.long
@pytest.mark.parametrize("name", FAULTS)
def test_a_rare_fault_breaks_the_proof(name, monkeypatch):
    plant, proof, claims = FAULTS[name]
    plant(monkeypatch)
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


def with_other(**options):
    return lambda right, spec, *more: right(replace(spec, **options), *more)


def with_negated_signs(right, spec):
    return right(replace(spec, signs=[-sign for sign in spec.signs]))


def in_another_order(right, self, core):
    right(self, core)
    self.spec = replace(self.spec, order="sequency")


@pytest.mark.long
@pytest.mark.parametrize(
    ("place", "wrapper", "proof"),
    [
        ("rotate.rotator:quantizer_for", with_other(normalize="none"), "wiring-rotate-buffered"),
        ("rotate.rotator:rotation_parts", with_negated_signs, "wiring-rotate-signs-base"),
        ("fht:fht_parts", with_negated_signs, "wiring-fht-signs-order-out-width"),
        ("core:PlainCore.__init__", in_another_order, "wiring-dma-block-float"),
    ],
    ids=["quantizer", "signs of rotate", "signs of fht", "order behind dma"],
)
def test_a_part_that_is_built_for_another_spec_breaks_the_proof(place, wrapper, proof, monkeypatch):
    wrong_call(place, wrapper)(monkeypatch)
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
