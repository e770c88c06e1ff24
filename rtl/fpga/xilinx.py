"""The tuned butterfly for a carry chain that has a LUT before it, as on Xilinx and Intel FPGAs."""

from amaranth import Cat, Module, Mux, Value
from amaranth.lib import wiring

from fhtcore.rtl.basics.logic import zero_if
from fhtcore.rtl.basics.ports import AnyPlatform
from fhtcore.rtl.fpga.ecp5 import AddendInternals, add_addends
from fhtcore.rtl.fpga.one_adder import early_ports, give


class ComplementButterfly(wiring.Component):
    """A form of ``Butterfly`` that saves both multiplexers.

    The register ``addend`` replaces one multiplexer, as in ``ClearedAddendButterfly``. The delay
    line holds complements, and a - b is computed as ~(~a + b). Both adders then have ``addend`` as
    one operand, and the other multiplexer fits into the LUT before the carry chain.
    ``early_ports`` describes the ports.
    """

    def __init__(self, width: int, lanes: int) -> None:
        super().__init__(early_ports(width, lanes))

    def elaborate(self, platform: AnyPlatform) -> Module:
        m, totals = Module(), []
        addends = add_addends(m, self)
        self.internals = AddendInternals(addends)
        for not_a, b, addend, fed_back in zip(
            self.delayed, self.i, addends, self.fed_back, strict=True
        ):
            totals.append(_added(addend, zero_if(self.is_skipped, ~not_a)))
            m.d.comb += fed_back.eq(_added(addend, Mux(self.combine, not_a, ~b)))
        give(m, self, totals)
        return m


def _added(plain: Value, computed: Value) -> Value:
    """Returns ``plain + computed``, where ``computed`` is one bit wider than ``plain``.

    Yosys wires the narrower operand straight to the carry chain. So ``plain`` enters the adder
    without its sign extension, and its sign is folded into the top bit of ``computed`` instead.
    """
    with_sign = Cat(computed[:-1], computed[-1] ^ plain[-1])
    return (plain.as_unsigned() + with_sign)[: len(computed)].as_signed()
