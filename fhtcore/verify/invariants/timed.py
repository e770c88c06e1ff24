"""The invariants of a timed stage's control and delay line."""

from amaranth import Cat, Value

from fhtcore.rtl.fpga.ice40.butterflies import ComplementRegisterButterfly
from fhtcore.rtl.fpga.ice40.controls import Ice40TimedControl
from fhtcore.rtl.fpga.memories import SHORTEST_RAM_LOOP
from fhtcore.rtl.fpga.one_adder import PairButterfly

from .inside import Inside, Timing


def claim_timed(inside: Inside, timing: Timing) -> None:
    contract, probe, control = inside.contract, inside.probe, inside.control
    due = (timing.count - timing.age)[: contract.bit + 1]
    _claim_in_time(inside, due)
    if isinstance(control, Ice40TimedControl):
        write_lag = SHORTEST_RAM_LOOP - 1
        probe.claim(control.combine == due[-1], when=probe.after(1))
        lagging = (timing.count - write_lag)[: contract.bit]
        probe.claim(control.write_at == lagging, when=probe.after(1))
    else:
        write_lag = len(control.internals.write_addresses)
        probe.claim(control.next_combine == (due + 1)[contract.bit], when=probe.after(1))
        probe.claim(control.combine == due[-1], when=probe.after(2))
        for lag, address in enumerate(control.internals.write_addresses, 1):
            probe.claim(address == (timing.count - lag)[: contract.bit], when=probe.after(lag))
    if not isinstance(inside.butterfly, PairButterfly):
        inside.claim_line(contract.pair + (timing.age + 1 - write_lag) % contract.span)
    if isinstance(inside.butterfly, ComplementRegisterButterfly):
        inside.claim_not_a(when=contract.place == contract.span - 1)


def _claim_in_time(inside: Inside, due: Value) -> None:
    """Claims what a timed stage assumes: blocks have no gaps, and keep time with the count."""
    contract, claim, bits = inside.contract, inside.probe.claim, len(due)
    claim(contract.enters, when=contract.taken[:bits] != 0)
    claim(contract.taken[:bits] == due, when=contract.enters)
    claim((contract.sent + contract.span)[:bits] == due, when=contract.draining)
    claim(Cat(contract.taken, contract.sent, contract.enters) == 0, when=~inside.probe.after(3))
