"""The proof of the values and the timing of a burst core, sweep by sweep.

A *sweep* is one pass through the frame in the core's RAM. The core's control is a deep pipeline,
which induction follows best over several steps with no stall between them. So ``claim_burst`` keeps
the sink ready, and stalls.py shows that a stall only repeats a state.
"""

from amaranth import Cat, Const, Mux, Signal, Value

from fhtcore.checks import log2
from fhtcore.errors import Failure
from fhtcore.model import latency
from fhtcore.rtl.parts.sizes import SizeInternals
from fhtcore.rtl.transform.burst import Burst

from .probe import TRANSFORM, Probe
from .stages import samples_in

_FRAME = f"{TRANSFORM}.frame"
_IDLE = 4  # The number of idle steps after each sweep.
_TO_RESULT = 5  # The steps from a count to the write or the output of its result.
_TO_STORE = 3  # The steps from a count to the write of a sample that is being loaded.


class Sweeps:
    """A reference model that tracks a burst core's sweeps, from the core's ports alone.

    The first sweep loads the frame, and the later sweeps have the spans N/2, N/4 ... 1. ``span`` is
    zero while loading. ``time`` counts a sweep's samples, and then its idle steps. ``last`` is the
    frame's last index.
    """

    def __init__(self, probe: Probe) -> None:
        self.probe, size = probe, probe.spec.size
        self.span, self.time = Signal(log2(size)), Signal(range(size + _IDLE))
        self.last: Value = Const(size - 1)
        self.loading = self.span == 0
        if probe.spec.variable_size:
            self.last = Signal(log2(size), init=size - 1)
            asked = probe.ports["s_axis_tuser"]
            is_short = (asked > 0) & (asked < log2(size))
            last = Mux(is_short, (1 << asked) - 1, size - 1)
            probe.step(self.last, last, when=probe.takes & (self.time == 0))
        self.is_busy = self.time <= self.last
        # With a single-port RAM, a sweep that writes back advances only on every second step.
        self.one_port, self.write_turn = probe.spec.ram_style == "spram", Signal()
        self.is_halved = (self.span > 1) & self.one_port
        self.pace = self.write_turn | ~self.is_halved
        probe.step(self.write_turn, self.is_halved & ~self.write_turn)
        self.is_open = self.loading & self.is_busy
        self.ends = self.time == self.last + _IDLE
        advances = self.pace & (probe.takes | ~self.is_open)
        probe.step(self.time, Mux(self.ends, 0, self.time + 1), when=advances)
        longest = self.last & ~(self.last >> 1)
        next_span = Mux(self.loading, longest, self.span >> 1)
        probe.step(self.span, next_span, when=self.pace & self.ends)

    def earlier(self, value: Value, moves: int) -> Value:
        return self.probe.history(value, moves, when=self.pace)[-1]


def claim_burst(probe: Probe) -> None:
    probe.drive(m_axis_tready=~probe.resetting | probe.any_value(1))
    skid = probe.part("skid")
    probe.claim(skid.running & skid.steps.now & ~probe.waiting)
    sweeps = Sweeps(probe)
    _claim_handshake(sweeps)
    _claim_sequencer(sweeps)
    if probe.spec.variable_size:
        _claim_intake(sweeps)
    _claim_values(sweeps)


def _claim_handshake(sweeps: Sweeps) -> None:
    probe, ports, size = sweeps.probe, sweeps.probe.ports, sweeps.probe.spec.size
    to_last_sweep = _IDLE + 1 + (log2(size) - 1) * (size + _IDLE) * (1 + sweeps.one_port)
    if to_last_sweep + _TO_RESULT != latency(probe.spec)[1]:
        raise Failure("the sweeps do not add up to the model's latency")
    gives = (sweeps.span == 1) & sweeps.is_busy
    valid = sweeps.earlier(gives, _TO_RESULT)
    is_last = sweeps.earlier(sweeps.time == sweeps.last, _TO_RESULT)
    probe.claim(ports["s_axis_tready"] == sweeps.is_open)
    probe.claim(ports["m_axis_tvalid"] == valid)
    probe.claim(ports["m_axis_tlast"] == is_last, when=valid)
    probe.cover(valid & is_last & probe.takes)


