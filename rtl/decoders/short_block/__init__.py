"""The decoder of the 3GPP short block code."""

from typing import Unpack

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from fhtcore.checks import log2
from fhtcore.rtl.architectures import transform_for
from fhtcore.rtl.core import Core, Layout
from fhtcore.rtl.decoders.peak import PeakSearch
from fhtcore.rtl.memories import Memories
from fhtcore.rtl.parts import (
    AnyPlatform,
    add_part,
    flagged,
    flow,
    held,
    level,
    negated_if,
    numbers,
    samples,
    staged,
    word_table,
)
from fhtcore.specs import ShortBlockSpec, Stages
from fhtcore.specs.short_block import (
    FEWEST_MESSAGE_BITS,
    MOST_MESSAGE_BITS,
    SHORT_BLOCK_BASIS,
    ShortBlockOptions,
)
from fhtcore.specs.short_block import SHORT_BLOCK_CHIPS as CHIPS

from .code import CHIP_AT, INDEX_BITS, MASKS_AT, PLACE_BITS
from .serial import WordBuffer


class ShortBlockDecoder(Core):
    """Maximum-likelihood decoding of the LTE and 5G short block code: 3 to 11 bits in 32.

        i ──► sum the repeats ──► permute and mask ──► 32-point transform ──► abs ──► maximum ──► o

    ``i.payload``: ``data``, one value, positive for a 0; ``last`` on a word's last; ``bits``, the
    message length K, read on its first. K below 3 counts as 3, and above 11 as 11. Values past
    the first ``length`` of a word are ignored.
    ``o.payload``: ``symbol``, the message; ``score``, its correlation. The lowest wins a tie.

    The coefficients of all masks, in order, are the scores of the messages 0, 2, 4 and so on, and
    their negatives those of the odd ones. So the search simply stops after 2^(K-1) of them.

    Latency: 2^(K-1) + 44 clocks, of which the input is shut for all but the last 2.
    Cost: 5 RAMs at 8 bits, and cells that grow with ``width + log2 length``.
    """

    spec: ShortBlockSpec

    def __init__(self, width: int = 8, **options: Unpack[ShortBlockOptions]) -> None:
        spec = ShortBlockSpec(width=width, **options)
        takes: Layout = {"data": samples(spec.width, 1), "last": 1, "bits": 4}
        super().__init__(
            spec, takes, {"symbol": MOST_MESSAGE_BITS, "score": signed(spec.score_width)}
        )

    def pipeline(self, m: Module, result: data.View) -> tuple[Value, Value]:
        spec = self.spec
        m.submodules.word = word = WordBuffer(spec, self.i.signature.flip())
        stages = Stages(size=CHIPS, width=spec.sum_width + 1, architecture="direct", chip=spec.chip)
        m.submodules.transform = transform = transform_for(stages)
        m.d.comb += [word.i.valid.eq(self.i.valid), word.i.payload.eq(self.i.payload)]
        wiring.connect(m, self.steps, transform.steps)
        wiring.connect(m, word.o, transform.i)

        peak = add_part(m, "peak", Module(), "Peak search over the coefficients that are messages")
        searched = transform.o.signature.create(path=("searched",))
        finished = Signal()
        last = Signal()
        search = PeakSearch(peak, searched, 1 << INDEX_BITS, lanes=1, lag=1)
        # `search.beat` lags by a step, so it is two short of the end when `last` must be set.
        nearly_last = (search.beat | word.unused) == (1 << INDEX_BITS) - 3
        peak.d.sync += [
            last.eq(searched.valid & nearly_last),
            finished.eq(last | finished & transform.o.valid),
        ]
        score, index, sign = search.largest_magnitude(list(transform.o.payload.data))
        m.d.comb += [
            searched.valid.eq(transform.o.valid & ~finished),
            searched.payload.last.eq(last),
            word.reopens.eq(last),
            result.symbol.eq(Cat(sign, index)),
            result.score.eq(score),
        ]
        return word.i.ready, search.done
