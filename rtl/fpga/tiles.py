"""Builds one RAM from several small RAMs.

Synthesis may move a large LUT RAM into block RAM, and some FPGAs cannot write part of a word.
"""

from collections.abc import Callable
from itertools import pairwise

from amaranth import Cat, Elaboratable, Module
from amaranth.lib import memory

from fhtcore.checks import ceil_log2
from fhtcore.rtl.basics.logic import chosen
from fhtcore.rtl.basics.ports import AnyPlatform
from fhtcore.rtl.basics.registers import held

Ports = tuple[memory.WritePort, memory.ReadPort]
AddRam = Callable[[Module, str, int, int], Ports]  # Its arguments are m, name, width and depth.


class TiledRam(Elaboratable):
    """One RAM that is built as a grid of plain RAMs.

    The grid has ``banks`` rows, and the high bits of an address select the row. A word has
    ``parts`` parts, and each part is spread over ``slices`` RAMs of a row. ``names`` lists the RAMs
    of each row, lowest bits first.

    Latency: a read takes one step.

    Ports
    -----
    write : a write port, with one enable for each part of the word.
    read : a synchronous read port.
    """

    title = "One buffer, as several plain RAMs"

    def __init__(
        self, add_ram: AddRam, width: int, depth: int, *, parts: int, slices: int, banks: int
    ) -> None:
        self.add_ram, self.words = add_ram, depth // banks
        self.edges = [width * at // (parts * slices) for at in range(parts * slices + 1)]
        self.slices = slices
        self.names = [[f"r{r}c{c}" for c in range(parts * slices)] for r in range(banks)]
        shape = {"addr_width": ceil_log2(depth), "shape": width}
        self.write = memory.WritePort.Signature(**shape, granularity=width // parts).create()
        self.read = memory.ReadPort.Signature(**shape).create()

    def elaborate(self, platform: AnyPlatform) -> Module:
        m, low_bits = Module(), ceil_log2(self.words)
        rows = []
        for bank, names in enumerate(self.names):
            row = []
            for column, (low, high) in enumerate(pairwise(self.edges)):
                write, read = self.add_ram(m, names[column], high - low, self.words)
                is_this_bank = self.write.addr[low_bits:] == bank
                m.d.comb += [
                    write.addr.eq(self.write.addr),
                    write.data.eq(self.write.data[low:high]),
                    write.en.eq(self.write.en[column // self.slices] & is_this_bank),
                    read.addr.eq(self.read.addr),
                    read.en.eq(self.read.en),
                ]
                row.append(read.data)
            rows.append(Cat(row))
        read_bank = held(m, self.read.addr[low_bits:], self.read.en, name="bank")
        m.d.comb += self.read.data.eq(chosen(rows, read_bank))
        return m
