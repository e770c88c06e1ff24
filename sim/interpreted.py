"""Runs a core in Amaranth's simulator, which starts at once but is slow."""

from typing import Any

import numpy as np
from amaranth.sim import Simulator

from fhtcore.elaboration.effort import elaborating
from fhtcore.rtl.axis import AxiStream
from fhtcore.sim.packing import Ports, as_integer


class InterpretedSimulator:
    """Simulates a core in Python, and keeps its state from one ``run`` to the next."""

    clocks_a_call = 1024

    def __init__(self, top: AxiStream) -> None:
        self._top = top
        self._drive: Ports = {}
        self._seen: Ports | None = None
        with elaborating():
            self._simulator = Simulator(top)
        self._simulator.add_testbench(self._serve)

    def run(self, drive: Ports) -> Ports:
        """Applies a row of ``drive`` on each clock, and returns the outputs before each edge."""
        self._drive, self._seen = drive, None
        while self._seen is None:
            self._simulator.advance()
        return self._seen

    async def _serve(self, context: Any) -> None:
        inputs, outputs = self._top.inputs, self._top.outputs
        while True:
            if self._seen is None:
                seen = {name: bytearray() for name in outputs}
                driven: dict[str, int] = {}
                for clock in range(len(self._drive["aresetn"])):
                    context.set(inputs["aclk"], 0)
                    for name, rows in self._drive.items():
                        value = as_integer(rows[clock])
                        if driven.get(name) != value:
                            driven[name] = value
                            context.set(inputs[name], value)
                    for name, signal in outputs.items():
                        seen[name] += context.get(signal).to_bytes(-(-len(signal) // 8), "little")
                    context.set(inputs["aclk"], 1)
                self._seen = {
                    name: np.frombuffer(raw, np.uint8).reshape(-1, -(-len(outputs[name]) // 8))
                    for name, raw in seen.items()
                }
            await context.delay(1e-9)
