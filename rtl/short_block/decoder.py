"""The decoder of the 3GPP short block code."""

from typing import Unpack

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring

from fhtcore.checks import log2
from fhtcore.rtl.architectures import transform_for
from fhtcore.rtl.argmax.argmax import Argmax
from fhtcore.rtl.argmax.fold import LaneFold, evens_then_odds
from fhtcore.rtl.basics.logic import magnitude
from fhtcore.rtl.basics.ports import Flow, add_part, pass_flags, samples
from fhtcore.rtl.basics.registers import staged
from fhtcore.rtl.core import Core, Layout
from fhtcore.rtl.fpga.families import forms_for
from fhtcore.rtl.fpga.memories import Memories
from fhtcore.rtl.short_block.code import INDEX_BITS, PLACE_BITS
from fhtcore.rtl.short_block.magnitudes import TotalMagnitude
from fhtcore.rtl.short_block.parallel import WordBuffers
from fhtcore.rtl.short_block.serial import WordBuffer
from fhtcore.rtl.transform.ports import Transform
from fhtcore.specs import ShortBlockSpec, Stages
from fhtcore.specs.short_block import MOST_MESSAGE_BITS, ShortBlockOptions
from fhtcore.specs.short_block import SHORT_BLOCK_CHIPS as CHIPS

_SCORES = "Scores: the magnitudes of the coefficients that are messages"
_STEPS_SAVED = 1  # The search waits for the step that the fold saves, to keep the core's latency.


