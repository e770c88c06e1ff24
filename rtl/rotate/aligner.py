"""Converts each frame of floats to integers that share one exponent."""

import dataclasses

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from fhtcore.checks import ceil_log2, log2
from fhtcore.rtl.basics.counters import FrameCounter
from fhtcore.rtl.basics.logic import chosen
from fhtcore.rtl.basics.ports import AnyPlatform, drive_flags, flow, numbers
from fhtcore.rtl.basics.registers import flagged, held, load_if, staged
from fhtcore.rtl.fpga.families import forms_for
from fhtcore.rtl.fpga.memories import DelayLine, Memories
from fhtcore.specs import RotateSpec
from fhtcore.specs.rotate_latencies import shifter_steps


@dataclasses.dataclass
class AlignerInternals:
    first: Value = dataclasses.field(init=False)
    largest: Value = dataclasses.field(init=False)
    frame_exponent: Value = dataclasses.field(init=False)
    line: DelayLine | None = None  # A delay line precedes the ring only if that saves RAM.
    write_lag: int = 0  # The steps from a beat's input to its write into the ring.
    read_lag: int = 0  # The steps from the decision to read a beat to the read itself.


class Aligner(wiring.Component):
    """Turns each float into an integer, by shifting it to the largest exponent of its frame.

        i ──┬─► ring buffer ──► shift ──► negate ──► o
            └─► largest exponent ─┘

    A frame waits in a ring buffer until its largest exponent is known, and is then read out with no
    gaps. If a burst transform follows, the read-out pauses after each power-of-two transform until
    ``ready_rises``, and ``i.ready`` is low until the whole frame has been read out.

    Latency: ``starts`` is high ``spec.latencies.largest_exponent + 1`` steps after a frame's last
    input beat, and the first output beat follows ``spec.latencies.aligner`` steps later. On a
    family whose shifter needs fewer steps, the RAM is read later, so that the latency is the same.

    Ports
    -----
    i : the bits of one float in each lane.
    o : one integer of ``spec.width`` bits in each lane. ``last`` marks the last beat of each
        power-of-two transform.
    exponent : the frame's largest exponent field, but at least 1. It is valid while ``starts`` is
        high.
    starts : high on the step on which the read-out of a frame begins.
    ready_rises : a pulse from a burst transform, which can accept input again on the next step.
    """

    title = "Aligner: shifts each float to its frame's largest exponent, as an integer"

    def __init__(self, spec: RotateSpec) -> None:
        self.spec, self.memories = spec, Memories.of_core(spec)
        self.forms = forms_for(self.memories)
        self.latency = spec.latencies.aligner
        shifts = max(1, shifter_steps(spec.width - 2))
        self.shifter_registers = shifts - self.forms.logic_before_carry
        # The ring buffer keeps only those fraction bits of a float that an integer has room for.
        fraction_bits = min(spec.takes.fraction_bits, spec.width - 2)
        kept = {"fraction": fraction_bits, "field": spec.takes.exponent_bits, "sign": 1}
        # Storing the extra bit `is_above_one` keeps a wide OR off the subtractor's path. In block
        # RAM the bit is left out, because it could cost a whole block.
        ring_kind = self.memories.buffer_kind(2 * spec.beats, spec.takes.bits * spec.lanes)
        self.kept = data.StructLayout(kept | {"is_above_one": int(ring_kind != "block")})
        floats = data.ArrayLayout(spec.takes.bits, spec.lanes)
        inputs = {"i": In(stream.Signature(floats)), "ready_rises": In(1)}
        outputs = {"exponent": Out(spec.takes.exponent_bits), "starts": Out(1)}
        super().__init__(inputs | outputs | {"o": Out(flow(numbers(spec.width, spec.lanes)))})

    def elaborate(self, platform: AnyPlatform) -> Module:
        m, self.internals = Module(), AlignerInternals()
        takes = self.i.valid & self.i.ready
        ends = self._counter(m, takes).ends_frame
        is_whole = self._find_largest(m, takes, ends)
        reads_out, ends_block = self._read_out(m, is_whole, takes & ends)

        # The read, the subtraction of the exponents and the negation take one step each. On a
        # family where logic before a carry chain is free, the negation shares the shifter's last
        # step.
        spare = self.latency - 3 - self.shifter_registers
        floats = self._ring(m, takes, reads_out, spare)
        largest = held(m, self.exponent, self.starts, name="frame_exponent")
        self.internals.frame_exponent = largest
        largest = self.memories.shifted(m, largest, spare, name="frame_exponent")
        for number, out in zip(floats, self.o.payload.data, strict=True):
            m.d.comb += out.eq(self._integer(m, number, largest))
        drive_flags(m, self.o, self.latency, reads_out, ends_block)
        return m

    def _counter(self, m: Module, advance: Value, name: str = "") -> FrameCounter:
        beats = self.spec.stages.beats
        return FrameCounter(m, advance, beats, self.spec.beats // beats, name)

    def _field(self, code: Value) -> Value:
        return code[self.spec.takes.fraction_bits : -1]

    def ring_word(self, code: Value) -> Value:
        dropped = self.spec.takes.fraction_bits - self.kept["fraction"].width
        return Cat(code[dropped:], self._field(code)[1:].any())[: self.kept.size]

    def _find_largest(self, m: Module, takes: Value, ends: Value) -> Value:
        """Drives ``exponent`` and ``starts``. Returns a pulse one step before ``starts``."""
        comparator = self.forms.comparator
        fields = comparator.staged_pairs(m, list(map(self._field, self.i.payload)), "field")
        while len(fields) > 1:
            pairs = zip(fields[::2], fields[1::2], strict=True)
            larger = [Mux(comparator.exceeds(b, a), b, a) for a, b in pairs]
            fields = comparator.staged_pairs(m, larger, "larger")
        lag = self.spec.latencies.largest_exponent
        valid = flagged(m, takes, lag)
        is_whole = valid & staged(m, ends, lag, name="ends")
        first = Signal(init=1)
        load_if(m, first, valid, is_whole)
        largest = Signal.like(self.exponent, reset_less=True, name="largest")
        self.internals.first, self.internals.largest = first, largest
        with m.If(valid & (first | comparator.exceeds(fields[0], largest))):
            m.d.sync += largest.eq(fields[0])
        m.d.comb += [
            self.exponent.eq(_at_least_one(largest, largest[1:].any())),
            self.starts.eq(flagged(m, is_whole, name="starts")),
        ]
        return is_whole

    def _read_out(self, m: Module, start: Value, took_last: Value) -> tuple[Value, Value]:
        """Returns whether a beat is read out on this step, and whether that beat ends a block."""
        reading = Signal()
        paused = Signal()
        not_ready = Signal()
        reads_out = reading & ~paused
        at = self._counter(m, reads_out, "read_")
        m.d.sync += reading.eq(start | reading & ~(reads_out & at.ends_frame))
        if self.spec.stages.lowers_ready:
            m.d.sync += [
                paused.eq(reads_out & at.ends_block | paused & ~self.ready_rises),
                not_ready.eq(took_last | not_ready & ~(self.ready_rises & ~reading)),
            ]
        m.d.comb += self.i.ready.eq(~not_ready)
        return reads_out, at.ends_block

    def _ring(self, m: Module, takes: Value, reads_out: Value, spare: int) -> data.View:
        """Adds the ring buffer. Returns the floats, ``spare + 1`` steps after ``reads_out``."""
        spec, memories = self.spec, self.memories
        word = Cat(map(self.ring_word, self.i.payload))
        # The reads start `lag` steps after a frame's last beat, and the input is never faster than
        # the reads. So either the ring holds a frame plus `lag` words, or a delay line of `lag`
        # steps comes before a ring of one frame.
        lag = log2(spec.lanes) + 3 + spare
        depth, least = 1 << ceil_log2(spec.beats + lag), 1 << ceil_log2(spec.beats)
        saving = memories.price(depth, len(word)) - memories.price(least, len(word))
        # The delay line is added if it saves more than twice its own cost. If it also keeps the
        # ring out of slow block RAM, any net saving is enough.
        is_slow = [memories.is_slow_to_read(words, len(word)) for words in (depth, least)]
        margin = 1 if is_slow == [True, False] else 2
        if spec.beats > lag and saving > margin * memories.price(lag, len(word)):
            line = memories.delay_line(m, word, lag)
            self.internals.line, self.internals.write_lag = line, lag
            depth, word, takes = least, line.o, flagged(m, takes, lag)
        after = int(spare > 0 and memories.is_slow_to_read(depth, len(word)))

        written = Signal(log2(depth))
        read_position = Signal(log2(depth))
        self.internals.read_lag = spare - after
        reads = flagged(m, reads_out, spare - after)
        m.d.sync += [written.eq(written + takes), read_position.eq(read_position + reads)]
        # An invalid beat is written too, at the address that the next valid beat will overwrite.
        stored = memories.add_ram(m, "ring", depth, word, written, read_position)
        floats = data.ArrayLayout(self.kept, spec.lanes)
        return floats(staged(m, stored, after, name="floats"))

    def _integer(self, m: Module, number: data.View, largest: Value) -> Value:
        """Returns ``number`` as an integer that is aligned to the exponent ``largest``.

        The shortest shifts come first, while the word is still narrow.
        """
        width, amount_bits = self.spec.width, (self.spec.width - 2).bit_length()
        field = number.field
        is_above_one = number.is_above_one if len(number.is_above_one) else field[1:].any()
        below = staged(
            m, (largest - _at_least_one(field, is_above_one))[: len(largest)], name="below"
        )
        significand = staged(m, Cat(number.fraction, field[0] | is_above_one), name="significand")
        sign = staged(m, number.sign, name="sign")
        magnitude = Cat(Const(0, width), significand)[-(width - 1) :]
        amount = below[:amount_bits]
        for step in range(max(1, shifter_steps(width - 2))):
            magnitude = _shifted(magnitude, amount[:2], 4**step)
            if step < self.shifter_registers:
                magnitude = staged(m, magnitude, name="shifted")
                amount = staged(m, amount[2:], name="amount")
                sign = self.memories.in_flip_flops(m, sign, name="sign")
        value = self.forms.negated_at_once(Cat(magnitude, 0), sign)
        is_lost = staged(m, below[amount_bits:].any(), self.shifter_registers, name="is_lost")
        return staged(m, Mux(is_lost, 0, value).as_signed(), name="integer")


def _at_least_one(field: Value, is_above_one: Value) -> Value:
    """Returns the exponent field, but 1 for zero and subnormals, which share that exponent."""
    return Cat(field[0] | ~is_above_one, field[1:])


def _shifted(magnitude: Value, amount: Value, places: int) -> Value:
    """Returns ``magnitude`` shifted right by ``amount * places`` bits."""
    choices = [magnitude.shift_right(times * places) for times in range(1 << len(amount))]
    return Cat(chosen(choices, amount), Const(0, len(magnitude)))[: len(magnitude)]
