"""Tests cores behind a DMA engine. A run raises if any clock differs from the cycle model."""

from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np
import pytest
from amaranth import Elaboratable, Module, Signal
from amaranth.lib import wiring
from amaranth.sim import Simulator
from safetensors import deserialize
from scipy.linalg import hadamard

from fhtcore import specs
from fhtcore.model import latency, predict
from fhtcore.model.rotation import input_codes
from fhtcore.rtl import FHT, Decoder, NoncoherentDecoder, Rotator, chain, core_for
from fhtcore.rtl.axis import AxiStream
from fhtcore.sim import Simulation, simulate
from fhtcore.sim.stimulus import random_beats, random_runs
from fhtcore.sim.vectors import Mismatch
from fhtcore.specs.floats import OUT_FORMATS

QUICK = [
    specs.FHTSpec(size=16, width=12, lanes=4, architecture="direct", chip="xilinx"),
    specs.FHTSpec(size=2, lanes=2),
    specs.FHTSpec(size=8, out_width=4, block_float=True, order="sequency"),
    specs.FHTSpec(size=16, architecture="burst", variable_size=True),
    specs.DecoderSpec(size=8, width=1, lanes=8, soft_output=True),
    specs.NoncoherentSpec(size=8, lanes=2, architecture="direct", chip="ecp5"),
    specs.MLSSpec(order=3),
    specs.RotateSpec(size=32, lanes=8, width=6, out_format="int4", block=16),
]
MORE = [
    specs.FHTSpec(size=32, lanes=2, architecture="direct", variable_size=True, chip="gowin"),
    specs.FHTSpec(size=24, width=32, base="dao", architecture="burst", chip="intel"),
    specs.FHTSpec(size=4, lanes=4, out_width=3, block_float=True, chip="intel"),
    specs.DecoderSpec(size=4, width=30, biorthogonal=True, architecture="burst"),
    specs.DecoderSpec(size=4, width=29, soft_output=True),
    specs.NoncoherentSpec(size=8, width=1, lanes=4, soft_output=True),
    specs.RotateSpec(size=32, lanes=32, width=4, block=16, architecture="direct"),
    specs.RotateSpec(
        size=48, width=4, base="dao", block=16, out_format="int8", architecture="burst"
    ),
    *(specs.RotateSpec(size=8, lanes=2, width=5, out_format=name) for name in OUT_FORMATS),
]
CORES = [replace(spec, dma=True) for spec in QUICK]
CORES += [pytest.param(replace(spec, dma=True), marks=pytest.mark.long) for spec in MORE]


def taken(run, stream):
    """Returns the bytes that a DMA engine would store from an output."""
    moves = run.trace[f"{stream}_tvalid"][:, 0] & run.trace[f"{stream}_tready"][:, 0]
    return run.trace[f"{stream}_tdata"][moves == 1].tobytes()


@pytest.mark.parametrize("spec", CORES, ids=specs.describe)
def test_transfers_of_any_length_survive_gaps_stalls_and_resets(spec):
    simulation, transfers = Simulation(core_for(spec), "compiled"), 0
    for beats, options in islice(random_runs(simulation.top, 60, 0), 30):
        run = simulation.run(beats, **options)
        transfers += run["last"].sum()
        if options["clocks"] is None:
            assert run["last"].sum() == beats["last"].sum()
    assert transfers > 100


@pytest.mark.parametrize("spec", CORES, ids=specs.describe)
def test_transfers_of_whole_frames_keep_the_rate_of_the_plain_core(spec):
    plain = replace(spec, dma=False)
    beats = random_beats(AxiStream(core_for(plain)), 9 * spec.usual_beats, np.random.default_rng(0))
    if spec.variable_size:
        beats["log2_size"][:] = 0
    last = np.isin(
        np.arange(1, 9 * spec.usual_beats + 1), spec.usual_beats * np.array([1, 2, 6, 9])
    )
    ours = predict(spec, beats | {"last": last})
    # The plain core gets a gap on clock 0, because the DMA wrapper delays the input by one clock.
    theirs = predict(plain, beats, gaps=np.arange(100_000) == 0)
    assert np.array_equal(np.flatnonzero(ours.o_valid), np.flatnonzero(theirs.o_valid))
    assert ours.i_ready.all() == theirs.i_ready.all()
    assert latency(spec) == tuple(clocks + 1 for clocks in latency(plain))


