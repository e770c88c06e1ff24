"""The word buffers of a short block decoder that searches several coefficients on each step."""

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import stream, wiring

from fhtcore.checks import log2
from fhtcore.rtl.basics.logic import chosen, level, named, word_table
from fhtcore.rtl.basics.ports import AnyPlatform, drive_flags
from fhtcore.rtl.basics.registers import flagged, held, staged
from fhtcore.rtl.fpga.families import forms_for
from fhtcore.rtl.fpga.memories import Memories
from fhtcore.rtl.short_block.code import CHIP_AT, INDEX_BITS, MASKS_AT, PLACE_BITS, unused_bits
from fhtcore.rtl.short_block.magnitudes import word_buffer_ports
from fhtcore.specs import ShortBlockSpec
from fhtcore.specs.short_block import SHORT_BLOCK_CHIPS as CHIPS


class WordBuffers(wiring.Component):
    """A double buffer: one half sums a word's repeats, while the other replays the previous word.

        i ──► 32 sums ══► 32 copies ══► flip by a sum of masks ══► o

    The sums of a complete word are copied to the second half as soon as the previous replay allows,
    and ``i.ready`` is low until then. The replay outputs the 32 sums once for each combination of
    the masks, and negates the sums that the combination selects.

    Latency: 5 steps from a word's last value to its first beat at ``o``, if the replay is free.

    Ports
    -----
    i : the received values, with the fields of the input of ``ShortBlockDecoder``.
    o : one frame of 32 masked sums for each combination of the masks, ``search_lanes`` sums in each
        beat. ``last`` marks only the end of the word's last frame.
    unused : a mask of the index bits that the message of the word at ``o`` does not have.
    change : each change of a sum, for ``TotalMagnitude``.
    """

    title = "Word buffers: one sums a word's repeats, while the other replays the word before"

    def __init__(self, spec: ShortBlockSpec, takes: stream.Signature) -> None:
        self.spec = spec
        super().__init__(word_buffer_ports(spec, takes))

    def elaborate(self, platform: AnyPlatform) -> Module:
        m = Module()
        is_whole = Signal()  # A word's last value has arrived, and the word is not yet copied.
        is_free = Signal(init=1)  # The replay can start on the next word two steps from now.
        self._moves = is_whole & is_free
        takes = self.i.valid & self.i.ready
        m.d.comb += self.i.ready.eq(~is_whole | is_free)
        m.d.sync += is_whole.eq(takes & self.i.payload.last | is_whole & ~is_free)
        copies = flagged(m, self._moves, name="copies")
        sums, unused = self._sums(m, takes, copies)
        words = [held(m, sums[chip], copies, name="copy") for chip in CHIP_AT]
        self._replay(m, words, unused, is_free)
        return m

    def _sums(self, m: Module, takes: Value, clears: Value) -> tuple[list[Signal], Value]:
        """Returns each chip's sum, and the mask of the index bits that the word does not use.

        A sum includes a value two steps after that value arrives.
        """
        spec, payload = self.spec, self.i.payload
        first = Signal(init=1)
        has_room = Signal(init=1)
        position = Signal(range(max(spec.length, CHIPS)))
        with m.If(takes):
            m.d.sync += [
                first.eq(payload.last),
                has_room.eq(payload.last | has_room & (position != spec.length - 1)),
                position.eq(Mux(payload.last, 0, position + 1)),
            ]
        chip, adds = position[:PLACE_BITS], takes & has_room
        sums = [Signal(signed(spec.sum_width), name="sum") for _ in range(CHIPS)]
        before: Value = Const(0, signed(spec.sum_width))
        if spec.length > CHIPS:
            stored = Mux(position[PLACE_BITS:].any(), chosen(sums, chip), 0)
            before = staged(m, stored[: spec.sum_width].as_signed(), name="before")
        after = before + staged(m, level(payload.data[0]), name="value")
        # The chip's index is decoded in two halves, so that each sum's enable is one LUT.
        rows = [flagged(m, adds & (chip[2:] == at), name="row") for at in range(CHIPS // 4)]
        columns = [staged(m, chip[:2] == at, name="column") for at in range(4)]
        for at, total in enumerate(sums):
            writes = rows[at // 4] & columns[at % 4]
            with m.If(writes):
                m.d.sync += total.eq(after)
            # On the step that clears the previous word's sums, the next word's first value may be
            # written to sum 0. So that write takes priority, and no other sum needs the check.
            with m.If(clears if at else clears & ~writes):
                m.d.sync += total.eq(0)
        m.d.comb += [
            self.change.is_real.eq(flagged(m, adds, name="added")),
            self.change.ends_word.eq(flagged(m, takes & payload.last, name="ended")),
            self.change.before.eq(before),
            self.change.after.eq(after),
        ]
        return sums, held(m, unused_bits(payload.bits), takes & first, name="unused")

    def _replay(self, m: Module, words: list[Signal], next_unused: Value, is_free: Signal) -> None:
        """Adds the logic that replays ``words`` to ``o``, once for each combination of masks.

        The counter runs one step ahead of the selection from ``words``, which leaves a step to
        compute the sign flips.
        """
        lanes, lane_bits = self.spec.search_lanes, log2(self.spec.search_lanes)
        count = Signal(INDEX_BITS - lane_bits)
        beat, mask_sum = count[: PLACE_BITS - lane_bits], count[PLACE_BITS - lane_bits :]
        unused = held(m, next_unused, self._moves, name="replay_unused")

        def spare(bits: Value) -> Value:
            """Returns the counter's unused bits. A frame is replayed whole, however small K is."""
            return Cat(Const(0, len(beat)), bits[PLACE_BITS:])

        counting = flagged(m, self._moves | ~is_free, name="counting")
        m.d.sync += count.eq(Mux(is_free, 0, count + 1))
        with m.If(is_free):
            m.d.sync += is_free.eq(~self._moves | spare(next_unused).all())
        with m.Else():
            m.d.sync += is_free.eq((count | spare(unused))[1:].all())

        forms = forms_for(Memories.of_core(self.spec))
        shown_beat = staged(m, beat, name="beat")
        for lane, out in enumerate(self.o.payload.data):
            masks = word_table(MASKS_AT[lane::lanes], beat, PLACE_BITS)
            flip = staged(m, (masks & mask_sum).xor(), name="flip")
            word = named(m, chosen(words[lane::lanes], shown_beat), "replayed")
            m.d.comb += out.eq(staged(m, forms.negated_if(m, word, flip), name="masked"))
        steps = 3
        drive_flags(m, self.o, steps, counting, is_free)
        m.d.comb += self.unused.eq(staged(m, unused, steps, name="unused"))
