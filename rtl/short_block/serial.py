"""The word buffer of a short block decoder that searches one coefficient on each step."""

from amaranth import Module, Mux, Signal, Value, signed
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In

from fhtcore.rtl.basics.logic import level, named, negated_if, word_table
from fhtcore.rtl.basics.ports import AnyPlatform
from fhtcore.rtl.basics.registers import flagged, held, staged
from fhtcore.rtl.fpga.memories import Memories
from fhtcore.rtl.short_block.code import CHIP_AT, INDEX_BITS, MASKS_AT, PLACE_BITS, unused_bits
from fhtcore.rtl.short_block.magnitudes import word_buffer_ports
from fhtcore.specs import ShortBlockSpec
from fhtcore.specs.short_block import SHORT_BLOCK_CHIPS as CHIPS

_READ_AHEAD = 2


def _lookup(words: list[int], index: Value) -> Value:
    return word_table(words, index, PLACE_BITS)


class WordBuffer(wiring.Component):
    """Sums a word's repeats, and replays the 32 sums once for each combination of the masks.

    The sums are kept in one RAM. The replay reads them in the transform's order, and negates the
    sums that the combination of masks selects. No input is accepted during the replay.

    Latency: 5 steps from a word's last value to its first beat at ``o``.

    Ports
    -----
    i : the received values, with the fields of the input of ``ShortBlockDecoder``. ``i.ready`` goes
        low after a word's last value.
    o : one frame of 32 masked sums for each combination of the masks. ``last`` is not driven.
    ready_rises : a pulse that raises ``i.ready`` on the next step, for the next word.
    unused : a mask of the index bits that this word's message does not have.
    change : each change of a sum, for ``TotalMagnitude``.
    """

    title = "Word buffer: sums a word's repeats, and replays the 32 sums for each sum of masks"

    def __init__(self, spec: ShortBlockSpec, takes: stream.Signature) -> None:
        self.spec = spec
        super().__init__(word_buffer_ports(spec, takes) | {"ready_rises": In(1)})

    def elaborate(self, platform: AnyPlatform) -> Module:
        m, spec = Module(), self.spec
        not_ready = Signal()
        has_room = Signal(init=1)
        first = Signal(init=1)
        position = Signal(range(max(spec.length, CHIPS) + 1))
        takes = named(m, self.i.valid & ~not_ready, "takes")
        ends, adds = (
            named(m, takes & self.i.payload.last, "ends"),
            named(m, takes & has_room, "adds"),
        )
        m.d.comb += self.i.ready.eq(~not_ready)
        m.d.sync += not_ready.eq(ends | not_ready & ~self.ready_rises)
        with m.If(self.ready_rises):
            m.d.sync += [position.eq(0), has_room.eq(1), first.eq(1)]
        with m.Elif(adds):
            m.d.sync += [
                position.eq(position + 1),
                has_room.eq(position != spec.length - 1),
                first.eq(0),
            ]
        unused = unused_bits(self.i.payload.bits)
        m.d.comb += self.unused.eq(held(m, unused, first, name="unused"))

        replaying, index = self._replay_counter(m, ends)
        place, mask_sum = index[:PLACE_BITS], index[PLACE_BITS:]
        chip = staged(m, _lookup(CHIP_AT, place), name="chip")
        stored_at = staged(m, _lookup([c - _READ_AHEAD for c in CHIP_AT], place), name="stored_at")
        fetching = flagged(m, replaying, name="fetching")

        # A chip's sum is read two beats before the chip's next repeat, and waits in `earlier`. That
        # register is zero for a chip that has not been received yet, so the RAM never needs
        # clearing.
        write, read = Memories.of_core(spec).add_buffer(m, "sums", spec.sum_width, CHIPS)
        earlier = Signal(signed(spec.sum_width))
        received = Signal()
        arrived = (chip < position[:PLACE_BITS]) | staged(
            m, position[PLACE_BITS:].any(), name="whole_round"
        )
        comes_round = position[:PLACE_BITS] == CHIPS - _READ_AHEAD
        m.d.sync += received.eq(fetching & arrived | ~not_ready & received | adds & comes_round)
        with m.If(adds | not_ready):
            m.d.sync += earlier.eq(Mux(received, read.data, 0))
        m.d.comb += [
            read.en.eq(adds | not_ready),
            read.addr.eq(Mux(not_ready, stored_at, position)),
            write.en.eq(flagged(m, adds, name="writes")),
            write.addr.eq(staged(m, (position - _READ_AHEAD)[:PLACE_BITS], name="write_at")),
            write.data.eq(staged(m, earlier + level(self.i.payload.data[0]), name="total")),
            self.change.is_real.eq(write.en),
            self.change.ends_word.eq(flagged(m, ends, name="ended")),
            self.change.before.eq(staged(m, earlier, name="before")),
            self.change.after.eq(write.data),
        ]

        masks = staged(m, _lookup(MASKS_AT, place) & mask_sum, name="masks")
        flip = staged(m, masks.xor(), 2, name="flip")
        m.d.comb += [
            self.o.payload.data[0].eq(staged(m, negated_if(earlier, flip), name="masked")),
            self.o.valid.eq(flagged(m, fetching, 3)),
        ]
        return m

    def _replay_counter(self, m: Module, start: Value) -> tuple[Value, Value]:
        replaying = Signal()
        index = Signal(INDEX_BITS)
        last_masks = staged(m, (index | self.unused)[PLACE_BITS:].all(), name="last_masks")
        last_chip = flagged(m, index[:PLACE_BITS] == CHIPS - 2, name="last_chip")
        m.d.sync += [
            replaying.eq(start | replaying & ~(last_chip & last_masks)),
            index.eq((index + 1) & replaying.replicate(len(index))),
        ]
        return replaying, index
