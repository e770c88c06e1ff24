"""The stage that multiplies by the base matrix, in a transform of K x 2^n points."""

from typing import NamedTuple

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from fhtcore.rtl.basics.counters import FrameCounter
from fhtcore.rtl.basics.logic import level, named
from fhtcore.rtl.basics.ports import AnyPlatform, drive_flags, flow, numbers, samples
from fhtcore.rtl.basics.registers import flagged, held, load, staged
from fhtcore.rtl.fpga.memories import Memories
from fhtcore.rtl.parts.signed_sum import SignedSum
from fhtcore.specs import FHTSpec

# A beat of the last block takes one step to be written, and one more to be read in its column.
_STEPS_TO_READ = 2
# The other blocks are written this many steps late, which is one step after the previous frame's
# last read of the same address.
_WRITE_LAG = 2
# A LUT RAM's address fans out to all of its LUTs. A wide LUT RAM is therefore cut into slices of
# this many bits, each with an address register of its own.
_BITS_AN_ADDRESS_REGISTER = 24


class BaseInternals(NamedTuple):
    registers_after_collector: int


class BaseStage(wiring.Component):
    """Multiplies by the base matrix: each output block is a signed sum of all K input blocks.

        i ──┬─► collector: blocks 0 to K-3 ══► store: blocks 0 to K-2 ══► signed sum ──► o
            └─► store: block K-1 ═══════════════════════════════════════╝

    A frame is K blocks of 2^n samples. A *column* is the K beats that have the same position in
    their blocks. The collector gathers the early beats of a column, which then move into the store
    as one word, so no RAM needs more than one write enable.

    Output block 0 follows the last input block beat by beat, with the same gaps. The other output
    blocks then *drain* with no gaps. Meanwhile the next frame fills the collector, and never
    catches up with the blocks that are draining.

    Latency: ``3 + K.bit_length()`` steps, from a beat of the last input block to the same beat of
    output block 0. Cost: 2 K - 2 blocks of samples in RAM, and K adders for each lane.

    Ports
    -----
    i : the samples, of ``width`` bits. They may have gaps. ``last`` is ignored, because the stage
        counts the beats itself.
    o : the sums, of ``out_width`` bits. ``last`` marks the end of the whole frame.
    """

    title = "Base stage: each output block is a signed sum of all K input blocks"

    def __init__(self, spec: FHTSpec, width: int, out_width: int) -> None:
        self.spec, self.beats, self.memories = spec, spec.stages.beats, Memories.of_core(spec)
        self.beat_layout = samples(width, spec.lanes)
        self.sum = SignedSum(spec, max(width, 2), out_width)
        self.latency = _STEPS_TO_READ + self.sum.latency
        gives = numbers(out_width, spec.lanes)
        super().__init__({"i": In(flow(self.beat_layout)), "o": Out(flow(gives))})

    def elaborate(self, platform: AnyPlatform) -> Module:
        m = Module()
        taken = FrameCounter(m, self.i.valid, self.beats, self.spec.blocks)
        reads_out, read_position = self._read_out(m, self.i.valid & taken.last_block)
        self._next_read_position = (read_position.beat + reads_out)[: len(read_position.beat)]
        column = named(m, Cat(self._early_blocks(m, taken), self._last_block(m, taken)), "column")

        m.submodules.sum = self.sum
        bad = held(m, self.i.payload.bad, self.i.valid & taken.ends_frame, name="bad")
        terms = samples(len(self.i.payload.data[0]), self.spec.size // self.beats)(column)
        m.d.comb += [
            self.sum.next_row.eq(read_position.block),
            self.sum.i.eq(Cat(map(level, terms))),
            self.o.payload.data.eq(self.sum.o),
        ]
        drive_flags(m, self.o, self.latency - 1, reads_out, read_position.ends_frame, bad)
        return m

    def _read_out(self, m: Module, completes_column: Value) -> tuple[Value, FrameCounter]:
        """Returns whether a column is read on this step, and the counter of the output's beats."""
        reads_out = Signal()
        draining = Signal()
        read_position = FrameCounter(m, reads_out, self.beats, self.spec.blocks, "read_")
        drains_next = Mux(reads_out & read_position.ends_block, ~read_position.last_block, draining)
        m.d.sync += [draining.eq(drains_next), reads_out.eq(completes_column | drains_next)]
        return reads_out, read_position

    def _last_block(self, m: Module, taken: FrameCounter) -> Value:
        """Stores the frame's last block, and returns that block's beat of the column being read.

        An invalid beat is written too, at the address that the next valid beat will overwrite.
        """
        beat = self.i.payload.data.as_value()
        if self.beats == 1:
            return staged(m, held(m, beat, taken.last_block, name="last_block"), name="column")
        return self._store(m, "last_block", beat, taken.beat, taken.last_block)

    def _early_blocks(self, m: Module, taken: FrameCounter) -> Value:
        blocks = self.spec.blocks - 1
        if not blocks:
            return Const(0, 0)
        beat = staged(m, self.i.payload.data, _WRITE_LAG, name="beat")
        valid = flagged(m, self.i.valid, _WRITE_LAG, name="collects")
        places = [taken.beat]
        for _ in range(_WRITE_LAG):
            places.append(self.memories.in_flip_flops(m, places[-1], name="place"))
        column = Cat(self._collected(m, beat, valid, places, blocks - 1), beat)
        stores = flagged(m, self.i.valid & (taken.block == blocks - 1), _WRITE_LAG, name="stores")
        if self.beats == 1:
            return held(m, column, stores, name="store")
        return self._store(m, "store", column, places[-1], stores)

    def _store(self, m: Module, name: str, word: Value, place: Value, writes: Value) -> Value:
        """Adds a RAM with one word for each position in a block, and returns its read data.

        The data belongs to the column that was read out on the previous step.
        """
        is_in_luts = self.memories.buffer_kind(self.beats, len(word)) == "distributed"
        bits = _BITS_AN_ADDRESS_REGISTER if is_in_luts else len(word)
        word, slices = named(m, word, "word"), []
        for number, low in enumerate(range(0, len(word), bits)):
            # Without the `keep` attribute, synthesis would merge these address registers again.
            attrs = {"keep": "true"} if is_in_luts else {}
            read_at = Signal(len(place), reset_less=True, attrs=attrs)
            load(m, read_at, self._next_read_position)
            part, its_name = word[low : low + bits], f"{name}{number}"
            slices.append(
                self.memories.add_ram(m, its_name, self.beats, part, place, read_at, writes)
            )
        return Cat(slices)

    def _collected(
        self, m: Module, beat: Value, valid: Value, places: list[Value], blocks: int
    ) -> Value:
        """Returns the ``blocks`` earlier beats of the column that ``beat`` belongs to.

        The oldest beat is in the lowest bits. The collector is one shift register for each
        position, and each shift register is one word of a RAM. If that RAM would be deeper than a
        LUT RAM, several positions share a longer shift register, which saves the read multiplexer.
        ``places[k]`` is the input's position, delayed by k steps.
        """
        bits = len(beat)
        if not blocks:
            return Const(0, 0)
        if self.beats == 1:
            word = Signal(blocks * bits, reset_less=True, name="collector")
            with m.If(valid):
                m.d.sync += word.eq(Cat(word[bits:], beat))
            return word
        depth = self.memories.depth_with_no_multiplexer(self.beats, blocks * bits)
        shared = self.beats // depth
        width = shared * blocks * bits
        early = int(depth > _WRITE_LAG and self.memories.is_slow_to_read(depth, width))
        self.internals = BaseInternals(registers_after_collector=early)
        shifted, read_at = Signal(width), places[-2 - early]
        stored = self.memories.add_ram(m, "collector", depth, shifted, places[-1], read_at, valid)
        word = staged(m, stored, early, name="collected")
        m.d.comb += shifted.eq(Cat(word[bits:], beat))
        return Cat(word.word_select(shared * block, bits) for block in range(blocks))
