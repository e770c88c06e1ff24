"""Test vectors, which hold the value to drive or to expect on every port on every clock."""

from dataclasses import dataclass

import numpy as np

from fhtcore.errors import Failure
from fhtcore.model import Fields, Prediction
from fhtcore.rtl.axis import AxiStream, Slot, stream_of
from fhtcore.sim.packing import Ports, as_integer, pack, unpack

_HANDSHAKE = {
    "s_axis_tready": "i.ready",
    "m_axis_tvalid": "o.valid",
    "m_axis_scale_tvalid": "scales.valid",
}
PYTHON_NAMES = {"s_axis": "i", "m_axis": "o", "m_axis_scale": "scales"}


class Mismatch(Failure, AssertionError):
    """The gateware differs from the cycle model. Clock 0 is the first clock after the reset."""

    def __init__(self, clock: int, signal: str, expected: int, actual: int) -> None:
        super().__init__(clock, signal, expected, actual)
        self.clock, self.signal, self.expected, self.actual = clock, signal, expected, actual

    def __str__(self) -> str:
        return (
            f"mismatch at clock {self.clock}: {self.signal} is {self.actual} in the gateware, "
            f"and {self.expected} in the model"
        )


@dataclass(frozen=True)
class Vectors:
    """The vectors of a reset, followed by a predicted run.

    The source follows the model's ``i.ready``, not the gateware's. That is sound, because the first
    clock on which the two differ is reported as a mismatch.
    """

    reset_clocks: int
    drive: Ports
    expect: Ports
    sinks: dict[str, list[Slot]]

    def __len__(self) -> int:
        return len(self.drive["aresetn"])

    def checked(self, port: str) -> np.ndarray:
        """Returns a mask of the clocks on which an output has a defined value."""
        if port in _HANDSHAKE:
            return np.ones(len(self), bool)
        return self.expect[f"{stream_of(port)}_tvalid"][:, 0] == 1

    def taken(self, seen: Ports) -> Fields:
        """Returns each field of the beats that the sinks accepted, from the ports ``seen``."""
        beats: Fields = {}
        for sink, slots in self.sinks.items():
            clocks = self.checked(f"{sink}_tdata")
            if (ready := self.drive.get(f"{sink}_tready")) is not None:
                clocks &= ready[:, 0] == 1
            found = unpack(
                {slot.port: seen[f"{sink}_{slot.port}"][clocks] for slot in slots}, slots
            )
            beats |= {"scale_last" if name in beats else name: v for name, v in found.items()}
        return beats

    def compare(self, actual: Ports) -> None:
        firsts = {}
        for port, expected in self.expect.items():
            wrong = (actual[port] != expected).any(axis=1) & self.checked(port)
            if wrong.any():
                firsts[port] = int(wrong.argmax())
        if firsts:
            port = min(firsts, key=firsts.__getitem__)
            raise self._mismatch(port, firsts[port], actual)

    def _mismatch(self, port: str, row: int, actual: Ports) -> Mismatch:
        clock, (sink, _, name) = row - self.reset_clocks, port.rpartition("_")
        sides = [ports[port][row : row + 1] for ports in (self.expect, actual)]
        slots = [slot for slot in self.sinks.get(sink, []) if slot.port == name]
        expected, found = (unpack({name: side}, slots) for side in sides)
        for slot in slots:
            pairs = zip(expected[slot.field].flat, found[slot.field].flat, strict=True)
            for lane, (want, got) in enumerate(pairs):
                if want != got:
                    signal = f"{PYTHON_NAMES[sink]}.payload.{slot.field}"
                    signal += f"[{lane}]" if slot.is_array else ""
                    return Mismatch(clock, signal, int(want), int(got))
        return Mismatch(clock, _HANDSHAKE.get(port, port), *map(as_integer, sides))


def make_vectors(
    top: AxiStream, beats: Fields, prediction: Prediction, reset_clocks: int, seed: int
) -> Vectors:
    random = np.random.default_rng(seed)

    def flag(during_reset: np.ndarray, values: np.ndarray) -> np.ndarray:
        return np.concatenate([during_reset, values]).astype(np.uint8)[:, None]

    def payload(rows: np.ndarray, which: np.ndarray) -> np.ndarray:
        port = np.zeros((reset_clocks + len(which), rows.shape[1]), np.uint8)
        if len(rows):
            port[reset_clocks:] = rows.take(which, axis=0, mode="clip")
        return port

    low = np.zeros(reset_clocks, bool)
    drive = {
        "aresetn": flag(low, np.ones_like(prediction.i_valid)),
        "s_axis_tvalid": flag(random.random(reset_clocks) < 0.5, prediction.i_valid),
    }
    expect = {"s_axis_tready": flag(low, prediction.i_ready)}
    for sink, stream in zip(top.sinks, prediction.streams, strict=True):
        if f"{sink}_tready" in top.inputs:
            drive[f"{sink}_tready"] = flag(random.random(reset_clocks) < 0.5, stream.ready)
        expect[f"{sink}_tvalid"], shown = flag(low, stream.valid), stream.beat_numbers
        for name, rows in output_ports(top, sink, stream.beats).items():
            expect[name] = payload(rows, shown)
    idle = np.flatnonzero(~np.concatenate([low, prediction.i_valid]))
    for name, rows in pack(beats, top.takes).items():
        port = drive[f"s_axis_{name}"] = payload(rows, prediction.input_beat)
        # Random data on idle clocks exposes a core that reads an invalid beat.
        port[idle] = random.integers(0, 256, (len(idle), port.shape[1]), np.uint8)
        port[:, -1] &= 0xFF >> -len(top.inputs[f"s_axis_{name}"]) % 8
    return Vectors(reset_clocks, drive, expect, top.sinks)


def output_ports(top: AxiStream, sink: str, beats: Fields) -> Ports:
    """Returns the bytes of each payload port of an output stream, with a row for each beat."""
    ports = {f"{sink}_{name}": rows for name, rows in pack(beats, top.sinks[sink]).items()}
    if (keep := top.outputs.get(f"{sink}_tkeep")) is not None:
        data = ports[f"{sink}_tdata"]
        ports[f"{sink}_tdata"] = np.pad(data, [(0, 0), (0, len(keep) - data.shape[1])])
        ones = np.ones((len(data), len(keep)), np.uint8)
        ports[f"{sink}_tkeep"] = np.packbits(ones, axis=1, bitorder="little")
    return ports
