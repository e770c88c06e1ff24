"""The quantizer of the rotate core, for every input."""

from typing import Any

from amaranth import Cat, Const, Mux, Value

from fhtcore.model.cores.rotate import RotateModel
from fhtcore.rtl.floats.quantizer import Bf16Quantizer, MxQuantizer
from fhtcore.specs import RotateSpec
from fhtcore.specs.floats import BF16_NAN, MX_BLOCK, NAN_SCALE, SCALE_BIAS, Format
from fhtcore.verify.running import Running, RunningPart

from .plain import claim_delay_in_step, claim_flags_follow, looked_up, running_largest, send_frames


def claim_quantizer(spec: RotateSpec) -> Running:
    """Each result y stands for y c 2^(E + 2 - W), and gets the nearest code. Ties go to even.

    The statement never rounds or shifts a result. It compares it with the codes on either side.
    """
    run = RunningPart(part := MxQuantizer(spec) if spec.is_mx else Bf16Quantizer(spec))
    position = send_frames(run, part.i, spec.beats, gaps=False)
    steps, values = RotateModel(spec).quantizing_steps(), list(part.i.payload.data)
    claim_flags_follow(run, part.i, part.o, steps)
    claim_delay_in_step(run)
    magnitudes = [run.named(abs(value)) for value in values]
    for magnitude in magnitudes:
        run.assume(magnitude <= spec.size * (2 ** (spec.width - 1) - 1))

    # Each frame has any exponent field. The quantizer says when it has read one.
    fresh = run.any_value(spec.takes.exponent_bits)
    field = run.named(Mux(position == 0, fresh, run.kept(fresh, when=position == 0)))
    run.assume(field != 0)
    ends = part.i.valid & part.i.payload.last
    run.lemma(part.exponent_is_done == run.earlier(ends, part.steps_to_exponent))
    is_read, its_field = (
        run.earlier(each, part.steps_to_exponent) for each in (part.i.valid, field)
    )
    run.drive(part.exponent, Mux(is_read, its_field, run.any_value(len(field))))

    lane = run.any_constant(range(spec.lanes))
    y, code = run.earlier(looked_up(values, lane), steps), part.o.payload.data[lane]
    late_field = run.earlier(field, steps)
    size, is_nan = (
        Exact(run, abs(y) * spec.constant[0], late_field + spec.unit_exponent),
        late_field.all(),
    )
    if spec.is_mx:
        byte = _claim_scale(run, part, spec, position, magnitudes, field, lane, steps)
        is_right = _is_element(size.over(byte - SCALE_BIAS), y < 0, code, spec)
        run.claim(Mux(is_nan, code == 0, is_right), when=part.o.valid)
    else:
        is_normal = size.compared(Const(1), spec.gives.least_exponent) >= 0
        is_right = Mux(is_normal, _is_nearest(size, code[:-1], spec.gives), code[:-1] == 0)
        run.claim(
            Mux(is_nan, code == BF16_NAN, is_right & (code[-1] == (y < 0))), when=part.o.valid
        )
    run.depth = steps + spec.block_beats + 1 if spec.is_mx else steps + 1
    return run


class Exact:
    """The number ``count`` x 2^``exponent``."""

    def __init__(self, run: Running, count: Value, exponent: Value) -> None:
        self.run, self.count, self.exponent = run, run.named(count), run.named(exponent)

    def over(self, exponent: Value) -> "Exact":
        return Exact(self.run, self.count, self.exponent - exponent)

    def compared(self, count: Value, exponent: Any) -> Value:
        """-1, 0 or 1, as this is below, at or above ``count`` x 2^``exponent``."""
        # A shift by more places than either count has bits decides no differently.
        up, down = len(self.count), len(count)
        places = self.run.named(exponent - self.exponent)
        shift = Mux(places > up, up + down, Mux(places < -down, 0, places + down))
        ours, theirs = (
            self.count << down,
            self.run.named(count << shift[: (up + down).bit_length()]),
        )
        return self.run.named(Mux(ours < theirs, -1, ours != theirs))


def _is_nearest(size: Exact, code: Value, form: Format) -> Value:
    def rounds_above(code: Value) -> Value:
        """Whether ``size`` lies nearer to the next code, or midway where that is the even one."""
        field = code[form.fraction_bits :]
        significand = Cat(code[: form.fraction_bits], field != 0)
        unit = Mux(field == 0, 0, field - 1) + form.least_exponent - form.fraction_bits
        side = size.compared(Cat(1, significand), unit - 1)
        return (side > 0) | (side == 0) & code[0]

    is_high_enough = (code == form.largest_code) | ~rounds_above(code)
    is_low_enough = (code == 0) | rounds_above((code - 1)[: len(code)])
    return (code <= form.largest_code) & is_high_enough & is_low_enough


def _is_element(size: Exact, is_negative: Value, code: Value, spec: RotateSpec) -> Value:
    if spec.out_format != "mxint8":
        return _is_nearest(size, code[:-1], spec.gives) & (code[-1] == is_negative)
    magnitude = Mux(is_negative, -code, code)[: len(code)]
    return _is_nearest(size, magnitude[:-1], spec.gives) & ~magnitude[-1]


def _claim_scale(
    run: Running,
    part: Any,
    spec: RotateSpec,
    position: Value,
    magnitudes: list[Value],
    field: Value,
    lane: Value,
    steps: int,
) -> Value:
    """The scale is the least at which the block's largest value fits. Returns the lane's byte."""
    beats, form = spec.block_beats, spec.gives
    ends_block = part.i.valid & (position % beats == beats - 1)
    blocks = [magnitudes[at : at + MX_BLOCK] for at in range(0, spec.lanes, MX_BLOCK)]
    peaks = [running_largest(run, block, part.i.valid, position % beats == 0) for block in blocks]
    if spec.size <= MX_BLOCK:
        # The transform keeps a frame's energy, so its largest result is at least its largest
        # sample. That one has its top bit set, unless it is subnormal or zero.
        top = spec.width - 2
        least_sample = 2 ** max(top - spec.takes.fraction_bits, 0)
        is_subnormal = (field == 1) & ((peaks[0] == 0) | (peaks[0] >= least_sample))
        run.assume((peaks[0] >= 2**top) | is_subnormal, when=ends_block)
    for beat in run.registers("beat"):
        run.lemma(beat == run.earlier(position % beats, part.steps_to_exponent - 1))
    for flag in run.registers("ends_block"):
        run.lemma(flag == run.earlier(position % beats == beats - 1, part.steps_to_exponent - 1))

    block = lane // MX_BLOCK
    peak = run.earlier(run.kept(looked_up(peaks, block), when=ends_block), steps - beats)
    byte, late_field = run.named(part.scale[block]), run.earlier(field, steps)
    scaled = Exact(run, peak * spec.constant[0], late_field + spec.unit_exponent)
    scaled = scaled.over(byte - SCALE_BIAS)

    def fits(doublings: int) -> Value:
        if spec.scale_rule == "floor":
            return scaled.compared(Const(1), form.top_exponent + 1 - doublings) < 0
        unit = form.top_exponent - form.fraction_bits - doublings
        return scaled.compared(Const(form.largest_significand), unit) <= 0

    is_least = ((byte == 2 * SCALE_BIAS) | fits(0)) & ((byte == 0) | ~fits(1)) & (byte != NAN_SCALE)
    run.claim(Mux(late_field.all(), byte == NAN_SCALE, is_least), when=part.o.valid)
    return byte
