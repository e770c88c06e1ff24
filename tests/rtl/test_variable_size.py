"""Tests the direct architecture with a size that is chosen at run time."""

from itertools import islice

import numpy as np
import pytest
import scipy.linalg

from fhtcore.model import latency, predict
from fhtcore.rtl import FHT
from fhtcore.sim import Simulation, simulate
from fhtcore.sim.stimulus import random_runs
from fhtcore.specs.families import CHIPS


def core_of(size, width=8, lanes=1, **options):
    return FHT(size, width, lanes, architecture="direct", variable_size=True, **options)


def beats_of(asked, lengths, lanes):
    """Returns random frames in which only the first beat carries the requested size."""
    samples = np.random.default_rng(0).integers(-128, 128, sum(lengths))
    sizes = [[k] + [3] * (n // lanes - 1) for k, n in zip(asked, lengths, strict=True)]
    return {"data": samples.reshape(-1, lanes), "log2_size": np.concatenate(sizes)}


@pytest.mark.parametrize("chip", CHIPS)
@pytest.mark.parametrize("lanes", [1, 4])
def test_each_frame_has_its_own_size_and_tag(chip, lanes):
    asked = [2, 2, 5, 0, 1, 3, 31, 2, 4, 6]
    lengths = [2**k if max(lanes, 2) <= 2**k <= 32 else 32 for k in asked]
    beats = beats_of(asked, lengths, lanes)
    tags = np.repeat(range(len(asked)), np.array(lengths) // lanes)
    core = core_of(32, lanes=lanes, chip=chip, tag_bits=4, packet=2)
    run = simulate(core, beats | {"tag": tags}, gaps=0.1, stalls=0.1, backend="python")
    frames = np.split(beats["data"].ravel(), np.cumsum(lengths)[:-1])
    expected = [y for x in frames for y in scipy.linalg.hadamard(len(x)) @ x]
    assert run["data"].ravel().tolist() == expected and run["tag"].tolist() == tags.tolist()
    assert ((np.flatnonzero(run["last"]) + 1) * lanes).tolist() == np.cumsum(lengths)[1::2].tolist()


@pytest.mark.parametrize(
    "options",
    [
        {"size": 4, "width": 1},
        {"size": 4, "lanes": 2, "framed": True, "tag_bits": 5},
        {"size": 16, "width": 1, "lanes": 2, "framed": True, "chip": "xilinx"},
        {"size": 32, "lanes": 16, "out_width": 6, "tag_bits": 8, "chip": "intel"},
        {"size": 16, "framed": True, "ram_depth": 1, "always_ready": True, "chip": "ecp5"},
        {"size": 8, "lanes": 8, "tag_bits": 3},
    ],
    ids=str,
)
def test_a_core_of_variable_size_follows_the_cycle_model(options):
    simulation, results = Simulation(core_of(**options), "python"), 0
    for beats, pauses in islice(random_runs(simulation.top, 8, 1), 6):
        results += len(simulation.run(beats, **pauses)["data"])
    assert results


@pytest.mark.parametrize("lanes", [1, 8])
def test_ready_falls_only_for_a_change_of_length(lanes):
    spec = core_of(256, lanes=lanes).spec
    same = predict(spec, beats_of([3] * 9, [8] * 9, lanes))
    assert same.i_ready.all()
    also_the_same = predict(spec, beats_of([8, 0, 31], [256] * 3, lanes))
    assert also_the_same.i_ready.all()
    changing = predict(spec, beats_of([6, 4], [64, 16], lanes))
    assert (~changing.i_ready).sum() == 64 // lanes + 8
    assert latency(spec)[0] == 8 + 2
