"""The proof of a buffered core's values, from its frame buffer to its output port.

The frame buffer outputs the two halves of each frame side by side, as flow_control.py proves.
"""

from collections.abc import Sequence

from amaranth import Cat, Mux, Signal, Value

from fhtcore.checks import log2
from fhtcore.rtl.argmax.argmax import Argmax, flip_sign_bit
from fhtcore.rtl.basics.ports import numbers
from fhtcore.rtl.fpga.ice40.butterflies import Ice40HalvesButterfly
from fhtcore.rtl.fpga.lookahead import LookaheadMaximum
from fhtcore.specs import DecoderSpec, FHTSpec

from .flow_control import claim_control
from .invariants import Timing, claim_invariants
from .probe import TRANSFORM, Probe
from .schedule import Schedule
from .stages import claim_shown, join_lanes, join_stage, spans_of


def states_the_search(spec: DecoderSpec) -> bool:
    """Returns whether the proof of this decoder covers the search as well as the transform."""
    return spec.lanes == 1 and not spec.biorthogonal


def claim_buffered(probe: Probe) -> None:
    schedule, spec = Schedule(probe), probe.spec
    claim_control(schedule)

    def is_valid(age: int) -> Value:
        return schedule.window(age, spec.beats)

    values, age = _halves(schedule), 3
    for span in spans_of(probe, schedule.slot):
        contract = join_stage(probe, span, is_valid(age - 1), values)
        claim_invariants(contract, f"{TRANSFORM}.span{span}", Timing(schedule.phase, age))
        probe.claim((contract.enters == is_valid(age)) & (contract.entered == is_valid(age + 1)))
        probe.claim(contract.taken == schedule.beat(age))
        probe.claim(contract.sent == schedule.beat(age + span))
        values, age = contract.outputs, age + span + 1
        probe.claim(contract.leaves == is_valid(age))
    ages = range(age, age + log2(spec.lanes) + 1)
    values, age = join_lanes(probe, list(map(is_valid, ages)), values), ages[-1]

    coefficients = probe.part(TRANSFORM).o.payload.data
    probe.claim(Cat(coefficients) == Cat(values), when=is_valid(age))
    is_shown = probe.ports["m_axis_tvalid"]
    if isinstance(spec, FHTSpec):
        probe.claim(is_shown == is_valid(age), when=~probe.waiting)
        claim_shown(probe, values)
    elif states_the_search(spec):
        index, best = _lowest_largest(schedule, values[0], age)
        shown = probe.ports["m_axis_tdata"]
        probe.claim(is_shown == schedule.window(age + spec.size + 1, 1), when=~probe.waiting)
        is_right = (shown[:16] == index) & (shown[16:].as_signed() == best)
        probe.claim(is_right, when=is_shown & ~probe.waiting)


def _halves(schedule: Schedule) -> Sequence[Value]:
    """Claims that the first stage outputs the sums of a frame's halves, and then the differences.

    Returns the stage's output.
    """
    probe, spec, path = schedule.probe, schedule.probe.spec, f"{TRANSFORM}.halves"
    stage, word = probe.part(path), numbers(spec.width, 2 * spec.lanes)(schedule.frame_word)
    held = [probe.earlier(sample) for sample in word]
    firsts, seconds = held[: spec.lanes], held[spec.lanes :]
    is_inside, is_out = (schedule.window(age, spec.beats) for age in (2, 3))
    subtracts = schedule.beat(2)[-1]
    for out, a, b in zip(stage.o, firsts, seconds, strict=True):
        probe.claim(out == probe.earlier(Mux(subtracts, a - b, a + b)), when=is_out)

    left, right = Cat(firsts), Cat(seconds)
    if isinstance(stage, Ice40HalvesButterfly):
        probe.claim(stage.not_o.as_value() == ~stage.o.as_value(), when=is_out)
        operands, adds = stage.internals
        probe.claim(adds == ~subtracts, when=is_inside)
        left = Mux(subtracts, ~left, left)
    else:
        operands = stage.internals
        if not stage.logic_before_carry:
            right = Mux(subtracts, ~right, right)
    probe.claim(operands.subtracts == subtracts, when=is_inside)
    probe.claim((Cat(operands.left) == left) & (Cat(operands.right) == right), when=is_inside)
    return list(stage.o)


def _lowest_largest(schedule: Schedule, values: Value, age: int) -> tuple[Value, Value]:
    """Builds a plain running maximum as a reference, and claims that the core's maximum agrees.

    Returns the reference's index and score. If scores tie, the lowest index wins.
    """
    probe, m, size = schedule.probe, schedule.probe.m, schedule.probe.spec.size
    beat = schedule.beat(age)
    best, index = Signal.like(values), Signal.like(beat)
    leads = (beat == 0) | (values > best)
    with m.If(~schedule.waiting & leads):
        m.d.sync += [best.eq(values), index.eq(beat)]
    best_before, index_before = probe.earlier(best), probe.earlier(index)

    search: Argmax = probe.part("steps.argmax")
    maximum: LookaheadMaximum = probe.part("steps.argmax.maximum")
    inside = maximum.internals
    entering, comparing, holding = (schedule.window(age + lag, size) for lag in range(3))
    probe.claim((maximum.first == (beat == 0)) & (search.beat == beat), when=entering)
    previous, led = probe.earlier(values), probe.earlier(leads)
    decided = Mux(inside.led, inside.over_previous, inside.over_best)
    probe.claim((decided == led) & (inside.previous == flip_sign_bit(previous)), when=comparing)
    probe.claim(inside.previous_tag == schedule.beat(age + 1), when=comparing)
    probe.claim(
        Cat(best, index)
        == Mux(led, Cat(previous, schedule.beat(age + 1)), Cat(best_before, index_before)),
        when=comparing,
    )
    probe.claim(led, when=schedule.window(age + 1, 1))
    probe.claim(maximum.best == flip_sign_bit(best_before), when=holding)
    probe.claim(maximum.best_tag == index_before, when=holding)
    return index_before, best_before
