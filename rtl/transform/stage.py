"""One stage of the transform: a butterfly, a delay line and a control."""

from itertools import permutations

from amaranth import Module, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import Out

from fhtcore.checks import counted, log2
from fhtcore.rtl.basics.ports import AnyPlatform, connect_by_name
from fhtcore.specs import Stages

# Each of these inputs of a stage comes from the named output of the stage before it. A stage has
# only the ports that its parts use.
_FED_BY = {
    "i": "o",
    "next_i": "next_o",  # The value that `i` will have on the next step.
    "not_i": "not_o",  # The complement of `i`.
    "i_valid": "o_valid",  # High if `i` will be valid on the next step.
    "i_count": "o_count",  # The number of beats so far.
    "i_clear": "o_clear",  # A pulse after a reset.
}


class Stage(wiring.Component):
    """Replaces samples that are one *span* of beats apart by their sums and differences.

        control ── combine ──► butterfly ──► o
           │         i ───────►  ▲     │
           │             delayed │     │ fed_back
           └── addresses ──────► delay line

    Beats come in blocks of two spans, and the delay line holds one span. The first half of a block
    waits in the line. During the second half, the control raises ``combine``: the sums go out, and
    the differences take the first half's place in the line. The differences go out during the first
    half of the next block. This scheme is called single-path delay feedback (SDF).

    The three parts are joined by the names of their ports, as ``.*`` does in SystemVerilog.

    - The ``butterfly`` is ``Butterfly``, or a tuned form of it.
    - The ``line`` is a shift register or a RAM, from lines.py. A tuned butterfly may hold a few of
      the delayed words itself. If it holds them all, there is no line.
    - The ``control`` decides when to combine. A *timed* control only decodes a shared counter, and
      needs frames with no gaps. An *elastic* control counts the beats, and allows gaps. If there is
      no control, ``combine`` is an input of the stage.

    Latency: a sum leaves one step after its second sample enters. With no gaps, a frame's first
    result therefore leaves ``span + 1`` steps after its first beat enters.

    Ports
    -----
    i : the samples.
    o : the results, which are one bit wider.

    The parts' inputs that nothing inside drives become ports too. So do the parts' outputs that
    ``_FED_BY`` names.
    """

    def __init__(
        self,
        butterfly: wiring.Component,
        line: wiring.Component | None,
        control: wiring.Component | None,
    ) -> None:
        self.butterfly, self.line, self.control = butterfly, line, control
        named = {"control": control, "butterfly": butterfly, "line": line}
        self.parts = {name: part for name, part in named.items() if part is not None}
        ports = [port for part in self.parts.values() for port in part.signature.members.items()]
        outputs = {name: port for name, port in ports if port.flow == Out}
        inputs = {name: port for name, port in ports if name not in outputs}
        super().__init__(inputs | {n: outputs[n] for n in _FED_BY.values() if n in outputs})

    def elaborate(self, platform: AnyPlatform) -> Module:
        m = Module()
        for name, part in self.parts.items():
            m.submodules[name] = part
        for source, sink in permutations([wiring.flipped(self), *self.parts.values()], 2):
            connect_by_name(m, source, sink)
        return m


def feed(m: Module, source: wiring.Component, stage: wiring.Component) -> None:
    """Connects a stage's inputs to the outputs of the stage or the register before it."""
    for name, output in _FED_BY.items():
        if name in stage.signature.members:
            m.d.comb += getattr(stage, name).eq(getattr(source, output))


def heading(number: int, stages: Stages, apart: int) -> str:
    """Returns a stage's heading in the Verilog. ``apart`` is a pair's distance in samples.

    A stage's registers are named after its span, which counts beats and not samples. With several
    lanes, the heading therefore states the span too.
    """
    title = f"Stage {number} of {log2(stages.size)}: sums and differences of samples {apart} apart"
    span = apart // stages.lanes
    return f"{title}, a span of {counted(span, 'beat')}" if span and span != apart else title


def complement_of(stage: wiring.Component) -> Value:
    """Returns the complement of a stage's results, from its port ``not_o`` if it has that port."""
    return stage.not_o if "not_o" in stage.signature.members else ~stage.o.as_value()
