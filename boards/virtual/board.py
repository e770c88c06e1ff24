"""A simulated board, and the host's connection to it."""

import contextlib
import json
import threading
import weakref
from collections.abc import Callable
from pathlib import Path

import numpy as np

from fhtcore.activity import long_step
from fhtcore.boards.catalogue import Board
from fhtcore.boards.flow.bitstream import compile_design
from fhtcore.boards.host.link import Link
from fhtcore.boards.protocol import Design, OneCore
from fhtcore.boards.serial_link import as_built
from fhtcore.boards.virtual.chip import (
    NO_ICESTORM,
    NO_SPRAM_MODEL,
    ConfiguredFpga,
    can_run_bitstreams,
    from_bitstream,
    from_netlist,
)
from fhtcore.boards.virtual.terminal import PseudoTerminal
from fhtcore.boards.virtual.usb_serial import UsbSerial
from fhtcore.errors import BadValue
from fhtcore.sim.compiled import CompiledSimulator
from fhtcore.tools import log

# The next three constants count clocks of the board's oscillator. A turn is one call of the
# simulator.
_CLOCKS_A_TURN = 512
_LONGEST_BOOT = 1 << 19
_PATIENCE_CLOCKS = 25_000
_BYTES_A_TURN = 64
Filter = Callable[[bytes], bytes]


class _Cable:
    """Stands in for a serial port, between a ``Link`` and a board in the same process.

    Each read that finds nothing lets the board run for one turn. Simulated time therefore stands
    still while the host works, and a busy computer causes no timeout.
    """

    def __init__(self, baud: int, run_a_turn: Callable[[], None]) -> None:
        self.baud, self.is_open, self._run_a_turn = baud, True, run_a_turn
        self._to_board, self._to_host = bytearray(), bytearray()

    @property
    def in_waiting(self) -> int:
        return len(self._to_host)

    def write(self, data: bytes) -> None:
        self._to_board += data

    def read(self, count: int) -> bytes:
        if not self._to_host:
            self._run_a_turn()
        return _removed(self._to_host, count)

    def close(self) -> None:
        self.is_open = False

    def take(self, count: int) -> bytes:
        """Returns up to ``count`` of the bytes that the host has written."""
        return _removed(self._to_board, count)

    def give(self, data: bytes) -> None:
        self._to_host += data


def _removed(queue: bytearray, count: int) -> bytes:
    first = bytes(queue[:count])
    del queue[:count]
    return first


class VirtualBoard:
    """A board that simulates the FPGA ``chip``.

    ``connect`` returns a link to the board, and ``port`` serves other programs. The UART pins run
    at the baud rate that the host sets, measured against the FPGA's own clock. All bytes pass
    through the filters ``to_board`` and ``to_host``, which a test may replace to corrupt them.
    """

    def __init__(self, chip: ConfiguredFpga) -> None:
        self.chip, self.clocks, self.passed, self.failed = chip, 0, False, False
        self.to_board: Filter = bytes
        self.to_host: Filter = bytes
        self._simulator, self._bridge = CompiledSimulator(chip.netlist), UsbSerial()
        # The reference is weak, so that a link which is dropped without being closed is gone too.
        self._last_cable: Callable[[], _Cable | None] = lambda: None
        self._terminal: PseudoTerminal | None = None
        self._terminal_thread = threading.Thread(target=self._serve_terminal, daemon=True)
        self._turn, self._unplugged = threading.Lock(), threading.Event()
        # A real board has finished its self-test long before a host can open its port.
        with long_step("starting the virtual board"):
            while self.clocks < _LONGEST_BOOT and not (self.passed or self.failed):
                self._simulate(np.ones(_CLOCKS_A_TURN, np.uint8))

    @property
    def port(self) -> str:
        """The path of a pseudo-terminal that any serial program can open. It needs Linux."""
        if self._unplugged.is_set():
            raise BadValue("the virtual board is closed, so it has no port")
        if self._terminal is None:
            self._terminal = PseudoTerminal()
            self._terminal_thread.start()
        return self._terminal.name

    def connect(self, baud: int) -> Link:
        """Returns the usual host end of the protocol, with its time limits in simulated time."""
        hz, cable = self.chip.clock_hz, _Cable(baud, self._run_a_turn)
        self._last_cable = weakref.ref(cable)
        return Link(
            "the virtual board",
            baud,
            now=lambda: self.clocks / hz,
            patience=_PATIENCE_CLOCKS / hz,
            connection=cable,
        )

    def close(self) -> None:
        with self._turn:
            self._unplugged.set()
            terminal, self._terminal = self._terminal, None
        if terminal:
            self._terminal_thread.join()
            terminal.close()

    def __enter__(self) -> "VirtualBoard":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _open_cable(self) -> _Cable | None:
        cable = self._last_cable()
        return cable if cable and cable.is_open else None

    def _serve_terminal(self) -> None:
        """Runs the board for another program. While a link is open, that link runs it instead."""
        with contextlib.suppress(ConnectionError):
            while not self._unplugged.is_set():
                if self._open_cable():
                    self._unplugged.wait(0.01)
                else:
                    self._run_a_turn()

    def _run_a_turn(self) -> None:
        """Passes some bytes to the board, simulates one turn, and passes any reply to the host."""
        with self._turn:
            hosts = [host for host in (self._terminal, self._open_cable()) if host]
            if self._unplugged.is_set() or not hosts:
                raise ConnectionError("it was closed")
            for host in hosts:
                if self._bridge.backlog < _CLOCKS_A_TURN and (data := host.take(_BYTES_A_TURN)):
                    self._bridge.send(self.to_board(data), self.chip.clock_hz / host.baud)
            levels = self._simulate(self._bridge.levels(_CLOCKS_A_TURN))
            if reply := self._bridge.receive(levels, self.chip.clock_hz / hosts[-1].baud):
                hosts[-1].give(self.to_host(reply))

    def _simulate(self, rx_levels: np.ndarray) -> np.ndarray:
        """Runs one clock for each level of the pin ``rx``, and returns the levels of ``tx``."""
        pins = self._simulator.run({"rx": rx_levels})
        self.passed, self.failed = bool(pins["passed"][-1, 0]), bool(pins["failed"][-1, 0])
        self.clocks += len(rx_levels)
        return pins["tx"][:, 0]


def virtual_board(board: Board, design: Design | OneCore | Path) -> VirtualBoard:
    """Returns a virtual board that runs a bitstream file, or a design that is built for it.

    If the design's bitstream cannot be simulated, the board runs its netlist.
    """
    if isinstance(design, Path):
        chip = from_bitstream(as_built(board, design), design)
    else:
        built = compile_design(board, design)
        if not board.family.has_ram_models:
            chip = from_netlist(board, built / "netlist.json")
        elif json.loads((built / "report.json").read_bytes()).get("sprams"):
            log.warning(NO_SPRAM_MODEL)
            chip = from_netlist(board, built / "netlist.json")
        elif can_run_bitstreams():
            chip = from_bitstream(board, built / "top.bin")
        else:
            log.warning(NO_ICESTORM)
            chip = from_netlist(board, built / "netlist.json")
    log.info("virtual %s: running the %s at %g MHz", board.name, chip.source, chip.pll_hz / 1e6)
    return VirtualBoard(chip)
