"""The second output stream of a core behind a DMA engine."""

from amaranth import Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from fhtcore.rtl.basics.counters import count_to
from fhtcore.rtl.basics.logic import named
from fhtcore.rtl.basics.ports import AnyPlatform
from fhtcore.rtl.basics.registers import load_if
from fhtcore.rtl.parts.dma.layouts import split_off
from fhtcore.specs import Spec


class ScaleSplitter(wiring.Component):
    """Moves the scales, or the block exponents, to a stream of their own.

    A block's scale is offered together with the block's first beat. The two outputs may be accepted
    on different clocks, and the input advances once both have been accepted. Neither ``valid``
    depends on a ``ready``.

    Latency: none.

    Ports
    -----
    i : the core's results. Every beat carries the scale of its block.
    in_last_frame : high on every beat of the last result of a transfer.
    o : the beats of ``i`` without their scales.
    scales : each scale, once. If a beat of ``i`` holds several blocks, their scales share a beat.
        ``last`` marks the last beat of scales in a transfer.
    """

    title = "Scale splitter: sends each scale once, on a stream of its own"

    def __init__(self, spec: Spec, layout: data.StructLayout) -> None:
        assert spec.memory_layout.scales
        self.field, _, self.block_beats = spec.memory_layout.scales
        self.blocks = spec.usual_beats // self.block_beats
        elements, scales = map(stream.Signature, split_off(layout, self.field))
        inputs = {"i": In(stream.Signature(layout)), "in_last_frame": In(1)}
        super().__init__(inputs | {"o": Out(elements), "scales": Out(scales)})

    def elaborate(self, platform: AnyPlatform) -> Module:
        m = Module()
        moves = named(m, self.i.valid & self.i.ready, "beat_moves")
        beat = Signal(range(self.block_beats))
        block = Signal(range(self.blocks))
        ends_block = moves & count_to(m, beat, self.block_beats, moves, "last_beat")
        is_last_block = count_to(m, block, self.blocks, ends_block, "last_block")
        beat_is_sent = Signal()
        scale_is_sent = Signal()
        load_if(m, beat_is_sent, self.i.valid, (beat_is_sent | self.o.ready) & ~moves)
        load_if(m, scale_is_sent, self.i.valid, (scale_is_sent | self.scales.ready) & ~ends_block)
        m.d.comb += [self.o.payload[n].eq(self.i.payload[n]) for n, _ in self.o.payload.shape()]
        m.d.comb += [
            self.i.ready.eq((beat_is_sent | self.o.ready) & (scale_is_sent | self.scales.ready)),
            self.o.valid.eq(self.i.valid & ~beat_is_sent),
            self.scales.valid.eq(self.i.valid & ~scale_is_sent),
            self.scales.payload[self.field].eq(self.i.payload[self.field]),
            self.scales.payload.last.eq(self.in_last_frame & is_last_block),
        ]
        return m