class ShortBlockDecoder(Core):
    """A maximum-likelihood decoder of the LTE and 5G short block code: 3 to 11 bits in 32 chips.

        i ──► sum the repeats ──► permute and mask ──► 32-point transform ──► abs ──► argmax ──► o

    A received word may repeat the 32 chips, so the core first sums the repeats of each chip. It
    then transforms the 32 sums once for each combination of the code's masks. In the order in which
    they come out, the coefficients are the scores of the messages 0, 2, 4 and so on, and their
    negatives are the scores of the odd messages. For a message of K bits, the search therefore
    stops after 2^(K-1) coefficients.

    Latency: 2^(K-1) + 44 clocks from a word's last value. ``i.ready`` is low for 2^(K-1) + 41 of
    those clocks. If ``search_lanes`` is P > 1, the search of a word takes max(2^(K-1), 32) / P
    clocks, and the next word can enter meanwhile.

    Cost: 5 RAMs for 8-bit values, and a number of cells that grows with ``width + log2 length``.

    Ports
    -----
    i : ``data`` holds one received value, which is positive for a 0 bit. ``last`` marks a word's
        last value. ``bits`` is the message length K, and is read with a word's first value. A K
        below 3 counts as 3, and a K above 11 counts as 11. The core ignores the values after the
        first ``length`` values of a word.
    o : one beat for each word. ``symbol`` is the message, and ``score`` is its correlation. The
        lowest message wins a tie. With ``detect``, ``magnitude`` is the total of the magnitudes of
        the 32 sums.
    """

    spec: ShortBlockSpec

    def __init__(self, width: int = 8, **options: Unpack[ShortBlockOptions]) -> None:
        spec = ShortBlockSpec(width=width, **options)
        takes: Layout = {"data": samples(spec.width, 1), "last": 1, "bits": 4}
        gives: Layout = {"symbol": MOST_MESSAGE_BITS, "score": signed(spec.score_width)}
        if spec.detect:
            gives["magnitude"] = spec.magnitude_width
        super().__init__(spec, takes, gives)

    def pipeline(self, m: Module, result: data.View) -> tuple[Value, Value]:
        spec = self.spec
        buffer = WordBuffer if spec.search_lanes == 1 else WordBuffers
        m.submodules.word = word = buffer(spec, self.i.signature.flip())
        # A `LaneFold` needs the transforms of the even lanes and of the odd lanes, as two groups.
        groups, sums = min(spec.search_lanes, 2), list(word.o.payload.data)
        stages = Stages(
            size=CHIPS // groups,
            width=spec.sum_width + 1,
            lanes=spec.search_lanes // groups,
            groups=groups,
            architecture="direct",
            chip=spec.chip,
        )
        m.submodules.transform = transform = transform_for(stages)
        m.d.comb += [word.i.valid.eq(self.i.valid), word.i.payload.eq(self.i.payload)]
        wiring.connect(m, self.steps, transform.steps)
        pass_flags(m, word.o, transform.i, 0)
        m.d.comb += transform.i.payload.data.eq(evens_then_odds(sums))
        search = self._search_until_done if spec.search_lanes == 1 else self._search_all
        is_done = search(m, word, transform, result)
        if spec.detect:
            m.submodules.magnitudes = magnitudes = TotalMagnitude(spec)
            m.d.comb += [
                magnitudes.change.eq(word.change),
                magnitudes.is_done.eq(is_done),
                result.magnitude.eq(magnitudes.total),
            ]
        return word.i.ready, is_done

    def _search_all(
        self, m: Module, word: wiring.Component, transform: Transform, result: data.View
    ) -> Value:
        """Adds the search for several lanes, and returns the result's valid flag.

        A fold replaces the transform's last stage, the magnitudes and the first level of the tree.
        If the transform has more coefficients than there are messages, the spare pairs score zero.
        """
        stages = transform.stages
        m.submodules.fold = fold = LaneFold(stages, True, transform.forms)
        wiring.connect(m, transform.o, fold.i)
        scoring = add_part(m, "scores", Module(), _SCORES)
        steps = log2(stages.size) + (stages.beats if stages.beats > 1 else 0) + fold.latency
        searched = fold.o.signature.create(path=("searched",))
        m.d.comb += [
            searched.valid.eq(fold.o.valid),
            searched.payload.last.eq(staged(scoring, word.o.payload.last, steps, name="last")),
        ]
        unused = transform.forms.memories.shifted(
            scoring, word.unused[1:PLACE_BITS], steps, name="unused"
        )
        beat = Signal(log2(stages.beats), name="place")
        scoring.d.sync += beat.eq(beat + fold.o.valid)
        scores = []
        for lane, score in enumerate(fold.o.payload.data):
            is_spare = (Cat(Const(lane, log2(stages.lanes)), beat) & unused).any()
            # A word's coefficients are all odd or all even, so bit 0 stays out of the search.
            scores.append(Mux(is_spare, 0, score[1:]))
        # A message starts with the winner's sign, and then says which of the pair won.
        tags = [tag[::-1] for tag in fold.tags]
        argmax = self._add_argmax(m, scoring, searched, scores, tags, wait=_STEPS_SAVED)
        parity = staged(scoring, fold.o.payload.data[0][0], 1 + argmax.latency, name="parity")
        winner = argmax.o.payload
        m.d.comb += [
            result.symbol.eq(Cat(winner.tag, winner.index)),
            result.score.eq(Cat(parity, winner.score)),
        ]
        return argmax.o.valid

    def _search_until_done(
        self, m: Module, word: wiring.Component, transform: Transform, result: data.View
    ) -> Value:
        scoring = add_part(m, "scores", Module(), _SCORES)
        searched = transform.o.signature.create(path=("searched",))
        finished = Signal()
        last = Signal()
        (value,) = transform.o.payload.data
        argmax = self._add_argmax(m, scoring, searched, [magnitude(value)], [value[-1]])
        # `argmax.beat` lags by one step, so it is two short of the end when `last` must be set.
        nearly_last = (argmax.beat | word.unused) == (1 << INDEX_BITS) - 3
        scoring.d.sync += [
            last.eq(searched.valid & nearly_last),
            finished.eq(last | finished & transform.o.valid),
        ]
        m.d.comb += [
            searched.valid.eq(transform.o.valid & ~finished),
            searched.payload.last.eq(last),
            word.ready_rises.eq(last),
            result.symbol.eq(Cat(argmax.o.payload.tag, argmax.o.payload.index)),
            result.score.eq(argmax.o.payload.score),
        ]
        return argmax.o.valid

    def _add_argmax(
        self,
        m: Module,
        scoring: Module,
        flags: Flow,
        scores: list[Value],
        tags: list[Value],
        wait: int = 0,
    ) -> Argmax:
        """Adds the argmax of ``scores``, which reach it one step later with their ``tags``."""
        forms, lanes = forms_for(Memories.of_core(self.spec)), len(scores)
        layout = data.ArrayLayout(len(scores[0]), lanes)
        m.submodules.argmax = argmax = Argmax(
            layout,
            (1 << INDEX_BITS) // self.spec.search_lanes,
            tag_width=len(tags[0]),
            wait=wait,
            comparator=forms.comparator,
            running_maximum=forms.running_maximum,
        )
        pass_flags(scoring, flags, argmax.i, 1)
        m.d.comb += [
            argmax.i.payload.data.eq(Cat(forms.comparator.staged_pairs(scoring, scores))),
            argmax.tags.eq(Cat(staged(scoring, tag, name="tag") for tag in tags)),
        ]
        return argmax
