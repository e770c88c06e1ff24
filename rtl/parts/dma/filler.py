"""The input side of a core behind a DMA engine."""

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from fhtcore.rtl.basics.counters import count_to
from fhtcore.rtl.basics.logic import named
from fhtcore.rtl.basics.ports import AnyPlatform
from fhtcore.rtl.basics.registers import held, load_if
from fhtcore.rtl.parts.dma.layouts import FRAME_ENDS, with_last
from fhtcore.rtl.parts.sizes import SizeCounter
from fhtcore.specs import Spec


class FrameFiller(wiring.Component):
    """Pads the last frame of a transfer with all-zero beats, so that its result comes out.

    ``i.ready`` is low during the padding. A transfer of whole frames passes with no pause.

    Each beat passes through one register, which loads whenever ``o.ready`` is high. The zeros come
    from that register's synchronous clear, which costs no LUT.

    Latency: one clock.

    Ports
    -----
    i : the input beats, with ``last`` on the last beat of a transfer.
    o : the same beats without ``last``, and the padding.
    frames : one flag for each frame, sent when the frame's last beat enters the register. The
        flag is 1 if the frame ends a transfer.
    """

    title = "Frame filler: completes the last frame of a transfer with zeros"

    def __init__(self, spec: Spec, layout: data.StructLayout) -> None:
        self.spec = spec
        ports = {"i": In(stream.Signature(with_last(layout))), "o": Out(stream.Signature(layout))}
        super().__init__(ports | {"frames": Out(FRAME_ENDS)})

    def elaborate(self, platform: AnyPlatform) -> Module:
        m = Module()
        filling = Signal()
        passes = named(m, (self.i.valid | filling) & self.o.ready, "passes")
        load_if(m, self.o.valid, self.o.ready, self.i.valid | filling)
        ends_frame = self._count_beats(m, passes)
        is_transfer_over = filling | self.i.payload.last
        load_if(m, filling, passes, is_transfer_over & ~ends_frame)
        m.d.comb += [
            self.i.ready.eq(self.o.ready & ~filling),
            self.frames.valid.eq(passes & ends_frame),
            self.frames.payload.eq(is_transfer_over),
        ]
        for name, _ in self.o.payload.shape():
            field = Mux(filling, 0, Value.cast(self.i.payload[name]))
            m.d.comb += self.o.payload[name].eq(held(m, field, self.o.ready, name=f"filled_{name}"))
        return m

    def _count_beats(self, m: Module, passes: Value) -> Value:
        """Returns a flag that is high while the next beat is the last of its frame."""
        stages, beats = self.spec.stages, self.spec.usual_beats
        if not (stages and stages.variable_size):
            return count_to(m, Signal(range(beats), name="beat"), beats, passes, "ends_frame")
        m.submodules.transfer_size = size = SizeCounter(stages)
        m.d.comb += [size.passes.eq(passes), size.log2_size.eq(self.i.payload.log2_size)]
        return size.ends_frame
