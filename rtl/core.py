"""The base class of all cores: a pipeline that stalls as a whole, and the handshake around it."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from amaranth import Module, Signal, Value
from amaranth.hdl import ShapeLike
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from fhtcore.elaboration.design import MayGoUnused, elaborated
from fhtcore.rtl.basics.ports import AnyPlatform
from fhtcore.rtl.basics.stalls import STEPS, separate_domains, with_enables
from fhtcore.rtl.keywords import signature_with_options
from fhtcore.rtl.parts.dma import Dma, ports_for_dma
from fhtcore.rtl.parts.packets import Packets
from fhtcore.rtl.parts.skid import SkidBuffer
from fhtcore.rtl.parts.tags import Tags
from fhtcore.specs import KINDS, Spec

Layout = dict[str, ShapeLike]
CORES: dict[type[Spec], Callable[..., "Core"]] = {}  # Each subclass adds itself here.


class Core(MayGoUnused, wiring.Component):
    """The base of every core. It turns the subclass's pipeline into a component with streams.

    ``PlainCore`` adds the handshake to the pipeline. With ``dma``, ``Dma`` wraps that plain core.

    A subclass implements ``pipeline``, and annotates ``spec`` with the type of its spec. The
    ``**options`` of its constructor are the fields of that spec.

    Latency: the skid buffer adds nothing to the pipeline's latency, and ``dma`` adds one clock.
    ``fhtcore.model.latency(core.spec)`` returns the total.

    Ports
    -----
    i : the input stream. The subclass defines its fields. ``tag_bits`` adds the field ``tag``,
        which is read on the first beat of each frame.
    o : the output stream. The subclass defines its fields. ``tag_bits`` adds ``tag``, which repeats
        the input frame's tag. With ``packet``, ``last`` marks the end of each packet.
    scales : the stream of scales or block exponents. It exists only with ``dma``, in a core that
        outputs them. With ``dma``, ``last`` marks the end of a transfer on every port. With
        ``packet`` too, the input has no ``last``, and each packet is a transfer.
    """

    # If this is True, the core works from power-up, without a reset. That costs an inverter on the
    # slowest net, because the skid buffer's `running` flag must start high, and iCE40 flip-flops
    # power up low. A wrapper that guarantees a reset before use sets this attribute to False.
    ready_at_power_up = True

    def __init_subclass__(cls) -> None:
        """Adds the core to ``CORES``, and makes ``help`` show its spec's options as keywords."""
        spec_type = inspect.get_annotations(cls).get("spec")
        if spec_type is not None and spec_type in KINDS.values():
            CORES.setdefault(spec_type, cls)
            cls.__signature__ = signature_with_options(cls.__init__, spec_type)

    def __init__(self, spec: Spec, takes: Layout, gives: Layout) -> None:
        self.spec = spec
        self.steps = STEPS.create(path=("steps",))
        self.input_layout, self.result_layout = data.StructLayout(takes), data.StructLayout(gives)
        # A pipeline may set this to a flag that marks the last input beat of each frame.
        self.ends_input: Value | None = None
        ports = _plain_ports(self)
        super().__init__(ports_for_dma(spec, ports) if spec.dma else ports)

    def pipeline(self, m: Module, result: data.View) -> tuple[Value, Value]:
        """Adds the logic that reads ``i`` and drives ``result``, as if the sink never stalled.

        Returns two flags: whether the pipeline can accept a beat on this step, and whether
        ``result`` is valid.
        """
        raise NotImplementedError

    def elaborate(self, platform: AnyPlatform) -> Module:
        plain = PlainCore(self)
        design = Dma(self.spec, plain) if self.spec.dma else plain
        m = design.elaborate(platform)
        for name in design.signature.members:
            wiring.connect(m, wiring.flipped(getattr(self, name)), getattr(design, name))
        return m


def _plain_ports(core: Core) -> wiring.Signature:
    """Returns the streams that a core has without ``dma``."""
    tag: Layout = {"tag": core.spec.tag_bits} if core.spec.tag_bits else {}
    last: Layout = {"last": 1} if core.spec.packet and not core.spec.dma else {}
    i = stream.Signature(data.StructLayout(core.input_layout.members | tag))
    shown = data.StructLayout(core.result_layout.members | last | tag)
    o = stream.Signature(shown, always_ready=core.spec.always_ready)
    return wiring.Signature({"i": In(i), "o": Out(o)})


