"""Tests the five promises of a core. The results are compared with SciPy and with the model."""

import re
from functools import partial

import numpy as np
import pytest
import scipy.linalg
from amaranth import Module, ResetInserter, Signal
from amaranth.sim import Simulator
from support import random_frames

from fhtcore import specs
from fhtcore.model import latency
from fhtcore.rtl import FHT, Decoder, core_for
from fhtcore.rtl.axis import AxiStream
from fhtcore.sim import Simulation, simulate

H = scipy.linalg.hadamard(16)
PIPELINES = [("buffered", 1), ("buffered", 4), ("buffered", 16), ("direct", 1), ("direct", 4)]


def for_each(builds):
    return pytest.mark.parametrize(
        ("kind", "lanes"),
        [
            pytest.param(
                partial(kind, architecture=name), lanes, id=f"{kind.__name__}-{name}-{lanes}"
            )
            for kind in (FHT, Decoder)
            for name, lanes in builds
        ],
    )


each_core = for_each([*PIPELINES, ("burst", 1)])


def is_right(run, frames):
    if "symbol" in run.beats:
        return np.array_equal(run["symbol"], (frames @ H).argmax(1))
    return np.array_equal(run.frames, frames @ H)


@for_each(PIPELINES)
def test_frames_back_to_back_take_a_beat_on_every_clock(kind, lanes):
    core = kind(16, 8, lanes)
    frames = random_frames(core.spec, 6)
    run = simulate(core, frames)
    assert is_right(run, frames) and run.trace["s_axis_tready"][1:].all()


@each_core
@pytest.mark.filterwarnings("ignore:the last")
@pytest.mark.parametrize("extra", [0, 0.5])
def test_the_last_frame_needs_no_further_input(kind, lanes, extra):
    core = kind(16, 8, lanes)
    frames = random_frames(core.spec, 2)
    samples = frames.ravel()[: 16 + int(extra * core.spec.beats) * lanes]
    assert is_right(simulate(core, samples), frames[:1])


@each_core
def test_a_long_stall_overwrites_nothing(kind, lanes):
    core = kind(16, 8, lanes)
    frames = random_frames(core.spec, 8)
    assert is_right(simulate(core, frames, stalls=np.arange(300) < 200), frames)


@each_core
def test_the_first_sample_after_a_pause_counts(kind, lanes):
    core = kind(16, 8, lanes)
    frames = random_frames(core.spec, 3)
    assert is_right(simulate(core, frames, gaps=[0] * 5 + [1] * 40), frames)


@pytest.mark.long
@each_core
@pytest.mark.parametrize("width", [2, 32])
def test_full_scale_does_not_overflow(kind, lanes, width):
    frames = np.where(np.vstack([H[::5], -H[::5]]) > 0, 2 ** (width - 1) - 1, -(2 ** (width - 1)))
    assert is_right(simulate(kind(16, width, lanes), frames), frames)


@pytest.mark.long
@each_core
def test_a_reset_on_any_clock_empties_the_core(kind, lanes):
    simulation = Simulation(kind(16, 8, lanes), "python")
    frames = random_frames(simulation.top.core.spec, 3)
    for clock in range(
        0, 60 // lanes + 8 + latency(simulation.top.core.spec)[1] // 2, 1 + 2 // lanes
    ):
        simulation.run(frames, stalls=0.4, clocks=clock, seed=clock)
        assert is_right(simulation.run(frames[2:]), frames[2:])


def test_a_native_core_wakes_up_ready_and_obeys_a_local_reset_while_stalled():
    m, core, reset = Module(), FHT(2, 4), Signal()
    m.submodules.core = ResetInserter(reset)(core)
    seen = []

    async def bench(context):
        context.set(core.i.valid, 1)
        for clocks, level in ((20, 0), (1, 1), (1, 0)):
            seen.append((context.get(core.i.ready), context.get(core.o.valid)))
            context.set(reset, level)
            await context.tick().repeat(clocks)

    simulator = Simulator(m)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    assert seen == [(1, 0), (0, 1), (1, 0)]


@pytest.mark.parametrize("spec_type", specs.KINDS.values())
def test_there_is_no_multiplier_and_no_vendor_cell(spec_type):
    cells = set(re.findall(r"^ *cell (\S+)", AxiStream(core_for(spec_type())).to_rtlil(), re.M))
    foreign = {cell for cell in cells if not cell.startswith(("$", "\\top."))}
    assert "$dff" in cells and "$mul" not in cells and not foreign


@pytest.mark.parametrize(
    "bad",
    [
        {"size": 48},
        {"width": 0},
        {"width": 33},
        {"lanes": 3},
        {"lanes": 128},
        {"size": "64"},
        {"ram_depth": 0},
        {"order": "gray"},
        {"out_width": 15},
        {"framed": "yes"},
        {"architecture": "fast"},
        {"ram_style": "ultra"},
        {"packet": 0},
        {"base": "paley"},
    ],
)
def test_a_bad_argument_is_named_with_its_value(bad):
    ((name, value),) = bad.items()
    with pytest.raises((ValueError, TypeError), match=f"{name} must be .*, not '?{value}"):
        FHT(**bad)
