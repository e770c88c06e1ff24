"""Writes a self-checking Verilog test bench, which contains the beats that the model predicts."""

from pathlib import Path
from string import Template
from typing import Any, NamedTuple

import numpy as np

from fhtcore.model import latency, predict
from fhtcore.rtl import Core
from fhtcore.rtl.axis import AxiStream, port_widths, stream_of
from fhtcore.sim.packing import Ports, as_integer, pack
from fhtcore.sim.stimulus import random_beats
from fhtcore.sim.vectors import output_ports
from fhtcore.specs import EncoderSpec

from .verilog import module_name, timescale_line

_BEATS_A_RUN = 512
_BITS_A_ROW = 320
# A stretch is a run of clocks with the same handshake flags. Its length takes this many bits, and
# its flags lie above them.
_LENGTH_BITS = 11


class _SinkNames(NamedTuple):
    """The bench's Verilog names for one output stream.

    They name its table of expected beats, the index into that table, and the flag that accepts a
    beat.
    """

    table: str
    position: str
    takes: str


_SINKS = {
    "m_axis": _SinkNames("outputs", "shown", "takes_result"),
    "m_axis_scale": _SinkNames("scales", "scales_shown", "takes_scale"),
}


class _VerilogTemplate(Template):
    delimiter = "@@"  # Verilog needs both $ and @.


