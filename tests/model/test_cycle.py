import numpy as np
import pytest

from fhtcore import specs
from fhtcore.model import latency, predict
from fhtcore.rtl import core_for
from fhtcore.rtl.axis import AxiStream
from fhtcore.sim.stimulus import random_beats


@pytest.mark.parametrize(
    "spec",
    [kind() for kind in specs.KINDS.values()]
    + [specs.FHTSpec(size=8, framed=True, order="dyadic"), specs.DecoderSpec(size=4, lanes=4)],
)
def test_the_closed_form_follows_the_rules_clock_by_clock(spec):
    beats = random_beats(AxiStream(core_for(spec)), 150, np.random.default_rng(0))
    quick, slow = predict(spec, beats), predict(spec, beats, stalls=1e-12)
    for flag in ("i_valid", "i_ready", "o_valid", "o_ready"):
        assert np.array_equal(getattr(quick, flag), getattr(slow, flag))


def test_the_cycle_model_matches_the_manuals_timing_diagram():
    spec = specs.FHTSpec(size=4)
    run = predict(spec, {"data": np.ones((4, 1), int)}, stalls=np.arange(40) == 10)
    assert np.flatnonzero(run.o_valid).tolist() == [9, 10, 11, 12, 13]
    assert np.flatnonzero(~run.i_ready).tolist() == [11]
    assert latency(spec) == (6, 7)


def test_every_latency_in_the_stated_range_occurs():
    spec, seen = specs.FHTSpec(), set()
    for wait in range(32):
        run = predict(spec, {"data": np.ones((64, 1), int)}, gaps=np.arange(400) < wait)
        seen.add(run.o_valid.argmax() - (wait + 63))
    assert seen == set(range(40, 72)) and latency(spec) == (40, 71)


@pytest.mark.parametrize("stalls", [1.0, -0.1, [1, 1], [], "often"])
def test_pauses_that_never_end_are_refused(stalls):
    with pytest.raises((ValueError, TypeError), match="stalls must"):
        predict(specs.FHTSpec(), {"data": np.ones((1, 1), int)}, stalls=stalls)
