"""Tests random parameters with gaps, stalls and resets, against the cycle model."""

import os
from dataclasses import fields, replace
from itertools import islice

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given, settings
from hypothesis import strategies as st
from support import random_frames

from fhtcore import specs
from fhtcore.model import fht, predict, results
from fhtcore.rtl import FHT, core_for
from fhtcore.rtl.axis import AxiStream
from fhtcore.sim import Simulation, simulate
from fhtcore.sim.stimulus import random_beats, random_runs
from fhtcore.specs.families import CHIPS
from fhtcore.specs.floats import IN_FORMATS, OUT_FORMATS, SCALE_RULES
from fhtcore.specs.limits import ARCHITECTURES

PAUSES = st.sampled_from([0.0, 0.1, 0.6]) | st.lists(st.booleans(), max_size=9).map(
    lambda p: [*p, False]
)


def declared(option):
    """Returns the values to try for an option that has no list of its own below."""
    if option.default is False:
        return st.booleans()
    return st.sampled_from(option.metadata.get("choices", [option.default]))


@st.composite
def any_spec(draw, kind, architecture, chips):
    bits, width = draw(st.integers(1, 5)), draw(st.sampled_from([1, 2, 3, 8, 13, 32]))
    is_burst = architecture == "burst"
    choices = {
        "size": st.just(2**bits),
        "lanes": st.integers(0, 0 if is_burst else min(bits, 4)).map(lambda k: 2**k),
        "width": st.just(width),
        "architecture": st.just(architecture),
        "ram_depth": st.sampled_from([None, None, 1, 4, 8, 1000]),
        "ram_style": st.sampled_from([None, None, "block", "spram" if is_burst else "distributed"]),
        "chip": st.sampled_from(chips),
        "tag_bits": st.sampled_from([None, 1, 7, 32]),
        "search_lanes": st.sampled_from([1, 1, 2, 4, 16, 32]),
        "always_ready": st.sampled_from([False, False, False, True]),
        "packet": st.sampled_from([None, None, 1, 3]),
        "order": st.sampled_from(["natural", "sequency", "dyadic"]),
        "out_width": st.none() | st.integers(1, width + bits),
        "length": st.sampled_from([1, 20, 31, 32, 33, 64, 1024]),
        **dict.fromkeys(["signs", "base", "taps", "timescale"], st.none()),
        **dict.fromkeys(["variable_size", "block_float", "dma"], st.just(False)),
    }
    if kind is specs.MLSSpec:
        choices |= {
            "order": st.just(bits + 1),
            "state": st.integers(1, 3),
            "width": st.just(max(width, 2)),
        }
    if kind is specs.RotateSpec:
        out_format = draw(st.sampled_from(list(OUT_FORMATS)))
        size, base = draw(st.sampled_from([(16, None), (32, None), (64, None), (96, "dao")]))
        has_blocks = OUT_FORMATS[out_format].scale_bits > 0
        size = size if has_blocks else size // 8
        blocks = [16, 32, size, 32 if base else 128] if has_blocks else [32]
        choices |= {
            "size": st.just(size),
            "base": st.just(base),
            "lanes": st.sampled_from([1] if is_burst or size in (2, 12) else [1, 4]),
            "width": st.just(max(width, 2)),
            "signs": st.sampled_from([None, ((1, -1, -1, -1) * size)[:size]]),
            "in_format": st.sampled_from(list(IN_FORMATS)),
            "block": st.sampled_from(blocks),
            "out_format": st.just(out_format),
            "normalize": st.sampled_from(["sqrt", "none"]),
            "scale_rule": st.sampled_from(SCALE_RULES if "mx" in out_format else ["floor"]),
        }
    options = {each.name: draw(choices.get(each.name, declared(each))) for each in fields(kind)}
    return kind(**options | (draw(fht_options(options)) if kind is specs.FHTSpec else {}))


@st.composite
def fht_options(draw, usual):
    if usual["architecture"] != "buffered" and draw(st.integers(0, 3)) == 0:
        return {"variable_size": True, "order": "natural"}
    options = {
        "size": usual["size"],
        "block_float": usual["out_width"] is not None and draw(st.booleans()),
    }
    if draw(st.integers(0, 2)) == 0:
        base = draw(st.sampled_from(["dao", "quarot", [[-1, -1], [1, -1]], [[-1]]]))
        lanes = min(usual["lanes"], 2)
        size = (
            (12 if isinstance(base, str) else len(base)) * lanes * draw(st.sampled_from([1, 2, 4]))
        )
        options |= {"base": base, "size": max(size, 2), "lanes": lanes, "order": "natural"}
        options["out_width"] = usual["out_width"] and min(usual["out_width"], usual["width"] + 1)
    if draw(st.booleans()):
        options["signs"] = np.random.default_rng(0).choice([1, -1], options["size"])
    return options