class _Table(NamedTuple):
    name: str
    bits: int
    words: list[int]

    @property
    def words_a_row(self) -> int:
        return max(1, _BITS_A_ROW // self.bits)

    def declaration(self) -> str:
        # The table has one extra row, because the bench reads the beat after the last.
        last = len(self.words) // self.words_a_row
        return f"reg [{self.words_a_row * self.bits - 1}:0] {self.name} [0:{last}];"

    def word(self, index: str) -> str:
        count = self.words_a_row
        return f"{self.name}[{index} / {count}][{index} % {count} * {self.bits} +: {self.bits}]"

    def rows(self) -> list[str]:
        count, lines = self.words_a_row, []
        for row in range(len(self.words) // count + 1):
            words = self.words[row * count : (row + 1) * count]
            value = sum(word << at * self.bits for at, word in enumerate(words))
            lines.append(f"  {self.name}[{row}] = {count * self.bits}'h{value:x};")
        return lines


def export_testbench(core: Core, name: str | None = None) -> str:
    """Returns the Verilog module ``<name>_tb``.

    The bench prints PASS, or FAIL with the clock, the port and both values. All beats are in its
    text, so it runs from any folder.
    """
    top = AxiStream(core)
    name = module_name(top, name)
    tables, (_, cut_run_start, last_run_start) = _tables(top)
    inputs, *outputs, stretches = tables
    sinks = {sink: _SINKS[sink] for sink in top.sinks}
    driven = {port: len(signal) for port, signal in top.inputs.items() if port != "aclk"}
    seen = {port: len(signal) for port, signal in top.outputs.items()}
    payload = [f"s_axis_{port}" for port in port_widths(top.takes)]
    rubbish = [
        f"rubbish = {{{-(-inputs.bits // 32)}{{$random}}}};",
        f"{{{', '.join(payload)}}} = rubbish[{inputs.bits - 1}:0];",
    ]
    if not core.spec.always_ready:
        rubbish += [
            f"{sink}_tready = want_{sink}_tvalid ? {names.takes} : $random < 0;"
            for sink, names in sinks.items()
        ]
    lines = {
        "tables": [table.declaration() for table in tables],
        "declarations": [f"reg [{bits - 1}:0] {port};" for port, bits in driven.items()]
        + [f"wire [{bits - 1}:0] {port};" for port, bits in seen.items()]
        + [f"reg [{bits - 1}:0] want_{port};" for port, bits in seen.items()]
        + [f"reg [{32 * -(-inputs.bits // 32) - 1}:0] rubbish;"],
        "checks": [f'      `CHECK("{p}", {p}, want_{p}, {_when_checked(p)})' for p in seen],
        "rows": [row for table in tables for row in table.rows()],
    }
    return _VerilogTemplate(Path(__file__).with_name("testbench.v").read_text("utf-8")).substitute(
        {key: "\n  ".join(text) for key, text in lines.items()},
        name=name,
        timescale=timescale_line(core.spec),
        connections=",\n    ".join(f".{port}({port})" for port in top.ports),
        pauses="gaps" if core.spec.always_ready else "gaps and stalls",
        rubbish="\n        ".join(rubbish),
        inputs=", ".join(payload),
        input=inputs.word("taken"),
        outputs="\n        ".join(
            f"{{{', '.join(f'want_{port}' for port in _payload(top, sink))}}} = "
            f"{table.word(names.position)};"
            for (sink, names), table in zip(sinks.items(), outputs, strict=True)
        ),
        positions=", ".join(names.position for names in sinks.values()),
        takes=", ".join(names.takes for names in sinks.values()),
        sink_flags=", ".join(f"want_{sink}_tvalid, {names.takes}" for sink, names in sinks.items()),
        advances="\n        ".join(
            f"if (want_{sink}_tvalid && {takes}) {position} = {position} + 1;"
            for sink, (_, position, takes) in sinks.items()
        ),
        stretch=stretches.word("stretch"),
        cut_run_start=cut_run_start,
        last_run_start=last_run_start,
        stretch_count=len(stretches.words),
    )


def _when_checked(port: str) -> str:
    return "1" if port.endswith(("_tready", "_tvalid")) else f"want_{stream_of(port)}_tvalid"


def _payload(top: AxiStream, sink: str) -> dict[str, int]:
    """Returns the width of each port of an output stream, except for its handshake."""
    ports = [name for name in top.outputs if stream_of(name) == sink]
    return {name: len(top.outputs[name]) for name in ports if name != f"{sink}_tvalid"}


def _tables(top: AxiStream) -> tuple[list[_Table], list[int]]:
    """Returns the bench's tables for three runs, and the index of each run's first stretch.

    The first run is back to back, the second has stalls and is cut short by a reset, and the third
    has gaps and stalls.
    """
    spec, random = top.core.spec, np.random.default_rng(0)
    frame = spec.usual_beats
    count = max(2 * frame, _BEATS_A_RUN)
    if isinstance(spec, EncoderSpec):
        count //= frame  # Each input beat makes a whole frame.
    stalls = 0.0 if spec.always_ready else 0.3
    runs: list[tuple[int, dict[str, Any]]] = [
        (16, {}),
        (1, {"stalls": stalls, "clocks": 2 * frame + latency(spec)[1]}),
        (1, {"gaps": 0.3, "stalls": stalls}),
    ]
    input_widths, flag_count = port_widths(top.takes), 3 + 2 * len(top.sinks)
    inputs = _Table("inputs", sum(input_widths.values()), [])
    outputs = {s: _Table(_SINKS[s].table, sum(_payload(top, s).values()), []) for s in top.sinks}
    stretches = _Table("stretches", _LENGTH_BITS + flag_count, [])
    run_starts = []
    for reset_clocks, pauses in runs:
        run_starts.append(len(stretches.words))
        beats = random_beats(top, count, random)
        run = predict(spec, beats, **pauses)
        taken = np.count_nonzero(run.i_valid & run.i_ready)
        inputs.words.extend(_words(pack(beats, top.takes), input_widths)[:taken])
        flags = [np.ones_like(run.i_valid), run.i_valid, run.i_ready]
        for (sink, table), stream in zip(outputs.items(), run.streams, strict=True):
            takes = stream.valid & stream.ready
            takes[-1] = stream.valid[-1]  # The table must also hold a beat that a reset cuts off.
            words = _words(output_ports(top, sink, stream.beats), _payload(top, sink))
            table.words.extend(words[: np.count_nonzero(takes)])
            flags += [stream.valid, takes]
        offered_in_reset = 1 << flag_count - 2 + _LENGTH_BITS | reset_clocks
        stretches.words.extend([offered_in_reset, *_stretches(flags)])
    return [inputs, *outputs.values(), stretches], run_starts


def _words(ports: Ports, widths: dict[str, int]) -> list[int]:
    """Returns each beat's ports side by side, with the first of ``widths`` highest."""
    words = [0] * len(next(iter(ports.values())))
    for port, width in widths.items():
        words = [w << width | as_integer(row) for w, row in zip(words, ports[port], strict=True)]
    return words


def _stretches(flags: list[np.ndarray]) -> list[int]:
    state = np.zeros(len(flags[0]), np.uint8)
    for flag in flags:
        state = state << 1 | flag
    starts = np.flatnonzero(np.append(True, state[1:] != state[:-1]))
    words, longest = [], 2**_LENGTH_BITS - 1
    for value, length in zip(
        state[starts].tolist(), np.diff(starts, append=len(state)).tolist(), strict=True
    ):
        words += [value << _LENGTH_BITS | min(longest, left) for left in range(length, 0, -longest)]
    return words
