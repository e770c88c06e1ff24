"""What each core gives for a run of input beats, and how long each beat keeps it busy."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from fhtcore import specs

from .codes import decide, encode, envelope, soft_bits
from .framing import Fields, Frames, beat_count, find_frames, last_flags
from .long_code import long_code
from .matrix import walsh_rows
from .mls import mls, mls_correlate
from .numbers import as_levels
from .rounding import block_float, round_and_saturate
from .short_block import decode_short_block
from .timing import SHORT_BLOCK_SHUT, burst_shut, burst_wait, front_steps
from .transform import fht


class Work(NamedTuple):
    """For each input beat: the steps for which it then keeps the input shut, the output beats
    that it sets off, and the steps by which those come later than the core's ``Timing`` says."""

    busy: np.ndarray
    sets_off: np.ndarray
    wait: np.ndarray
    outputs: Fields


def results(spec: specs.Spec, beats: Fields) -> Fields:
    """The output beats of the core that ``spec`` describes."""
    return work(spec, beats).outputs


def work(spec: specs.Spec, beats: Fields) -> Work:
    done = _WORK[type(spec)](spec, beats)
    if spec.packet:
        ends = done.outputs.get("last", np.ones(beat_count(done.outputs), np.int64))
        done.outputs["last"] = ends * (np.cumsum(ends) % spec.packet == 0)
    return done


def unfinished_beats(spec: specs.Spec, beats: Fields) -> int:
    """How many beats at the end belong to a frame that is not complete."""
    used = int(np.flatnonzero(work(spec, beats).sets_off).max(initial=-1)) + 1
    if used and "last" in beats:  # The rest of a long frame is dropped on purpose.
        used += int(np.append(beats["last"][used - 1 : -1], 1).argmax())
    return beat_count(beats) - used


def _at(count: int, places: Any, values: Any) -> np.ndarray:
    """``count`` zeros, with ``values`` at ``places``."""
    spread = np.zeros(count, np.int64)
    spread[places] = values
    return spread


def _counted(
    count: int, group: int, gives: int, outputs: Fields, busy: int = 0, wait: int = 0
) -> Work:
    """Each ``group`` beats set off ``gives``."""
    ends = slice(group - 1, None, group)
    return Work(_at(count, ends, busy), _at(count, ends, gives), _at(count, ends, wait), outputs)


def _whole(samples: np.ndarray, length: int) -> np.ndarray:
    flat = samples.reshape(-1)
    return flat[: len(flat) - len(flat) % length].reshape(-1, length)


def _scheduled(
    spec: specs.TransformSpec, beats: Fields, frames: Frames, gives: Any, outputs: Fields
) -> Work:
    count, stages = beat_count(beats), spec.stages
    ends, filling = frames.starts + frames.kept - 1, frames.beats - frames.kept
    if not stages.shuts:
        busy = _at(count, ends, filling)
        return Work(busy, _at(count, ends, gives), busy, outputs)
    # With a base, burst shuts after each block: those that arrive, and those that are filled in.
    block = frames.beats // spec.blocks
    shut, filled_blocks = burst_shut(stages, block) + front_steps(spec), filling // block
    busy = np.zeros(count, np.int64)
    if spec.blocks > 1:
        position = np.arange(count)
        if spec.framed:
            position -= np.maximum.accumulate(position * np.append(0, beats["last"])[:count])
        else:
            position %= spec.beats
        ends_block = (position < spec.beats) & ((position + 1) % stages.size == 0)
        busy += ends_block * (burst_shut(stages, stages.size) + front_steps(spec))
    before_last_block = filling + filled_blocks * shut
    busy[ends] = before_last_block + shut
    wait = _at(count, ends, before_last_block + burst_wait(stages, block))
    return Work(busy, _at(count, ends, gives), wait, outputs)


def _fht(spec: specs.FHTSpec, beats: Fields) -> Work:
    frames = find_frames(spec, beats)
    ends = np.cumsum(frames.beats)
    data = np.zeros((frames.beats.sum(), spec.lanes), np.int64)
    exponents = np.zeros(len(ends), np.int64)
    for length in np.unique(frames.beats).tolist():
        samples = as_levels(frames.samples(beats["data"], length), spec.width)
        values = fht(samples, spec.order, signs=spec.signs, base=spec.base)
        if spec.out_width and spec.block_float:
            values, exponents = block_float(values, spec.out_width)
        elif spec.out_width:
            values = round_and_saturate(values, spec.dropped_bits, spec.out_width)
        data[np.repeat(frames.beats == length, frames.beats)] = values.reshape(-1, spec.lanes)
    outputs = {"data": data, "last": _at(len(data), ends - 1, 1)}
    if spec.framed:
        outputs["bad"] = _at(len(data), ends - 1, frames.bad)
    if spec.block_float:
        outputs["exponent"] = np.repeat(exponents, frames.beats)
    return _scheduled(spec, beats, frames, frames.beats, outputs)


