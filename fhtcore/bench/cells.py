"""Counts the FPGA resources that a synthesized netlist uses, without running a placer.

A placer adds a few cells as it packs, such as the ends of carry chains. These counts allow for
that. They match the placer exactly on ECP5, and within a few percent on iCE40 and Gowin.
"""

from collections import Counter
from typing import Any, NamedTuple

_LUTS_IN_A_XILINX_RAM = {"RAM32M": 4, "RAM64M": 4, "RAM32X1D": 2, "RAM64X1D": 2, "RAM128X1D": 4}
# This table gives the LUTs in each cell that uses LUTs as memory, on any family.
_MEMORY_LUTS = _LUTS_IN_A_XILINX_RAM | {
    "SRL": 1,
    "TRELLIS_DPR16X4": 6,
    "RAM16SDP": 4,
    "MISTRAL_MLAB": 1,
}


class Counts(NamedTuple):
    luts: int
    flip_flops: int
    block_rams: int


class Cells:
    """The cells of one flat module, in Yosys's JSON."""

    def __init__(self, module: dict[str, Any]) -> None:
        self._cells = list(module["cells"].values())
        self._driver: dict[int | str, str] = {}
        self._readers = Counter[int | str]()
        for cell in self._cells:
            for pin, nets in cell["connections"].items():
                if cell["port_directions"][pin] == "output":
                    self._driver |= dict.fromkeys(nets, cell["type"])
                else:
                    self._readers.update(nets)

    def pins(self, *prefixes: str) -> list[dict[str, list[int | str]]]:
        """Returns the connections of each cell whose type starts with one of ``prefixes``."""
        return [cell["connections"] for cell in self._cells if cell["type"].startswith(prefixes)]

    def count(self, *prefixes: str) -> int:
        return len(self.pins(*prefixes))

    def memory_luts(self) -> int:
        """Counts the LUTs that are RAMs or shift registers."""
        return sum(self.count(cell) * luts for cell, luts in _MEMORY_LUTS.items())

    def chains(self, adder: str, carry_in: str) -> int:
        return sum(self._driver.get(pins[carry_in][0]) != adder for pins in self.pins(adder))

    def lone_flip_flops(self, flip_flop: str, *partners: str) -> int:
        """Counts the flip-flops that cannot share a cell with their driver, so each uses a LUT."""
        inputs = [pins["D"][0] for pins in self.pins(flip_flop)]
        return sum(
            self._readers[net] > 1 or not self._driver.get(net, "").startswith(partners)
            for net in inputs
        )


def on_ice40(cells: Cells) -> Counts:
    """Counts logic cells as ``luts``. A carry shares a cell with a LUT that has the same inputs."""
    lut_inputs = {(*pins["I1"], *pins["I2"]) for pins in cells.pins("SB_LUT4")}
    carries = [(*pins["I0"], *pins["I1"]) for pins in cells.pins("SB_CARRY")]
    lone_carries = sum(inputs not in lut_inputs for inputs in carries)
    used = cells.count("SB_LUT4") + cells.lone_flip_flops("SB_DFF", "SB_LUT4") + lone_carries
    return Counts(used, cells.count("SB_DFF"), cells.count("SB_RAM40"))


def on_ecp5(cells: Cells) -> Counts:
    """Counts ECP5 cells. A carry chain adds two LUTs at each end, and the constants add two."""
    adders = 2 * cells.count("CCU2C") + 4 * cells.chains("CCU2C", "CIN")
    luts = cells.count("LUT4") + adders + 6 * cells.count("TRELLIS_DPR16X4") + 2
    return Counts(luts, cells.count("TRELLIS_FF"), cells.count("DP16KD", "PDPW16KD"))


def on_gowin(cells: Cells) -> Counts:
    adders = cells.count("ALU") + cells.chains("ALU", "CIN")
    wires = cells.lone_flip_flops("DFF", "LUT", "ALU", "RAM16")
    luts = cells.count("LUT") + adders + 4 * cells.count("RAM16") + wires
    return Counts(luts, cells.count("DFF"), cells.count("SP", "SDP", "DP"))


def on_xilinx(cells: Cells) -> Counts:
    """Counts Xilinx cells. Each bit of a carry chain occupies a LUT, even if it needs no logic."""
    logic = max(cells.count("LUT", "INV"), 4 * cells.count("CARRY4"))
    lut_rams = sum(cells.count(ram) * luts for ram, luts in _LUTS_IN_A_XILINX_RAM.items())
    block_rams = cells.count("RAMB18E1") + 2 * cells.count("RAMB36E1")
    return Counts(logic + cells.count("SRL") + lut_rams, cells.count("FD"), block_rams)


def on_intel(cells: Cells) -> Counts:
    """Counts halves of an ALM. A six-input LUT takes both halves, and an inverter takes none."""
    halves = cells.count("MISTRAL_ALUT", "MISTRAL_MLAB") + cells.count("MISTRAL_ALUT6")
    return Counts(halves, cells.count("MISTRAL_FF"), cells.count("MISTRAL_M10K"))
