"""The statement for the quantizer of the rotate core, in every format and for every input.

Each result y of the transform stands for the number y c 2^(E + 2 - W), and must get the nearest
code. Here c is the normalizing factor, E is the frame's largest exponent, and W is ``spec.width``.
The statement never rounds, shifts or divides a result. It only compares the exact number with the
midpoints between the output code and the neighbouring codes.
"""

from amaranth import Const, Mux, Signal, Value

from fhtcore.rtl.rotate.rotator import quantizer_for
from fhtcore.specs import RotateSpec
from fhtcore.verify.running import Running, RunningPart

from .exact import Exact, is_nearest
from .formats import (
    FLOAT16,
    FLOATS,
    NAN_SCALE,
    SCALE_BIAS,
    Float,
    Integer,
    inverse_root,
    output_format,
)
from .lengths import beats_of_one_scale, block_length, frame_beats
from .plain import claim_delay_in_step, claim_flags_follow, looked_up, running_largest, send_frames


def claim_quantizer(spec: RotateSpec) -> Running:
    form, statement = output_format(spec.out_format), _Statement(spec)
    if isinstance(form, Integer):
        statement.claim_integer(form)
    elif form.largest:
        statement.claim_mx(form)
    else:
        statement.claim_float(form)
    return statement.run


class _Statement:
    """Drives the quantizer with any frames, and follows one lane, which the solver picks.

    ``code`` is that lane's output. ``y`` is the transform's result that the code was made from, and
    ``field`` is the exponent field of that result's frame.
    """

    def __init__(self, spec: RotateSpec) -> None:
        self.spec, self.part, self.steps = spec, quantizer_for(spec), spec.latencies.quantizer
        self.input_format = FLOATS[spec.in_format]
        self.run = run = RunningPart(part := self.part)
        self.block_beats = beats_of_one_scale(spec)
        self.position = send_frames(run, part.i, frame_beats(spec), gaps=False)
        claim_flags_follow(run, part.i, part.o, self.steps)
        claim_delay_in_step(run, part.internals.line)
        self.values = list(part.i.payload.data)
        self.magnitudes = [run.named(abs(value)) for value in self.values]
        for magnitude in self.magnitudes:
            run.assume(magnitude <= spec.size * (2 ** (spec.width - 1) - 1), when=part.i.valid)

        self.entering_field = self._send_exponents()
        self.lane = run.any_constant(range(spec.lanes))
        self.y = run.earlier(looked_up(self.values, self.lane), self.steps)
        self.code = part.o.payload.data[self.lane]
        self.field = run.earlier(self.entering_field, self.steps)
        self.is_nan = self.field.all()
        run.depth = self.steps + 1 + (self.block_beats if block_length(spec) > 1 else 0)
        run.cover(part.o.valid & self.is_nan)

    def _send_exponents(self) -> Value:
        """Sends each frame's exponent field while it is read, and any value at other times."""
        run, part, is_first = self.run, self.part, self.position == 0
        fresh = run.any_value(self.input_format.exponent_bits)
        field = run.named(Mux(is_first, fresh, run.kept(fresh, when=is_first)))
        run.assume(field != 0)
        ends, steps = part.i.valid & part.i.payload.last, part.internals.steps_to_exponent
        run.lemma(part.exponent_is_done == run.earlier(ends, steps))
        is_read, its_field = run.earlier(part.i.valid, steps), run.earlier(field, steps)
        run.drive(part.exponent, Mux(is_read, its_field, run.any_value(len(field))))
        return field

    def _meant(self, magnitude: Value, divisor: int = 1) -> Exact:
        """Returns the real number that a magnitude of the followed frame stands for."""
        spec = self.spec
        factor, twos = inverse_root(spec.size) if spec.normalize == "sqrt" else (1, 0)
        unit = self.field + (2 - spec.width - self.input_format.bias + twos)
        return Exact(self.run, magnitude * factor, unit, divisor)

    def claim_float(self, form: Float) -> None:
        size, code = self._meant(abs(self.y)), self.code
        is_normal = size.compared(Const(1), form.least_exponent) >= 0
        is_right = Mux(is_normal, is_nearest(size, code[:-1], form), code[:-1] == 0)
        is_right &= code[-1] == (self.y < 0)
        self.run.claim(Mux(self.is_nan, code == form.quiet_nan, is_right), when=self.part.o.valid)

    def claim_mx(self, form: Float) -> None:
        byte, code = self._claim_mx_scale(form), self.code
        size = self._meant(abs(self.y)).over(byte - SCALE_BIAS)
        if form.is_twos_complement:
            magnitude = Mux(self.y < 0, -code, code)[: len(code)]
            is_right = is_nearest(size, magnitude[:-1], form) & ~magnitude[-1]
        else:
            is_right = is_nearest(size, code[:-1], form) & (code[-1] == (self.y < 0))
        self.run.claim(Mux(self.is_nan, code == 0, is_right), when=self.part.o.valid)

    def _claim_mx_scale(self, form: Float) -> Value:
        """Claims that the scale is the smallest that its rule allows. Returns the lane's byte."""
        run, spec, valid = self.run, self.spec, self.part.i.valid
        is_first, ends_block = self._block_edges(self.part.internals.steps_to_exponent - 1)
        peaks = [running_largest(run, b, valid, is_first) for b in self._blocks(self.magnitudes)]
        if spec.size <= spec.block:
            # The transform keeps a frame's energy, so its largest result is at least its largest
            # sample. That sample has its top bit set, unless it is subnormal or zero.
            top = spec.width - 2
            least_sample = 2 ** max(top - self.input_format.fraction_bits, 0)
            is_small = (peaks[0] == 0) | (peaks[0] >= least_sample)
            is_subnormal = (self.entering_field == 1) & is_small
            run.assume((peaks[0] >= 2**top) | is_subnormal, when=ends_block)
        peak, byte = self._of_the_lanes_block(peaks, ends_block)
        scaled = self._meant(peak).over(byte - SCALE_BIAS)

        def fits(doublings: int) -> Value:
            last_place = form.top_exponent - form.fraction_bits - doublings
            if spec.scale_rule == "ceil":
                return scaled.compared(Const(form.largest_significand), last_place) <= 0
            if spec.scale_rule == "even":
                midpoint = 2 ** (form.fraction_bits + 2) - 1
                return scaled.compared(Const(midpoint), last_place - 1) < 0
            return scaled.compared(Const(1), form.top_exponent + 1 - doublings) < 0

        is_least = ((byte == 2 * SCALE_BIAS) | fits(0)) & ((byte == 0) | ~fits(1))
        is_right = Mux(self.is_nan, byte == NAN_SCALE, is_least & (byte != NAN_SCALE))
        run.claim(is_right, when=self.part.o.valid)
        return byte

    def claim_integer(self, form: Integer) -> None:
        run, valid = self.run, self.part.o.valid
        is_first, ends_block = self._block_edges(0)
        peaks = [self._first_largest(block, is_first) for block in self._blocks(self.values)]
        peak, scale = self._of_the_lanes_block(peaks, ends_block)
        largest, element = run.named(abs(peak)), run.named(self.code.as_signed())
        has_signed_scale, full_scale = form.full_scale < 0, abs(form.full_scale)
        sign = (peak > 0) if has_signed_scale else 0
        is_right = is_nearest(self._meant(largest, full_scale), scale[:-1], FLOAT16)
        is_right &= scale[-1] == sign
        run.claim(Mux(self.is_nan, scale == FLOAT16.quiet_nan, is_right), when=valid)

        # This is twice the element's rounding error, times the largest magnitude.
        exact = full_scale * Mux(sign, -self.y, self.y)
        error = run.named(2 * (element * largest - exact))
        if has_signed_scale:
            is_capped = element == full_scale - 1
            is_right = (error <= largest) & ((error > -largest) | is_capped)
        else:
            outward = run.named(Mux(self.y < 0, -error, error))
            is_right = (outward <= largest) & (outward > -largest)
        run.claim(Mux(self.is_nan | (peak == 0), element == 0, is_right), when=valid)

    def _first_largest(self, values: list[Value], is_first: Value) -> Value:
        """Returns the block's first value of the largest magnitude so far, with its sign."""
        before = Signal.like(values[0])
        found: Value = self.run.named(Mux(is_first, 0, before))
        for value in values:
            found = self.run.named(Mux(abs(value) > abs(found), value, found))
        self.run.step(before, found, when=self.part.i.valid)
        return found

    def _blocks(self, lanes: list[Value]) -> list[list[Value]]:
        return [lanes[at : at + self.spec.block] for at in range(0, len(lanes), self.spec.block)]

    def _block_edges(self, counter_lag: int) -> tuple[Value, Value]:
        """Returns whether the input beat is the first of a block, and whether it ends one.

        The quantizer counts the beats too, ``counter_lag`` steps later.
        """
        run, beats = self.run, self.block_beats
        beat = self.position % beats
        if beats > 1:
            inside = self.part.internals
            run.lemma(inside.beat == run.earlier(beat, counter_lag))
            run.lemma(inside.ends_block == run.earlier(beat == beats - 1, counter_lag))
        return beat == 0, self.part.i.valid & (beat == beats - 1)

    def _of_the_lanes_block(self, peaks: list[Value], ends_block: Value) -> tuple[Value, Value]:
        """Returns the peak and the scale of the block that the followed lane is now showing."""
        block = self.lane // self.spec.block
        peak = self.run.kept(looked_up(peaks, block), when=ends_block)
        peak = self.run.earlier(peak, self.steps - self.block_beats)
        return peak, self.run.named(self.part.scale[block])
