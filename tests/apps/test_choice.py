import json
import math
import shlex

import numpy as np
import pytest

from fhtcore import apps
from fhtcore.apps.core_notes import fifo_depth, fifo_growth, rate_notes, sink_note, slowest_sink
from fhtcore.bench import candidates
from fhtcore.errors import Failure
from fhtcore.model.cycle import predict
from fhtcore.model.timing import longest_not_ready
from fhtcore.rtl import FHT, Rotator
from fhtcore.sim import simulate
from fhtcore.specs import DecoderSpec, FHTSpec, RotateSpec

SMALL = ("choose", "fht", "--size", 8, "--width", 4)


def shapes(need, clocks=None, kind="fht", **options):
    first, *_ = candidates.by_lanes(kind, options, need, clocks)
    return [(spec.architecture, spec.lanes) for spec in first]


def test_only_the_fewest_lanes_that_keep_up_are_candidates():
    assert shapes(491.52e6 / 122.88e6) == shapes(2.1) == [("buffered", 4), ("direct", 4)]
    assert shapes(0.1) == [("buffered", 1), ("direct", 1), ("burst", 1)]
    assert shapes(0.2) == [("buffered", 1), ("direct", 1)]
    assert shapes(0.1, clocks=7) == [("direct", 1)]
    assert shapes(0.1, clocks=6) == [("buffered", 64), ("direct", 64)]


def test_the_users_options_are_kept():
    assert shapes(0.1, architecture="buffered", lanes=8) == [("buffered", 8)]
    assert shapes(0.5, variable_size=True) == [("direct", 1)]
    assert shapes(0.01, size=65536) == [("burst", 1)]
    assert shapes(8, kind="rotate", size=96, base="dao") == [("buffered", 8), ("direct", 8)]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--rate 1G --mhz 100", "keeps up with --rate: that is 10 samples a clock"),
        ("--rate 200M --mhz 100 --lanes 1", "the fastest with these options takes 1"),
        (
            "--rate 1M --mhz 100 --latency 2",
            "--latency 2: of those that keep up, the quickest takes 3",
        ),
    ],
)
def test_a_failed_choice_names_the_requirement_that_no_core_meets(cli, flags, cause):
    done = cli(*SMALL, "--chip", "zynq", *flags.split())
    assert (done.status, done.out) == (1, "") and cause in done.err


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--rate 500m", "--rate must be samples a second"),
        ("--rate 0", "--rate must be samples a second"),
        ("--rate 1.2.3M", "--rate must be samples a second"),
        ("--mhz 2.5e8", "--mhz must be a number above 0 and below 2000"),
        ("--mhz nan", "--mhz must be"),
        ("--size 12", "--size"),
        ("--lanes 3", "--lanes must be a power of two"),
        ("--biorthogonal", "is not for fht"),
        ("--chip nexus", "chip must be one of"),
    ],
)
def test_a_bad_requirement_is_refused(cli, flags, cause):
    usual = ("--chip", "xilinx", "--rate", "1M", "--mhz", 100)
    assert cli(*SMALL, *usual, *flags.split()).is_refusal(cause)


@pytest.mark.long
def test_choose_prints_the_figures_of_bench_and_a_command_that_exports_the_best_core(cli, tmp_path):
    (tmp_path / "my signs.csv").write_text("1,-1,1,1,-1,1,1,1")
    request = (
        *SMALL,
        "--chip",
        "Artix-7",
        "--rate",
        "5e8",
        "--mhz",
        250,
        "--signs",
        "my signs.csv",
    )
    done, found = cli(*request), json.loads(cli(*request, "--json").out)
    assert "no clock rate was checked" in done.err
    assert sorted((core["architecture"], core["lanes"]) for core in found) == [
        ("buffered", 2),
        ("direct", 2),
    ]
    areas = [
        json.loads(cli("bench", "fht", *core["flags"], "--json").out)["area"] for core in found
    ]
    assert [core["area"] for core in found] == areas == sorted(areas)
    command = shlex.split(done.out.splitlines()[-1])
    assert command == ["fhtcore", "export", "fht", *found[0]["flags"], "-o", "fht.v"]
    assert cli(*command[1:]).status == 0 and "module fht" in (tmp_path / "fht.v").read_text()


