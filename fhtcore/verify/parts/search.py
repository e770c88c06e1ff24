"""The statement for a decoder's search, from arbitrary coefficients to the output port."""

from amaranth import Cat, Const, Module, Mux, Value

from fhtcore.checks import log2
from fhtcore.model import latency
from fhtcore.rtl.basics.ports import Flow
from fhtcore.specs import FHTSpec, NoncoherentSpec, PeakSpec
from fhtcore.verify.folding import Folding
from fhtcore.verify.probe import TRANSFORM
from fhtcore.verify.running import Running, RunningCore

from .plain import looked_up, running_largest, send_frames

# After this many steps, every register of a running maximum follows from its best score.
_STEPS_TO_SETTLE = 4


def claim_search(spec: PeakSpec) -> Running:
    """Claims that the decoder outputs the coefficient with the highest score.

    If scores tie, the lowest index wins. The transform is cut out of the core, and arbitrary frames
    replace its output. The proof follows one index, which the solver picks.

    While a frame passes, the output port shows the best coefficient so far. The claims say so after
    each beat, which keeps the induction short however long a frame is.
    """
    run = RunningCore(spec)
    port, folding = run.part(TRANSFORM).o, Folding(run, spec)
    run.unchecked.append(TRANSFORM)
    run.design.replace(f"core.{TRANSFORM}", Module())
    run.drive(port.payload, run.any_value(len(Cat(port.payload))))
    run.drive(port.valid, run.any_value(1))
    position = send_frames(run, port, spec.beats, gaps=False, steady_from=1 + folding.may_pause)
    if spec.hard:
        points = spec.size >> (folding.is_serial or folding.is_across_lanes)
        for value in port.payload.data:
            run.assume(~value[0] & (abs(value) <= points), when=port.valid)
    # A *group* is the coefficients that become known on one step: a beat, or a serial fold's pair.
    values = [run.named(value) for value in _coefficients(run, folding, port, position)]
    comes = port.valid & position[: folding.is_serial].all()
    group = position[folding.is_serial :]
    scores = [run.named(score) for score in _scores(spec, values)]

    transform = FHTSpec(
        size=spec.size, lanes=spec.lanes, architecture=spec.architecture, framed=spec.framed
    )
    steps = latency(spec)[1] - latency(transform)[1] - spec.beats + 1 + folding.steps_saved
    run.lemma(run.shows == run.earlier(port.valid & port.payload.last, steps))
    if spec.framed:
        run.claim(run.shown("bad")[0] == run.earlier(port.payload.bad, steps), when=run.shows)
    _claim_count_of_beats(run, folding, comes, position)

    index, lane_bits = run.any_constant(log2(spec.size)), log2(len(scores))
    lane, its_group = index[:lane_bits], index[lane_bits:]
    now = Cat(looked_up(scores, lane), looked_up(values[: len(scores)], lane) < 0)
    kept = run.kept(now, when=comes & (group == its_group))
    followed = run.earlier(kept, steps - 1) if steps else now
    its_score, is_negative = followed[:-1].as_signed(), followed[-1] & spec.biorthogonal
    (symbol,), (score,) = run.shown("symbol"), run.shown("score")
    row = symbol[: len(index)]
    is_it = (score == its_score) & (symbol == Cat(index, is_negative))
    is_beaten = Mux(index < row, its_score < score, its_score <= score)
    is_due, reached = run.earlier(comes, steps), run.earlier(group, steps)
    run.claim(Mux(index == row, is_it, is_beaten), when=is_due & (its_group <= reached))
    run.claim(row[lane_bits:] <= reached, when=is_due)
    run.cover(run.shows & (index > row) & (its_score == score))

    if spec.soft_output:
        margins, all_rivals = run.shown("soft"), _rivals(spec, position, scores, values)
        for margin, rivals in zip(margins, all_rivals, strict=True):
            zero, one = (running_largest(run, each, port.valid, position == 0) for each in rivals)
            run.claim(margin == run.earlier(zero - one, steps), when=run.shows)
    run.depth = steps + (spec.beats + 1 if spec.soft_output else min(spec.beats, _STEPS_TO_SETTLE))
    return run


def _coefficients(run: RunningCore, folding: Folding, port: Flow, position: Value) -> list[Value]:
    """Returns the coefficients that the transform's beat completes, in the order of their index."""
    values = list(port.payload.data)
    if folding.is_across_lanes:
        pairs = list(zip(values[: len(values) // 2], values[len(values) // 2 :], strict=True))
    elif folding.is_serial:
        first, fold = run.kept(values[0], when=~position[0]), run.part("steps.scores").internals
        run.lemma(fold.is_second == position[0])
        run.claim(fold.first << folding.spec.hard == first, when=position[0])
        pairs = [(values[0], first) if folding.stages.swaps_pairs else (first, values[0])]
    else:
        return values
    return [coefficient for a, b in pairs for coefficient in (a + b, a - b)]


def _claim_count_of_beats(
    run: RunningCore, folding: Folding, comes: Value, position: Value
) -> None:
    """States, for the induction, that the argmax is given each beat, and counts it."""
    scores, argmax = run.part("steps.scores"), run.part("steps.argmax")
    steps = scores.latency + argmax.tree_latency
    # A serial fold's score is valid for both beats of its pair.
    came = run.history(comes, scores.latency)[-1 - folding.is_serial :]
    run.lemma(scores.o.valid == Cat(came).any())
    run.lemma(argmax.beat == run.earlier(position, steps), when=run.earlier(comes, steps))


def _scores(spec: PeakSpec, values: list[Value]) -> list[Value]:
    """Returns the score of each lane's coefficient, as a signed number."""
    if isinstance(spec, NoncoherentSpec):
        pairs = zip(map(abs, values[: spec.lanes]), map(abs, values[spec.lanes :]), strict=True)
        return [Cat(Mux(i < q, q + i // 2, i + q // 2), 0).as_signed() for i, q in pairs]
    return [Cat(abs(value), 0).as_signed() for value in values] if spec.biorthogonal else values


def _rivals(
    spec: PeakSpec, position: Value, scores: list[Value], values: list[Value]
) -> list[tuple[list[Value], list[Value]]]:
    """Returns two lists of this beat's scores for each bit of the symbol.

    The first list has the scores of the symbols in which the bit is 0, and the second list has the
    scores of the symbols in which it is 1.
    """
    least, rivals = -(2 ** (len(scores[0]) - 1)), []
    indices = [Cat(Const(lane, log2(spec.lanes)), position) for lane in range(spec.lanes)]
    for bit in range(log2(spec.size)):
        pairs = list(zip(indices, scores, strict=True))
        zero = [Mux(index[bit], least, score) for index, score in pairs]
        rivals.append((zero, [Mux(index[bit], score, least) for index, score in pairs]))
    if spec.biorthogonal:
        rivals.append((values, [-value for value in values]))
    return rivals