@pytest.mark.parametrize(
    "spec",
    [replace(spec, dma=True, packet=3) for spec in QUICK[1:5] + QUICK[7:]],
    ids=specs.describe,
)
def test_packets_from_an_endless_source_survive_gaps_stalls_and_resets(spec):
    simulation, transfers = Simulation(core_for(spec), "compiled"), 0
    for beats, options in islice(random_runs(simulation.top, 60, 0), 20):
        transfers += simulation.run(beats, **options)["last"].sum()
    assert transfers > 50 and "s_axis_tlast" not in simulation.top.ports


@pytest.mark.parametrize("packet", [1, 2, 3])
def test_both_outputs_end_a_transfer_after_each_packet(packet):
    x = np.random.default_rng(0).integers(-2048, 2048, (7, 8))
    options = {"out_width": 14, "block_float": True, "dma": True}
    run = simulate(FHT(8, 12, 2, packet=packet, **options), x, gaps=0.3, stalls=0.3)
    assert np.flatnonzero(run["last"]).tolist() == list(range(4 * packet - 1, 28, 4 * packet))
    assert np.flatnonzero(run["scale_last"]).tolist() == list(range(packet - 1, 7, packet))
    finite = simulate(FHT(8, 12, 2, **options), x)
    assert all(taken(run, port) == taken(finite, port) for port in ("m_axis", "m_axis_scale"))


def test_a_transfer_is_a_little_endian_array_and_its_last_frame_is_filled_with_zeros():
    samples = np.random.default_rng(0).integers(-2048, 2048, 40).astype("<i2")
    run = simulate(FHT(16, 12, 4, dma=True), samples, stalls=0.3)
    sent = run.trace["s_axis_tvalid"][:, 0] & run.trace["s_axis_tready"][:, 0]
    assert run.trace["s_axis_tdata"][sent == 1].tobytes() == samples.tobytes()
    right = np.append(samples, [0] * 8).reshape(3, 16) @ hadamard(16)
    assert taken(run, "m_axis") == right.astype("<i2").tobytes()
    assert np.flatnonzero(run["last"]).tolist() == [11]


def test_i_and_q_are_interleaved_and_a_result_is_a_record_of_words():
    row = hadamard(4)[2]
    core = NoncoherentDecoder(4, lanes=2, soft_output=True, dma=True)
    run = simulate(core, {"in_phase": 3 * row, "quadrature": -4 * row})
    assert run.trace["s_axis_tdata"][1].view("i1").tolist() == [3, -4, 3, -4]
    # The envelope is 16 + 12 / 2. Bit 0 of the symbol 2 is 0, and its bit 1 is 1.
    assert np.frombuffer(taken(run, "m_axis"), "<i4").tolist() == [2, 22, 22, -22]


def test_a_wide_score_takes_64_bits_and_zeros_fill_the_record():
    run = simulate(Decoder(2, 32, soft_output=True, dma=True), [2**31 - 1, -(2**31)])
    assert np.frombuffer(taken(run, "m_axis"), "<i8").tolist() == [1, 2**32 - 1, -(2**32), 0]


