from itertools import product

import numpy as np
import pytest

from fhtcore.ip import export_verilog
from fhtcore.rtl import Rotator
from fhtcore.rtl.axis import AxiStream
from fhtcore.sim import Simulation, simulate
from fhtcore.sim.stimulus import random_beats
from fhtcore.specs.families import CHIPS


@pytest.mark.long
@pytest.mark.parametrize(
    ("in_format", "out_format", "chip"),
    [
        ("bf16", "mxfp4", "ice40"),
        ("fp16", "mxfp8", "ecp5"),
        ("bf16", "mxint8", "xilinx"),
        ("bf16", "bf16", "gowin"),
        ("bf16", "fp16", "ice40"),
        ("bf16", "int4", "intel"),
        ("bf16", "int8", "ecp5"),
        ("fp16", "int8", "ice40"),
    ],
)
def test_every_pattern_goes_through_the_gateware(in_format, out_format, chip):
    """Each 16-bit pattern is sent three times: in order, alone in a frame, and shuffled."""
    random, patterns = np.random.default_rng(0), np.arange(2**16)
    alone = np.zeros((2**16, 32), np.int64)
    alone[patterns, random.integers(0, 32, 2**16)] = patterns
    simulation = Simulation(Rotator(32, 1, in_format, out_format, chip=chip), "compiled")
    for frames in (patterns, alone, random.permutation(patterns)):
        assert len(simulation.run(frames)["data"]) == frames.size
    simulation.run(random_beats(simulation.top, 200_000, random), gaps=0.1, stalls=0.1)


@pytest.mark.long
def test_the_ports_pack_nibbles_and_a_scale_for_each_block():
    # The transform of 64 ones is 8 and then zeros, and 8 is the element 4 with the scale 2^1.
    ones = np.full(64, 0x3F80)
    run = simulate(Rotator(64, 64, width=4), ones, backend="python")
    shown = run.trace["m_axis_tvalid"][:, 0] == 1
    assert run.trace["m_axis_tdata"][shown].tolist() == [[6] + [0] * 31]
    assert run.trace["m_axis_tuser"][shown].tolist() == [[128, 0]]


def edge_frames(spec):
    """Returns frames with exponents near each end of the range, and tiny or huge results."""
    form, length = spec.takes, spec.frame_size
    top, ones = 2**form.exponent_bits - 1, 2**form.fraction_bits - 1
    fields = np.array([*range(6), *range(top - 5, top + 1)])[:, None] << form.fraction_bits
    impulse = np.arange(length) == 3
    shapes = [(fields | 1) * impulse, fields * impulse, (fields | ones) * np.ones(length, int)]
    return np.concatenate([*shapes, (fields | (ones + 1) // 2) * impulse | 1 << form.bits - 1])


@pytest.mark.long
@pytest.mark.parametrize(
    "options",
    [
        {"width": 9, "normalize": "none", "chip": "ecp5"},
        {"width": 9, "normalize": "none", "scale_rule": "ceil", "chip": "xilinx"},
        {"size": 8, "out_format": "mxint8", "scale_rule": "ceil", "width": 12},
        {"size": 16, "in_format": "fp16", "out_format": "mxfp8", "scale_rule": "ceil"},
        {"in_format": "fp32", "out_format": "mxfp8", "scale_rule": "even", "block": 16},
        {"size": 64, "width": 4, "in_format": "fp16", "chip": "gowin"},
        {"size": 8, "width": 2, "out_format": "mxint8", "normalize": "none", "chip": "intel"},
    ],
    ids=str,
)
def test_the_scale_matches_the_model_at_both_ends_of_its_range(options):
    core = Rotator(lanes=8, architecture="direct", **options)
    frames = edge_frames(core.spec)
    scales = simulate(core, frames, backend="python")["scale"]
    assert len(scales) == frames.size // 8 and {0, 255} <= set(scales.ravel())


@pytest.mark.parametrize("architecture", ["buffered", "direct", "burst"])
def test_a_block_of_small_transforms_is_the_frame_for_tags_and_last(architecture):
    core = Rotator(8, width=6, architecture=architecture, tag_bits=8)
    run = simulate(core, {"data": np.full(64, 0x3F80), "tag": np.arange(64)}, gaps=0.2)
    assert np.flatnonzero(run["last"]).tolist() == [31, 63]
    assert run["tag"].tolist() == [0] * 32 + [32] * 32


def test_a_long_frame_needs_a_ring_of_only_its_own_length():
    core = Rotator(128, 1, width=5, architecture="direct", chip="ecp5")
    assert "aligner_ring [0:127]" in export_verilog(core)
    frames = random_beats(AxiStream(core), 3 * 128, np.random.default_rng(0))
    assert len(simulate(core, frames, stalls=0.1)["data"]) == 3 * 128


@pytest.mark.parametrize("out_format", ["int4", "int8"])
def test_the_divider_rounds_every_quotient_of_small_numbers(out_format):
    """A 2-point transform gives only pairs whose sum is even, so int8 never gives 126."""
    pairs = np.array(list(product(range(-127, 128), repeat=2)), np.float16)
    core = Rotator(2, 2, "fp16", out_format, 8, block=2, chip="xilinx")
    run = simulate(core, pairs.view(np.uint16), backend="compiled")
    assert len(np.unique(run["data"])) == {"int4": 16, "int8": 253}[out_format]


@pytest.mark.long
@pytest.mark.parametrize("chip", CHIPS)
@pytest.mark.parametrize(
    "options",
    [
        {"out_format": "int4", "size": 48, "block": 48, "lanes": 4, "base": "dao", "width": 3},
        {"out_format": "int8", "size": 32, "block": 16, "lanes": 32, "signs": [1, -1] * 16},
        {"out_format": "int4", "size": 8, "block": 128, "lanes": 2, "in_format": "fp32"},
    ],
    ids=lambda options: f"block-{options['block']}",
)
def test_integers_keep_the_full_rate_on_every_chip(chip, options):
    simulation = Simulation(Rotator(chip=chip, architecture="direct", **options), "compiled")
    beats = random_beats(
        simulation.top, 400 * simulation.top.core.spec.beats, np.random.default_rng(0)
    )
    trace = simulation.run(beats).trace
    shown = np.flatnonzero(trace["m_axis_tvalid"])
    assert trace["s_axis_tready"][1:].all() and shown[-1] - shown[0] + 1 == len(beats["data"])
    simulation.run(beats, gaps=0.3, stalls=0.3)


@pytest.mark.parametrize("out_format", ["int4", "mxfp4"])
def test_a_long_block_needs_no_flip_flop_for_each_beat(out_format):
    core = Rotator(64, out_format=out_format, width=4, block=128, chip="xilinx", tag_bits=2)
    assert export_verilog(core).count("reg quantizer_valid") < 40
    beats = random_beats(AxiStream(core), 6 * 128, np.random.default_rng(0))
    for gaps in (0.0, 0.2):
        assert simulate(core, beats, gaps=gaps, stalls=gaps, backend="compiled")["last"].sum() == 6


def test_the_port_has_a_float16_scale_for_each_block_of_integers():
    # The transform of 32 ones is 32 and then zeros, so the scale is 32 / -8.
    core = Rotator(32, 32, out_format="int4", width=4, normalize="none", block=16)
    run = simulate(core, np.full(32, 0x3F80), backend="compiled")
    shown = run.trace["m_axis_tvalid"][:, 0] == 1
    assert run.trace["m_axis_tdata"][shown].tolist() == [[8] + [0] * 15]
    assert run.trace["m_axis_tuser"][shown].view("<f2").tolist() == [[-4, 0]]
