"""The iCE40's forms of the stages' controls, with their input register and shift register."""

from typing import NamedTuple

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Member, Out

from fhtcore.checks import log2
from fhtcore.rtl.basics.logic import named
from fhtcore.rtl.basics.ports import AnyPlatform, numbers
from fhtcore.rtl.basics.registers import explain, held, load, load_if, staged
from fhtcore.rtl.basics.stalls import STEPS, bulk, unfrozen
from fhtcore.rtl.fpga.memories import SHORTEST_RAM_LOOP
from fhtcore.rtl.transform.elastic import last_index_port
from fhtcore.rtl.transform.lines import LineInternals, line_ports, ram_controls
from fhtcore.rtl.transform.timed import earlier_count_bit

# A RAM stage stores the first word of each half block at this address. Only bit 2 of the address is
# set, and that bit ends a drain.
FIRST_ADDRESS = 4


class Ice40TimedControl(wiring.Component):
    """A form of ``TimedControl`` that saves the registers which delay the count and ``combine``.

    Each output is decoded straight from the count, so synthesis shares it among the stages. The
    ports are those of ``TimedControl``, without ``next_combine``.
    """

    def __init__(self, span: int, age: int) -> None:
        self.span, self.age = span, age
        super().__init__({"count": In(log2(2 * span)), "combine": Out(1)} | ram_controls(span))

    def elaborate(self, platform: AnyPlatform) -> Module:
        m, bits, lag = Module(), log2(self.span), SHORTEST_RAM_LOOP - 1
        write_at = [earlier_count_bit(m, self.count, bit, lag, "write_at") for bit in range(bits)]
        m.d.comb += [
            self.combine.eq(earlier_count_bit(m, self.count, bits, self.age, "combine")),
            self.read_at.eq(self.count),
            self.write_at.eq(Cat(write_at)),
            self.writes.eq(1),
        ]
        return m


class Ice40Entry(wiring.Component):
    """The input register before the iCE40's elastic stages. It also clears them after a reset.

    With ``holds``, the register loads only valid beats, so ``o`` keeps its value during a gap.

    Latency: one step from ``i`` to ``o``.

    Ports
    -----
    i, i_valid : the samples, and their valid flag.
    o : the registered samples.
    o_valid : high if ``o`` will be valid on the next step.
    o_clear : a pulse on the first step after a reset.
    """

    title = "Input register, and the pulse that clears the stages after a reset"

    def __init__(self, width: int, lanes: int, *, holds: bool) -> None:
        self.holds, beat = holds, numbers(width, lanes)
        inputs = {"i": In(beat), "i_valid": In(1)}
        super().__init__(inputs | {"o": Out(beat), "o_valid": Out(1), "o_clear": Out(1)})

    def elaborate(self, platform: AnyPlatform) -> Module:
        m = Module()
        clear = Signal(init=1)
        m.d[unfrozen()] += clear.eq(0)  # The first clock after a reset is always a step.
        for sample, out in zip(self.i, self.o, strict=True):
            if self.holds:
                m.d.comb += out.eq(held(m, sample, self.i_valid, name="sample"))
            else:
                m.d.comb += out.eq(staged(m, sample, name="sample"))
        m.d.comb += [self.o_valid.eq(self.i_valid), self.o_clear.eq(clear)]
        return m


class Ice40ElasticControl(wiring.Component):
    """The ports and the registers that the iCE40's three forms of ``ElasticControl`` share.

    New words move along the delay line only on a valid beat, so gaps leave no holes between them.
    After a block's last sum, its differences *drain*: they move on every step, whether or not input
    arrives. The control runs one step early, so that a flip-flop drives every select line.

    ``i_clear`` resets the control, on the first step after a reset. A reset that also worked during
    a stall would need a LUT before the clock enable, and that LUT would be the critical path. Only
    a stage that ``is_first`` can receive a beat on that step, so only that stage has true resets.

    Ports
    -----
    i_valid, o_valid : high if the stage's input, or its output, will be valid on the next step.
    i_clear, o_clear : a pulse on the first step after a reset.
    sends : the same as ``o_valid``, but low until ``i_clear`` has given that register a value.
    last_index, is_skipped : as in ``ElasticControl``. ``last_index`` needs ``can_skip``.
    combine : high while the butterfly must combine, which is always in a skipped stage.
    """

    def __init__(
        self, span: int, is_first: bool, can_skip: bool, more_ports: dict[str, Member] | None = None
    ) -> None:
        self.span, self.is_first, self.can_skip = span, is_first, can_skip
        self._cleared: list[Signal] = []
        inputs = {"i_valid": In(1), "i_clear": In(1)} | last_index_port(2 * span)
        flags = dict.fromkeys(("o_valid", "o_clear", "sends", "is_skipped", "combine"), Out(1))
        super().__init__(inputs | flags | (more_ports or {}))

    @property
    def valid(self) -> Value:
        """The input's valid flag. A skipped stage sees no beat, and so stays at a block's start."""
        return self.i_valid & ~self.is_skipped

    def state(self, name: str, bits: int = 1, init: int = 0, *, at_input: bool = False) -> Signal:
        """Returns a new control register, which ``i_clear`` resets.

        A register that is ``at_input`` changes as soon as a beat arrives. In the first stage, such
        a register has a true reset instead.
        """
        register = Signal(bits, init=init, name=name, reset_less=not (at_input and self.is_first))
        if register.reset_less:
            self._cleared.append(register)
        return register

    def flag(self, m: Module, name: str, value: Value) -> Signal:
        return load(m, self.state(name), value)

    def drive_outputs(self, m: Module, combine: Value, combines: Value, sends: Value) -> Value:
        """Drives the shared ports, and clears the registers. Returns the next ``o_valid``.

        ``combines`` is ``combine`` one step later. ``sends`` is the next ``o_valid`` of a stage
        that is not skipped.
        """
        sends = named(m, sends | self.is_skipped & self.i_valid, "sends_next")
        if self.can_skip:
            combines = staged(m, combine | self.is_skipped, name="adds")
        m.d.comb += [
            self.is_skipped.eq(~self.last_index[-1]),
            self.combine.eq(combines),
            self.o_valid.eq(self.flag(m, "valid", sends)),
            self.o_clear.eq(self.i_clear),
            self.sends.eq(self.o_valid & ~self.i_clear),
        ]
        with m.If(self.i_clear):
            m.d[bulk()] += [register.eq(register.init) for register in self._cleared]
        return sends


