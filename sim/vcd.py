"""Writes a run's ports as a VCD waveform file."""

from pathlib import Path

import numpy as np
from vcd import VCDWriter

from fhtcore.files import replacing
from fhtcore.sim.packing import Ports, as_integer

_PERIOD_NS = 10


def write_vcd(path: Path | str, widths: dict[str, int], scopes: dict[str, Ports]) -> None:
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        with VCDWriter(file, timescale="1 ns", date="") as writer:
            clock = writer.register_var(next(iter(scopes)), "aclk", "wire", 1)
            traces = [
                (writer.register_var(scope, name, "wire", widths[name]), rows, _changes(rows))
                for scope, ports in scopes.items()
                for name, rows in ports.items()
            ]
            for row in range(len(traces[0][1])):
                writer.change(clock, row * _PERIOD_NS, 1)
                for variable, rows, changes in traces:
                    if changes[row]:
                        writer.change(variable, row * _PERIOD_NS, as_integer(rows[row]))
                writer.change(clock, row * _PERIOD_NS + _PERIOD_NS // 2, 0)


def _changes(rows: np.ndarray) -> np.ndarray:
    return np.append(True, (rows[1:] != rows[:-1]).any(axis=1))
