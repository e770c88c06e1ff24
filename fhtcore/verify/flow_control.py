"""The claims about the handshake at a core's ports, and about the frame buffer's safety."""

from typing import Any

from amaranth import Cat, Mux, Signal, Value, signed

from fhtcore.checks import log2
from fhtcore.model import latency
from fhtcore.rtl.parts.skid import SkidBuffer
from fhtcore.rtl.transform.frame_buffer import beats_in

from .probe import TRANSFORM, Probe
from .schedule import Schedule
from .stages import samples_in


def claim_control(schedule: Schedule) -> None:
    schedule.probe.tour = _drive_tour
    claim_stalls(schedule.probe)
    schedule.probe.claim(schedule.probe.ports["s_axis_tready"] == ~schedule.waiting)
    owed = _no_result_without_input(schedule)
    _leaves_in_time(schedule, owed)
    _frame_buffer_keeps_samples(schedule)


def _drive_tour(probe: Probe) -> None:
    """Scripts one run that reaches every cover, which random traffic seldom does.

    The source idles for one clock, which causes the longest latency. It then sends four frames and
    one more beat. The sink may stall from the first result on.
    """
    beats, clock = probe.spec.beats, probe.count_from_reset()
    first_result = beats + latency(probe.spec)[1]
    probe.drive(
        s_axis_tvalid=(clock > 0) & (clock <= 4 * beats + 1),
        m_axis_tready=(clock < first_result) | probe.any_value(1),
    )


def claim_stalls(probe: Probe) -> None:
    """Claims that the pipeline stalls exactly while a result waits, and that the result is held."""
    waiting = probe.waiting
    skid: SkidBuffer = probe.part("skid")
    probe.claim(skid.steps.now == ~waiting)
    probe.claim(skid.running == ~waiting)
    probe.claim(~waiting, when=~probe.after(1))
    shown = Cat(port for name, port in probe.top.outputs.items() if name.startswith("m_axis"))
    before = Signal.like(shown, reset_less=True)
    probe.m.d.sync += before.eq(shown)
    probe.claim(shown == before, when=waiting)
    probe.cover(waiting & probe.ports["m_axis_tready"])


def _remaining(schedule: Schedule, older_than: Any = -1) -> Any:
    """Returns the number of result beats that the started frames have yet to output."""
    end, gives = schedule.delay + schedule.gives, schedule.gives
    return sum(
        Mux(
            there & (age > older_than) & (age < end), Mux(age < schedule.delay, gives, end - age), 0
        )
        for there, age in schedule.frames()
    )


def _no_result_without_input(schedule: Schedule) -> Value:
    """Claims that the core outputs a beat only if a complete input frame calls for it.

    Returns a count of the result beats that the core owes. The count is also claimed to agree with
    the schedule, so it cannot wrap unnoticed.
    """
    probe, gives = schedule.probe, schedule.gives
    owed = Signal(range(2 * gives * (len(schedule.started) + 2)))
    probe.m.d.sync += owed.eq(owed + Mux(schedule.completes, gives, 0) - schedule.leaves)
    probe.claim(owed > 0, when=probe.ports["m_axis_tvalid"])
    probe.claim(owed == _remaining(schedule) + Mux(schedule.pending, gives, 0) + schedule.waiting)
    probe.cover(schedule.leaves & (owed == 1) & (schedule.position > 0))
    if "m_axis_tlast" in probe.ports:
        sent = Signal.like(schedule.position)
        probe.m.d.sync += sent.eq(sent + schedule.leaves)
        probe.claim(probe.ports["m_axis_tlast"] == sent.all(), when=probe.ports["m_axis_tvalid"])
        probe.claim((owed + sent)[: len(sent)] == 0)
        probe.cover(schedule.leaves & probe.ports["m_axis_tlast"])
    return owed


