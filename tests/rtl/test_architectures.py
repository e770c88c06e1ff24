"""Tests how the architectures differ. `simulate` also compares every clock with the model."""

import inspect
from itertools import islice

import numpy as np
import pytest
import scipy.linalg
from support import random_frames

from fhtcore.model import fht, hadamard, latency
from fhtcore.model.timing import clocks_a_frame
from fhtcore.rtl import FHT, Decoder
from fhtcore.sim import Simulation, simulate
from fhtcore.sim.stimulus import random_runs


def handshakes(run):
    ports = {name: rows[:, 0] == 1 for name, rows in run.trace.items()}
    return [np.flatnonzero(ports[f"{s}_axis_tvalid"] & ports[f"{s}_axis_tready"]) for s in "sm"]


@pytest.mark.long
@pytest.mark.parametrize(("size", "lanes"), [(2, 1), (64, 1), (64, 8), (256, 1)])
def test_the_direct_latency_is_fixed_and_short(size, lanes):
    core = FHT(size, lanes=lanes, architecture="direct", ram_depth=8)
    taken, shown = handshakes(simulate(core, random_frames(core.spec, 3), gaps=0.4))
    beats = size // lanes
    assert set(shown[::beats] - taken[beats - 1 :: beats]) == {int(np.log2(size)) + 1}


@pytest.mark.long
@pytest.mark.parametrize("ram_depth", [4, 8, 1000])
def test_direct_forgets_a_half_combined_block_at_a_reset(ram_depth):
    simulation = Simulation(FHT(32, 4, architecture="direct", ram_depth=ram_depth), "compiled")
    runs = islice(random_runs(simulation.top, 3, 1), 300)
    assert sum(simulation.run(beats, **options).clocks for beats, options in runs) > 10_000


@pytest.mark.long
@pytest.mark.parametrize(("size", "width"), [(2, 8), (4, 14), (4, 15), (16, 13), (16, 32)])
def test_direct_holds_its_words_through_gaps_at_any_width(size, width):
    """The cases cover carry chains with spacers, from 16 bits on, and a frame of only 2 beats."""
    core = FHT(size, width, architecture="direct", ram_depth=1000)
    frames = random_frames(core.spec, 8)
    run = simulate(core, frames, gaps=0.5, stalls=0.3)
    assert np.array_equal(run.frames, frames @ scipy.linalg.hadamard(size))


def test_a_burst_frame_takes_a_sweep_for_each_stage_and_one_to_load():
    core = FHT(1024, architecture="burst")
    frames = random_frames(core.spec, 2)
    run = simulate(core, frames, backend="compiled")
    assert np.array_equal(run.frames, frames @ scipy.linalg.hadamard(1024))
    assert handshakes(run)[0][1024] - handshakes(run)[0][0] == clocks_a_frame(core.spec) == 11_308


@pytest.mark.parametrize("order", ["sequency", "dyadic"])
@pytest.mark.parametrize("ram_style", ["block", "spram"])
def test_burst_reorders_in_its_one_memory(order, ram_style):
    core = FHT(32, architecture="burst", order=order, ram_style=ram_style)
    frames = random_frames(core.spec, 2)
    assert np.array_equal(simulate(core, frames, stalls=0.2).frames, frames @ hadamard(32, order).T)
    assert latency(core.spec) == latency(FHT(32, architecture="burst", ram_style=ram_style).spec)


def test_each_frame_has_its_own_size():
    asked, lengths = [1, 4, 0, 2, 31, 3, 5], [2, 16, 16, 4, 16, 8, 16]
    samples = np.random.default_rng(0).integers(-128, 128, sum(lengths))
    sizes = np.concatenate([[k] + [1] * (n - 1) for k, n in zip(asked, lengths, strict=True)])
    run = simulate(
        FHT(16, architecture="burst", variable_size=True),
        {"data": samples, "log2_size": sizes},
        gaps=0.2,
    )
    frames = np.split(samples, np.cumsum(lengths)[:-1])
    assert run["data"].ravel().tolist() == [
        y for x in frames for y in scipy.linalg.hadamard(len(x)) @ x
    ]
    assert (np.flatnonzero(run["last"]) + 1).tolist() == np.cumsum(lengths).tolist()


def test_a_frame_of_65536_points_picks_burst(cli):
    frame = np.random.default_rng(0).integers(-128, 128, 65536)
    np.save("x.npy", frame)
    assert cli("transform", "x.npy", "-o", "y.npy").status == 0
    assert np.array_equal(np.load("y.npy")[0], fht(frame))


@pytest.mark.parametrize(
    ("kind", "options", "cause"),
    [
        (FHT, {"size": 65536}, "burst architecture goes up"),
        (FHT, {"size": 2**21, "architecture": "burst"}, "1048576"),
        (Decoder, {"size": 65536, "architecture": "burst"}, "32768"),
        (FHT, {"lanes": 2, "architecture": "burst"}, "lanes must be 1"),
        (FHT, {"ram_style": "spram"}, "must be burst"),
        (FHT, {"variable_size": True}, "must be burst"),
        (
            FHT,
            {"variable_size": True, "architecture": "burst", "order": "dyadic"},
            "one fixed size",
        ),
    ],
)
def test_what_an_architecture_cannot_do_is_refused(kind, options, cause):
    with pytest.raises(ValueError, match=cause):
        kind(**options)


@pytest.mark.parametrize(("kind", "marked"), [(FHT, [11, 23]), (Decoder, [2, 5])])
def test_tlast_marks_every_third_result(kind, marked):
    core = kind(4, packet=3)
    assert (
        np.flatnonzero(simulate(core, random_frames(core.spec, 7), stalls=0.3)["last"]).tolist()
        == marked
    )


def test_the_signature_of_a_core_shows_its_options_and_their_defaults():
    assert inspect.signature(FHT).parameters["architecture"].default == "buffered"