class PlainCore(MayGoUnused, wiring.Component):
    """A core without ``dma``: a pipeline with no back-pressure inside, and a skid buffer after it.

        i ──► pipeline ──► [tags, packets] ──► skid buffer ──► o
                 ▲                                  │
                 └──────────── running ─────────────┘

    When the sink refuses a result, the skid buffer holds that result and stalls the whole pipeline.
    A clock on which the pipeline advances is called a *step*. With ``always_ready`` there is no
    skid buffer, and every clock is a step.

    Latency: that of the pipeline.

    Ports
    -----
    i, o : the streams, as in ``Core``.
    """

    def __init__(self, core: Core) -> None:
        self.core = core
        self.spec = core.spec.without_dma if core.spec.dma else core.spec
        super().__init__(_plain_ports(core))

    def elaborate(self, platform: AnyPlatform) -> Module:
        m, steps = Module(), self.core.steps
        results = stream.Signature(self.o.payload.shape(), always_ready=True).create()
        with separate_domains(), self._lending_ports():
            pipeline, can_take = self._pipeline(results)
            pipeline = elaborated(pipeline, platform)
        if self.spec.always_ready:
            m.submodules.steps = with_enables(pipeline, steps.now, steps.now)
            m.d.comb += self.i.ready.eq(can_take)
            wiring.connect(m, results, wiring.flipped(self.o))
            return m
        skid = SkidBuffer(results.payload.shape(), ready_at_power_up=self.core.ready_at_power_up)
        m.submodules.steps = with_enables(pipeline, skid.steps.now, skid.running)
        m.submodules.skid = skid
        m.d.comb += self.i.ready.eq(skid.running & can_take)
        wiring.connect(m, results, skid.i)
        wiring.connect(m, skid.o, wiring.flipped(self.o))
        wiring.connect(m, skid.steps, wiring.flipped(steps))
        return m

    def _pipeline(self, results: stream.Interface) -> tuple[Module, Value]:
        """Returns all the logic that stalls, and whether it can accept a beat on this step."""
        m, result, shown = Module(), Signal(self.core.result_layout), results.payload
        m.title, m.prefix = "Pipeline", ""
        can_take, has_result = self.core.pipeline(m, result)
        m.d.comb += results.valid.eq(has_result)
        m.d.comb += [shown[name].eq(result[name]) for name, _ in result.shape()]
        is_last = result.last if "last" in result.shape().members else 1
        if self.spec.tag_bits:
            m.d.comb += shown.tag.eq(self._add_tags(m, can_take, has_result & is_last))
        if self.spec.packet:
            m.submodules.packet = packets = Packets(self.spec.packet)
            m.d.comb += [
                packets.result_ends.eq(has_result & is_last),
                shown.last.eq(is_last & packets.in_last_result),
            ]
        return m, can_take

    @contextmanager
    def _lending_ports(self) -> Iterator[None]:
        """Gives the core the plain core's spec and ports while its pipeline is elaborated.

        A subclass's pipeline reads ``self.i``. With ``dma``, it must get the frame filler's output.
        """
        core = self.core
        own = core.spec, core.i, core.o
        core.spec, core.i, core.o = self.spec, self.i, self.o
        try:
            yield
        finally:
            core.spec, core.i, core.o = own

    def _add_tags(self, m: Module, can_take: Value, result_ends: Value) -> Value:
        """Adds the queue of tags. Returns the tag of the frame that the result belongs to."""
        payload = self.i.payload
        frame_ends = payload.last if "last" in payload.shape().members else self.core.ends_input
        m.submodules.tagged = tags = Tags(self.spec, has_frame_ends=frame_ends is not None)
        wiring.connect(m, self.core.steps, tags.steps)
        if frame_ends is not None:
            m.d.comb += tags.frame_ends.eq(frame_ends)
        m.d.comb += [
            tags.i.eq(payload.tag),
            tags.takes.eq(self.i.valid & can_take),
            tags.result_ends.eq(result_ends),
        ]
        return tags.o
