"""What all cores share: a pipeline that advances as one, and the handshake around it."""

import inspect
from collections.abc import Callable
from dataclasses import fields

from amaranth import (
    DomainRenamer,
    Elaboratable,
    EnableInserter,
    Module,
    Mux,
    ResetSignal,
    Signal,
    Value,
)
from amaranth.hdl import ShapeLike
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from fhtcore.specs import KINDS, Spec

from .counters import count_to
from .memories import Memories
from .parts import BULK, STEPS, UNFROZEN, AnyPlatform, add_part, load_if, staged
from .stream.queue import FrameQueue

Layout = dict[str, ShapeLike]
CORES: dict[type[Spec], Callable[..., "Core"]] = {}  # Each subclass enters itself.


def stepped(pipeline: Elaboratable, *, bulk: Value, control: Value) -> Elaboratable:
    """``pipeline`` in the sync domain, with clock enables for its two kinds of register."""
    enabled = EnableInserter({BULK: bulk, "sync": control})(pipeline)
    return DomainRenamer({BULK: "sync", UNFROZEN: "sync"})(enabled)


class Core(wiring.Component):
    """A pipeline with no back-pressure inside, and a skid buffer after it.

        i ──► pipeline ──┬──────────► o
                 ▲       └─► skid ──►
                 └── running ◄── o.ready

    A result that the sink refuses is caught in the skid buffer, and from the next clock the whole
    pipeline stalls until the sink takes it. So one flip-flop drives every clock enable, there is
    no combinational path from ``o.ready`` to ``i.ready``, and no output FIFO is needed.

    A subclass annotates ``spec``. Its ``**options`` are that spec's fields.
    """

    # iCE40 flip-flops power up low, so a `running` that starts high costs an inverter on the
    # slowest net. A wrapper that guarantees a reset before use turns this off.
    ready_at_power_up = True
    _MustUse__silence = True  # A core may be built only to be asked for its ports.

    def __init_subclass__(cls) -> None:
        """Lists the core, and shows its spec's options in ``help`` and ``inspect.signature``."""
        spec_type = inspect.get_annotations(cls).get("spec")
        if spec_type is not None and spec_type in KINDS.values():
            CORES.setdefault(spec_type, cls)
            _, *named, _ = inspect.signature(cls.__init__).parameters.values()
            keywords = [
                inspect.Parameter(each.name, inspect.Parameter.KEYWORD_ONLY, default=each.default)
                for each in fields(spec_type)
                if each.name not in [parameter.name for parameter in named]
            ]
            cls.__signature__ = inspect.Signature(named + keywords)

    def __init__(self, spec: Spec, takes: Layout, gives: Layout) -> None:
        self.spec = spec
        self.steps = STEPS.create(path=("steps",))
        self.result_layout = data.StructLayout(gives)
        self.ends_input: Value | None = None  # A pipeline may say which beat ends a frame.
        tag: Layout = {"tag": spec.tag_bits} if spec.tag_bits else {}
        shown = data.StructLayout(gives | ({"last": 1} if spec.packet else {}) | tag)
        takes = takes | tag
        super().__init__(
            {"i": In(stream.Signature(data.StructLayout(takes))), "o": Out(stream.Signature(shown))}
        )

    def pipeline(self, m: Module, result: data.View) -> tuple[Value, Value]:
        """Adds the logic that reads ``i`` and drives ``result``, as if the sink never stalled.

        Returns whether this step can take a beat, and whether ``result`` is valid.
        """
        raise NotImplementedError

    def elaborate(self, platform: AnyPlatform) -> Module:
        m, steps = Module(), Module()
        # The stall state is kept twice, once inverted: one copy drives the clock enables, the
        # other the output multiplexer.
        running = Signal(init=self.ready_at_power_up, reset_less=not self.ready_at_power_up)
        waiting = Signal()
        result = Signal(self.result_layout)
        can_take, has_result = self.pipeline(steps, result)
        output = add_part(
            steps, "out", Module(), "Skid buffer: holds a result that the sink refuses"
        )
        tag = self._tags(steps, can_take, result, has_result) if self.spec.tag_bits else None
        if self.spec.packet:
            result = self._in_packets(output, result, has_result, self.spec.packet)
        if tag is not None:
            tagged = Signal(self.o.payload.shape())
            m.d.comb += [tagged.as_value().eq(result), tagged.tag.eq(tag)]
            result = tagged
        skid = Signal(result.shape(), reset_less=True)
        for name, _ in result.shape():
            m.d.comb += skid[name].eq(staged(output, result[name], name=f"skid_{name}"))
        m.submodules.steps = stepped(steps, bulk=running, control=~waiting)

        m.d.sync += [
            waiting.eq(~self.o.ready & (waiting | has_result)),
            running.eq(self.o.ready | running & ~has_result),
        ]
        m.d.comb += [self.steps.now.eq(~waiting), self.steps.next.eq(self.o.ready | ~self.o.valid)]
        if running.reset_less:
            with m.If(ResetSignal()):
                m.d.sync += running.eq(1)
        m.d.comb += [self.i.ready.eq(running & can_take), self.o.valid.eq(waiting | has_result)]
        for name, _ in result.shape():
            m.d.comb += self.o.payload[name].eq(Mux(waiting, skid[name], result[name]))
        return m

    def _tags(self, m: Module, can_take: Value, result: data.View, has_result: Value) -> Value:
        """The tag of ``result``'s frame."""
        spec, payload, counting = self.spec, self.i.payload, Module()
        queue = FrameQueue(
            len(payload.tag),
            spec.frames_in_flight,
            Memories.of_core(spec),
            is_prompt=spec.usual_beats == 1,
        )
        add_part(m, "tags", queue, "Tags: one for each frame in flight")
        add_part(m, "tagged", counting, "Which input beat starts a frame, and brings its tag")
        takes, ends = self.i.valid & can_take, self.ends_input
        if "last" in payload.shape().members:
            ends = payload.last
        elif ends is None:
            ends = count_to(
                counting,
                Signal(range(spec.usual_beats), name="beat"),
                spec.usual_beats,
                takes,
                "ends",
            )
        first = Signal(init=1)
        load_if(counting, first, takes, ends)
        ends_result = result.last if "last" in self.result_layout.members else 1
        m.d.comb += [
            queue.i.eq(payload.tag),
            queue.push.eq(takes & first & self.steps.now),
            queue.pop.eq(has_result & ends_result),
        ]
        return queue.o

    def _in_packets(self, m: Module, result: data.View, valid: Value, length: int) -> data.View:
        """``result``, with ``last`` high only at the end of every ``length``-th frame."""
        marked = Signal(self.o.payload.shape())
        results = Signal(range(length))
        ends_frame = result.last if "last" in self.result_layout.members else 1
        ends_packet = count_to(m, results, length, valid & ends_frame, "ends_packet")
        m.d.comb += [marked.as_value().eq(result), marked.last.eq(ends_frame & ends_packet)]
        return marked
