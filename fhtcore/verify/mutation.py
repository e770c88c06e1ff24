"""The mutation test, which plants faults in a netlist to see if the stream checks catch them."""

import re
from collections.abc import Callable
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from fhtcore.files import scratch_folder
from fhtcore.rtl import core_for
from fhtcore.sim import Mismatch, Simulation
from fhtcore.sim.compiled import CompiledSimulator, YosysDesign
from fhtcore.sim.stimulus import random_runs
from fhtcore.sim.vectors import Vectors
from fhtcore.specs import DecoderSpec, FHTSpec, Spec
from fhtcore.tools import yosys

MUTATED: dict[str, FHTSpec | DecoderSpec] = {
    "fht": FHTSpec(),
    "decoder": DecoderSpec(),
    "fht-options": FHTSpec(size=16, lanes=2, order="sequency", out_width=8, framed=True),
    "direct": FHTSpec(size=16, architecture="direct", ram_depth=8),
    "direct-64": FHTSpec(architecture="direct"),
    "direct-64-ecp5": FHTSpec(architecture="direct", chip="ecp5"),
    # This core is so small that ABC can decide whether each uncaught fault is harmless.
    "burst": FHTSpec(size=4, width=1, architecture="burst"),
    "burst-64": FHTSpec(architecture="burst"),
}
_SELECT, _SELECT_BITS = "fault", 16
_RUNS, _MOST_FRAMES_A_RUN = 400, 24
# These commands remove logic that drives nothing, and bits that only copy a sign, because a fault
# in either would have no effect.
_TIDY = "delete t:$meminit*; opt -full -nodffe -nosdff; wreduce; opt_clean -purge"


class Fault(NamedTuple):
    """A planted fault, and the outcome of the stream checks on it.

    ``command`` is the Yosys command that plants the fault in the netlist. ``caught`` is the first
    mismatch that the checks found, or None if they found none.
    """

    command: str
    caught: Mismatch | None


def plant_faults(
    spec: Spec, count: int, seed: int, progress: Callable[[], object]
) -> tuple[YosysDesign, list[Fault]]:
    """Plants ``count`` faults in a core, and runs the stream checks on each fault in turn.

    All the faults are built into one simulator, in which an extra input switches one of them on.
    Returns the netlist with no faults, and the faults.
    """
    simulation = Simulation(core_for(spec))
    healthy = YosysDesign.of(simulation.top, changes=_TIDY)
    commands = _choose(healthy, count, seed)
    switched = [f"{c} -ctrl {_SELECT} {_SELECT_BITS} {n}" for n, c in enumerate(commands, 1)]
    netlist = replace(
        healthy,
        script="\n".join([healthy.script, *switched]),
        inputs=healthy.inputs | {_SELECT: _SELECT_BITS},
    )
    runs = islice(random_runs(simulation.top, _MOST_FRAMES_A_RUN, seed), _RUNS)
    checks = [simulation.vectors(beats, **options) for beats, options in runs]
    if mismatch := _first_mismatch(netlist, 0, checks):
        raise mismatch  # With no fault switched on, the checks must pass.
    faults = []
    for number, command in enumerate(commands, 1):
        faults.append(Fault(command, _first_mismatch(netlist, number, checks)))
        progress()
    return healthy, faults


def _choose(netlist: YosysDesign, count: int, seed: int) -> list[str]:
    with scratch_folder(netlist.files) as folder:
        yosys(f"{netlist.script}\nmutate -list {2 * count} -seed {seed} -o faults", folder)
        commands = (folder / "faults").read_text("utf-8").splitlines()
    # Faults on clock pins and asynchronous resets are dropped. The simulator has one clock, and
    # cannot simulate a faulty clock.
    return [
        c.split(" -wire ")[0].split(" -src ")[0] for c in commands if not re.search("CLK |ARST ", c)
    ][:count]


def _first_mismatch(netlist: YosysDesign, fault: int, checks: list[Vectors]) -> Mismatch | None:
    simulator = CompiledSimulator(netlist)
    select = np.frombuffer(fault.to_bytes(_SELECT_BITS // 8, "little"), np.uint8)
    try:
        for vectors in checks:
            vectors.compare(
                simulator.run(vectors.drive | {_SELECT: np.tile(select, (len(vectors), 1))})
            )
    except Mismatch as mismatch:
        return mismatch
    return None
