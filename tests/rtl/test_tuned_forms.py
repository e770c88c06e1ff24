"""The plain butterfly is right, and every tuned form gives the results of its plain form."""

from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
from alone import coin_flips, signed_values, simulate, with_gaps
from amaranth import Module, Signal, signed
from scipy.linalg import hadamard

from fhtcore.rtl.argmax.argmax import Comparator, RunningMaximum
from fhtcore.rtl.basics.ports import numbers
from fhtcore.rtl.fpga.families import forms_for
from fhtcore.rtl.fpga.ice40.arithmetic import Ice40Comparator
from fhtcore.rtl.fpga.ice40.lanes import butterflies_with_inverters
from fhtcore.rtl.fpga.lookahead import LookaheadMaximum
from fhtcore.rtl.fpga.memories import Memories
from fhtcore.rtl.transform.butterfly import Butterfly
from fhtcore.rtl.transform.lanes import LaneStages, plain_butterflies
from fhtcore.rtl.transform.lines import RamLine, ShiftLine
from fhtcore.rtl.transform.stage import Stage, feed
from fhtcore.rtl.transform.timed import TimedControl
from fhtcore.specs import Stages
from fhtcore.specs.families import FAMILIES

CHIPS = ("ice40", "ecp5", "xilinx")
AGE = 3  # A timed stage's first block starts on this clock.
BEATS, LANES = 48, 2

each_chip = pytest.mark.parametrize("chip", CHIPS)
each_width = pytest.mark.parametrize("width", [3, 24])
# A delay line of fewer than four words is never a RAM.
each_delay = pytest.mark.parametrize(
    ("span", "delay"),
    [(span, "registers") for span in (1, 2, 4, 8)]
    + [(span, ram) for span in (4, 8) for ram in ("distributed", "block")],
)


def forms_of(chip, delay="registers"):
    if delay == "registers":
        return forms_for(Memories(FAMILIES[chip], ram_depth=64, ram_style="distributed"))
    return forms_for(Memories(FAMILIES[chip], ram_depth=4, ram_style=delay))


def plain_stage(width, span, control):
    line = ShiftLine(numbers(width + 1, LANES), span, forms_of("ice40").memories)
    return Stage(Butterfly(width, LANES), line, control)


def stage_results(stage, clocks, beats, **controls):
    """Returns ``o`` on each clock. The ports that only tuned forms have are driven here too."""
    inputs = {"i": beats, "next_i": beats[1:], "not_i": ~beats} | controls
    inputs = {name: values for name, values in inputs.items() if name in stage.signature.members}
    return simulate(stage, clocks, inputs, "o")[0]


def timed_results(stage, width, span):
    beats = np.pad(signed_values(width, BEATS, LANES), ((AGE, 0), (0, 0)))
    first = AGE + span + 1
    count = np.arange(first + BEATS) % (2 * span)
    return stage_results(stage, first + BEATS, beats, count=count)[first:].tolist()


@cache
def plain_results(width, span):
    return timed_results(plain_stage(width, span, TimedControl(span, AGE)), width, span)


@each_width
@pytest.mark.parametrize("span", [1, 2, 4, 8])
def test_a_stage_with_the_plain_butterfly_outputs_the_sums_and_then_the_differences(width, span):
    a, b = signed_values(width, BEATS, LANES).reshape(-1, 2, span, LANES).swapaxes(0, 1)
    assert plain_results(width, span) == np.hstack([a + b, a - b]).reshape(-1, LANES).tolist()


@each_chip
@each_width
@each_delay
def test_a_tuned_timed_stage_equals_the_plain_stage(chip, width, span, delay):
    stage = forms_of(chip, delay).timed_stage(width, LANES, span, AGE)
    assert timed_results(stage, width, span) == plain_results(width, span)
    assert isinstance(stage.line, RamLine) == (delay != "registers")


@each_chip
@each_delay
@pytest.mark.parametrize(("width", "is_first"), [(3, False), (24, True)])
def test_a_tuned_elastic_stage_with_gaps_equals_the_plain_stage(chip, span, delay, width, is_first):
    m, forms = Module(), forms_of(chip, delay)
    stages = Stages(size=2 * span * LANES, width=width, lanes=LANES, architecture="direct")
    m.submodules.entry = entry = forms.entry(stages)
    stage = forms.elastic_stage(width, LANES, span, is_first=is_first, can_skip=False)
    m.submodules.stage = stage
    feed(m, entry, stage)
    valid, beats = with_gaps(signed_values(width, BEATS, LANES))
    idle = int(not is_first)  # Only the first stage of a pipeline can receive a beat on clock 0.
    inputs = {
        "entry.i_valid": np.pad(valid, (idle, 0)),
        "entry.i": np.pad(beats, ((idle, 0), (0, 0))),
    }
    ports, clocks = SimpleNamespace(entry=entry, stage=stage), len(valid) + 2 * span + 4
    sends, results = simulate(m, clocks, inputs, "stage.control.sends", "stage.o", ports=ports)
    assert results[np.flatnonzero(sends) + 1].tolist() == plain_results(width, span)


