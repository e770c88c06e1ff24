"""A simulated board behind a pseudo-terminal."""

import json
import os
import select
import sys
import threading
from collections.abc import Callable
from pathlib import Path

import numpy as np

from fhtcore.boards.catalogue import Board
from fhtcore.boards.flow.bitstream import compile_design
from fhtcore.boards.host.link import Link
from fhtcore.boards.protocol import Design, OneCore
from fhtcore.errors import ToolError
from fhtcore.sim.compiled import CompiledSimulator, find_compiler
from fhtcore.tools import log

from .chip import NO_SPRAM_MODEL, Chip, can_run_bitstreams, from_bitstream, from_netlist

# In clocks of the board's oscillator.
_CLOCKS_A_TURN = 512
_LONGEST_BOOT = 1 << 19
# Simulated time goes on while the host thinks, so this must cover the host's real delays.
_PATIENCE_CLOCKS = 25_000
Filter = Callable[[bytes], bytes]


class UsbSerial:
    """A USB serial bridge's two wires, with one level for each clock of the board."""

    def __init__(self) -> None:
        self._outgoing = np.zeros(0, np.uint8)
        self._incoming = np.ones(1, np.uint8)

    @property
    def backlog(self) -> int:
        return len(self._outgoing)

    def send(self, data: bytes, clocks_a_bit: float) -> None:
        bits = np.unpackbits(np.frombuffer(data, np.uint8)[:, None], axis=1, bitorder="little")
        framed = np.pad(bits, [(0, 0), (1, 1)], constant_values=[(0, 0), (0, 1)]).ravel()
        times = np.arange(round(len(framed) * clocks_a_bit))
        self._outgoing = np.append(self._outgoing, framed[(times / clocks_a_bit).astype(int)])

    def levels(self, clocks: int) -> np.ndarray:
        levels, self._outgoing = self._outgoing[:clocks], self._outgoing[clocks:]
        return np.pad(levels, (0, clocks - len(levels)), constant_values=1)

    def receive(self, levels: np.ndarray, clocks_a_bit: float) -> bytes:
        line = np.append(self._incoming, levels)
        middles = ((np.arange(10) + 0.5) * clocks_a_bit).astype(int)
        received, free_from, keep_from = bytearray(), 0, len(line) - 1
        for edge in np.flatnonzero(line[:-1] > line[1:]) + 1:
            if edge + middles[-1] >= len(line) and edge > free_from:
                keep_from = int(edge) - 1
                break
            if edge > free_from and not line[edge + middles[0]]:
                bits, free_from = line[edge + middles], edge + middles[-1]
                if bits[-1]:
                    received += np.packbits(bits[1:-1], bitorder="little").tobytes()
        self._incoming = line[keep_from:]
        return bytes(received)


class VirtualBoard:
    """Runs ``chip`` in a thread. Any serial program can open ``port``.

    The pins run at the baud rate that the program sets, against the chip's own clock rate.
    ``to_board`` and ``to_host`` see all bytes on their way, and may damage them.
    """

    def __init__(self, chip: Chip) -> None:
        import termios
        import tty

        self.chip, self.clocks, self.passed, self.failed = chip, 0, False, False
        self.to_board: Filter = bytes
        self.to_host: Filter = bytes
        self._simulator = CompiledSimulator(chip.netlist)
        # A real board has finished its self-test long before a host can open its port.
        for _ in range(_LONGEST_BOOT // _CLOCKS_A_TURN):
            pins = self._simulator.run({"rx": np.ones(_CLOCKS_A_TURN, np.uint8)})
            if pins["passed"][-1, 0] or pins["failed"][-1, 0]:
                break
        self._near, self._far = os.openpty()
        tty.setraw(self._far)
        os.set_blocking(self._near, False)
        self.port = os.ttyname(self._far)
        rates = {
            getattr(termios, n): int(n[1:]) for n in dir(termios) if n[0] == "B" and n[1:].isdigit()
        }

        def baud() -> int:
            code = termios.tcgetattr(self._far)[5]
            return rates.get(code, code) or 9600

        self._baud = baud
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def connect(self, baud: int) -> Link:
        """The usual host end, with its time limits in simulated time."""
        hz = self.chip.clock_hz
        return Link(self.port, baud, now=lambda: self.clocks / hz, patience=_PATIENCE_CLOCKS / hz)

    def close(self) -> None:
        self._stopping.set()
        self._thread.join()

    def __enter__(self) -> "VirtualBoard":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _serve(self) -> None:
        bridge = UsbSerial()
        try:
            while not self._stopping.is_set():
                # The baud rate is read after the bytes, as a program sets it before it writes.
                has_bytes = select.select([self._near], [], [], 0)[0]
                clocks_a_bit = self.chip.clock_hz / self._baud()
                if has_bytes and bridge.backlog < _CLOCKS_A_TURN:
                    bridge.send(self.to_board(os.read(self._near, 64)), clocks_a_bit)
                pins = self._simulator.run({"rx": bridge.levels(_CLOCKS_A_TURN)})
                self.passed, self.failed = bool(pins["passed"][-1, 0]), bool(pins["failed"][-1, 0])
                received = bridge.receive(pins["tx"][:, 0], clocks_a_bit)
                if received and select.select([], [self._near], [], 0)[1]:
                    os.write(self._near, self.to_host(received))
                self.clocks += _CLOCKS_A_TURN
        finally:
            os.close(self._near)
            os.close(self._far)


def virtual_board(board: Board, design: Design | OneCore | Path) -> VirtualBoard:
    """Runs a bitstream file, or builds a design and runs its bitstream or else its netlist."""
    if sys.platform != "linux":
        # Windows has no pseudo-terminals, and those of macOS refuse rates such as 3 Mbaud.
        raise ToolError("the virtual board needs the pseudo-terminals of Linux")
    if find_compiler() is None:
        raise ToolError("the virtual board needs a C++ compiler: install g++ or clang++")
    if isinstance(design, Path):
        chip = from_bitstream(board, design)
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
            log.warning("to run the bitstream itself, install the Debian package fpga-icestorm")
            chip = from_netlist(board, built / "netlist.json")
    log.info("virtual %s: running the %s at %g MHz", board.name, chip.source, chip.pll_hz / 1e6)
    return VirtualBoard(chip)
