import numpy as np
import pytest
from support import need

from fhtcore.rtl import Rotator
from fhtcore.sim import Simulation, simulate
from fhtcore.sim.stimulus import random_beats


@pytest.mark.long
@pytest.mark.parametrize(
    ("in_format", "out_format", "chip"),
    [
        ("bf16", "mxfp4", "ice40"),
        ("fp16", "mxfp8", "ecp5"),
        ("bf16", "mxint8", "xilinx"),
        ("bf16", "bf16", "gowin"),
    ],
)
def test_every_pattern_goes_through_the_gateware(in_format, out_format, chip):
    """Each is once among its neighbours, once alone, and once beside far larger values."""
    need("g++")
    random, patterns = np.random.default_rng(0), np.arange(2**16)
    alone = np.zeros((2**16, 32), np.int64)
    alone[patterns, random.integers(0, 32, 2**16)] = patterns
    simulation = Simulation(Rotator(32, 1, in_format, out_format, chip=chip), "compiled")
    for frames in (patterns, alone, random.permutation(patterns)):
        assert len(simulation.run(frames)["data"]) == frames.size
    simulation.run(random_beats(simulation.top, 200_000, random), gaps=0.1, stalls=0.1)


def test_the_ports_pack_nibbles_and_a_scale_for_each_block():
    ones = np.full(64, 0x3F80)  # Their transform is 8, and then zeros: 4 x 2^1.
    run = simulate(Rotator(64, 64, width=4), ones, backend="python")
    shown = run.trace["m_axis_tvalid"][:, 0] == 1
    assert run.trace["m_axis_tdata"][shown].tolist() == [[6] + [0] * 31]
    assert run.trace["m_axis_tuser"][shown].tolist() == [[128, 0]]
