"""The textbook cores: a plain pipelined transform and decoder, with no handshake and no tuning."""

from typing import Any

import numpy as np
from amaranth import Cat, EnableInserter, Module, Mux, Signal, Value, signed
from amaranth.lib import memory

from fhtcore.checks import log2
from fhtcore.model import decide, fht
from fhtcore.rtl.basics.ports import AnyPlatform, numbers, samples
from fhtcore.specs import DecoderSpec

from .baseline import Baseline

_SHORTEST_MEMORY = 8


class Textbook(Baseline):
    """A transform of delay-feedback stages, followed by butterflies across the lanes.

    The delays are shift registers or plain memories, and synthesis chooses how to build them. The
    latency and the ports are those of ``Baseline``.
    """

    def elaborate(self, platform: AnyPlatform) -> Module:
        outer, m = self.clocked_module(), Module()
        values = _transformed(m, self.size, list(self.sample))
        m.d.comb += self.coefficient.eq(Cat(values))
        outer.submodules.stages = EnableInserter(self.enable)(m)
        return outer


class TextbookDecoder(Baseline):
    """The textbook transform, followed by a tree of comparators and a plain running maximum.

    Hard chips enter the transform as the two-bit numbers +1 and -1. The magnitudes of a
    biorthogonal decoder, each level of the tree and the running maximum have one register each.

    Ports
    -----
    aclk, enable, sample : as in ``Baseline``.
    symbol, score : a frame's result, ``latency`` enabled clocks after the frame's last beat.
    """

    computes = "the decoder's symbols and scores"

    def __init__(self, spec: DecoderSpec) -> None:
        super().__init__(spec.size, spec.width, spec.lanes)
        self.spec = spec
        self.sample = Signal(samples(spec.width, spec.lanes), name="sample")
        self.symbol = Signal(spec.symbol_bits, name="symbol")
        self.score = Signal(signed(spec.score_width), name="score")
        self.outputs = [self.symbol, self.score]
        self.latency = decoder_latency(spec)

    def read(self, context: Any) -> list[int]:
        return [context.get(output) for output in self.outputs]

    def is_right(self, frames: np.ndarray, seen: np.ndarray) -> bool:
        spec = self.spec
        chips = 1 - 2 * frames if spec.hard else frames
        return np.array_equal(seen[:: spec.beats].T, decide(fht(chips), spec.biorthogonal))

    def elaborate(self, platform: AnyPlatform) -> Module:
        outer, m, spec = self.clocked_module(), Module(), self.spec
        chips = [Cat(1, chip).as_signed() if spec.hard else chip for chip in self.sample]
        coefficients = _transformed(m, spec.size, chips)
        # Each candidate is a score and a tag. The tag is any sign, and then the bits of the index.
        candidates: list[tuple[Value, Value]] = [(each, Cat()) for each in coefficients]
        if spec.biorthogonal:
            candidates = [(_kept(m, abs(value)), _kept(m, value[-1])) for value, _ in candidates]
        while len(candidates) > 1:
            pairs = zip(candidates[::2], candidates[1::2], strict=True)
            candidates = [_better(m, low, high) for low, high in pairs]
        score, tag = candidates[0] if spec.beats == 1 else self._best_of_beats(m, *candidates[0])
        symbol = Cat(tag[1:], tag[0]) if spec.biorthogonal else tag
        m.d.comb += [self.symbol.eq(symbol), self.score.eq(score)]
        outer.submodules.stages = EnableInserter(self.enable)(m)
        return outer

    def _best_of_beats(self, m: Module, score: Value, tag: Value) -> tuple[Value, Value]:
        beats = self.spec.beats
        beat = Signal(range(beats), init=(1 - self.latency) % beats)
        best, best_tag = Signal.like(score), Signal(len(tag) + len(beat), name="best_tag")
        m.d.sync += beat.eq(beat + 1)
        with m.If(_kept(m, beat == beats - 1) | (score > best)):
            m.d.sync += [best.eq(score), best_tag.eq(Cat(tag, beat))]
        return best, best_tag


def _transformed(m: Module, size: int, values: list[Value]) -> list[Value]:
    """Adds the stages that transform the lanes ``values``, and returns their outputs."""
    beats, lanes = size // len(values), len(values)
    count, ahead = Signal(range(beats)), Signal(range(beats), init=min(1, beats - 1), name="ahead")
    m.d.sync += [count.eq(ahead), ahead.eq(ahead + 1)]
    for stage in range(log2(beats)):
        span = beats >> stage + 1
        combine = Signal(init=-stage & span != 0)
        m.d.sync += combine.eq((ahead - stage)[log2(span)])
        entering = Signal(numbers(len(values[0]) + 1, lanes))
        leaving = entering.shape()(_delayed(m, entering.as_value(), span, count, ahead))
        for lane, (a, b) in enumerate(zip(leaving, list(values), strict=True)):
            m.d.comb += entering[lane].eq(Mux(combine, a - b, b))
            values[lane] = _registered(m, Mux(combine, a + b, a), len(a))
    for bit in reversed(range(log2(lanes))):
        others = [values[lane ^ 1 << bit] for lane in range(lanes)]
        values = [
            _registered(m, other - own if lane >> bit & 1 else own + other, len(own) + 1)
            for lane, (own, other) in enumerate(zip(values, others, strict=True))
        ]
    return values


def decoder_latency(spec: DecoderSpec) -> int:
    """Returns the textbook decoder's latency, from a frame's last beat to the frame's result."""
    search = spec.biorthogonal + log2(spec.lanes) + (spec.beats if spec.beats > 1 else 0)
    return log2(spec.size) + search


def _better(m: Module, low: tuple[Value, Value], high: tuple[Value, Value]) -> tuple[Value, Value]:
    wins = high[0] > low[0]
    return _kept(m, Mux(wins, high[0], low[0])), _kept(m, Cat(Mux(wins, high[1], low[1]), wins))


def _kept(m: Module, value: Value) -> Signal:
    register = Signal(value.shape())
    m.d.sync += register.eq(value)
    return register


def _registered(m: Module, value: Value, width: int) -> Signal:
    register = Signal(signed(width))
    m.d.sync += register.eq(value)
    return register


def _delayed(m: Module, word: Value, steps: int, count: Value, ahead: Value) -> Value:
    if steps < _SHORTEST_MEMORY:
        for _ in range(steps):
            word = _registered(m, word, len(word))
        return word
    words = memory.Memory(shape=len(word), depth=steps, init=[], attrs={"no_rw_check": 1})
    m.submodules += words
    write, read = words.write_port(), words.read_port()
    m.d.comb += [write.addr.eq(count), write.data.eq(word), write.en.eq(1), read.addr.eq(ahead)]
    return read.data
