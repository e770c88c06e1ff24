"""The wiring proofs of the transform, the decoders and the rotate core."""

from amaranth import Cat, Const, Signal, Value

from fhtcore.errors import Failure
from fhtcore.rtl.architectures import transform_for
from fhtcore.rtl.argmax.search import stages_for
from fhtcore.rtl.basics.ports import Flow
from fhtcore.rtl.fht import fht_parts
from fhtcore.rtl.parts.intake import Intake
from fhtcore.rtl.rotate.aligner import Aligner
from fhtcore.rtl.rotate.rotator import quantizer_for
from fhtcore.specs import FHTSpec, NoncoherentSpec, RotateSpec
from fhtcore.verify.folding import Folding
from fhtcore.verify.following import claim_queued, follow_one_frame
from fhtcore.verify.parts.lengths import frame_beats
from fhtcore.verify.running import RunningCore

from .building import check_built_like
from .chain import claim_chain, claim_frames, claim_transform, rotation_names
from .ports import claim_lanes, extended, samples_of, whole_bytes

_SYMBOL_BITS = 16


def claim_fht(run: RunningCore) -> None:
    spec: FHTSpec = run.spec
    check_built_like(run, "steps.", fht_parts(run.core_spec))
    names = rotation_names(spec)
    if spec.dropped_bits and not spec.block_float:
        names.append("rounder")
    if spec.order != "natural" and spec.architecture != "burst":
        names.append("reorder")
    if spec.dropped_bits and spec.block_float:
        names.append("scale")
    tdata = run.ports["s_axis_tdata"]
    samples = samples_of(tdata, spec.lanes, spec.width, whole_bytes(spec.width))
    results = _claim_from_the_input(run, samples, names, spec)

    values = list(results.payload.data)
    if len(values[0]) != (spec.out_width or len(values[0])):
        raise Failure("the results do not have the width that was asked for")
    _claim_output(run, results, extended(values, whole_bytes(len(values[0]))))
    ends = results.valid & results.payload.last
    if not spec.variable_size:
        claim_frames(run, results, spec.beats, gaps=True)
    user_bits = []
    if spec.framed:
        user_bits.append(ends & results.payload.bad)
        _claim_bad_flag(run, results)
    if spec.block_float:
        user_bits.append(run.part("steps.scale").exponent if spec.dropped_bits else Const(0, 8))
    if user_bits:
        _claim_port(run, "m_axis_tuser", Cat(user_bits))


