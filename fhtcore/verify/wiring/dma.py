"""The wiring proof of the parts that put a core behind a DMA engine.

The core between the DMA parts is the usual one, which has its own proofs. Here the outputs may
stall, so that the assumptions of the DMA parts are shown to hold during stalls too.
"""

from dataclasses import replace
from typing import Any

from amaranth import Cat, Signal, Value

from fhtcore.errors import Failure
from fhtcore.rtl.parts.dma.filler import FrameFiller
from fhtcore.rtl.parts.dma.splitter import ScaleSplitter
from fhtcore.specs import NoncoherentSpec, PeakSpec, RotateSpec
from fhtcore.verify.running import RunningCore

from .building import check_built_like
from .ports import claim_lanes, extended, memory_word, samples_of

_SCALE_FIELDS = {"scale", "exponent"}


def claim_dma(run: RunningCore) -> None:
    inner = run.part("plain")
    filler, marker = run.part("filler"), run.part("marker")
    if inner.spec != replace(run.spec, dma=False, packet=None):
        raise Failure("the core between the DMA parts is built for another spec")
    check_built_like(run, "", {"filler": FrameFiller(run.spec, inner.i.payload.shape())})
    run.unchecked += ["filler", "plain", "marker"]
    _claim_input(run, filler.i)
    _claim_joined(run, filler.o, inner.i)
    _claim_joined(run, inner.o, marker.i)
    run.claim(marker.frames.valid == filler.frames.valid)
    if length := run.spec.packet:
        ends_packet = run.position(length, filler.frames.valid) == length - 1
        run.lemma(marker.frames.payload == ends_packet)
    else:
        run.claim(marker.frames.payload == filler.frames.payload)
    _claim_frames_inside(run, marker)

    results = marker.o
    for field in _SCALE_FIELDS & marker.o.payload.shape().members.keys():
        splitter = run.part("splitter")
        check_built_like(run, "", {"splitter": ScaleSplitter(run.spec, marker.o.payload.shape())})
        run.unchecked.append("splitter")
        _claim_joined(run, marker.o, splitter.i)
        run.claim(splitter.in_last_frame == marker.in_last_frame)
        run.lemma(splitter.i.valid, when=run.earlier(splitter.i.valid & ~splitter.i.ready))
        _claim_output(run, "m_axis_scale", splitter.scales, Cat(splitter.scales.payload[field]))
        results = splitter.o
    _claim_output(run, "m_axis", results, _as_in_memory(run, results.payload))


def _claim_joined(run: RunningCore, source: Any, sink: Any) -> None:
    run.claim((sink.valid == source.valid) & (sink.ready == source.ready))
    run.claim(Cat(sink.payload) == Cat(source.payload))


def _claim_input(run: RunningCore, port: Any) -> None:
    spec, ports, payload = run.spec, run.ports, port.payload
    run.claim((port.valid == ports["s_axis_tvalid"]) & (port.ready == ports["s_axis_tready"]))
    run.claim(payload.last == (0 if spec.packet else ports["s_axis_tlast"]))
    if spec.variable_size:
        run.claim(payload.log2_size == ports["s_axis_tuser"])
    if isinstance(spec, RotateSpec):
        run.claim(Cat(payload.data) == ports["s_axis_tdata"])
        return
    if isinstance(spec, NoncoherentSpec):
        pairs = zip(payload.in_phase, payload.quadrature, strict=True)
        lanes = [lane for pair in pairs for lane in pair]
    else:
        lanes = list(payload.data)
    samples = samples_of(ports["s_axis_tdata"], len(lanes), spec.width, memory_word(spec.width))
    claim_lanes(run, lanes, samples, when=port.valid)


def _claim_frames_inside(run: RunningCore, marker: Any) -> None:
    """Claims what the marker's proof assumes.

    The marker holds a flag for each result that arrives, and has room for each new frame's flag.
    """
    ends_result = marker.i.payload.last if "last" in marker.i.payload.shape().members else 1
    leaves = run.named(marker.o.valid & marker.o.ready & ends_result)
    inside = Signal(range(marker.depth + 2))
    run.step(inside, inside + marker.frames.valid - leaves)
    run.lemma(inside != 0, when=marker.i.valid)
    run.lemma(inside - leaves < marker.depth, when=marker.frames.valid)


def _as_in_memory(run: RunningCore, payload: Any) -> Value:
    if isinstance(run.spec, RotateSpec):
        return Cat(payload.data)
    if not isinstance(run.spec, PeakSpec):
        return extended(list(payload.data), memory_word(len(payload.data[0])))
    numbers = [Cat(payload.symbol, 0), payload.score]
    numbers += list(payload.soft) if run.spec.soft_output else []
    return extended(numbers, max(32, *(memory_word(len(number)) for number in numbers)))


def _claim_output(run: RunningCore, stream: str, port: Any, tdata: Value) -> None:
    valid, ready, data, keep, last = (
        run.ports[f"{stream}_t{name}"] for name in ("valid", "ready", "data", "keep", "last")
    )
    if len(data) != 1 << (len(tdata) - 1).bit_length() or len(data) != 8 * len(keep):
        raise Failure(f"{stream}_tdata does not have its documented width")
    run.claim((valid == port.valid) & (ready == port.ready))
    run.claim((data == tdata) & keep.all() & (last == port.payload.last), when=valid)
    run.cover(valid & last & ~ready)
