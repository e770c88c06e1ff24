"""The statement for the aligner of the rotate core, for every input."""

from amaranth import Cat, Mux, Signal, Value

from fhtcore.checks import log2
from fhtcore.rtl.rotate.aligner import Aligner
from fhtcore.specs import RotateSpec
from fhtcore.verify.following import follow_one_frame
from fhtcore.verify.running import Running, RunningPart

from .formats import FLOATS
from .lengths import frame_beats
from .plain import claim_delay_in_step, largest, looked_up


def claim_aligner(spec: RotateSpec) -> Running:
    """Claims that each float becomes an integer in units of 2^(E + 2 - W), truncated toward zero.

    E is the largest exponent in the float's frame, and W is ``spec.width``.
    """
    run, fraction_bits = RunningPart(part := Aligner(spec)), FLOATS[spec.in_format].fraction_bits
    enters = run.named(part.i.valid & part.i.ready)
    taken = run.position(frame_beats(spec), enters)
    to_start, to_output = 2 + log2(spec.lanes), spec.latencies.aligner
    reads_out = _claim_control(run, part, enters & (taken == frame_beats(spec) - 1), to_start)
    claim_delay_in_step(run, part.internals.line)
    exponent = _claim_exponent(run, part, enters, taken, reads_out, to_start - 1)

    # Beats leave in the order in which they enter, so one beat can be followed like a frame.
    comes, is_next = follow_one_frame(run, enters, reads_out, frame_beats(spec) + to_start)
    is_read_out = run.named(is_next & reads_out)
    codes = [run.kept(code, when=comes) for code in part.i.payload]
    _claim_ring(run, part, Cat(map(part.ring_word, codes)), comes, is_read_out)

    lane = run.any_constant(range(spec.lanes))
    code, out = looked_up(codes, lane), part.o.payload.data[lane]
    field = code[fraction_bits:-1]
    significand = Cat(code[:fraction_bits], field != 0)
    below = (run.earlier(exponent, to_output - 1) - Mux(field == 0, 1, field))[: len(field)]
    count = significand << spec.width - 2 >> fraction_bits >> below
    is_shown = run.earlier(is_read_out, to_output)
    run.lemma(~comes, when=Cat(run.history(is_read_out, to_output)).any())
    run.claim(out == Mux(code[-1], -count, count), when=is_shown)
    run.cover(is_shown & (out < 0) & (below != 0))
    run.depth = to_output + frame_beats(spec) + part.internals.write_lag + 1
    return run


def _claim_control(run: Running, part: Aligner, completes: Value, to_start: int) -> Value:
    """Claims when each beat leaves. Returns a flag that is high while a beat is read out.

    A whole frame is read out with no gap. Before a burst transform, the readout pauses after each
    block until the transform is ready again, and the input waits until the last pause is over.
    """
    spec, to_output = part.spec, part.latency
    starts, reads_out = run.earlier(completes, to_start), Signal()
    position = run.position(frame_beats(spec), reads_out)
    ends_block = position % spec.stages.beats == spec.stages.beats - 1
    is_paused, is_busy = Signal(), Signal()
    if spec.stages.lowers_ready:
        run.assume(is_paused, when=part.ready_rises, for_lemmas=True)
        run.step(is_paused, reads_out & ends_block | is_paused & ~part.ready_rises)
        run.step(is_busy, completes | is_busy & ~(part.ready_rises & (position == 0)))
    run.drive(reads_out, (starts | (position != 0)) & ~is_paused)
    run.lemma((part.i.ready == ~is_busy) & (part.starts == starts))
    run.lemma(part.o.valid == run.earlier(reads_out, to_output))
    run.lemma(part.o.payload.last == run.earlier(ends_block, to_output), when=part.o.valid)
    return reads_out


def _claim_ring(run: Running, part: Aligner, word: Value, comes: Value, is_read_out: Value) -> None:
    """States, for the induction, that the beat stays at its address until it is read."""
    ram, words = run.rams["ring"]
    is_written, is_read = (
        run.earlier(comes, part.internals.write_lag),
        run.earlier(is_read_out, part.internals.read_lag),
    )
    address, is_stored = run.kept(ram.write.addr, when=is_written), Signal()
    run.step(is_stored, is_written | is_stored & ~is_read)
    run.lemma((ram.write.addr != address) & ~comes, when=is_stored)
    run.lemma(is_stored & (ram.read.addr == address), when=is_read)
    run.claim(looked_up(words, address) == word, when=is_stored)


def _claim_exponent(
    run: Running, part: Aligner, enters: Value, taken: Value, reads_out: Value, lag: int
) -> Value:
    """Claims that ``part.exponent`` is the frame's largest exponent field, but at least 1.

    Returns the exponent of the frame that was being read out one step ago.
    """
    fraction_bits, inside = FLOATS[part.spec.in_format].fraction_bits, part.internals
    fields = [code[fraction_bits:-1] for code in part.i.payload]
    so_far = Signal(len(fields[0]))
    run.step(so_far, largest(run, [Mux(taken == 0, 0, so_far), *fields]), when=enters)
    highest = run.earlier(so_far, lag)
    run.claim(part.exponent == Mux(highest == 0, 1, highest), when=part.starts)

    # The induction needs these claims, because a gap or a pause can last for ever.
    is_within = run.earlier(taken != 0, lag)
    run.lemma(inside.first == ~is_within)
    run.claim(inside.largest == highest, when=is_within)
    exponent, has_started = run.kept(part.exponent, when=part.starts), Signal()
    run.step(has_started, 1, when=part.starts)
    run.claim(inside.frame_exponent == exponent, when=has_started)
    run.lemma(has_started, when=run.earlier(reads_out))
    return exponent