def _claim_values(sweeps: Sweeps) -> None:
    """Claims that a sweep replaces each pair of words by their sum and their difference.

    The last sweep outputs these results instead. The solver picks one sweep and one pair, and the
    proof looks at the pair's two words at the end of each sweep.
    """
    probe, claim, bits = sweeps.probe, sweeps.probe.claim, len(sweeps.span)
    span_bit, index = probe.any_constant(range(bits)), probe.any_constant(bits)
    span = Signal(bits)
    probe.m.d.comb += span.eq(Mux(span_bit < bits, 1 << span_bit, 1))
    addresses = index & ~span, index | span
    words = [word.as_signed() for word in probe.watch(_FRAME, *addresses)]
    if len(words[0]) < probe.spec.width + bits - 1:
        raise Failure("the memory is too narrow for the sums that are written back")

    # Two steps after a sweep ends, its last write is done, and the next sweep has written nothing.
    has_ended, last = sweeps.earlier(sweeps.ends, 2), sweeps.earlier(sweeps.last, 2)
    for word, address in zip(words, addresses, strict=True):
        _claim_loaded(sweeps, word, address, has_ended & (address <= last))
    a, b = (Signal.like(word) for word in words)
    probe.step(Cat(a, b), Cat(words), when=has_ended & sweeps.pace)

    is_followed = (sweeps.span == span) & (addresses[1] <= sweeps.last)
    is_running = sweeps.earlier(is_followed, 2)
    visit = _visit(addresses[0], span)
    # At half rate, the RAM's data arrives before the sweep next advances.
    to_write = _TO_RESULT - sweeps.one_port
    for second, (word, before, after) in enumerate(zip(words, (a, b), (a + b, a - b), strict=True)):
        stored = after[: len(word)].as_signed()
        claim(word == stored, when=is_running & has_ended & (span != 1))
        is_due = sweeps.earlier(is_followed & (sweeps.time == visit + second), _TO_RESULT)
        claim(probe.ports["m_axis_tdata"].as_signed() == after, when=is_due & (span == 1))
        probe.cover(is_due & (after != before))

        # The induction needs this claim: the word keeps its old value until it is written, and
        # keeps its new value from then on.
        is_written = sweeps.earlier(sweeps.time, 2) > visit + second + to_write - 2
        claim(word == Mux(is_written & (span != 1), stored, before), when=is_running)


def _claim_loaded(sweeps: Sweeps, word: Value, address: Value, has_ended: Value) -> None:
    """Claims that loading stores each sample at the address that equals its index."""
    probe, (sample,) = sweeps.probe, samples_in(sweeps.probe)
    loaded = Signal.like(sample)
    probe.step(loaded, sample, when=probe.takes & (sweeps.time == address))
    is_loading = sweeps.earlier(sweeps.loading, 2)
    probe.claim(word == loaded, when=is_loading & has_ended)
    probe.cover(is_loading & has_ended & (loaded != 0))

    has_come = sweeps.loading & (sweeps.time > address) & (address <= sweeps.last)
    probe.claim(word == loaded, when=is_loading & sweeps.earlier(has_come, _TO_STORE))


def _visit(first: Value, span: Value) -> Value:
    """Returns the count at which a sweep reads the first word of a pair.

    ``Sweep._read_address`` in rtl/transform/sweep.py explains the order of the reads.
    """
    is_late = (first & (span - 1))[1:] == 0
    return Mux(span == 1, first, first >> 1 << 1 | Mux(first[0] ^ is_late, span, 0))


def _claim_sequencer(sweeps: Sweeps) -> None:
    """States, for the induction, what the sequencer's long-lived registers hold."""
    probe, claim, time, last = sweeps.probe, sweeps.probe.claim, sweeps.time, sweeps.last
    burst: Burst = probe.part(TRANSFORM)
    span, sweep, inside = sweeps.span, burst.sweep, burst.sweep.internals

    claim((last & last + 1 == 0) & (last != 0))
    claim((span & span - 1 == 0) & (span <= last) & (time <= last + _IDLE))
    claim(sweeps.is_halved, when=sweeps.write_turn)
    if burst.internals.write_turn is not None:
        claim(burst.internals.write_turn == sweeps.write_turn)
    claim(inside.span == span)
    claim(inside.counter == Mux(sweeps.is_busy, time, 0))
    claim(sweep.loading == sweeps.loading)
    claim(inside.sweeping == ~sweeps.loading & sweeps.is_busy)
    for steps, flag in enumerate(inside.ended, 1):
        claim(flag == (time == last + steps))
    is_learning = sweeps.is_open & probe.spec.variable_size
    claim(sweep.at_end == (time == last), when=~is_learning)
    if probe.spec.variable_size:
        claim(inside.last_index == last, when=~is_learning)
    else:
        claim(sweep.ready == sweeps.is_open)
    if len(span) > 2:
        is_storing = sweeps.earlier(sweeps.is_open, _TO_STORE)
        claim(sweep.write_at[2:] == sweeps.earlier(time, _TO_STORE)[2:], when=is_storing)


def _claim_intake(sweeps: Sweeps) -> None:
    """States, for the induction, that the intake counts the frame's beats and keeps its size."""
    claim = sweeps.probe.claim
    size: SizeInternals = sweeps.probe.part("steps.intake.size").internals
    is_within = sweeps.is_open & (sweeps.time != 0)
    claim(size.beat == Mux(sweeps.is_open, sweeps.time, 0))
    claim(size.first == ~is_within)
    claim(size.last_beat == is_within & (sweeps.time == sweeps.last))
    claim(size.last_index == sweeps.last)
