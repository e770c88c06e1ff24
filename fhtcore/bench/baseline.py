"""The base of the reference cores that the benchmark compares ours with. None has a handshake."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
from amaranth import ClockDomain, Elaboratable, Module, Signal, Value
from amaranth.back import rtlil
from amaranth.sim import Simulator

from fhtcore.checks import log2
from fhtcore.errors import Failure
from fhtcore.files import scratch_folder
from fhtcore.model import fht
from fhtcore.model.numbers import sample_range
from fhtcore.rtl.basics.ports import numbers
from fhtcore.tools import yosys


class Baseline(Elaboratable):
    """The base of a plain pipelined transform, with a clock enable and a register after each stage.

    Latency: log2 ``size`` enabled clocks from a frame's last input beat to its first output beat.

    Ports
    -----
    aclk, enable : the clock, and its enable. There is no reset.
    sample : one input sample in each lane, on every enabled clock.
    coefficient : one coefficient in each lane, of ``width + log2 size`` bits.
    """

    computes = "the transform"

    def __init__(self, size: int, width: int, lanes: int) -> None:
        self.size, self.width, self.lanes = size, width, lanes
        self.aclk, self.enable = Signal(name="aclk"), Signal(name="enable")
        self.sample = Signal(numbers(width, lanes), name="sample")
        self.coefficient = Signal(numbers(width + log2(size), lanes), name="coefficient")
        self.outputs: list[Value] = [self.coefficient.as_value()]
        self.latency = log2(size)

    def read(self, context: Any) -> list[int]:
        """Returns the outputs on the present clock of a simulation."""
        return list(context.get(self.coefficient))

    def is_right(self, frames: np.ndarray, seen: np.ndarray) -> bool:
        """Compares ``seen`` with the model. It has a row for each clock from the first result."""
        return np.array_equal(seen.reshape(frames.shape), fht(frames))

    def clocked_module(self) -> Module:
        m = Module()
        m.domains.sync = domain = ClockDomain(reset_less=True, local=True)
        m.d.comb += domain.clk.eq(self.aclk)
        return m


def checked_verilog(make: Callable[[], Baseline], name: str) -> str:
    """Checks by simulation that the core matches the model, and returns it as Verilog."""
    core = make()
    low, high = sample_range(core.width)
    frames = np.random.default_rng(0).integers(low, high, (3, core.size), endpoint=True)
    frames[0] = low
    if not core.is_right(frames, outputs_for(core, frames)):
        raise Failure(f"the {name} does not compute {core.computes}, so it is not measured")
    core = make()
    ports = [core.aclk, core.enable, core.sample.as_value(), *core.outputs]
    return _flat_verilog(rtlil.convert(core, name="top", ports=ports, emit_src=False), name)


def _flat_verilog(rtlil: str, name: str) -> str:
    """Returns the RTLIL module ``top`` as one Verilog module, with no source locations."""
    with scratch_folder({"core.il": rtlil}) as folder:
        # One flat module cannot clash with another export. `proc` also leaves no `always @*`, which
        # some simulators would never trigger.
        yosys(
            "read_rtlil core.il; hierarchy -top top; proc -norom; flatten -noscopeinfo; "
            "opt_expr -keepdc; opt_clean -purge; memory_collect; "
            "attrmap -remove hdlname -remove src -remove amaranth.hierarchy -remove unused_bits; "
            "attrmap -modattr -remove top -remove generator -remove src; "
            f"rename top {name}; write_verilog core.v",
            folder,
        )
        body = (folder / "core.v").read_text("utf-8")
    return re.sub(r"\A/\*.*?\*/\s*", "", body, flags=re.DOTALL)


def outputs_for(core: Baseline, frames: np.ndarray) -> np.ndarray:
    """Simulates the core. Returns one row of outputs for each beat, from the first result on."""
    delay, seen = core.size // core.lanes - 1 + core.latency, []

    async def drive(context: Any) -> None:
        context.set(core.enable, 1)
        for beat in [*frames.reshape(-1, core.lanes).tolist(), *[[0] * core.lanes] * delay]:
            context.set(core.sample, beat)
            seen.append(core.read(context))
            context.set(core.aclk, 1)
            context.set(core.aclk, 0)

    simulator = Simulator(core)
    simulator.add_testbench(drive)
    simulator.run()
    return np.array(seen[delay:])
