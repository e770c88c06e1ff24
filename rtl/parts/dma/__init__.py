"""The component that puts a core behind a DMA engine."""

from amaranth import Module
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from fhtcore.elaboration.design import MayGoUnused
from fhtcore.rtl.basics.ports import AnyPlatform
from fhtcore.rtl.parts.dma.filler import FrameFiller
from fhtcore.rtl.parts.dma.layouts import split_off, with_last
from fhtcore.rtl.parts.dma.marker import TransferMarker
from fhtcore.rtl.parts.dma.splitter import ScaleSplitter
from fhtcore.rtl.parts.packets import Packets
from fhtcore.specs import Spec


def frames_behind_the_filler(spec: Spec) -> int:
    """Returns the largest number of frames that can be between the filler and the marker.

    The filler's register and the skid buffer can each add one to the frames in the pipeline.
    """
    return spec.frames_in_flight + 2


def ports_for_dma(spec: Spec, plain: wiring.Signature) -> wiring.Signature:
    """Returns the ports of a core with ``dma``, given the ports that it has without."""
    taken, shown = (plain.members[name].signature.members["payload"].shape for name in "io")
    taken, shown = taken if spec.packet else with_last(taken), with_last(shown)
    ports = {}
    if scales := spec.memory_layout.scales:
        shown, scale_layout = split_off(shown, scales.field)
        ports["scales"] = Out(stream.Signature(scale_layout))
    i, o = stream.Signature(taken), stream.Signature(shown)
    return wiring.Signature({"i": In(i), "o": Out(o), **ports})


class Dma(MayGoUnused, wiring.Component):
    """Wraps the component ``plain``, so that it can stand behind a DMA engine.

        i ──► frame filler ──► plain core ──► transfer marker ──► [scale splitter] ──► o
                   └── which frames end a transfer ───┘                  └───────────► scales

    A *transfer* is a run of beats whose final beat has ``last`` high. The three parts are ordinary
    stream components that know nothing of the core's stalls. With ``packet``, the input never ends
    and has no ``last``. A counter then ends a transfer after every ``packet`` frames.

    Latency: one clock more than the plain core.

    Ports
    -----
    i, o : the plain core's streams, with ``last`` at the end of each transfer.
    scales : the scales or the block exponents. It exists only if the plain core outputs them.
    """

    def __init__(self, spec: Spec, plain: wiring.Component) -> None:
        self.spec, self.plain = spec, plain
        super().__init__(ports_for_dma(spec, plain.signature))

    def elaborate(self, platform: AnyPlatform) -> Module:
        m, spec = Module(), self.spec
        m.submodules.filler = filler = FrameFiller(spec, self.plain.i.payload.shape())
        m.submodules.plain = plain = self.plain
        marker = TransferMarker(plain.o.payload.shape(), frames_behind_the_filler(spec))
        m.submodules.marker = marker
        if spec.packet:
            self._count_transfers(m, filler, marker, Packets(spec.packet))
        else:
            wiring.connect(m, wiring.flipped(self.i), filler.i)
            wiring.connect(m, filler.frames, marker.frames)
        wiring.connect(m, filler.o, plain.i)
        wiring.connect(m, plain.o, marker.i)
        results = marker.o
        if spec.memory_layout.scales:
            m.submodules.splitter = splitter = ScaleSplitter(spec, marker.o.payload.shape())
            m.d.comb += splitter.in_last_frame.eq(marker.in_last_frame)
            wiring.connect(m, marker.o, splitter.i)
            wiring.connect(m, splitter.scales, wiring.flipped(self.scales))
            results = splitter.o
        wiring.connect(m, results, wiring.flipped(self.o))
        return m

    def _count_transfers(
        self, m: Module, filler: FrameFiller, marker: TransferMarker, packets: Packets
    ) -> None:
        """Joins an input that has no ``last``, and flags the last frame of each packet instead."""
        m.submodules.packet = packets
        fields = self.i.payload.shape().members
        m.d.comb += [filler.i.payload[name].eq(self.i.payload[name]) for name in fields]
        m.d.comb += [
            filler.i.valid.eq(self.i.valid),
            self.i.ready.eq(filler.i.ready),
            packets.result_ends.eq(filler.frames.valid),
            marker.frames.valid.eq(filler.frames.valid),
            marker.frames.payload.eq(packets.in_last_result),
        ]
