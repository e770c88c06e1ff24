"""A self-checking Verilog bench, with the model's vectors inside it."""

from pathlib import Path
from string import Template

import numpy as np

from fhtcore.model import latency
from fhtcore.rtl import Core
from fhtcore.sim import Simulation
from fhtcore.sim.packing import as_integer
from fhtcore.sim.stimulus import random_beats
from fhtcore.sim.vectors import Vectors
from fhtcore.specs import EncoderSpec

from .verilog import module_name, timescale_line

_BEATS_A_RUN = 512


class _VerilogTemplate(Template):
    delimiter = "@@"  # Verilog needs both $ and @.


def export_testbench(core: Core, name: str | None = None) -> str:
    """The module ``<name>_tb``. It prints PASS, or FAIL with the clock, the port and both values.

    The vectors are in its text, so it runs from any folder.
    """
    simulation = Simulation(core)
    top = simulation.top
    name = module_name(top, name)
    inputs = {port: len(signal) for port, signal in top.inputs.items() if port != "aclk"}
    outputs = {port: len(signal) for port, signal in top.outputs.items()}
    widths = [*inputs.values(), *outputs.values(), *[1] * len(outputs)]
    words = [word for run in _runs(simulation) for word in _words(run, inputs, outputs, widths)]
    vector = [*inputs, *(f"want_{port}" for port in outputs), *(f"check_{p}" for p in outputs)]
    lines = {
        "declarations": [f"reg [{bits - 1}:0] {port};" for port, bits in inputs.items()]
        + [f"wire [{bits - 1}:0] {port};" for port, bits in outputs.items()]
        + [f"reg [{bits - 1}:0] want_{port};" for port, bits in outputs.items()]
        + [f"reg check_{port};" for port in outputs],
        "checks": [f'    `CHECK("{p}", {p}, want_{p}, check_{p})' for p in outputs],
        "vectors": [f"  vectors[{at}] = {sum(widths)}'h{w:x};" for at, w in enumerate(words)],
    }
    return _VerilogTemplate(Path(__file__).with_name("testbench.v").read_text("utf-8")).substitute(
        {key: "\n  ".join(text) for key, text in lines.items()},
        name=name,
        timescale=timescale_line(core.spec),
        clocks=len(words),
        bits=sum(widths),
        connections=",\n    ".join(f".{port}({port})" for port in top.ports),
        vector=",\n       ".join(vector),
    )


def _runs(simulation: Simulation) -> list[Vectors]:
    """Back to back; then stalled and reset in mid-flight; then with gaps and stalls."""
    spec, random = simulation.top.core.spec, np.random.default_rng(0)
    frame = spec.usual_beats
    count = max(2 * frame, _BEATS_A_RUN)
    if isinstance(spec, EncoderSpec):
        count //= frame  # Each input beat makes a whole frame.
    settings: list[dict] = [
        {"reset_clocks": 16},
        {"stalls": 0.3, "clocks": 2 * frame + latency(spec)[1]},
        {"gaps": 0.3, "stalls": 0.3},
    ]
    return [
        simulation.vectors(random_beats(simulation.top, count, random), **setting)
        for setting in settings
    ]


def _words(
    run: Vectors, inputs: dict[str, int], outputs: dict[str, int], widths: list[int]
) -> list[int]:
    columns = [run.drive[port] for port in inputs] + [run.expect[port] for port in outputs]
    columns += [run.checked(port).astype(np.uint8)[:, None] for port in outputs]
    words = [0] * len(run)
    for rows, bits in zip(columns, widths, strict=True):
        words = [word << bits | as_integer(row) for word, row in zip(words, rows, strict=True)]
    return words
