"""Writes the runs of a simulated core as a VCD waveform file."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from vcd import VCDWriter

from fhtcore.files import replacing
from fhtcore.rtl.axis import AxiStream, Slot
from fhtcore.sim.packing import Ports, as_integer, unpack
from fhtcore.sim.vectors import PYTHON_NAMES, Vectors

_PERIOD_NS = 10
# Signals change this long after a rising edge, so it is plain which value the edge has sampled.
_CLOCK_TO_OUTPUT_NS = 1


class _Trace(NamedTuple):
    """One signal. ``rows`` holds its bytes, with a row for each clock."""

    scope: str
    name: str
    bits: int
    rows: np.ndarray


class Waveform:
    """The runs of one core, one after another. Each run starts with a reset.

    The scope ``gateware`` holds the ports, and its scope ``model`` holds what the model expects of
    them. Inside each, the scopes ``i`` and ``o`` hold the fields of the payloads. Every scope has
    the clock, so any signal can be read again as a capture.
    """

    def __init__(self, top: AxiStream) -> None:
        self._top = top
        self._runs: list[list[_Trace]] = []

    def add(self, vectors: Vectors, seen: Ports) -> None:
        gateware = self._traces("gateware", vectors.drive | seen)
        model = self._traces("gateware.model", vectors.drive | vectors.expect)
        self._runs.append([*gateware, *model])

    def _traces(self, scope: str, ports: Ports) -> Iterator[_Trace]:
        for name, port in self._top.ports.items():
            if name != "aclk":
                yield _Trace(scope, name, len(port), ports[name])
        for stream, slots in ({"s_axis": self._top.takes} | self._top.sinks).items():
            for slot in slots:
                rows = ports[f"{stream}_{slot.port}"]
                yield from _lanes(f"{scope}.{PYTHON_NAMES[stream]}", slot, rows)

    def write(self, path: Path | str) -> None:
        traces = [
            parts[0]._replace(rows=np.concatenate([part.rows for part in parts]))
            for parts in zip(*self._runs, strict=True)
        ]
        with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
            with VCDWriter(file, timescale="1 ns", date="") as writer:
                _write_traces(writer, traces)


def _lanes(scope: str, slot: Slot, port: np.ndarray) -> Iterator[_Trace]:
    """Yields a trace for each lane of a field. Several lanes are named data_0, data_1 and so on."""
    bits = slot.shape.width
    numbers = unpack({slot.port: port}, [slot])[slot.field].reshape(len(port), slot.lanes)
    words = numbers.astype("<u8") & np.uint64(2**bits - 1)
    for lane in range(slot.lanes):
        name = f"{slot.field}_{lane}" if slot.lanes > 1 else slot.field
        yield _Trace(scope, name, bits, words[:, [lane]].view(np.uint8))


def _write_traces(writer: VCDWriter, traces: list[_Trace]) -> None:
    outermost, *inner = dict.fromkeys(trace.scope for trace in traces)
    clock = writer.register_var(outermost, "aclk", "wire", 1, init=0)
    for scope in inner:
        writer.register_alias(scope, "aclk", clock)
    variables = [writer.register_var(t.scope, t.name, "wire", t.bits) for t in traces]
    changes = np.column_stack([_changes(trace.rows) for trace in traces])
    for row, has_changed in enumerate(changes):
        start = row * _PERIOD_NS
        for at in np.flatnonzero(has_changed):
            value = as_integer(traces[at].rows[row])
            writer.change(variables[at], start + _CLOCK_TO_OUTPUT_NS, value)
        writer.change(clock, start + _PERIOD_NS // 2, 0)
        writer.change(clock, start + _PERIOD_NS, 1)


def _changes(rows: np.ndarray) -> np.ndarray:
    return np.append(True, (rows[1:] != rows[:-1]).any(axis=1))