@pytest.mark.parametrize(
    ("name", "lanes"),
    [
        *(
            (name, 2)
            for name in ("mxfp4", "mxfp8", "mxint8", "int4", "int8", "fp16", "bf16", "fp32")
        ),
        ("mxfp4", 64),
    ],
)
def test_the_two_buffers_of_rotate_are_the_tensors_of_quantize(cli, name, lanes):
    x = np.random.default_rng(0).normal(size=(3, 64)).astype(np.float32)
    np.save("x.npy", x)
    flags = ["--out-format", name, "--size", 64, "--width", 10, "--on", "model"]
    assert cli("quantize", "x.npy", *flags, "-o", "y.safetensors").status == 0
    core = Rotator(64, lanes, out_format=name, width=10, dma=True)
    codes = input_codes(x.astype(float), core.spec.takes)
    run = simulate(core, codes, stalls=0.4, backend="compiled")
    streams = {"elements": "m_axis", "scales": "m_axis_scale"}
    for tensor, stored in deserialize(Path("y.safetensors").read_bytes()):
        assert taken(run, streams[tensor]) == bytes(stored["data"])


def test_a_subclass_keeps_its_overrides():
    class Negating(FHT):
        def pipeline(self, m, result):
            plain = Signal.like(result)
            m.d.comb += [result.eq(plain), result.data[0].eq(-plain.data[0])]
            return super().pipeline(m, plain)

    with pytest.raises(Mismatch, match="is -8 in the gateware, and 8 in the model"):
        simulate(Negating(2, dma=True), [5, 3], backend="python")


@pytest.mark.parametrize("dma", [False, True])
def test_a_subclass_may_add_a_port_and_a_submodule_that_reads_the_input(dma):
    seen = []

    class Watcher(Elaboratable):
        def __init__(self, core):
            self.core = core

        def elaborate(self, platform):
            seen.append(list(self.core.i.payload.shape().members))
            return Module()

    class Watched(FHT):
        busy = Signal()

        @property
        def signature(self):
            return wiring.Signature({**super().signature.members, "busy": wiring.Out(1)})

        def pipeline(self, m, result):
            m.submodules.watcher = Watcher(self)
            return super().pipeline(m, result)

    run = simulate(Watched(2, dma=dma), [5, 3], backend="python")
    assert run.frames.tolist() == [[8, 2]] and seen[0] == ["data"]


def test_a_chain_drops_the_scales_of_its_first_core():
    m, first, second = Module(), FHT(4, out_width=8, block_float=True, dma=True), FHT(4, dma=True)
    m.submodules += [first, second]
    chain(m, first, second)

    async def bench(context):
        context.set(first.i.valid, 1)
        context.set(second.o.ready, 1)
        beats = 0
        for _ in range(100):
            *_, is_valid = await context.tick().sample(second.o.valid)
            beats += is_valid
        assert beats > 40

    simulator = Simulator(m)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()


@pytest.mark.parametrize("stalled", ["stalls", "scale_stalls"])
def test_neither_output_waits_for_a_ready(stalled):
    simulation = Simulation(FHT(4, out_width=4, block_float=True, dma=True))
    pauses = {"stalls": 0, "scale_stalls": 0} | {stalled: 1}
    trace = simulation.run(np.arange(8), clocks=40, **pauses).trace
    assert trace["m_axis_tvalid"].any() and trace["m_axis_scale_tvalid"].any()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("export fht --framed", "--framed cannot go with --dma"),
        ("export decoder --size 32768 --width 24 --soft-output", "leave out --soft-output"),
        ("export fht --vivado=", "--vivado needs a name"),
        ("export rotate --lanes 2 --tag-bits 2", "--tag-bits cannot"),
        ("export decoder --always-ready", "--always-ready cannot"),
        ("export rotate", "--lanes must be at least 2, not 1"),
        ("export decoder --width 1 --lanes 2", "--lanes must be at least 8, not 2"),
        ("export fht --size 256 --width 12 --lanes 64", "2048 bits wide"),
        ("export encoder", "--dma is not for encoder"),
        ("build fht --board icebreaker", "no DMA engine"),
    ],
)
def test_what_a_dma_engine_cannot_serve_is_refused(cli, words, cause):
    assert cli(*words.split(), "--dma").is_refusal(cause)