class PairControlInternals(NamedTuple):
    combine: Value
    combines: Value


class Ice40PairControl(Ice40ElasticControl):
    """The control of an elastic stage of span 1.

    The stage's input must keep its value during a gap. The delay line's only word then holds by
    loading the same value again, and needs no enable.
    """

    def elaborate(self, platform: AnyPlatform) -> Module:
        m, valid = Module(), self.valid
        combine = self.state("combine", at_input=True)
        load(m, combine, combine ^ valid)
        combines = self.flag(m, "combines", combine & valid)
        self.internals = PairControlInternals(combine, combines)
        self.drive_outputs(m, combine & valid, combines, Mux(combine, valid, combines))
        return m


class ShiftControlInternals(NamedTuple):
    taken: Value
    combines: Value
    even_step: Value
    draining: Value
    shifts_freely: list[Value]  # One register for each pair of words but the first.


class Ice40ShiftControl(Ice40ElasticControl):
    """The control of an elastic stage whose delay line is a shift register of two words or more.

    During a drain, word k of the line must shift on every step up to step k - 1, even with no valid
    input. Shifting it on step k as well does no harm, so two neighbouring words can share one
    enable. A thermometer code ends this free shifting for one pair of words after another. The
    stage's output keeps its value during a gap.

    Ports
    -----
    Beside the ports of ``Ice40ElasticControl``:

    steps : input, which says whether the pipeline advances on this clock and on the next.
    head_enable, sum_enable, clears_head : the enables of a ``LateButterfly``.
    shifts : one enable for each pair of words.
    """

    def __init__(self, span: int, is_first: bool, can_skip: bool) -> None:
        enables = dict.fromkeys(("head_enable", "sum_enable", "clears_head"), Out(1))
        ports = enables | {"steps": In(STEPS), "shifts": Out(span // 2)}
        super().__init__(span, is_first, can_skip, ports)

    def elaborate(self, platform: AnyPlatform) -> Module:
        m, valid = Module(), self.valid
        taken = self.state("taken", log2(self.span) + 1, at_input=True)
        combine = load(m, taken, taken + valid)[-1]
        combines = self.flag(m, "combines", combine)  # `combines` stays high on drain step 0.
        even_step = Signal(reset_less=True)
        load(m, even_step, combine | ~even_step)
        free = [combines]
        while len(free) < self.span // 2:
            pair = self.state("shifts_freely")
            free.append(load(m, pair, combine | pair & (free[-1] | ~even_step)))
        draining = self.flag(m, "draining", free[-1])
        moves = [named(m, valid | pair & ~combine, "shifts_next") for pair in free]
        self.internals = ShiftControlInternals(taken, combines, even_step, draining, free[1:])
        sends = self.drive_outputs(m, combine, combines, Mux(combine, valid, draining))
        m.d.comb += [
            self.shifts.eq(Cat(staged(m, move, name="shifts") for move in moves)),
            self.head_enable.eq(self._clock_enable(m, moves[0], self.shifts[0], "head_enable")),
            self.sum_enable.eq(self._clock_enable(m, sends, self.o_valid, "sum_enable")),
            self.clears_head.eq(self.is_skipped & self.steps.now),
        ]
        return m

    def _clock_enable(self, m: Module, upcoming: Value, flag: Value, name: str) -> Value:
        """Returns a clock enable that equals ``flag`` on a step, and is low during a stall.

        ``upcoming`` is the value that ``flag`` will have on the next step. The enable has a
        flip-flop of its own, because a LUT that drove so many enables would be too slow.
        """
        enable = Signal(reset_less=True, name=name)
        m.d[unfrozen()] += enable.eq(self.steps.next & Mux(self.steps.now, upcoming, flag))
        return enable


class Ice40ShiftLine(wiring.Component):
    """The words of a delay line that follow the two in a ``LateButterfly``.

    Each bit of the input ``shifts`` is the enable of a pair of words. The input ``is_skipped``
    clears the last word.
    """

    def __init__(self, words: data.ArrayLayout, span: int) -> None:
        self.span = span
        super().__init__(line_ports(words) | {"shifts": In(span // 2), "is_skipped": In(1)})

    def elaborate(self, platform: AnyPlatform) -> Module:
        m, words = Module(), [self.fed_back.as_value()]
        for place in range(2, self.span):
            words.append(Signal(len(words[0]), reset_less=True, name="line"))
            load_if(m, words[-1], self.shifts[place // 2], words[-2])
        with m.If(self.is_skipped):
            m.d[bulk()] += words[-1].eq(0)
        self.internals = LineInternals(words[1:], [])
        m.d.comb += self.delayed.eq(words[-1])
        return m


class RamControlInternals(NamedTuple):
    odd_beat: Value
    written: Value
    combine_next: Value
    combine: Value
    combines: Value
    fetched: Value
    fetching: Value


class Ice40RamControl(Ice40ElasticControl):
    """The control of an elastic stage whose delay line is a RAM.

    The RAM is a FIFO, which is read one word ahead to keep the register ``a`` filled. The two
    address counters also time the stage. They start at ``FIRST_ADDRESS``, which makes the top bit
    of ``written`` rise just before ``combine`` must, so no comparator is needed. In this diagram
    the span is 8, the input has no gaps, and beat 0 is written two steps after its ``i_valid``:

        beat at i_valid    0  1  2  3  4  5  6  7  8  9  10
        written            3  3  4  5  6  7  8  9  10 11 12
        its top bit        __________________/‾‾‾‾‾‾‾‾‾‾‾‾‾
        combine_next       _____________________/‾‾‾‾‾‾‾‾‾‾
        combine            ________________________/‾‾‾‾‾‾‾

    Ports
    -----
    Beside the ports of ``Ice40ElasticControl``:

    writes, write_at, read_at : the control of a ``RamLine``.
    fetches : high when the butterfly must load the RAM's output.
    """

    def __init__(self, span: int, is_first: bool, can_skip: bool) -> None:
        super().__init__(span, is_first, can_skip, ram_controls(span) | {"fetches": Out(1)})

    def elaborate(self, platform: AnyPlatform) -> Module:
        m, valid = Module(), self.valid
        bits = log2(self.span)
        odd_beat = self.state("odd_beat", at_input=True)
        load(m, odd_beat, odd_beat ^ valid)
        written = self.state("written", bits + 1, init=FIRST_ADDRESS - 1)
        # Bit 0 of `written` is `~odd_beat`, one step late. So that bit equals `odd_beat` only on
        # the step after a beat. Bit 0 of `total` is low on that step, which starts a write. After
        # every second beat both bits are 1, and their carry advances the upper bits of `written`.
        total = written + odd_beat
        load(m, written, Cat(~odd_beat, total[1:]))
        explain(written, "This register counts the input beats, and may lag by one beat.")
        writes = self.flag(m, "writes", ~total[0])
        # `written` may lag by one beat, so its top bit is sampled only on every second beat, when
        # the lag does no harm.
        combine_next, combine = self.state("combine_next"), self.state("combine")
        load_if(m, combine_next, valid & ~odd_beat, written[-1])
        load_if(m, combine, valid, combine_next)

        # A drain fetches span - 1 words, and ends when `fetched` has wrapped round to its start.
        fetched = self.state("fetched", bits + 1, init=FIRST_ADDRESS)
        fetching = self.state("fetching")
        if bits > 2:
            is_short_of_start = ~fetched[2] & ~fetched[:2].all()
            load(m, fetching, fetched[-1] | is_short_of_start)
        else:
            load(m, fetching, combine | fetching & ~fetched[:2].all())
        fetches = named(m, Mux(combine_next | combine, valid, fetching), "fetches_next")
        # `fetches` arrives too late to ripple through a carry chain, so it only selects between the
        # old and the new count. Writing the new count as `fetched + 1` would take two more cells.
        load_if(m, fetched, fetches, Cat(~fetched[0], fetched[1:] + fetched[0]))
        combines = self.flag(m, "combines", combine)
        self.internals = RamControlInternals(
            odd_beat, written, combine_next, combine, combines, fetched, fetching
        )
        m.d.comb += [
            self.writes.eq(writes),
            self.write_at.eq(written),
            self.read_at.eq(fetched),
            self.fetches.eq(self.flag(m, "fetches", fetches)),
        ]
        self.drive_outputs(m, combine, combines, Mux(combine, valid, self.fetches))
        return m
