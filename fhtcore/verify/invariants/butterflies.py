"""The invariants of the tuned butterflies' own registers, which hold under any control."""

from amaranth import Cat, Mux

from fhtcore.rtl.fpga.ecp5 import ClearedAddendButterfly
from fhtcore.rtl.fpga.ice40.butterflies import ComplementRegisterButterfly, LateButterfly
from fhtcore.rtl.fpga.one_adder import PairButterfly, PairInternals
from fhtcore.rtl.fpga.xilinx import ComplementButterfly

from .inside import Inside


def claim_butterfly(inside: Inside) -> None:
    contract, probe, butterfly = inside.contract, inside.probe, inside.butterfly
    if isinstance(butterfly, PairButterfly):
        _claim_pair(inside, butterfly.internals)
    elif isinstance(butterfly, ClearedAddendButterfly | ComplementButterfly):
        addends = Mux(inside.control.combine, Cat(contract.inputs), 0)
        probe.claim(Cat(butterfly.internals.addends) == addends, when=probe.after(1))
    else:
        probe.claim(butterfly.not_o.as_value() == ~inside.lanes_of("total"), when=contract.shows)
    if isinstance(butterfly, LateButterfly):
        is_new = contract.holds & (contract.place == 0)
        probe.claim(butterfly.internals[0].combined == contract.holds_difference, when=is_new)
    if isinstance(butterfly, ComplementRegisterButterfly) and not inside.has_ram:
        inside.claim_not_a(when=contract.holds)


def _claim_pair(inside: Inside, registers: PairInternals) -> None:
    contract, claim, samples = inside.contract, inside.probe.claim, Cat(inside.contract.inputs)
    claim(registers.subtracts == ~inside.control.combine, when=inside.probe.after(1))
    claim(Cat(registers.first) == samples, when=contract.enters & ~contract.combining)
    claim(Cat(registers.b) == samples, when=contract.enters & contract.combining)
    for lanes in (registers.first, registers.a):
        claim(Cat(lanes) == contract.firsts, when=contract.holds_first)
    for a, not_b, difference in zip(registers.a, registers.b, contract.differences, strict=True):
        claim(a - ~not_b == difference, when=contract.holds_difference)
