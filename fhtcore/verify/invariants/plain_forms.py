"""The invariants of rtl/stages/plain.py and pairs.py."""

from amaranth import Cat, Mux, Value

from fhtcore.rtl.stages.pairs import PairStage

from .inside import Inside, Timing


def claim_timed(inside: Inside, timing: Timing) -> None:
    contract, probe, stage = inside.contract, inside.probe, inside.stage
    if isinstance(stage, PairStage):
        _claim_pair(inside, stage.combine)
        return
    word = _claim_addend(inside, stage.combine)
    if not inside.has_ram:
        inside.claim_line(word, list(inside.all("line")), None, [])
        return
    lags = inside.all("newest")
    for lag, address in enumerate(lags, 1):
        probe.claim(address == (timing.count - lag)[: contract.bit], when=probe.after(lag))
    stored, output = inside.ram(contract.pair + (timing.age + 1 - len(lags)) % contract.span)
    inside.claim_line(word, [inside["entering"]], stored, [output, *inside.all("leaving")])


def claim_elastic(inside: Inside) -> None:
    contract, probe, stage = inside.contract, inside.probe, inside.stage
    claim, bit = probe.claim, contract.bit
    # On the first step, the count need be right only if a beat comes.
    claim(stage.i_count == contract.next_taken[: bit + 1], when=probe.after(1) | contract.arrives)
    is_settled = probe.after(2) | contract.enters
    claim(inside["sent"] == contract.next_sent[: bit + 1])
    claim(stage.o_valid == contract.sends)
    if bit:
        claim(stage.o_count == contract.sent[:bit], when=probe.after(1))
    claim(inside["combine"] == contract.combining, when=is_settled)
    if isinstance(stage, PairStage):
        _claim_pair(inside, inside["combine"])
        return

    word = _claim_addend(inside, inside["combine"])
    claim(inside["enters"] == contract.enters)
    is_due = contract.holds & (contract.combining | contract.draining)
    is_due &= contract.is_pair(contract.sent)
    if not inside.has_ram:
        claim(inside["line"] == word, when=contract.holds & contract.is_pair(contract.taken - 1))
        claim(inside["a"] == word, when=is_due)
        return

    next_write_at, write_at = inside.all("write_at")
    claim(next_write_at == contract.taken[:bit], when=is_settled)
    claim(inside["writes"] == contract.entered)
    claim(write_at == (contract.taken - 1)[:bit], when=contract.entered)
    stored, output = inside.ram(contract.pair)
    claim(Mux(contract.just_entered, inside["fed_back"], stored) == word, when=contract.holds)
    if inside.all("a"):
        is_due_next = contract.next_taken[bit] | contract.next_sent[bit]
        is_due_next &= contract.holds & contract.is_pair(contract.next_sent)
        claim(output == word, when=is_due_next)
        output = inside["a"]
    claim(output == word, when=is_due)


def _claim_addend(inside: Inside, combine: Value) -> Value:
    """Returns the followed word in the form that the delay keeps."""
    contract = inside.contract
    addend = Mux(combine, Cat(contract.inputs), 0)
    inside.probe.claim(inside["addend"] == addend, when=inside.probe.after(1))
    keeps_complements = inside.stage.memories.chip.forms.logic_before_carry
    return ~contract.word if keeps_complements else contract.word


def _claim_pair(inside: Inside, combine: Value) -> None:
    contract, claim, samples = inside.contract, inside.probe.claim, Cat(inside.contract.inputs)
    claim(inside["subtracts"] == ~combine, when=inside.probe.after(1))
    claim(inside["first"] == samples, when=contract.enters & ~contract.combining)
    claim(inside["b"] == samples, when=contract.enters & contract.combining)
    for name in ("first", "a"):
        claim(inside[name] == contract.firsts, when=contract.holds_first)
    for a, not_b, difference in zip(
        inside.all("a"), inside.all("b"), contract.differences, strict=True
    ):
        claim(a - ~not_b == difference, when=contract.holds_difference)
