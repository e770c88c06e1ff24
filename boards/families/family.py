"""The interface that each FPGA family implements for its boards."""

from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from amaranth import Module, Signal
from amaranth.lib import io

from fhtcore.boards.families.nextpnr import Routed

if TYPE_CHECKING:
    from fhtcore.boards.catalogue import Board

LARGEST_BITSTREAM = 1 << 23


class Programmer(NamedTuple):
    """A command that loads a bitstream, and a pattern that matches its message of success, if any.

    Several programmers exit with 0 even after they give up, so only that message proves success.
    """

    command: tuple[str, ...]
    success: str = ""


Programmers = tuple[Programmer, ...]  # The preferred programmer comes first.


class PackagePin(NamedTuple):
    """An I/O pin of an FPGA's package. If the FPGA needs it, ``reserved_for`` says for what."""

    bank: int | None = None
    reserved_for: str = ""


class BoardFamily:
    """The base class of an FPGA family's PLL, tool flow and programmers.

    Each family has a module in this folder, and a file of cell models in ``virtual/``.
    """

    chip: str  # The family's name in a core's spec, and the name of the pip extra with its tools.
    placer: str
    bitstream: str
    constraints: str
    synthesis: str  # The Yosys command that synthesizes for this family.
    programmers: Programmers  # These programmers write the flash.
    ram_programmers: Programmers = ()  # These load only the FPGA, on boards that allow it.
    highest_mhz: int  # The PLL's highest output rate.
    cell_models: str  # The arguments of read_verilog that load Yosys's models of the cells.
    has_ram_models = False  # Whether Yosys's models of the block RAMs can be simulated.
    timing_margin = 1.0  # nextpnr's estimate must be at least this many times the clock rate.

    def pll_rates(self, reference_mhz: float) -> list[float]:
        """Returns all the rates that the PLL can make, in ascending order."""
        raise NotImplementedError

    def add_pll(
        self, m: Module, board: "Board", pin: io.SingleEndedPort, mhz: float, ports: "PllPorts"
    ) -> None:
        raise NotImplementedError

    def pll_mhz(self, parameters: dict[str, str], reference_mhz: float) -> float:
        """Returns the output rate of a netlist's PLL, whose parameters are binary strings."""
        raise NotImplementedError

    def package_pins(self, board: "Board") -> dict[str, PackagePin]:
        """Returns the I/O pins of the board's FPGA, by their names in a constraint file."""
        raise NotImplementedError

    def check_netlist(self, netlist: Path) -> None:
        """Raises an error if the netlist holds something that the placer is known to get wrong."""

    def route(self, board: "Board", folder: Path, mhz: float, seed: int) -> Routed:
        raise NotImplementedError

    def pack(self, board: "Board", folder: Path) -> None:
        """Packs the most recently routed design into a bitstream, and deletes the routed file."""
        raise NotImplementedError

    def check_bitstream(self, board: "Board", bitstream: Path) -> None:
        """Raises ``ValueError`` unless the file is a whole bitstream for this board's FPGA."""
        raise NotImplementedError


class PllPorts(NamedTuple):
    clock: Signal
    locked: Signal
    oscillator: Signal | None  # The board's own clock, if the design also uses it.


def read_start(bitstream: Path) -> bytes:
    """Returns the start of the file, up to a length that holds the whole of any real bitstream."""
    with bitstream.open("rb") as file:
        return file.read(LARGEST_BITSTREAM)