@pytest.mark.long
def test_choose_weighs_block_rams_and_checks_the_clock_on_ice40():
    request = {"size": 8, "width": 4, "architecture": "direct", "chip": "ice40", "rate": "50M"}
    (core,) = apps.choose("fht", mhz=100, **request)
    (with_ram,) = apps.choose("fht", mhz=100, ram_depth=4, route=False, **request)
    assert core.options["ram_depth"] == 8 and core.block_rams == 0 and core.mhz >= 100
    assert with_ram.area == with_ram.logic + 240 > core.area and with_ram.mhz is None
    with pytest.raises(Failure, match=r"no core reaches mhz=900.* clock rate of \d+"):
        apps.choose("fht", mhz=900, lanes=1, ram_depth=8, **request)


@pytest.mark.long
@pytest.mark.parametrize("route", [[], ["--no-route"]])
def test_a_core_that_outgrows_a_small_device_is_passed_over(cli, route):
    core = "fht --size 16 --width 24 --lanes 4 --architecture direct --ram-depth 64"
    done = cli("choose", *core.split(), "--chip", "hx1k", "--rate", "400M", "--mhz", 100, *route)
    assert done.status == 1 and "logic cells, and the HX1K has 1280" in done.err


LONG_FRAME = "choose fht --size 8192 --width 16 --rate 48k --no-route --json".split()


@pytest.mark.long
def test_a_frame_that_outgrows_block_ram_goes_into_spram(cli):
    done = cli(*LONG_FRAME, "--chip", "iCE40UP5K-SG48I", "--mhz", 24)
    (core,) = json.loads(done.out)
    assert "spram" in core["flags"] and (core["block_rams"], core["sprams"]) == (0, 2)
    assert core["area"] < 340 and core["closed_clocks"] == 204904
    assert "204904 clocks" in done.err and "a FIFO of 410 samples" in done.err
    too_fast = cli(*LONG_FRAME, "--chip", "up5k", "--mhz", 80)
    assert too_fast.status == 1 and "SPRAM is guaranteed only up to 70 MHz" in too_fast.err


def test_buffers_that_outgrow_the_device_need_no_synthesis(cli):
    done = cli(*LONG_FRAME, "--chip", "hx8k", "--mhz", 24)
    assert done.status == 1 and "block RAMs, and the HX8K has 32" in done.err


@pytest.mark.long
def test_logic_that_is_slower_than_the_clock_is_refused_where_its_delays_are_known(cli):
    request = (*SMALL, "--lanes", 1, "--rate", "900M", "--mhz", 900, "--chip")
    done = cli(*request, "zynq")
    assert done.status == 1 and "no core reaches --mhz 900:" in done.err
    done = cli(*request, "xcvu9p")
    assert done.status == 0 and "for an older family" in done.err
    assert "the capacity of xcvu9p is not known" in done.err


@pytest.mark.parametrize(
    "core",
    [
        FHT(16, architecture="burst"),
        FHT(48, base="dao", architecture="burst"),
        Rotator(64, architecture="burst"),
    ],
)
def test_the_stated_longest_time_with_ready_low_equals_the_simulated_time(core):
    trace = simulate(core, np.zeros((2, core.spec.usual_beats), int), backend="python").trace
    ready = "".join(map(str, trace["s_axis_tready"].ravel().astype(int)))
    assert max(map(len, ready.strip("0").split("1"))) == longest_not_ready(core.spec)


