"""The Walsh and Reed-Muller decoder cores: a transform, followed by an argmax."""

from typing import Unpack

from amaranth import Cat, Module, Value, signed
from amaranth.lib import data, wiring

from fhtcore.rtl.architectures import transform_for
from fhtcore.rtl.argmax.argmax import Argmax
from fhtcore.rtl.argmax.margins import Margins
from fhtcore.rtl.argmax.scores import Envelopes, Scores
from fhtcore.rtl.basics.ports import add_part, connect_by_name, numbers, samples
from fhtcore.rtl.basics.registers import flagged, staged
from fhtcore.rtl.core import Core, Layout
from fhtcore.rtl.fpga.families import forms_for
from fhtcore.rtl.fpga.forms import Forms
from fhtcore.rtl.fpga.memories import Memories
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

    Latency: the latency of :class:`FHT`, plus ``2 log2 lanes`` clocks for the comparator tree (half
    as many with hard chips), plus ``size / lanes + 1`` clocks if a frame has several beats.
    ``biorthogonal`` and ``soft_output`` add one clock each.

    Cost: the cost of :class:`FHT`, plus 4 cells for each bit of the score in each lane.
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
        spec, forms = self.spec, forms_for(Memories.of_core(self.spec))
        transform = transform_for(spec.stages)  # By default, this is `Buffered`.
        scores = Scores(spec, forms.comparator)
        argmax = _argmax_for(spec, scores, forms)
        parts = {"transform": transform, "scores": scores, "argmax": argmax}
        ready, _ = add_transform(m, self, self.i.payload.data.as_value(), parts)
        return ready, _report(m, spec, scores, argmax, result)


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
        spec, forms, chips = self.spec, forms_for(Memories.of_core(self.spec)), self.i.payload
        scores = Envelopes(spec, forms.comparator)
        argmax = _argmax_for(spec, scores, forms)
        parts = {"transform": transform_for(spec.stages), "scores": scores, "argmax": argmax}
        ready, _ = add_transform(m, self, Cat(chips.in_phase, chips.quadrature), parts)
        return ready, _report(m, spec, scores, argmax, result)


def _layouts(spec: PeakSpec, *channels: str) -> tuple[Layout, Layout]:
    """Returns the fields of a decoder's input, which has chips in each channel, and its output."""
    takes: Layout = {name: samples(spec.width, spec.lanes) for name in channels}
    gives: Layout = {"symbol": spec.symbol_bits, "score": signed(spec.score_width)}
    if spec.soft_output:
        gives["soft"] = numbers(spec.coefficient_width + 2, spec.symbol_bits)
    if spec.framed:
        gives["bad"] = 1
    return takes | sideband(spec), gives


def _argmax_for(spec: PeakSpec, scores: wiring.Component, forms: Forms) -> Argmax:
    # The scores of hard chips are narrow, so a level of the tree can compare and select in one
    # step. Such decoders usually have many lanes, so this saves many registers.
    steps_a_level = 1 if spec.hard else 2
    layout = scores.o.payload.data.shape()
    return forms.argmax(layout, spec.beats, len(scores.signs[0]), steps_a_level)


def _report(
    m: Module, spec: PeakSpec, scores: wiring.Component, argmax: Argmax, result: data.View
) -> Value:
    """Drives ``result`` from the argmax, and adds any soft output. Returns the valid flag."""
    winner, lag = argmax.o.payload, int(spec.soft_output)
    m.d.comb += argmax.tags.eq(scores.signs)
    if spec.soft_output:
        m.submodules.margins = margins = Margins(spec, argmax)
        connect_by_name(m, scores, margins)
        connect_by_name(m, argmax, margins)
        m.d.comb += margins.scores.eq(scores.o.payload.data)
        for out, margin in zip(result.soft, margins.o, strict=True):
            m.d.comb += out.eq(margin << scores.dropped_bits)
        m = add_part(m, "result", Module(), "The winner, delayed to match the margins")
    m.d.comb += [
        result.symbol.eq(staged(m, Cat(winner.index, winner.tag), lag, name="symbol")),
        result.score.eq(staged(m, winner.score, lag, name="score") << scores.dropped_bits),
    ]
    if spec.framed:
        m.d.comb += result.bad.eq(staged(m, winner.bad, lag, name="bad"))
    return flagged(m, argmax.o.valid, lag, name="done")
