"""The invariants of an elastic stage's control and delay line."""

from amaranth import Cat, Mux, Value

from fhtcore.rtl.fpga.ice40.controls import FIRST_ADDRESS
from fhtcore.rtl.transform.elastic import ElasticControl

from .inside import Inside


def claim_elastic(inside: Inside) -> None:
    (_claim_counts if isinstance(inside.control, ElasticControl) else _claim_ice40)(inside)


def _claim_counts(inside: Inside) -> None:
    """Claims what the registers of an ``ElasticControl`` and of its delay line hold."""
    contract, probe, control = inside.contract, inside.probe, inside.control
    claim, bit, registers, word = probe.claim, contract.bit, control.internals, inside.word
    # On the first step, the count needs to be right only if a beat comes.
    claim(control.i_count == contract.next_taken[: bit + 1], when=probe.after(1) | contract.arrives)
    is_settled = probe.after(2) | contract.enters
    claim(registers.sent == contract.next_sent[: bit + 1])
    claim(control.o_valid == contract.sends)
    if bit:
        claim(control.o_count == contract.sent[:bit], when=probe.after(1))
    claim(control.combine == contract.combining, when=is_settled)
    if inside.line is None:
        return
    claim(registers.enters == contract.enters)
    is_due = contract.holds & (contract.combining | contract.draining)
    claim(inside.line.delayed.as_value() == word, when=is_due & contract.is_pair(contract.sent))
    (newest, *_), after_ram = inside.registers()
    if not inside.has_ram:
        claim(newest == word, when=contract.holds & contract.is_pair(contract.taken - 1))
        return
    claim(registers.next_write_at == contract.taken[:bit], when=is_settled)
    claim(control.writes == contract.entered)
    claim(control.write_at == (contract.taken - 1)[:bit], when=contract.entered)
    stored, output = inside.ram(contract.pair)
    claim(Mux(contract.just_entered, newest, stored) == word, when=contract.holds)
    if after_ram:
        is_due_next = contract.next_taken[bit] | contract.next_sent[bit]
        is_due_next &= contract.holds & contract.is_pair(contract.next_sent)
        claim(output == word, when=is_due_next)


def _claim_ice40(inside: Inside) -> None:
    contract, probe, control = inside.contract, inside.probe, inside.control
    probe.claim(control.i_clear == ~probe.after(1))
    probe.claim(control.o_valid == contract.sends, when=probe.after(1))
    # Only the first stage can get a beat on the step that clears the others.
    is_reset = probe.after(0 if control.is_first else 1)
    if inside.has_ram:
        _claim_ram_stage(inside, is_reset)
        return
    inside.claim_line()
    if contract.span > 1:
        _claim_shifts(inside, is_reset)
        return
    combine, combines = control.internals
    probe.claim(combine == contract.next_taken[0], when=is_reset)
    probe.claim(combines == contract.combining & contract.enters, when=probe.after(1))
    # This form of stage assumes that its input keeps its value during a gap.
    probe.claim(Cat(contract.inputs) == contract.firsts, when=contract.combining & ~contract.enters)


def _claim_shifts(inside: Inside, is_reset: Value) -> None:
    """Claims what the control registers of an ``Ice40ShiftControl`` hold."""
    contract, probe, control = inside.contract, inside.probe, inside.control
    registers = control.internals
    claim, bit, awake = probe.claim, contract.bit, probe.after(1)
    next_draining, next_drained = contract.next_sent[bit], contract.next_sent[:bit]
    claim(registers.taken == contract.next_taken[: bit + 1], when=is_reset)
    claim(registers.combines == contract.combining, when=awake)
    claim(registers.draining == next_draining, when=awake & ~contract.next_taken[bit])
    claim(registers.even_step, when=contract.combining)
    claim(registers.even_step == ~contract.next_sent[0], when=next_draining)
    for pair, is_free in enumerate(registers.shifts_freely, 1):
        claim(is_free == contract.combining | next_draining & (next_drained <= 2 * pair), awake)

    shifts, is_settled = control.shifts, probe.after(2) | contract.enters
    for pair, enable in enumerate(shifts):
        drains = contract.draining & (contract.sent[:bit] <= 2 * pair)
        claim(enable == contract.enters | drains, when=is_settled)
    claim(control.head_enable == shifts[0] & ~probe.waiting, when=is_settled)
    claim(control.sum_enable == contract.sends & ~probe.waiting, when=probe.after(2))


def _claim_ram_stage(inside: Inside, is_reset: Value) -> None:
    contract, probe, control = inside.contract, inside.probe, inside.control
    registers = control.internals
    claim, bit, awake = probe.claim, contract.bit, probe.after(1)
    taken, sent = contract.taken, contract.sent
    next_taken, next_sent = contract.next_taken, contract.next_sent

    def fetched(taken: Value, sent: Value) -> Value:
        """Returns the number of words read from the RAM, which is one ahead of the output."""
        return Mux(taken[bit] | sent[bit], sent + 1, 0)[: bit + 1]

    def fetches_unaided(sent: Value) -> Value:
        return sent[bit] & ~sent[:bit].all()

    def fetches_with_input(taken: Value) -> Value:
        return taken[bit] | (taken + 1)[bit]

    claim(registers.odd_beat == next_taken[0], when=is_reset)
    claim(registers.written == (taken + FIRST_ADDRESS - 1)[: bit + 1], when=awake)
    claim(control.writes == contract.entered, when=awake)
    claim(registers.combines == contract.combining, when=awake)
    claim(registers.combine == next_taken[bit], when=awake)
    claim(registers.combine_next == (next_taken + 1)[bit], when=awake)
    address = (fetched(next_taken, next_sent) + FIRST_ADDRESS)[: bit + 1]
    claim(registers.fetched == address, when=awake)
    shifts = Mux(fetches_with_input(taken), contract.enters, fetches_unaided(sent))
    claim(control.fetches == shifts, when=awake)
    is_unaided = awake & ~fetches_with_input(next_taken)
    claim(registers.fetching == fetches_unaided(next_sent), when=is_unaided)

    stored, output = inside.ram(contract.pair + FIRST_ADDRESS)
    is_read = control.fetches & contract.is_pair(fetched(taken, sent))
    is_due = (contract.combining | contract.draining) & contract.is_pair(sent)
    claim(
        Mux(contract.just_entered, inside.lanes_of("fed_back"), stored) == contract.word,
        contract.holds,
    )
    claim(output == contract.word, when=contract.holds & is_read)
    claim(inside.lanes_of("a") == contract.word, when=contract.holds & is_due)
    inside.claim_not_a(when=is_due)
