"""What a board needs of its chip's family."""

from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from amaranth import Module, Signal
from amaranth.lib import io

from .nextpnr import Routed

if TYPE_CHECKING:
    from fhtcore.boards.catalogue import Board

LARGEST_BITSTREAM = 1 << 23


class Programmer(NamedTuple):
    """A command that loads a bitstream, and a pattern for its own word of success, if it has one.

    Several give up and still exit with 0, so that word is the only sure sign.
    """

    command: tuple[str, ...]
    success: str = ""


Programmers = tuple[Programmer, ...]  # Best first.


class Family:
    """Each has a file here, and its cells' models for the virtual board in ``virtual/``."""

    chip: str  # As the cores know it, and the name of the extra that has its tools.
    placer: str
    bitstream: str
    constraints: str
    synthesis: str  # The Yosys command.
    programmers: Programmers  # These write the flash.
    ram_programmers: Programmers = ()  # These load only the FPGA, where its boards allow that.
    highest_mhz: int  # Of the PLL.
    cell_models: str  # Yosys's, as arguments of read_verilog.
    has_ram_models = False  # Whether those of its block RAMs can be simulated.
    timing_margin = 1.0  # nextpnr's estimate must be this many times the clock.

    def pll_rates(self, reference_mhz: float) -> list[float]:
        """All that the PLL can make, in rising order."""
        raise NotImplementedError

    def add_pll(
        self, m: Module, board: "Board", pin: io.SingleEndedPort, mhz: float, ports: "PllPorts"
    ) -> None:
        raise NotImplementedError

    def pll_mhz(self, parameters: dict[str, str], reference_mhz: float) -> float:
        """The rate that a netlist's PLL gives, from its parameters in binary."""
        raise NotImplementedError

    def check_netlist(self, netlist: Path) -> None:
        """Refuses what the placer is known to get wrong."""

    def route(self, board: "Board", folder: Path, mhz: float, seed: int) -> Routed:
        raise NotImplementedError

    def pack(self, board: "Board", folder: Path) -> None:
        """Makes the bitstream of the last routed design, and removes that."""
        raise NotImplementedError

    def check_bitstream(self, board: "Board", bitstream: Path) -> None:
        """Refuses a file that is not a whole bitstream for this board's chip."""
        raise NotImplementedError


class PllPorts(NamedTuple):
    clock: Signal
    locked: Signal
    oscillator: Signal | None  # The board's own clock, if the design uses that too.


def read_start(bitstream: Path) -> bytes:
    """All of any real bitstream."""
    with bitstream.open("rb") as file:
        return file.read(LARGEST_BITSTREAM)
