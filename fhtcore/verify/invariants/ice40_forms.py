"""The invariants of the iCE40's stages, which are in rtl/stages/ice40/."""

from amaranth import Cat, Mux, Value

from fhtcore.rtl.memories import SHORTEST_RAM_LOOP
from fhtcore.rtl.stages.ice40.elastic import FIRST_ADDRESS
from fhtcore.rtl.stages.internals import Ice40Internals

from .inside import Inside, Timing


def claim_timed(inside: Inside, registers: Ice40Internals, timing: Timing) -> None:
    contract = inside.contract
    _claim_complement(inside)
    if not inside.has_ram:
        _claim_registers(inside, registers)
        return
    address = contract.pair + (timing.age + 2 - SHORTEST_RAM_LOOP) % contract.span
    stored, output = inside.ram(address)
    inside.claim_line(contract.word, [Cat(registers.fed_back)], stored, [output, Cat(registers.a)])
    _claim_not_a(inside, registers, when=contract.place == contract.span - 1)


def claim_elastic(inside: Inside, registers: Ice40Internals) -> None:
    contract, probe, stage = inside.contract, inside.probe, inside.stage
    probe.claim(stage.clear == ~probe.after(1))
    probe.claim(stage.o_valid == contract.sends, when=probe.after(1))
    _claim_complement(inside)
    # Only the first stage can get a beat on the step that clears the others.
    is_reset = probe.after(0 if stage.first else 1)
    if inside.has_ram:
        _claim_ram_stage(inside, registers, is_reset)
        return
    _claim_registers(inside, registers)
    if contract.span > 1:
        _claim_shifts(inside, registers, is_reset)
        return
    probe.claim(registers.combine == contract.next_taken[0], when=is_reset)
    probe.claim(registers.combines == contract.combining & contract.enters, when=probe.after(1))
    # This form of stage assumes that its input keeps its value during a gap.
    probe.claim(Cat(contract.inputs) == contract.firsts, when=contract.combining & ~contract.enters)


def _claim_complement(inside: Inside) -> None:
    stage = inside.stage
    sums = Cat(stage.internals.sums)
    inside.probe.claim(stage.not_o.as_value() == ~sums, when=inside.contract.shows)


def _claim_not_a(inside: Inside, registers: Ice40Internals, when: Value) -> None:
    contract = inside.contract
    inside.probe.claim(Cat(registers.not_a) == ~contract.firsts, when=contract.holds_first & when)


def _claim_registers(inside: Inside, registers: Ice40Internals) -> None:
    """Claims that the followed word is at its place in a delay line that has no RAM."""
    contract = inside.contract
    if contract.span == 1:
        inside.claim_line(contract.word, [Cat(registers.fed_back)], None, [])
        _claim_not_a(inside, registers, when=contract.holds)
        return
    # The subtraction has not yet been applied to the delay line's first word, so the claim is about
    # the value that the word will become.
    becomes = Cat(
        ~Mux(registers.combined, not_first + total, not_first)[: len(total)]
        for not_first, total in zip(registers.not_first, registers.sums, strict=True)
    )
    later_words = [Cat(lanes) for lanes in zip(*registers.line, strict=True)]
    inside.claim_line(contract.word, [becomes, Cat(registers.fed_back), *later_words], None, [])
    is_new = contract.holds & (contract.place == 0)
    inside.probe.claim(registers.combined == contract.holds_difference, when=is_new)


def _claim_shifts(inside: Inside, registers: Ice40Internals, is_reset: Value) -> None:
    """Claims what the control registers of an ``Ice40RegisterStage`` hold."""
    contract, probe = inside.contract, inside.probe
    claim, bit, awake = probe.claim, contract.bit, probe.after(1)
    next_draining, next_drained = contract.next_sent[bit], contract.next_sent[:bit]
    claim(registers.taken == contract.next_taken[: bit + 1], when=is_reset)
    claim(registers.combines == contract.combining, when=awake)
    claim(registers.draining == next_draining, when=awake & ~contract.next_taken[bit])
    claim(registers.even_step, when=contract.combining)
    claim(registers.even_step == ~contract.next_sent[0], when=next_draining)
    for pair, is_free in enumerate(registers.shifts_freely, 1):
        claim(is_free == contract.combining | next_draining & (next_drained <= 2 * pair), awake)

    shifts, is_settled = registers.shifts, probe.after(2) | contract.enters
    for pair, enable in enumerate(shifts):
        drains = contract.draining & (contract.sent[:bit] <= 2 * pair)
        claim(enable == contract.enters | drains, when=is_settled)
    claim(registers.head_enable == shifts[0] & ~probe.waiting, when=is_settled)
    claim(registers.sum_enable == contract.sends & ~probe.waiting, when=probe.after(2))


def _claim_ram_stage(inside: Inside, registers: Ice40Internals, is_reset: Value) -> None:
    contract, probe = inside.contract, inside.probe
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
    claim(registers.writes == contract.entered, when=awake)
    claim(registers.combines == contract.combining, when=awake)
    claim(registers.combine == next_taken[bit], when=awake)
    claim(registers.combine_next == (next_taken + 1)[bit], when=awake)
    address = (fetched(next_taken, next_sent) + FIRST_ADDRESS)[: bit + 1]
    claim(registers.fetched == address, when=awake)
    shifts = Mux(fetches_with_input(taken), contract.enters, fetches_unaided(sent))
    claim(registers.shifts[0] == shifts, when=awake)
    is_unaided = awake & ~fetches_with_input(next_taken)
    claim(registers.fetching == fetches_unaided(next_sent), when=is_unaided)

    stored, output = inside.ram(contract.pair + FIRST_ADDRESS)
    is_read = registers.shifts[0] & contract.is_pair(fetched(taken, sent))
    is_due = (contract.combining | contract.draining) & contract.is_pair(sent)
    claim(
        Mux(contract.just_entered, Cat(registers.fed_back), stored) == contract.word, contract.holds
    )
    claim(output == contract.word, when=contract.holds & is_read)
    claim(Cat(registers.a) == contract.word, when=contract.holds & is_due)
    _claim_not_a(inside, registers, when=is_due)
