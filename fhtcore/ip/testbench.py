"""A self-checking Verilog bench, with the model's beats inside it."""

from pathlib import Path
from string import Template
from typing import Any, NamedTuple

import numpy as np

from fhtcore.model import latency, predict
from fhtcore.rtl import Core
from fhtcore.rtl.axis import AxiStream, Slot, port_widths
from fhtcore.sim.packing import as_integer, pack
from fhtcore.sim.stimulus import random_beats
from fhtcore.specs import EncoderSpec

from .verilog import module_name, timescale_line

_BEATS_A_RUN = 512
_BITS_A_ROW = 320
_LENGTH_BITS, _STRETCH_BITS = 11, 16  # A stretch's length, and five flags above it.
_HANDSHAKE = ("s_axis_tready", "m_axis_tvalid")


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
        # One row more, as the bench looks at the beat after the last.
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
    """The module ``<name>_tb``. It prints PASS, or FAIL with the clock, the port and both values.

    The beats are in its text, so it runs from any folder.
    """
    top = AxiStream(core)
    name = module_name(top, name)
    inputs, outputs, stretches = tables = _tables(top)
    driven = {port: len(signal) for port, signal in top.inputs.items() if port != "aclk"}
    seen = {port: len(signal) for port, signal in top.outputs.items()}
    payload = [f"s_axis_{port}" for port in port_widths(top.takes)]
    rubbish = [
        f"rubbish = {{{-(-inputs.bits // 32)}{{$random}}}};",
        f"{{{', '.join(payload)}}} = rubbish[{inputs.bits - 1}:0];",
    ]
    if not core.spec.always_ready:
        rubbish.append("m_axis_tready = want_m_axis_tvalid ? takes_result : $random < 0;")
    lines = {
        "tables": [table.declaration() for table in tables],
        "declarations": [f"reg [{bits - 1}:0] {port};" for port, bits in driven.items()]
        + [f"wire [{bits - 1}:0] {port};" for port, bits in seen.items()]
        + [f"reg [{bits - 1}:0] want_{port};" for port, bits in seen.items()]
        + [f"reg [{32 * -(-inputs.bits // 32) - 1}:0] rubbish;"],
        "checks": [
            f'      `CHECK("{p}", {p}, want_{p}, {1 if p in _HANDSHAKE else "want_m_axis_tvalid"})'
            for p in seen
        ],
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
        outputs=", ".join(f"want_m_axis_{port}" for port in port_widths(top.gives)),
        input=inputs.word("taken"),
        output=outputs.word("shown"),
        stretch=stretches.word("stretch"),
        stretch_count=len(stretches.words),
    )


def _tables(top: AxiStream) -> tuple[_Table, _Table, _Table]:
    """Back to back; then stalled and reset in mid-flight; then with gaps and stalls."""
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
    inputs, outputs, stretches = [], [], []
    for reset_clocks, pauses in runs:
        beats = random_beats(top, count, random)
        run = predict(spec, beats, **pauses)
        takes_result = run.o_valid & run.o_ready
        takes_result[-1] = run.o_valid[-1]  # So that the table holds a beat that a reset cuts off.
        inputs += _words(beats, top.takes)[: np.count_nonzero(run.i_valid & run.i_ready)]
        outputs += _words(run.outputs, top.gives)[: np.count_nonzero(takes_result)]
        offered_in_reset = 0b01000 << _LENGTH_BITS | reset_clocks
        flags = [np.ones_like(takes_result), run.i_valid, run.i_ready, run.o_valid, takes_result]
        stretches += [offered_in_reset, *_stretches(flags)]
    return (
        _Table("inputs", sum(port_widths(top.takes).values()), inputs),
        _Table("outputs", sum(port_widths(top.gives).values()), outputs),
        _Table("stretches", _STRETCH_BITS, stretches),
    )


def _words(beats: dict[str, np.ndarray], slots: list[Slot]) -> list[int]:
    """Each beat's ports side by side, the first highest."""
    ports, widths = pack(beats, slots), port_widths(slots)
    words = [0] * len(next(iter(ports.values())))
    for port, rows in ports.items():
        words = [w << widths[port] | as_integer(row) for w, row in zip(words, rows, strict=True)]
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
