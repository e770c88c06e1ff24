"""The textbook core: a plain pipelined transform with no handshake and no tuning."""

from amaranth import Cat, EnableInserter, Module, Mux, Signal, Value, signed
from amaranth.lib import memory

from fhtcore.checks import log2
from fhtcore.rtl.basics.ports import AnyPlatform, numbers

from .baseline import Baseline

_SHORTEST_MEMORY = 8


class Textbook(Baseline):
    """A transform of delay-feedback stages, followed by butterflies across the lanes.

    The delays are shift registers or plain memories, and synthesis chooses how to build them. The
    latency and the ports are those of ``Baseline``.
    """

    def elaborate(self, platform: AnyPlatform) -> Module:
        outer, m = self.clocked_module(), Module()
        beats, values = self.size // self.lanes, list(self.sample)
        count, ahead = Signal(range(beats)), Signal(range(beats), init=min(1, beats - 1))
        m.d.sync += [count.eq(ahead), ahead.eq(ahead + 1)]
        for stage in range(log2(beats)):
            span = beats >> stage + 1
            combine = Signal(init=-stage & span != 0)
            m.d.sync += combine.eq((ahead - stage)[log2(span)])
            entering = Signal(numbers(len(values[0]) + 1, self.lanes))
            leaving = entering.shape()(_delayed(m, entering.as_value(), span, count, ahead))
            for lane, (a, b) in enumerate(zip(leaving, list(values), strict=True)):
                m.d.comb += entering[lane].eq(Mux(combine, a - b, b))
                values[lane] = _registered(m, Mux(combine, a + b, a), len(a))
        for bit in reversed(range(log2(self.lanes))):
            others = [values[lane ^ 1 << bit] for lane in range(self.lanes)]
            values = [
                _registered(m, other - own if lane >> bit & 1 else own + other, len(own) + 1)
                for lane, (own, other) in enumerate(zip(values, others, strict=True))
            ]
        m.d.comb += self.coefficient.eq(Cat(values))
        outer.submodules.stages = EnableInserter(self.enable)(m)
        return outer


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