@each_chip
@each_width
def test_a_tuned_burst_stage_equals_the_plain_stage(chip, width):
    # The stage passes some pairs on unchanged, as it does while a frame loads.
    beats, combine = signed_values(width, 2 * BEATS, LANES), np.kron(coin_flips(BEATS), [0, 1])
    plain, tuned = (
        stage_results(stage, len(beats), beats, combine=combine, next_combine=combine[1:])[2:]
        for stage in (plain_stage(width, 1, None), forms_of(chip).burst_stage(width, LANES))
    )
    assert tuned.tolist() == plain.tolist()


@each_chip
@each_width
def test_the_halves_butterfly_outputs_the_sum_or_the_difference(chip, width):
    halves = forms_of(chip).halves(width, LANES)
    (a, b), subtract = signed_values(width, 2, BEATS, LANES), coin_flips(BEATS)
    inputs = {"a": a, "b": b, "subtract": subtract}
    (results,) = simulate(halves, BEATS + halves.latency, inputs, "o")
    assert results[halves.latency :].tolist() == np.where(subtract[:, None], a - b, a + b).tolist()


def lane_results(stages, butterflies):
    part = LaneStages(stages, butterflies)
    beats = signed_values(stages.width, 24, stages.lanes)
    (results,) = simulate(part, len(beats) + part.latency, {"i": beats, "not_i": ~beats}, "o")
    return results[part.latency :].tolist()


def one_beat_of(lanes, width):
    return Stages(size=lanes, width=width, lanes=lanes, architecture="direct")


@each_width
def test_the_plain_lane_stages_multiply_a_beat_by_the_hadamard_matrix(width):
    expected = signed_values(width, 24, 8) @ hadamard(8)
    assert lane_results(one_beat_of(8, width), plain_butterflies) == expected.tolist()


@each_width
@pytest.mark.parametrize("chip", [*CHIPS, "intel"])
def test_the_tuned_lane_butterflies_equal_the_plain_butterflies(chip, width):
    stages = one_beat_of(8, width)
    tuned = forms_of(chip).lane_butterflies(stages)
    assert lane_results(stages, tuned) == lane_results(stages, plain_butterflies)


@each_width
def test_the_ice40_lane_butterflies_with_inverters_equal_the_plain_butterflies(width):
    # The iCE40 picks this form only for a very wide beat, which would be slow to simulate.
    tuned, stages = forms_of("ice40").lane_butterflies(one_beat_of(32, 24)), one_beat_of(8, width)
    assert tuned is butterflies_with_inverters
    assert lane_results(stages, tuned) == lane_results(stages, plain_butterflies)


@pytest.mark.parametrize("comparator", [Comparator, Ice40Comparator])
def test_each_comparator_says_whether_the_challenger_is_strictly_larger(comparator):
    m, ports = Module(), SimpleNamespace(challenger=Signal(3), holder=Signal(3), exceeds=Signal())
    holder = comparator().staged_holder(m, ports.holder, "holder")
    m.d.comb += ports.exceeds.eq(comparator().exceeds(ports.challenger, holder))
    challengers, holders = np.divmod(np.arange(64), 8)
    inputs = {"holder": holders, "challenger": [0, *challengers]}
    (exceeds,) = simulate(m, 65, inputs, "exceeds", ports=ports)
    assert exceeds[1:].tolist() == (challengers > holders).tolist()


@each_width
@pytest.mark.parametrize("comparator", [Comparator, Ice40Comparator])
def test_the_lookahead_maximum_equals_the_running_maximum_even_with_ties(comparator, width):
    scores, first = signed_values(width, 200) + 2 ** (width - 1), [1, *coin_flips((199, 2)).all(1)]
    expected = []
    for tag, score in enumerate(scores):
        expected.append([score, tag] if first[tag] or score > expected[-1][0] else expected[-1])
    inputs = {"score": scores, "tag": range(200), "first": first}
    plain, tuned = (
        np.transpose(simulate(part, 202, inputs, "best", "best_tag"))[2:].tolist()
        for part in (RunningMaximum(width, 8), LookaheadMaximum(width, 8, comparator()))
    )
    assert tuned == plain == expected


@each_chip
@each_width
def test_the_tuned_negations_and_the_tuned_magnitude_equal_python_arithmetic(chip, width):
    m, forms, value, negate = Module(), forms_of(chip), Signal(signed(width)), Signal()
    outputs = {
        "later": forms.negated_if(m, value, negate),
        "at_once": forms.negated_at_once(value, negate).as_unsigned(),
        "magnitude": forms.magnitude(value).as_unsigned(),
    }
    values, negates = signed_values(width, 100), coin_flips(100)
    ports = SimpleNamespace(value=value, negate=negate, **outputs)
    inputs = {"value": values, "negate": negates}
    later, at_once, magnitude = simulate(m, 101, inputs, *outputs, ports=ports)
    expected = np.where(negates, -values, values)
    assert later[1:].tolist() == expected.tolist()
    assert at_once[:-1].tolist() == (expected % 2**width).tolist()
    assert magnitude[:-1].tolist() == abs(values).tolist()
