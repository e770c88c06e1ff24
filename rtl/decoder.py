"""The Walsh and Reed-Muller decoder cores: a transform, followed by an argmax."""

from typing import Unpack

from amaranth import Cat, Module, Value, signed
from amaranth.lib import data

from fhtcore.rtl.architectures import transform_for
from fhtcore.rtl.argmax.margins import Margins
from fhtcore.rtl.argmax.search import search_for
from fhtcore.rtl.basics.ports import add_part, connect_by_name, numbers, samples
from fhtcore.rtl.basics.registers import flagged, staged
from fhtcore.rtl.core import Core, Layout
from fhtcore.rtl.parts.intake import add_transform, sideband
from fhtcore.specs import DecoderSpec, NoncoherentSpec, PeakSpec
from fhtcore.specs.decoders import PeakOptions


class Decoder(Core):
    """Decodes Walsh and first-order Reed-Muller codes: ``argmax(hadamard(size) @ chips)``.

        i ──► [intake] ──► transform ──► scores ──► argmax ──► o

    The code words are the rows of the Hadamard matrix, so the transform correlates a frame with
    every code word at once. The argmax then picks the largest coefficient, whose index is the
    symbol. With ``biorthogonal``, the scores are magnitudes, and the winner's sign becomes the top
    bit of the symbol. ``Core`` adds the handshake, which stalls all these parts together.

    The transform's last stage would compute a + b and a - b, of which only the larger can win. That
    larger one is a + |b|. So the transform leaves out its last stage, and the next part *folds*
    each pair into one score. ``stages_for`` lists the few decoders that keep the last stage.

    Latency: the latency of :class:`FHT`, plus ``2 log2 lanes`` clocks for the comparator tree (half
    as many with hard chips), plus ``size / lanes + 1`` clocks if a frame has several beats.
    ``biorthogonal`` and ``soft_output`` add one clock each.

    Cost: about that of :class:`FHT`, plus 2 cells for each bit of the score in each lane.
    ``soft_output`` adds two running maxima for each bit of the symbol.

    Ports
    -----
    i : ``data`` holds one chip in each lane. With ``framed``, ``last`` marks a frame's last beat.
    o : one beat for each frame, with the decoded ``symbol`` and its ``score``. With ``framed``,
        ``bad`` flags an input frame of the wrong length. With ``soft_output``, ``soft`` holds a
        margin for each bit of the symbol: the best score with that bit 0, minus the best score with
        that bit 1.
    """

    spec: DecoderSpec

    def __init__(
        self,
        size: int = 64,
        width: int = 8,
        lanes: int = 1,
        biorthogonal: bool = False,
        **options: Unpack[PeakOptions],
    ) -> None:
        spec = DecoderSpec(
            size=size, width=width, lanes=lanes, biorthogonal=biorthogonal, **options
        )
        super().__init__(spec, *_layouts(spec, "data"))

    def pipeline(self, m: Module, result: data.View) -> tuple[Value, Value]:
        return _decode(m, self, self.i.payload.data.as_value(), result)


class NoncoherentDecoder(Core):
    """Decodes Walsh codes whose carrier phase is unknown, from the envelopes of I and Q.

        in_phase ────► transform ──► abs ─┬─► max + min/2 ──► argmax ──► o
        quadrature ──► transform ──► abs ─┘

    The core transforms I and Q side by side. The score of each symbol is the envelope of its two
    coefficients, as in ``fhtcore.model.envelope``. The search for the best score is the same as in
    :class:`Decoder`.

    Latency: 4 clocks more than :class:`Decoder`. Cost: about twice that core's cells and RAMs.

    Ports
    -----
    i : ``in_phase`` and ``quadrature`` each hold one chip in each lane. With ``framed``, ``last``
        marks a frame's last beat.
    o : one beat for each frame, with the decoded ``symbol`` and its envelope as ``score``.
        ``framed`` adds ``bad`` and ``soft_output`` adds ``soft``, as in :class:`Decoder`.
    """

    spec: NoncoherentSpec

    def __init__(
        self, size: int = 64, width: int = 8, lanes: int = 1, **options: Unpack[PeakOptions]
    ) -> None:
        spec = NoncoherentSpec(size=size, width=width, lanes=lanes, **options)
        super().__init__(spec, *_layouts(spec, "in_phase", "quadrature"))

    def pipeline(self, m: Module, result: data.View) -> tuple[Value, Value]:
        return _decode(m, self, Cat(self.i.payload.in_phase, self.i.payload.quadrature), result)


def _layouts(spec: PeakSpec, *channels: str) -> tuple[Layout, Layout]:
    """Returns the fields of a decoder's input, which has chips in each channel, and its output."""
    takes: Layout = {name: samples(spec.width, spec.lanes) for name in channels}
    gives: Layout = {"symbol": spec.symbol_bits, "score": signed(spec.score_width)}
    if spec.soft_output:
        gives["soft"] = numbers(spec.coefficient_width + 2, spec.symbol_bits)
    if spec.framed:
        gives["bad"] = 1
    return takes | sideband(spec), gives


def _decode(
    m: Module, core: Decoder | NoncoherentDecoder, chips: Value, result: data.View
) -> tuple[Value, Value]:
    """Adds a decoder's parts. Returns whether they accept a beat, and whether they give one."""
    spec, search = core.spec, search_for(core.spec)
    transform = transform_for(search.stages)  # By default, this is `Buffered`.
    scores, argmax = search.scores, search.argmax  # By default, `scores` is a `SerialFold`.
    parts = {"transform": transform, "scores": scores, "argmax": argmax}
    # This call joins each part's output to the next part's input.
    ready, _ = add_transform(m, core, search.lanes_of(chips), parts)
    m.d.comb += argmax.tags.eq(scores.tags)

    winner, lag = argmax.o.payload, int(spec.soft_output)
    if spec.soft_output:
        m.submodules.margins = margins = Margins(spec, argmax)
        connect_by_name(m, scores, margins)
        connect_by_name(m, argmax, margins)
        m.d.comb += margins.scores.eq(scores.o.payload.data)
        for out, margin in zip(result.soft, margins.o, strict=True):
            m.d.comb += out.eq(margin << scores.dropped_bits)
        m = add_part(m, "result", Module(), "The winner, delayed to match the margins")
    m.d.comb += [
        result.symbol.eq(staged(m, search.symbol, lag, name="symbol")),
        result.score.eq(staged(m, winner.score, lag, name="score") << scores.dropped_bits),
    ]
    if spec.framed:
        m.d.comb += result.bad.eq(staged(m, winner.bad, lag, name="bad"))
    return ready, flagged(m, argmax.o.valid, lag, name="done")
