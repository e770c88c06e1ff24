"""The decoder of the 3GPP short block code."""

from typing import Unpack

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from fhtcore.checks import log2
from fhtcore.rtl.architectures import transform_for
from fhtcore.rtl.core import Core, Layout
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

from .peak import PeakSearch

_PLACE_BITS = log2(CHIPS)
_INDEX_BITS = MOST_MESSAGE_BITS - 1  # All of a message but its sign.
_READ_AHEAD = 2


def _basis_bits(chip: int, first: int) -> int:
    """The chip's bit of five basis words, from word ``first`` on."""
    words = SHORT_BLOCK_BASIS[first : first + _PLACE_BITS]
    return sum((word >> chip & 1) << bit for bit, word in enumerate(words))


# Words 1 to 5 give each chip its place in the transform, and words 6 to 10 are the masks.
_CHIP_AT = sorted(range(CHIPS), key=lambda chip: _basis_bits(chip, 1))
_MASKS_AT = [_basis_bits(chip, 1 + _PLACE_BITS) for chip in _CHIP_AT]


def _lookup(words: list[int], index: Value) -> Value:
    return word_table(words, index, _PLACE_BITS)


class _WordBuffer(wiring.Component):
    """Word buffer: sums a word's repeats, and replays the 32 sums once for each sum of masks.

    ``i`` is shut from a word's last beat until ``reopens``. ``unused`` marks the bits of a
    message, after its sign, that this word does not have.
    """

    def __init__(self, spec: ShortBlockSpec, takes: stream.Signature) -> None:
        self.spec = spec
        gives = flow(numbers(spec.sum_width + 1, 1))
        super().__init__(
            {"i": In(takes), "o": Out(gives), "reopens": In(1), "unused": Out(_INDEX_BITS)}
        )

    def elaborate(self, platform: AnyPlatform) -> Module:
        m, spec = Module(), self.spec
        shut = Signal()
        has_room = Signal(init=1)
        first = Signal(init=1)
        position = Signal(range(max(spec.length, CHIPS) + 1))
        ends, adds = self.i.valid & ~shut & self.i.payload.last, self.i.valid & ~shut & has_room
        m.d.comb += self.i.ready.eq(~shut)
        m.d.sync += shut.eq(ends | shut & ~self.reopens)
        with m.If(self.reopens):
            m.d.sync += [position.eq(0), has_room.eq(1), first.eq(1)]
        with m.Elif(adds):
            m.d.sync += [
                position.eq(position + 1),
                has_room.eq(position != spec.length - 1),
                first.eq(0),
            ]
        bits = self.i.payload.bits
        unused = Cat(
            bits.matches(*range(k)) if k > FEWEST_MESSAGE_BITS else 0
            for k in range(2, MOST_MESSAGE_BITS + 1)
        )
        m.d.comb += self.unused.eq(held(m, unused, first, name="unused"))

        replaying, index = self._replay_counter(m, ends)
        place, mask_sum = index[:_PLACE_BITS], index[_PLACE_BITS:]
        chip = staged(m, _lookup(_CHIP_AT, place), name="chip")
        stored_at = staged(m, _lookup([c - _READ_AHEAD for c in _CHIP_AT], place), name="stored_at")
        fetching = flagged(m, replaying, name="fetching")

        # A chip's sum is read two beats before its next repeat, and waits in `earlier`. That is
        # zero for a chip that has not been received yet, so the RAM is never cleared.
        write, read = Memories.of_core(spec).add_buffer(m, "sums", spec.sum_width, CHIPS)
        earlier = Signal(signed(spec.sum_width))
        received = Signal()
        arrived = (chip < position[:_PLACE_BITS]) | staged(
            m, position[_PLACE_BITS:].any(), name="whole_round"
        )
        comes_round = position[:_PLACE_BITS] == CHIPS - _READ_AHEAD
        m.d.sync += received.eq(fetching & arrived | ~shut & received | adds & comes_round)
        with m.If(adds | shut):
            m.d.sync += earlier.eq(Mux(received, read.data, 0))
        m.d.comb += [
            read.en.eq(adds | shut),
            read.addr.eq(Mux(shut, stored_at, position)),
            write.en.eq(flagged(m, adds, name="writes")),
            write.addr.eq(staged(m, (position - _READ_AHEAD)[:_PLACE_BITS], name="write_at")),
            write.data.eq(staged(m, earlier + level(self.i.payload.data[0]), name="total")),
        ]

        masks = staged(m, _lookup(_MASKS_AT, place) & mask_sum, name="masks")
        flip = staged(m, masks.xor(), 2, name="flip")
        m.d.comb += [
            self.o.payload.data[0].eq(staged(m, negated_if(earlier, flip), name="masked")),
            self.o.valid.eq(flagged(m, fetching, 3)),
        ]
        return m

    def _replay_counter(self, m: Module, start: Value) -> tuple[Value, Value]:
        replaying = Signal()
        index = Signal(_INDEX_BITS)
        last_masks = staged(m, (index | self.unused)[_PLACE_BITS:].all(), name="last_masks")
        last_chip = flagged(m, index[:_PLACE_BITS] == CHIPS - 2, name="last_chip")
        m.d.sync += [
            replaying.eq(start | replaying & ~(last_chip & last_masks)),
            index.eq((index + 1) & replaying.replicate(len(index))),
        ]
        return replaying, index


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
        m.submodules.word = word = _WordBuffer(spec, self.i.signature.flip())
        stages = Stages(size=CHIPS, width=spec.sum_width + 1, architecture="direct", chip=spec.chip)
        m.submodules.transform = transform = transform_for(stages)
        m.d.comb += [word.i.valid.eq(self.i.valid), word.i.payload.eq(self.i.payload)]
        wiring.connect(m, self.steps, transform.steps)
        wiring.connect(m, word.o, transform.i)

        peak = add_part(m, "peak", Module(), "Peak search over the coefficients that are messages")
        searched = transform.o.signature.create(path=("searched",))
        finished = Signal()
        last = Signal()
        search = PeakSearch(peak, searched, 1 << _INDEX_BITS, lanes=1, lag=1)
        # `search.beat` lags by a step, so it is two short of the end when `last` must be set.
        nearly_last = (search.beat | word.unused) == (1 << _INDEX_BITS) - 3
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