def _decoder(spec: specs.DecoderSpec | specs.NoncoherentSpec, beats: Fields) -> Work:
    frames = find_frames(spec, beats)

    def transformed(channel: str) -> np.ndarray:
        return fht(as_levels(frames.samples(beats[channel], spec.beats), spec.width))

    if isinstance(spec, specs.DecoderSpec):
        values, biorthogonal = transformed("data"), spec.biorthogonal
    else:
        values, biorthogonal = envelope(transformed("in_phase"), transformed("quadrature")), False
    outputs = dict(zip(("symbol", "score"), decide(values, biorthogonal), strict=True))
    if spec.soft_output:
        outputs["soft"] = soft_bits(values, biorthogonal)
    if spec.framed:
        outputs["bad"] = frames.bad
    return _scheduled(spec, beats, frames, 1, outputs)


def _short_block(spec: specs.ShortBlockSpec, beats: Fields) -> Work:
    count, ends = beat_count(beats), np.flatnonzero(beats["last"])
    starts = np.append(0, ends + 1)[:-1]
    bits = beats["bits"][starts].clip(
        specs.short_block.FEWEST_MESSAGE_BITS, specs.short_block.MOST_MESSAGE_BITS
    )
    word = np.repeat(np.arange(len(ends)), ends + 1 - starts)
    position = np.arange(len(word)) - starts[word]
    values = as_levels(beats["data"][: len(word), 0], spec.width) * (position < spec.length)
    sums = np.zeros((len(ends), specs.short_block.SHORT_BLOCK_CHIPS), np.int64)
    np.add.at(sums, (word, position % specs.short_block.SHORT_BLOCK_CHIPS), values)
    symbol, score = np.zeros((2, len(ends)), np.int64)
    for k in np.unique(bits).tolist():
        symbol[bits == k], score[bits == k] = decode_short_block(sums[bits == k], k)
    searched = 1 << bits - 1
    busy, wait = _at(count, ends, searched + SHORT_BLOCK_SHUT), _at(count, ends, searched)
    return Work(busy, _at(count, ends, 1), wait, {"symbol": symbol, "score": score})


def _mls(spec: specs.MLSSpec, beats: Fields) -> Work:
    lags = mls_correlate(_whole(beats["data"], spec.length), mls(spec.order, spec.taps, spec.state))
    outputs = {"data": lags.reshape(-1, 1), "last": last_flags(lags.size, spec.length)}
    stages = spec.stages
    wait = burst_wait(stages, stages.size, passes=spec.order)
    busy = 1 + burst_shut(stages, stages.size, passes=spec.order)
    return _counted(beat_count(beats), spec.length, spec.length, outputs, busy, wait)


def _encoder(spec: specs.EncoderSpec, beats: Fields) -> Work:
    count = beat_count(beats)
    chips = (1 - encode(beats["symbol"], spec.size, spec.biorthogonal)) // 2
    outputs = {
        "data": chips.reshape(-1, spec.lanes),
        "last": last_flags(count * spec.beats, spec.beats),
    }
    return _counted(count, 1, spec.beats, outputs, busy=spec.beats - 1)


def _correlator(spec: specs.CorrelatorSpec, beats: Fields) -> Work:
    frames = _whole(as_levels(beats["data"], spec.width), spec.size)
    rows = walsh_rows(beats["row"][:: spec.beats][: len(frames)], spec.size)
    return _counted(beat_count(beats), spec.beats, 1, {"score": (frames * rows).sum(-1)})


def _code_chips(beats: Fields) -> np.ndarray:
    chips = np.zeros(beat_count(beats), np.int64)
    loads = np.flatnonzero(beats["load"])
    for start, end in zip(loads, [*loads[1:], len(chips)], strict=False):
        state, mask = beats["state"][start], beats["mask"][start]
        chips[start:end] = long_code(state, mask, int(end - start))[0]
    return chips


def _long_code(spec: specs.LongCodeSpec, beats: Fields) -> Work:
    return _counted(beat_count(beats), 1, 1, {"chip": _code_chips(beats)})


def _despreader(spec: specs.DespreaderSpec, beats: Fields) -> Work:
    products = as_levels(beats["data"][:, 0], spec.width) * (1 - 2 * _code_chips(beats))
    return _counted(beat_count(beats), 4, 1, {"chip": _whole(products, 4).sum(-1)})


_WORK: dict[type[specs.Spec], Callable[[Any, Fields], Work]] = {
    specs.FHTSpec: _fht,
    specs.DecoderSpec: _decoder,
    specs.NoncoherentSpec: _decoder,
    specs.EncoderSpec: _encoder,
    specs.CorrelatorSpec: _correlator,
    specs.LongCodeSpec: _long_code,
    specs.DespreaderSpec: _despreader,
    specs.ShortBlockSpec: _short_block,
    specs.MLSSpec: _mls,
}