def variants():
    for kind in specs.KINDS.values():
        usual = ["burst" if kind is specs.MLSSpec else "buffered"]
        for architecture in ARCHITECTURES if "architecture" in kind().options() else usual:
            name = f"{kind.__name__}-{architecture}"
            if kind is specs.RotateSpec:
                yield pytest.param(kind, architecture, CHIPS, id=name)
                continue
            yield pytest.param(kind, architecture, CHIPS[:1], id=name)
            if kind in (specs.FHTSpec, specs.DecoderSpec, specs.ShortBlockSpec, specs.MLSSpec):
                yield pytest.param(kind, architecture, CHIPS[1:], id=f"{name}-other-chips")


@pytest.mark.long
@pytest.mark.parametrize(("kind", "architecture", "chips"), list(variants()))
@settings(max_examples=int(os.environ.get("FHTCORE_EXAMPLES", 14)))
@given(data=st.data(), gaps=PAUSES, stalls=PAUSES, seed=st.integers(0, 999))
def test_any_core_follows_the_cycle_model(kind, architecture, chips, data, gaps, stalls, seed):
    follow_the_cycle_model(data.draw(any_spec(kind, architecture, chips)), gaps, stalls, seed)


@pytest.mark.parametrize("kind", specs.KINDS)
def test_each_kind_of_core_follows_the_cycle_model(kind):
    smaller = {"shortblock": {"length": 40}, "mls": {"order": 5}}
    follow_the_cycle_model(specs.KINDS[kind](**smaller.get(kind, {})), 0.1, 0.3, seed=1)


def follow_the_cycle_model(spec, gaps, stalls, seed):
    simulation, stalls = Simulation(core_for(spec), "python"), 0 if spec.always_ready else stalls
    for beats, options in islice(random_runs(simulation.top, 2, seed), 2):
        simulation.run(beats, **options)
    count = 4 if isinstance(spec, specs.EncoderSpec) else 3 * spec.usual_beats + 1
    beats = random_beats(simulation.top, count, np.random.default_rng(seed))
    run = simulation.run(beats, gaps=gaps, stalls=stalls, seed=seed)
    assert all(np.array_equal(run[name], values) for name, values in results(spec, beats).items())


@pytest.mark.long
@pytest.mark.parametrize(("size", "width", "lanes"), [(1024, 8, 1), (32768, 32, 1), (256, 2, 256)])
def test_the_largest_cores_compute_the_transform(size, width, lanes):
    core = FHT(size, width, lanes)
    frames = random_frames(core.spec, 3)
    run = simulate(
        core, frames, gaps=0.1, stalls=0.1, backend="python" if lanes > 1 else "compiled"
    )
    expected = fht(frames) if size > 1024 else frames @ scipy.linalg.hadamard(size)
    assert np.array_equal(run.frames, expected)


WITH_TAGS = [each for each in variants() if "tag_bits" in each.values[0]().options()]


@pytest.mark.parametrize(("kind", "architecture", "chips"), WITH_TAGS)
@settings(max_examples=25)
@given(data=st.data())
def test_no_more_frames_are_in_flight_than_the_spec_allows(kind, architecture, chips, data):
    spec = data.draw(any_spec(kind, architecture, chips))
    spec = replace(spec, tag_bits=32)
    count = 60 * (1 if kind is specs.EncoderSpec else spec.usual_beats)
    beats = random_beats(AxiStream(core_for(spec)), count, np.random.default_rng(0))
    if kind is specs.ShortBlockSpec:
        beats |= {"last": np.ones(count, int), "bits": np.zeros(count, int)}
    run = predict(spec, beats | {"tag": np.arange(count)})
    firsts, shown = np.unique(run.outputs["tag"], return_counts=True)
    begins = np.flatnonzero(run.i_valid & run.i_ready)[firsts]
    ends = np.flatnonzero(run.o_valid)[np.cumsum(shown) - 1]
    in_flight = np.arange(1, len(begins) + 1) - np.searchsorted(ends, begins)
    assert in_flight.max() <= spec.frames_in_flight