def test_the_stated_cost_of_a_change_of_size_matches_a_simulation():
    core = FHT(256, architecture="direct", variable_size=True)
    (note,) = rate_notes(core.spec, 1.0)
    assert "up to 264 clocks" in note and "half the rate" in note
    sizes = np.repeat([8, 7] * 10, [256, 128] * 10)
    run = simulate(core, {"data": np.zeros_like(sizes), "log2_size": sizes})
    assert 0.45 < len(sizes) / run.clocks < 0.5


@pytest.mark.long
def test_buffers_that_outgrow_the_lut_ram_go_into_block_ram(cli):
    core = "fht --size 768 --width 12 --base dao --architecture buffered --chip tang-nano-9k"
    done = cli("choose", *core.split(), "--rate", "27M", "--mhz", 27)
    assert done.status == 0 and "311 LUT RAMs, and the GW1N-9 has 270" in done.err
    assert "--ram-depth 64 --ram-style block" in done.out.splitlines()[-1]


def backlogs(spec, clocks_a_sample, clocks_a_result, frames=6):
    """Returns the most samples that wait in a FIFO during each frame, by the cycle model."""
    count = frames * spec.usual_beats
    stalls = np.arange(clocks_a_result) > 0
    beats = {"data": np.zeros((count, 1), int)}
    # A source with no gaps gives the fewest clocks from each sample to the next.
    run = predict(spec, beats, stalls=stalls)
    waits, taken, found = np.diff(np.flatnonzero(run.i_valid & run.i_ready), prepend=-1), -1, []
    for sample, wait in enumerate(waits):
        taken = max(taken + wait, sample * clocks_a_sample)
        found.append(taken // clocks_a_sample + 1 - sample)
    return np.reshape(found, (frames, -1)).max(axis=1)


def test_the_stated_cost_of_a_slow_sink_matches_the_cycle_model():
    spec, rate = FHTSpec(size=1024, architecture="burst"), 1 / 24
    note = sink_note(spec, rate)
    assert "never stalls" in note and "up to 43 samples" in note and "at most 13 clocks" in note
    assert fifo_depth(spec, rate) == 429
    # The formula rounds up, and ignores that the last results leave after `ready` has risen.
    for clocks, depth in ((1, 429), (12, 897)):
        found = max(backlogs(spec, 24, clocks))
        stated = fifo_depth(spec, rate) + (clocks - 1) * fifo_growth(spec, rate)
        assert depth - 1 <= found <= depth <= stated < depth + 2
    assert np.ptp(backlogs(spec, 24, 13)[2:]) <= 1
    assert all(np.diff(backlogs(spec, 24, 14)) > 0)
    assert all(np.diff(backlogs(spec, 24, 20)) > 0)


@pytest.mark.parametrize(
    "spec",
    [
        FHTSpec(size=64, architecture="burst"),
        FHTSpec(size=48, base="dao", architecture="burst"),
        DecoderSpec(size=16, architecture="burst"),
        RotateSpec(size=64, architecture="burst"),
    ],
)
def test_the_slowest_sink_that_is_allowed_keeps_up_within_the_stated_fifo(spec):
    rate = 1 / 40
    most = slowest_sink(spec, rate)
    assert most > 1
    allowed = fifo_depth(spec, rate) + (most - 1) * math.ceil(fifo_growth(spec, rate))
    assert max(backlogs(spec, 40, most, frames=20)) <= allowed


@pytest.mark.parametrize("architecture", ["buffered", "direct"])
def test_a_streaming_core_keeps_up_with_a_sink_as_fast_as_its_source(architecture):
    spec = FHTSpec(size=16, lanes=2, architecture=architecture)
    assert (slowest_sink(spec, 2), slowest_sink(spec, 0.5)) == (1, 4)
    run = predict(spec, {"data": np.zeros((800, 2), int)}, stalls=np.arange(4) > 0)
    assert len(run.i_ready) == pytest.approx(800 * 4, rel=0.03)
    assert "never stalls" in sink_note(spec, 2)