def _leaves_in_time(schedule: Schedule, owed: Value) -> None:
    """Claims that a frame's latency is within the model's bounds, if the sink stays ready.

    The solver picks the frame that is timed.
    """
    probe, m, slot = schedule.probe, schedule.probe.m, schedule.slot
    least, most = latency(probe.spec)
    watching, ahead, clocks = Signal(), Signal.like(owed), Signal(range(2 * most))
    age = Signal(signed(len(clocks) + 1))
    arrives = watching & probe.ports["m_axis_tvalid"] & (ahead == 0)
    with m.If(watching):
        m.d.sync += [clocks.eq(clocks + 1), age.eq(age + 1), ahead.eq(ahead - schedule.leaves)]
        m.d.sync += watching.eq(~arrives & probe.ports["m_axis_tready"])
    with m.Else():
        m.d.sync += [
            clocks.eq(1),
            age.eq(schedule.phase + 1 - slot),
            ahead.eq(owed - schedule.leaves),
        ]
        m.d.sync += watching.eq(
            schedule.completes & probe.ports["m_axis_tready"] & probe.any_value(1)
        )
    probe.claim(clocks <= most, when=watching)
    probe.claim(clocks >= least, when=arrives)
    probe.cover(arrives & (clocks == most))

    is_there = Cat(there & (its_age == age) for there, its_age in schedule.frames()).any()
    is_next = schedule.pending & (age == schedule.phase - slot)
    probe.claim((is_there | is_next) & (age <= schedule.delay) & ~schedule.waiting, when=watching)
    probe.claim((clocks > age) & (clocks <= age + slot), when=watching)
    probe.claim(ahead == _remaining(schedule, older_than=age), when=watching)


def _frame_buffer_keeps_samples(schedule: Schedule) -> None:
    """Claims that a beat in the frame buffer is read on time, unchanged, before it is overwritten.

    A word of the buffer has two or eight parts, which each hold a beat, and the word is read once
    for each part. The proof follows one part of one word, which the solver picks.
    """
    probe, m, spec, stages = schedule.probe, schedule.probe.m, schedule.probe.spec, schedule.stages
    position, bank = (probe.any_constant(len(each)) for each in (schedule.position, schedule.bank))
    parts, words = stages.beats_a_word, spec.beats // stages.beats_a_word
    word, part = position[: log2(words)], position[log2(words) :]
    address, bits = Cat(word, bank), spec.width * spec.lanes
    (write_enable, write_at), (read_at, _) = schedule.frame_ports

    reading = schedule.window(0, spec.beats)
    is_stored = probe.takes & (schedule.position == position) & (schedule.bank == bank)
    is_read = reading & (read_at == address)
    reads_left, beat = Signal(range(parts + 1)), Signal(bits, reset_less=True)
    with m.If(is_stored):
        m.d.sync += [reads_left.eq(parts), beat.eq(Cat(samples_in(probe)))]
    with m.Elif(is_read & ~schedule.waiting):
        m.d.sync += reads_left.eq(reads_left - 1)
    is_written = (write_at == address) & write_enable.bit_select(part, 1)
    probe.claim(reads_left == 0, when=is_written)  # The buffer does not overflow.
    probe.claim(reads_left > 0, when=is_read)  # The buffer does not underflow.
    was_read, was_beat = probe.earlier(is_read), probe.earlier(beat)
    probe.claim(
        schedule.frame_word.word_select(part, bits) == was_beat,
        when=was_read & schedule.window(1, spec.beats),
    )
    probe.cover(is_read & (reads_left == 1) & (schedule.bank_before(2) == bank))

    # The beat belongs to the frame that is being read, or to a newer frame with all its reads left.
    is_lagging = schedule.window(-schedule.lag, schedule.lag)
    newer = schedule.pending + is_lagging
    is_being_read = reading & (schedule.bank_before(newer + 1) == bank)
    is_newer = Mux(
        schedule.bank == bank,
        schedule.position > position,
        (schedule.bank - bank)[: len(bank)] <= newer,
    )
    first_read = word ^ stages.swaps_pairs
    unread = sum(schedule.beat(0) <= first_read + words * turn for turn in range(parts))
    probe.claim(reads_left == Mux(is_being_read, unread, 0) + Mux(is_newer, parts, 0))
    (stored,) = probe.watch(f"{TRANSFORM}.buffer.frames", address)
    probe.claim(
        beats_in(stored, schedule.stages).word_select(part, bits) == beat, when=reads_left > 0
    )