def claim_decoder(run: RunningCore) -> None:
    """Claims the wiring up to the transform's output, where the proof of the search begins."""
    spec, tdata = run.spec, run.ports["s_axis_tdata"]
    folding = Folding(run, spec)
    check_built_like(run, "steps.", {"transform": transform_for(stages_for(spec))})
    channels = [tdata]
    if isinstance(spec, NoncoherentSpec):
        channels = [tdata[: len(tdata) // 2], tdata[len(tdata) // 2 :]]
    stride = whole_bytes(spec.width)
    samples = [s for each in channels for s in samples_of(each, spec.lanes, spec.width, stride)]
    size, lanes = (each >> folding.is_across_lanes for each in (spec.size, spec.lanes))
    transform = FHTSpec(size=size, lanes=lanes, architecture=spec.architecture)
    results = _claim_from_the_input(run, folding.in_lane_order(samples), ["transform"], transform)
    run.cover(claim_frames(run, results, spec.beats, gaps=False, steady_from=1 + folding.may_pause))
    if spec.framed:
        _claim_bad_flag(run, results)
    _claim_decision(run)
    run.unchecked.append("steps")


def _claim_decision(run: RunningCore) -> None:
    """Claims that the symbol, the score, any margins and the flag are at their documented bits."""
    decision = run.top.core.o.payload
    numbers = [decision.score, *(decision.soft if run.spec.soft_output else [])]
    symbol = Cat(decision.symbol, Const(0, _SYMBOL_BITS))[:_SYMBOL_BITS]
    tdata = Cat(symbol, *(extended([number], whole_bytes(len(number))) for number in numbers))
    _claim_port(run, "m_axis_tdata", tdata)
    if run.spec.framed:
        _claim_port(run, "m_axis_tuser", decision.bad)


def claim_rotator(run: RunningCore) -> None:
    spec: RotateSpec = run.spec
    aligner, quantizer = run.part("steps.aligner"), run.part("steps.quantizer")
    run.unchecked.append("steps.aligner")
    float_parts = {"aligner": Aligner(run.core_spec), "quantizer": quantizer_for(run.core_spec)}
    check_built_like(run, "steps.", fht_parts(spec.integers) | float_parts)
    for option in ("size", "lanes", "width", "signs", "base"):
        if getattr(spec.integers, option) != getattr(spec, option):
            raise Failure(f"the integer transform is built for another {option}")
    _claim_handshake(run, aligner.i.valid, aligner.i.ready)
    run.claim(Cat(aligner.i.payload) == run.ports["s_axis_tdata"])
    run.claim(aligner.ready_rises == run.part("steps.transform").ready_rises)
    if spec.stages.lowers_ready:
        # The aligner's proof assumes that `ready_rises` comes only while the aligner is paused.
        is_paused, ends_block = Signal(), aligner.o.valid & aligner.o.payload.last
        run.step(is_paused, ends_block | is_paused & ~aligner.ready_rises)
        run.lemma(is_paused, when=aligner.ready_rises)

    names = rotation_names(spec.integers)
    if frame_beats(spec) * spec.lanes > spec.size:
        names.append("block")
    results = claim_chain(run, aligner.o, [*names, "quantizer"], spec.integers)
    _claim_output(run, results, Cat(results.payload.data))
    if spec.has_blocks:
        _claim_port(run, "m_axis_tuser", Cat(quantizer.scale))
    _claim_exponent(run)


def _claim_port(run: RunningCore, name: str, value: Value) -> None:
    """Claims that an output port has the width of ``value``, and shows it on every result."""
    if len(run.ports[name]) != len(value):
        raise Failure(f"{name} does not have its documented width")
    run.claim(run.ports[name] == value, when=run.shows)


def _claim_handshake(run: RunningCore, valid: Value, ready: Value) -> None:
    run.claim((valid == run.ports["s_axis_tvalid"]) & (ready == run.ports["s_axis_tready"]))


def _claim_from_the_input(
    run: RunningCore, samples: list[Value], names: list[str], spec: FHTSpec
) -> Flow:
    """Claims that ``samples`` pass through any intake and then through the named parts."""
    if run.has_part("steps.intake"):
        _claim_intake(run, samples)
        return claim_chain(run, run.part("steps.intake").o, names, spec)
    if names[0] != "transform" or run.spec.framed or run.spec.variable_size:
        raise Failure("the core has no part named intake")
    transform = run.part("steps.transform")
    run.unchecked.append("steps.transform")
    claim_transform(run, spec)
    run.claim((transform.i.valid == run.takes) & (transform.ready == run.ports["s_axis_tready"]))
    claim_lanes(run, list(transform.i.payload.data), samples, when=run.takes)
    return claim_chain(run, transform.o, names[1:], spec)


def _claim_intake(run: RunningCore, samples: list[Value]) -> None:
    spec, intake, transform = run.spec, run.part("steps.intake"), run.part("steps.transform")
    check_built_like(run, "steps.", {"intake": Intake(run.core_spec)})
    _claim_handshake(run, intake.i.valid, intake.i.ready)
    claim_lanes(run, list(intake.i.payload.data), samples, when=run.takes)
    run.claim(intake.ready_rises == transform.ready_rises)
    if spec.framed:
        run.claim(intake.i.payload.last == run.ports["s_axis_tlast"])
    if spec.variable_size:
        run.claim(intake.i.payload.log2_size == run.ports["s_axis_tuser"])
    if spec.stages.skips_stages:
        run.claim(transform.last_index == intake.last_index)
    if spec.framed or spec.variable_size:
        run.unchecked.append("steps.intake")
    else:
        run.claim(intake.o.valid == run.takes)
        claim_lanes(run, list(intake.o.payload.data), samples, when=run.takes)
    if not spec.variable_size:
        claim_frames(run, intake.o, spec.beats, gaps=True)


def _claim_output(run: RunningCore, results: Flow, tdata: Value) -> None:
    padding = Const(0, whole_bytes(len(tdata)) - len(tdata))
    run.claim(run.shows == results.valid)
    _claim_port(run, "m_axis_tdata", Cat(tdata, padding))
    if not run.spec.packet:
        run.claim(run.ports["m_axis_tlast"] == results.payload.last, when=run.shows)
    run.cover(run.shows & results.payload.last & tdata.any())


def _claim_bad_flag(run: RunningCore, results: Flow) -> None:
    """Claims that the intake's ``bad`` flag for any frame arrives with that frame's last result."""
    frames = run.part("steps.intake").o
    completes, ends = (flow.valid & flow.payload.last for flow in (frames, results))
    picks, is_shown = follow_one_frame(run, completes, ends, run.spec.frames_in_flight)
    is_bad = run.kept(frames.payload.bad, when=picks)
    run.lemma(results.payload.bad == is_bad, when=is_shown & ends)
    run.cover(is_shown & ends & is_bad)


def _claim_exponent(run: RunningCore) -> None:
    """Claims that the quantizer reads the exponent that the aligner found for the same frame."""
    aligner, quantizer = run.part("steps.aligner"), run.part("steps.quantizer")
    steps, beats = quantizer.internals.steps_to_exponent, quantizer.i
    is_needed = run.earlier(beats.valid, steps)
    is_done = run.earlier(beats.valid & beats.payload.last, steps)
    picks, is_next = follow_one_frame(run, aligner.starts, is_done, run.spec.frames_in_flight)
    exponent, is_due = run.kept(aligner.exponent, when=picks), run.named(is_next & is_needed)
    run.claim(quantizer.exponent == exponent, when=is_due)
    leaves = is_next & is_done
    claim_queued(run, "steps.exponents", exponent, enters=picks, is_due=is_due, leaves=leaves)
