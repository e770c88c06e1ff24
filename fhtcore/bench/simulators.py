"""Compares the speed of the compiled simulator with the speed of Amaranth's simulator."""

import time

import numpy as np

from fhtcore.rtl import FHT, Core, Decoder
from fhtcore.sim import Simulation

_CLOCKS = {"python": 1 << 12, "compiled": 1 << 20}
_RUNS = 3


def simulator_table() -> list[list[str]]:
    lines = [["core", "Amaranth's simulator", "the compiled simulator", "ratio"]]
    cores = {"`fht`": FHT(), "`decoder`": Decoder(), "`fht --lanes 16`": FHT(lanes=16)}
    for name, core in cores.items():
        slow, fast = (clocks_a_second(core, backend) for backend in _CLOCKS)
        rates = [f"{float(f'{rate:.2g}'):,.0f}" for rate in (slow, fast, fast / slow)]
        lines.append([name, *rates])
    return lines


def clocks_a_second(core: Core, backend: str) -> float:
    """Returns the clocks for each second of CPU time, in the fastest of several runs.

    The first run also builds the simulator, so the fastest run leaves that time out.
    """
    simulation, rates = Simulation(core, backend), []
    samples = np.random.default_rng(0).integers(-128, 128, _CLOCKS[backend] * core.spec.lanes)
    for _ in range(_RUNS):
        start = time.process_time()
        clocks = simulation.run(samples).clocks
        rates.append(clocks / (time.process_time() - start))
    return max(rates)
