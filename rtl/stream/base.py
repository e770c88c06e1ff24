"""The last stage of a transform of K x 2^n points."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from fhtcore.rtl.counters import playback
from fhtcore.rtl.memories import Memories
from fhtcore.rtl.parts import (
    AnyPlatform,
    flagged,
    flow,
    held,
    load_if,
    numbers,
    staged,
    table,
    word_table,
)
from fhtcore.specs import FHTSpec


class BaseStage(wiring.Component):
    """Base stage: each output block is a signed sum of all K input blocks.

        i ──► one ping-pong RAM a block ══► invert where the base has -1 ══► adder tree ──► o

    Each block has been through the 2^n-point transform, and has no gaps. So playback can start as
    soon as the last block does. It reads all RAMs together, once for each row of the base.
    As -x is ~x + 1, the tree has one more term: the row's count of -1.

    Latency: 3 steps and the tree's depth, from the last block's first beat.
    Cost: 2 K cells a bit, and K RAMs.
    """

    def __init__(self, spec: FHTSpec) -> None:
        self.spec, self.stages = spec, spec.stages
        takes = numbers(spec.stages.out_width, spec.lanes)
        gives = numbers(spec.coefficient_width, spec.lanes)
        super().__init__({"i": In(flow(takes)), "o": Out(flow(gives))})

    def elaborate(self, platform: AnyPlatform) -> Module:
        m, spec, beats = Module(), self.spec, self.stages.beats
        beat = Signal(range(beats))
        block = Signal(spec.blocks, init=1)  # One-hot: the write enables.
        write_bank = Signal()
        read_bank = Signal()
        first = Signal(init=1)
        ends_block = self.i.valid & self.i.payload.last
        m.d.sync += [
            beat.eq(beat + self.i.valid),
            write_bank.eq(write_bank ^ (ends_block & block[-1])),
        ]
        load_if(m, first, self.i.valid, self.i.payload.last)
        load_if(m, block, ends_block, block.rotate_left(1))
        playing, at = playback(m, self.i.valid & first & block[-1], beats, spec.blocks)
        m.d.sync += read_bank.eq(read_bank ^ (playing & at.ends_frame))

        columns, word, memories = [], self.i.payload.data, Memories.of(self.stages)
        for column, signs in enumerate(zip(*spec.matrix, strict=True)):
            write, read = memories.add_buffer(m, f"block{column}", word.shape().size, 2 * beats)
            # Invalid beats are written too, where the next valid one will overwrite them.
            m.d.comb += [
                write.addr.eq(Cat(beat, write_bank)),
                write.data.eq(word),
                write.en.eq(block[column]),
                read.addr.eq(Cat(at.beat, read_bank)),
            ]
            negate = staged(m, table([sign < 0 for sign in signs], at.block), name="negate")
            columns.append(
                [staged(m, Mux(negate, ~x, x), name="term") for x in word.shape()(read.data)]
            )

        counts = [row.count(-1) for row in spec.matrix]
        negatives = word_table(counts, at.block, max(counts).bit_length())
        carries = Cat(staged(m, negatives, 2, name="negatives"), 0).as_signed()
        for out, terms in zip(self.o.payload.data, zip(*columns, strict=True), strict=True):
            m.d.comb += out.eq(_adder_tree(m, [*terms, carries], len(out)))

        steps = 2 + spec.blocks.bit_length()
        bad = held(m, self.i.payload.bad, ends_block & block[-1], name="bad")
        m.d.comb += [
            self.o.valid.eq(flagged(m, playing, steps)),
            self.o.payload.last.eq(staged(m, at.ends_frame, steps, name="last")),
            self.o.payload.bad.eq(staged(m, bad, steps, name="bad")),
        ]
        return m


def _adder_tree(m: Module, terms: list[Value], width: int) -> Value:
    """The sum modulo 2^width, with a register after each level."""
    level = 0
    while len(terms) > 1:
        level += 1
        sums = [sum(terms[at + 1 : at + 2], terms[at]) for at in range(0, len(terms), 2)]
        terms = [staged(m, total[:width].as_signed(), name=f"level{level}") for total in sums]
    return terms[0]
