"""The burst architecture's control, which tracks the pass and generates the RAM's addresses."""

from typing import NamedTuple

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from fhtcore.checks import log2
from fhtcore.rtl.basics.ports import AnyPlatform
from fhtcore.rtl.basics.registers import flagged, flagged_registers, load_if, staged
from fhtcore.rtl.basics.stalls import bulk
from fhtcore.specs import Stages

# The counter selects a word, and _DEPTH steps later that word is written back or output. The
# address register, the RAM and the RAM's output register take one step each, and the butterfly
# takes two. A sample that is being loaded skips the first two steps, which leaves _LOAD_DEPTH.
_DEPTH, _LOAD_DEPTH = 5, 3


class SweepInternals(NamedTuple):
    counter: Value
    span: Value
    sweeping: Value
    ended: list[Value]  # These registers delay the pulse that ends a sweep.
    last_index: Value


class Sweep(wiring.Component):
    """The burst architecture's sequencer, which sweeps one counter through the frame repeatedly.

        loading ──► pass N/2 ──► ... ──► pass 2 ──► pass 1 ──► [unloading] ──► loading

    A *sweep* is one count through the frame. One sweep loads the frame, and each pass is another.
    With ``unloads``, a final sweep reads the results out. Four idle steps follow each sweep, while
    the last words are written.

    The state is one-hot. The state bits of the passes also serve as ``span``, the distance between
    the two words of a pair. A pass's address is the count with bit 0 and the span's bit exchanged,
    so that successive counts address a pair.

    Latency: a word is written back or output 5 steps after the counter selects it, and an input
    beat is written 3 steps after it arrives. With ``single_port``, a pass that writes back runs at
    half rate, and a word is written back after 4 of those slower steps.

    Ports
    -----
    takes : input, high when a sample is accepted.
    takes_last : input, high if that sample ends its frame. Only variable size uses it.
    ready : high while a sample can be accepted.
    ready_rises : high on the step before ``ready`` rises.
    loading : high during the sweep that loads the frame.
    in_place : high during the passes that write their results back.
    giving : high during the sweep that outputs the results.
    at_end : high while the counter is at the last index of the frame.
    read_at, next_read_at : the RAM's read address, and its value on the next step.
    write_at, writes : the RAM's write address and write enable.
    combine, next_combine : a flag that is high while the butterfly's input is the second word of a
        pair, and its value on the next step.
    o_valid, o_last : the flags of the results at the butterfly's output.
    """

    title = "Sequencer: counts through the frame once to load it, and once for each pass"

    def __init__(self, stages: Stages, *, unloads: bool, single_port: bool) -> None:
        self.stages, self.unloads, self.single_port = stages, unloads, single_port
        address = Out(log2(stages.size))
        flags = "ready_rises in_place giving at_end next_combine combine writes o_valid o_last"
        super().__init__(
            {"takes": In(1), "takes_last": In(1)}
            | dict.fromkeys(("next_read_at", "read_at", "write_at"), address)
            | dict.fromkeys(("ready", "loading"), Out(1, init=1))
            | dict.fromkeys(flags.split(), Out(1))
        )

    def elaborate(self, platform: AnyPlatform) -> Module:
        m, bits = Module(), log2(self.stages.size)
        count = Signal(bits)
        span = Signal(bits)
        sweeping = Signal()
        advance = self.takes | sweeping
        ends, last_index = self._count(m, count, advance)

        ended = flagged_registers(m, ends, _DEPTH - 1, name="ended")
        self.internals = SweepInternals(count, span, sweeping, ended, last_index)
        turn = ended[-1]
        longest_span = last_index & ~(last_index >> 1)
        load_if(m, span, turn, span >> 1 | longest_span & self.loading.replicate(bits))
        load_if(m, self.loading, turn, self.giving)
        if self.unloads:
            load_if(m, self.giving, turn, span[0])
        else:
            m.d.comb += self.giving.eq(span[0])
        m.d.comb += [
            self.ready_rises.eq(turn & self.giving),
            self.in_place.eq(~self.loading & ~self.giving),
        ]
        m.d.sync += [
            self.ready.eq(self.ready_rises | self.ready & ~ends),
            sweeping.eq(turn & ~self.giving | sweeping & ~self.at_end),
        ]

        self._read_address(m, count, span, sweeping)
        self._write_address(m, count, span)
        active = flagged(m, advance, name="addressing")
        second = flagged(
            m, count[0] & sweeping & (~self.giving if self.unloads else 1), name="second"
        )
        m.d.sync += [
            self.writes.eq(self._until_write(m, active, "active", flag=True) & ~self.giving),
            self.o_valid.eq(flagged(m, active, _DEPTH - 2, name="active") & self.giving),
        ]
        m.d[bulk()] += self.o_last.eq(turn)
        late = flagged(m, second, name="second")
        paired = Mux(self.in_place, second, late) if self.single_port else late
        m.d.comb += [
            self.next_combine.eq(paired),
            self.combine.eq(flagged(m, paired, name="combine")),
        ]
        return m

    def _count(self, m: Module, count: Signal, advance: Value) -> tuple[Value, Value]:
        """Advances the counter. Returns a pulse on a sweep's last step, and the last index."""
        last_index: Value = Const(self.stages.size - 1, len(count))
        ends = advance & self.at_end
        m.d.sync += count.eq(count + advance)
        if self.stages.variable_size:
            # The position of the frame's last input beat sets the length of the later sweeps.
            last_index = Signal(len(count))
            ends = Mux(self.loading, self.takes & self.takes_last, ends)
            with m.If(self.takes):
                m.d.sync += last_index.eq(count)
            with m.If(ends):
                m.d.sync += count.eq(0)
        padded = count | ~last_index
        # The upper bits are steady for four counts, so their AND can take a step of its own.
        upper = staged(m, padded[2:].all(), name="last_four") if len(count) > 2 else 1
        load_if(m, self.at_end, advance, upper & padded[1:2].all() & ~count[0])
        if self.stages.variable_size:
            with m.If(ends):
                m.d.sync += self.at_end.eq(0)
        return ends, last_index

    def _read_address(self, m: Module, count: Value, span: Value, sweeping: Value) -> None:
        # Bit 0 of the address is the span's bit of the count, and selecting that bit takes two
        # steps. The bit is therefore one pair late, which only changes the order in which the pairs
        # are visited.
        picked = (count & span)[1:]
        groups = Cat(picked[at : at + 4].any() for at in range(0, len(picked), 4))
        idle = staged(m, ~sweeping, name="idle")
        span_bit = staged(m, staged(m, groups, name="picked").any() | idle, name="span_bit")
        in_order = self.loading | self.giving | span[0]
        upper = Mux(count[0], count | span, count & ~span)[1:]
        m.d.comb += [
            self.next_read_at.eq(Cat(Mux(in_order, count[0], span_bit), upper)),
            self.read_at.eq(staged(m, self.next_read_at, name="read_at")),
        ]

    def _write_address(self, m: Module, count: Value, span: Value) -> None:
        """Drives ``write_at``, which is the read address after a delay.

        Only the two low bits need a delay line. Among the upper bits, the span's bit toggles, and
        the rest change once in four counts. So each upper bit needs only one flip-flop, which
        samples the read address once in four counts.
        """
        low = staged(m, self._until_write(m, self.read_at[:2], "address"), name="write_low")
        upper = Signal(len(count[2:]), reset_less=True, name="write_high")
        starts_four = self._until_write(m, count[:2] == 0, "starts_four")
        sample = staged(m, starts_four, name="sample")
        span_bit = span[2:]
        first_of_pair = self.read_at[2:] & ~span_bit
        partner = upper ^ span_bit
        m.d[bulk()] += upper.eq(Mux(sample, first_of_pair, partner))
        m.d.comb += self.write_at.eq(Cat(low, upper))

    def _until_write(self, m: Module, value: Value, name: str, *, flag: bool = False) -> Value:
        """Delays ``value``, which is timed like the read address, to the step before the write."""
        delay = flagged if flag else staged
        loaded = delay(m, value, _LOAD_DEPTH - 2, name=name)
        # At half rate, a RAM's data arrives within the step.
        fetched = delay(m, loaded, _DEPTH - _LOAD_DEPTH - self.single_port, name=name)
        return Mux(self.loading, loaded, fetched)
