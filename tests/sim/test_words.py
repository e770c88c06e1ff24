from itertools import islice

import pytest
from support import need

from fhtcore import specs
from fhtcore.rtl import core_for
from fhtcore.sim import Simulation
from fhtcore.sim.stimulus import random_runs

pytestmark = pytest.mark.long


@pytest.mark.parametrize(
    "spec",
    [
        specs.FHTSpec(size=64, width=32, lanes=8, order="sequency", framed=True, tag_bits=32),
        specs.FHTSpec(
            size=48, lanes=4, base="dao", signs=(1, -1, -1) * 16, out_width=4, block_float=True
        ),
        specs.DecoderSpec(
            size=32, width=1, lanes=8, soft_output=True, architecture="direct", packet=3
        ),
        specs.RotateSpec(lanes=4, out_format="mxfp8", chip="xilinx"),
        specs.CorrelatorSpec(lanes=16),
        specs.EncoderSpec(lanes=64),
    ],
    ids=specs.describe,
)
def test_a_wide_core_compiles_to_words_and_follows_the_model(spec):
    need("g++")
    simulation = Simulation(core_for(spec), "compiled")
    clocks = [
        simulation.run(b, **options).clocks
        for b, options in islice(random_runs(simulation.top, 20, 0), 20)
    ]
    assert sum(clocks) > 300
