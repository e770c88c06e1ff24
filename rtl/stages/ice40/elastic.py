"""The direct architecture's stages, with control that suits the iCE40's tiles."""

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from fhtcore.checks import log2
from fhtcore.rtl.memories import Memories
from fhtcore.rtl.parts import BULK, STEPS, UNFROZEN, AnyPlatform, load, load_if, staged

from .feedback import FeedbackStage

# An iCE40 tile has eight cells and 32 inputs. Eight adder cells with a multiplexer use them all,
# and leave none for a local clock enable. A chain's first cell has no carry in, so 15 bits fit.
_BITS_WITH_ONE_ENABLE, _BITS_A_TILE = 15, 7


class ElasticStage(FeedbackStage):
    """An SDF stage for input with gaps.

    New words move along the delay only on a valid beat, so they stay packed. After a block's
    last sum, its differences *drain*: they move on every step, whether or not input comes. The
    next block can follow them no faster than one word a step, so it never catches them up.

    ``i_valid`` and ``o_valid`` come one step before their data, and the control runs that much
    early, so that every select line of the data path is a flip-flop.

    The control is reset by ``clear``, on the first step after a reset. A reset that also works
    during a stall would need a LUT before its clock enable, which would be the critical path.
    Only the ``first`` stage can get a beat on that step, so only it has true resets.

    Latency: a sum leaves one step after its second sample enters.
    """

    def __init__(self, width: int, lanes: int, span: int, memories: Memories, first: bool) -> None:
        ports = {"steps": In(STEPS), "clear": In(1), "i_valid": In(1), "o_valid": Out(1)}
        ports |= {"i_count": In(log2(span) + 1), "o_count": Out(log2(span))}  # Unused in this form.
        super().__init__(width, lanes, span, memories, ports)
        self.first = first
        self.shifts: list[Value] = []  # The enable of each pair of words in the delay.
        self._cleared: list[Signal] = []

    def control(self, m: Module) -> Value:
        """Adds the data path too. Returns the next value of ``o_valid``."""
        raise NotImplementedError

    def elaborate(self, platform: AnyPlatform) -> Module:
        m = Module()
        m.d.comb += self.o_valid.eq(self.flag(m, "valid", self.control(m)))
        with m.If(self.clear):
            m.d[BULK] += [register.eq(register.init) for register in self._cleared]
        return m

    def state(self, name: str, bits: int = 1, init: int = 0, *, at_input: bool = False) -> Signal:
        """A control register. One ``at_input`` changes as soon as a beat comes."""
        register = Signal(bits, init=init, name=name, reset_less=not (at_input and self.first))
        if register.reset_less:
            self._cleared.append(register)
        return register

    def flag(self, m: Module, name: str, value: Value, *, at_input: bool = False) -> Signal:
        return load(m, self.state(name, at_input=at_input), value)

    def word(self, m: Module, value: Value, place: int, name: str) -> Value:
        register = Signal(value.shape(), reset_less=True, name=name)
        load_if(m, register, self.shifts[min(place // 2, len(self.shifts) - 1)], value)
        return register


class PairStage(ElasticStage):
    """Pairs neighbouring beats. Its input must hold still during a gap.

    The one word of the delay then keeps its value by loading it again, and needs no enable.
    """

    word = FeedbackStage.word

    def control(self, m: Module) -> Value:
        combine = self.state("combine", at_input=True)
        load(m, combine, combine ^ self.i_valid)
        combines = self.flag(m, "combines", combine & self.i_valid)
        self.add_data_path(m, combines, Const(0), Const(0))
        return Mux(combine, self.i_valid, combines)


class RegisterStage(ElasticStage):
    """A shift register of two words or more. Its output holds still during a gap.

    Word k must shift freely up to step k - 1 of a drain, and may do so on step k too. So each
    two words share an enable, and a thermometer code turns those off in turn.
    """

    def control(self, m: Module) -> Value:
        valid = self.i_valid
        taken = self.state("taken", log2(self.span) + 1, at_input=True)
        combine = load(m, taken, taken + valid)[-1]
        combines = self.flag(m, "combines", combine)  # Also high on step 0 of a drain.
        even_step = Signal(reset_less=True)
        load(m, even_step, combine | ~even_step)
        free = [combines]
        while len(free) < self.span // 2:
            pair = self.state("shifts_freely")
            free.append(load(m, pair, combine | pair & (free[-1] | ~even_step)))
        draining = self.flag(m, "draining", free[-1])
        moves = [valid | pair & ~combine for pair in free]
        self.shifts = [staged(m, move, name="shifts") for move in moves]
        self._head_enable = self._clock_enable(m, moves[0], self.shifts[0], "head_enable")
        sends = Mux(combine, valid, draining)
        self._sum_enable = self._clock_enable(m, sends, self.o_valid, "sum_enable")
        self.add_data_path(m, combines, Const(0), Const(0))
        return sends

    def _clock_enable(self, m: Module, upcoming: Value, flag: Value, name: str) -> Value:
        """``flag`` on a step, and low during a stall. ``flag`` is ``upcoming``, a step later.

        A flip-flop of its own drives it, as a LUT before so many enables would be too slow.
        """
        enable = Signal(reset_less=True, name=name)
        m.d[UNFROZEN] += enable.eq(self.steps.next & Mux(self.steps.now, upcoming, flag))
        return enable

    def load_head(self, m: Module, register: Signal, value: Value) -> None:
        """These words' LUTs are full, so they hold by a clock enable."""
        with m.If(self._head_enable):
            m.d[UNFROZEN] += register.eq(value)

    def load_sum(self, m: Module, register: Signal, value: Value) -> None:
        with m.If(self._sum_enable):
            m.d[UNFROZEN] += register.eq(value)

    def add(self, a: Value, b: Value, used: Value) -> Value:
        """Past 15 bits, nextpnr would cut the carry chain to find an input for the clock enable.

        So each full tile gets a spacer: a cell with fewer inputs, which only passes the carry on.
        """
        left, right = list(a), list(b)
        starts = range(_BITS_WITH_ONE_ENABLE, self.width + 1, _BITS_A_TILE)
        for at in reversed(starts):
            left.insert(at, used)
            right.insert(at, Const(0, 1))
        total = list(Cat(left) + Cat(right))
        for at in starts:
            del total[at]
        return Cat(total)


class RamStage(ElasticStage):
    """The RAM is a FIFO, which is read one word ahead to keep ``a`` filled.

    Its two address counters also time the stage. They start at offsets that put each change of
    phase near a change of their top bit, so no comparator is needed.
    """

    def control(self, m: Module) -> Value:
        valid, bits = self.i_valid, log2(self.span)
        odd_beat = self.state("odd_beat", at_input=True)
        load(m, odd_beat, odd_beat ^ valid)
        # Word w is written at w + 4. The top bit changes three beats before `combine` must.
        written = self.state("written", bits + 1, init=3)
        # Bit 0 is `~odd_beat`, a step late. So the two are equal only just after a beat: their sum
        # bit is then low, and they carry on every second beat.
        total = written + odd_beat
        load(m, written, Cat(~odd_beat, total[1:]))
        self._writes = self.flag(m, "writes", ~total[0])
        # `written` may lag by a beat, so it is sampled on every second beat, where that is safe.
        combine_next, combine = self.state("combine_next"), self.state("combine")
        load_if(m, combine_next, valid & ~odd_beat, written[-1])
        load_if(m, combine, valid, combine_next)

        # A drain fetches span - 1 words, and ends when `fetched` has wrapped round to 4.
        fetched = self.state("fetched", bits + 1, init=4)
        fetching = self.state("fetching")
        if bits > 2:
            load(m, fetching, fetched[-1] | ~fetched[2] & ~fetched[:2].all())
        else:
            load(m, fetching, combine | fetching & ~fetched[:2].all())
        fetches = Mux(combine_next | combine, valid, fetching)
        # `fetches` is too late to ripple through a carry chain. A plain + 1 takes two more cells.
        load_if(m, fetched, fetches, Cat(~fetched[0], fetched[1:] + fetched[0]))
        self.shifts = [self.flag(m, "shifts", fetches)]
        self.add_data_path(m, self.flag(m, "combines", combine), written[:bits], fetched[:bits])
        return Mux(combine, valid, self.shifts[0])

    def write_enable(self) -> Value:
        return self._writes
