"""The proof of the values and the timing of a direct core, or of a core with one-beat frames."""

from collections.abc import Sequence

from amaranth import Signal, Value

from fhtcore.checks import log2
from fhtcore.model import latency
from fhtcore.rtl.transform.direct import DirectInternals
from fhtcore.rtl.transform.elastic import ElasticEntry
from fhtcore.specs import DecoderSpec

from .flow_control import claim_stalls
from .invariants import claim_invariants
from .probe import TRANSFORM, Probe
from .running import Running, RunningCore
from .stages import claim_shown, join_lanes, join_stage, samples_in, spans_of


def claim_direct(probe: Probe) -> None:
    spec, ports, claim = probe.spec, probe.ports, probe.claim
    claim_stalls(probe)
    claim(ports["s_axis_tready"] == ~probe.waiting)

    taken = Signal(log2(spec.beats))
    probe.step(taken, taken + probe.takes)
    completed = probe.history(probe.takes & taken.all(), latency(spec)[0])
    sends, sent, values = _join_beat_stages(probe, taken, completed)

    # The valid flag and the beat number are then delayed to match the last stage that pairs beats,
    # and the stages that pair lanes.
    lag = log2(spec.lanes) + (spec.beats > 1)
    valid, beat = probe.history(sends, lag), probe.history(sent, lag)
    transform = probe.part(TRANSFORM)
    registers: DirectInternals = transform.internals
    for step, flag in enumerate(registers.valid, 1):
        claim(flag == valid[step])
        claim(beat[step - 1] == (beat[step] + valid[step])[: len(sent)])
    for step, starts in enumerate(completed[-1 - lag :]):
        claim(valid[step] == starts | (beat[step] != 0))
        claim(beat[step] == 0, when=starts)
    if spec.beats > 1:
        if isinstance(entry := probe.part(f"{TRANSFORM}.entry"), ElasticEntry):
            claim(entry.o_count == taken)
        claim(registers.shown == (beat[-1] + 1)[: len(sent)])
        claim(transform.o.payload.last == beat[-1].all())

    claim(ports["m_axis_tvalid"] == valid[-1] | probe.waiting)
    claim(ports["m_axis_tlast"] == beat[-1].all(), when=valid[-1] & ~probe.waiting)
    claim_shown(probe, join_lanes(probe, valid[-1 - log2(spec.lanes) :], values))
    probe.cover(valid[-1] & beat[-1].all() & ~probe.takes)


def _join_beat_stages(
    probe: Probe, count: Value, completed: list[Value]
) -> tuple[Value, Value, Sequence[Value]]:
    """Claims that the stages which pair beats form a chain, and that each keeps the contract.

    Returns the last stage's ``sends`` flag, its count of the beats sent, and its output.

    A frame's last beat triggers one sum in each stage, on successive steps. From that sum on, the
    frame has no gap. Each stage clears its own bit in the index of the triggering beat, so the last
    stage's sum is beat 0 of the result.
    """
    beats, claim, arrives = probe.spec.beats, probe.claim, probe.takes
    if beats == 1:
        return arrives, count, samples_in(probe)
    values: Sequence[Value] = [probe.earlier(sample) for sample in samples_in(probe)]
    set_off = beats - 1
    for step, span in enumerate(spans_of(probe, beats), 1):
        contract = join_stage(probe, span, arrives, values)
        claim_invariants(contract, f"{TRANSFORM}.span{span}")
        claim(contract.next_taken == count)
        claim(completed[step] == contract.enters & (contract.taken == set_off))
        behind = (contract.taken - contract.sent)[: len(count)]
        claim(contract.enters & (behind == span), when=contract.taken > set_off)
        arrives, count, values = contract.sends, contract.sent, contract.outputs
        set_off -= span
    return arrives, count, values


def claim_one_beat_decoder(spec: DecoderSpec) -> Running:
    """Claims the values of the transform in a decoder whose frames are one beat.

    The stages read a hard chip as v, which is 0 or -1. The chip's value is 2v + 1, and the
    transform of n ones is n at index 0 and zero elsewhere.
    """
    run = RunningCore(spec)
    transform, run.depth = run.part(TRANSFORM), log2(spec.size) + 1
    points = transform.stages.size
    valid = run.history(run.takes, log2(points))
    values = join_lanes(run, valid, samples_in(run))
    run.lemma(run.ports["s_axis_tready"] & (transform.o.valid == valid[-1]))
    run.claim(transform.o.payload.last)
    for lane, (result, value) in enumerate(zip(transform.o.payload.data, values, strict=True)):
        expected = 2 * value + points * (lane % points == 0) if spec.hard else value
        run.claim(result == expected, when=valid[-1])
    run.cover(valid[-1] & (values[-1] != 0))
    return run
