"""The burst architecture: one memory and one butterfly, for the largest sizes."""

from typing import NamedTuple

from amaranth import Const, EnableInserter, Module, Mux, Signal, Value
from amaranth.lib import data

from fhtcore.rtl.basics.logic import level, named
from fhtcore.rtl.basics.permutations import linear_map, natural_index
from fhtcore.rtl.basics.ports import AnyPlatform, add_part, connect_by_name, numbers
from fhtcore.rtl.basics.registers import held, staged
from fhtcore.rtl.basics.stalls import bulk
from fhtcore.rtl.transform.ports import Transform
from fhtcore.rtl.transform.stage import Stage
from fhtcore.rtl.transform.sweep import Sweep
from fhtcore.specs import Stages


class BurstInternals(NamedTuple):
    write_turn: Value | None  # Only a transform with a single-port RAM has this register.


class Burst(Transform):
    """A transform that works in place, with one memory and one butterfly.

               ┌────────── memory ◄──────────┐
               ▼                             │
        i ──► word ──► span-1 SDF stage ─────┴──► o

    The butterfly is a single-path delay-feedback (SDF) stage of span 1. A frame is loaded into the
    memory through that stage, which passes it on unchanged. Each of the log2 ``size`` passes then
    reads the two samples of a pair on successive steps, and writes their sum and difference back.
    The last pass pairs neighbours, so its results are in natural order and go straight to ``o``.

    Latency: ``(n - 1) (size + 4) + 10`` steps, where n is log2 ``size``. The first term doubles
    with a single-port RAM, which needs one clock to read each word and another to write it back.

    Ports
    -----
    i : the samples. They may have gaps, and may be valid only while ``ready`` is high.
    o : the coefficients, in the order ``stages.order``, with no gaps within a frame.
    ready : high while a frame can be loaded, and low during the passes.
    ready_rises : high on the step before ``ready`` rises.
    steps : unused.
    """

    title = "Frame memory: holds the frame while it is transformed in place"

    # A subclass sets this flag to read the results out in its own order. The last pass then writes
    # back too, and one more sweep unloads the memory.
    unloads = False

    def __init__(self, stages: Stages) -> None:
        super().__init__(stages)
        self.single_port = stages.ram_style == "spram"
        self.stored = numbers(stages.out_width - (not self.unloads), stages.all_lanes)
        # A RAM whose output is slow is read one step early, into an extra register.
        self.reads_early = not self.single_port and self.forms.memories.is_slow_to_read(
            stages.size, self.stored.size
        )
        self.sweep = Sweep(stages, unloads=self.unloads, single_port=self.single_port)

    def elaborate(self, platform: AnyPlatform) -> Module:
        m, stages, sweep, stored = Module(), self.stages, self.sweep, self.stored
        write, read = self.forms.memories.add_buffer(
            m, "frame", stored.size, stages.size, one_port=True
        )

        paced = Module()
        paced.submodules.sweep = sweep
        fetched = stored(staged(m, read.data, int(self.reads_early), name="fetched"))
        stage = self._add_butterfly(paced, fetched)
        pace, write_turn = Const(1), None
        if self.single_port:
            write_turn = Signal()
            m.d.sync += write_turn.eq(sweep.in_place & ~write_turn)
            pace = write_turn | ~sweep.in_place
            paced = EnableInserter({"sync": pace, bulk(): pace})(paced)
        m.submodules.paced = paced
        self.internals = BurstInternals(write_turn)

        write_at, read_at = self.store_address(m), self.fetch_address(m)
        m.d.comb += write.en.eq(sweep.writes & pace)
        if self.single_port:
            write_at = read_at = named(m, Mux(write.en, write_at, read_at), "address")
            m.d.comb += read.en.eq(~write.en)
        for word, out, result in zip(stored(write.data), self.o.payload.data, stage.o, strict=True):
            m.d.comb += [word.eq(result), out.eq(result)]
        ends = self.i.valid & self.i.payload.last
        m.d.comb += [
            write.addr.eq(write_at),
            read.addr.eq(read_at),
            sweep.takes.eq(self.i.valid),
            sweep.takes_last.eq(self.i.payload.last),
            self.ready.eq(sweep.ready),
            self.ready_rises.eq(sweep.ready_rises),
            self.o.valid.eq(sweep.o_valid),
            self.o.payload.last.eq(sweep.o_last),
            self.o.payload.bad.eq(held(m, self.i.payload.bad, ends, name="bad")),
        ]
        return m

    def _add_butterfly(self, m: Module, fetched: data.View) -> Stage:
        stage = self.forms.burst_stage(len(fetched[0]), len(fetched))
        add_part(m, "butterfly", stage, "The butterfly: sums and differences of successive words")
        connect_by_name(m, self.sweep, stage)  # The sequencer serves as the stage's control.
        for lane, (sample, stored) in enumerate(zip(self.i.payload.data, fetched, strict=True)):
            word = named(m, Mux(self.sweep.loading, level(sample), stored), "next_word")
            m.d.comb += stage.i[lane].eq(staged(m, word, name="word"))
            if "next_i" in stage.signature.members:
                m.d.comb += stage.next_i[lane].eq(word)
        return stage

    def store_address(self, m: Module) -> Value:
        """Returns the write address, which also permutes the samples as they load.

        The Hadamard matrix is symmetric, so permuting the samples reorders the results.
        """
        stages, index = self.stages, self.sweep.write_at
        if stages.order == "natural":
            return index
        sources = [natural_index(1 << bit, stages.size, stages.order) for bit in range(len(index))]

        def transposed(sample: int) -> int:
            return sum(((sample & s).bit_count() & 1) << bit for bit, s in enumerate(sources))

        return Mux(self.sweep.loading, linear_map(index, transposed), index)

    def fetch_address(self, m: Module) -> Value:
        return self.sweep.next_read_at if self.reads_early else self.sweep.read_at
