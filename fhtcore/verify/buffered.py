"""The proof of a buffered transform's values, from its frame buffer to its output.

The frame buffer outputs the two halves of each frame side by side, as flow_control.py proves.
"""

from collections.abc import Sequence

from amaranth import Cat, Mux, Value

from fhtcore.checks import log2
from fhtcore.rtl.basics.ports import numbers
from fhtcore.rtl.fpga.ice40.butterflies import Ice40HalvesButterfly
from fhtcore.rtl.transform.chip_counter import CounterInternals
from fhtcore.specs import FHTSpec

from .flow_control import claim_control
from .folding import COUNTER_STEPS
from .invariants import Timing, claim_invariants
from .parts.plain import total
from .probe import TRANSFORM, Probe
from .schedule import Schedule
from .stages import claim_shown, join_lanes, join_stage, spans_of


def claim_buffered(probe: Probe) -> None:
    schedule, spec = Schedule(probe), probe.spec
    claim_control(schedule)

    def is_valid(age: int) -> Value:
        return schedule.window(age, spec.beats)

    stages, counts_chips = schedule.stages, schedule.folding.counts_chips
    values = _counted_chips(schedule) if counts_chips else _halves(schedule)
    age = 1 + (COUNTER_STEPS if counts_chips else 2)
    for span in spans_of(probe, spec.beats // stages.beats_a_word):
        contract = join_stage(probe, span, is_valid(age - 1), values)
        claim_invariants(contract, f"{TRANSFORM}.span{span}", Timing(schedule.count, age))
        probe.claim((contract.enters == is_valid(age)) & (contract.entered == is_valid(age + 1)))
        probe.claim(contract.taken == schedule.beat(age))
        probe.claim(contract.sent == schedule.beat(age + span))
        values, age = contract.outputs, age + span + 1
        probe.claim(contract.leaves == is_valid(age))
    ages = range(age, age + log2(stages.lanes) + 1)
    values, age = join_lanes(probe, list(map(is_valid, ages)), values), ages[-1]

    output = probe.part(TRANSFORM).o
    probe.claim(output.valid == is_valid(age))
    probe.claim(output.payload.last == schedule.beat(age).all(), when=output.valid)
    if spec.hard:
        values = [2 * half for half in values] if counts_chips else _of_chips(schedule, values, age)
    for result, value in zip(output.payload.data, values, strict=True):
        probe.claim(result.as_unsigned() == Cat(value)[: len(result)], when=output.valid)
    if isinstance(spec, FHTSpec):
        probe.claim(probe.ports["m_axis_tvalid"] == is_valid(age), when=~probe.waiting)
        claim_shown(probe, values)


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


def _of_chips(schedule: Schedule, values: Sequence[Value], age: int) -> list[Value]:
    """Returns the transform of hard chips, given the stages' results.

    The stages read a chip as v, which is 0 or -1. The chip's value is 2v + 1, and the transform of
    n ones is n at index 0 and zero elsewhere. A serial fold has two such transforms, in turn.
    """
    probe, stages, beat = schedule.probe, schedule.stages, schedule.beat(age)
    is_serial = schedule.folding.is_serial
    is_first = beat <= is_serial
    (flags,) = probe.design.registers(f"core.{TRANSFORM}.flags")
    probe.claim(flags == Cat(is_first, (beat == 0) & is_serial), when=probe.after(1) | is_serial)
    ones = Mux(is_first, stages.size >> is_serial, 0)
    return [2 * v + (0 if lane % stages.lanes else ones) for lane, v in enumerate(values)]


def _counted_chips(schedule: Schedule) -> Sequence[Value]:
    """Claims that the chip counter multiplies eight chips by each row of the matrix in turn.

    Returns the counter's output, which is half of that product.
    """
    probe, counter = schedule.probe, schedule.probe.part(f"{TRANSFORM}.counter")
    inside: CounterInternals = counter.internals
    is_at = {age: schedule.window(age, probe.spec.beats) for age in range(1, 5)}
    row = schedule.beat(1)[-3:]
    probe.claim(inside.row == row, when=is_at[1])
    chips = enumerate(schedule.frame_word)
    is_negative = probe.earlier(Cat(chip ^ (row & column).xor() for column, chip in chips))
    probe.claim(inside.products == is_negative, when=is_at[2])
    terms = [1 - 2 * bit for bit in is_negative]
    fours = [probe.earlier(total(terms[:4])), probe.earlier(total(terms[4:]))]
    for half, four in zip(inside.fours, fours, strict=True):
        probe.claim(2 * half == four, when=is_at[3])
    probe.claim(2 * counter.o[0] == probe.earlier(total(fours)), when=is_at[4])
    return list(counter.o)
