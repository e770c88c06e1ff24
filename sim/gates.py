"""Compiles a netlist of single bits, such as a bitstream holds, to straight-line C++.

CXXRTL is made for words. On a board's design, it compiles ten times as long as this and runs
at a fraction of the speed.
"""

import copy
from collections.abc import Iterator
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from typing import Any

from fhtcore.errors import ToolError

from .program import GeneratedNetlist, Program

_TO_GATES = """
async2sync; techmap; opt -purge; dffunmap; abc -g AND,OR,XOR,ANDNOT,MUX; opt_clean -purge
setundef -zero
"""
_GATES = {
    "$_BUF_": "{A}",
    "$_NOT_": "{A} ^ 1",
    "$_AND_": "{A} & {B}",
    "$_OR_": "{A} | {B}",
    "$_XOR_": "{A} ^ {B}",
    "$_ANDNOT_": "{A} & ~{B}",
    "$_MUX_": "{A} ^ (({A} ^ {B}) & {S})",
}
_CLOCK = """{slow_step}
    for (d.fast_edges += {fast_ratio}; d.fast_edges >= 1; d.fast_edges--) {{
      {fast_step}
      memcpy(d.n + {slow_flops}, d.next + {slow_flops}, {fast_flops});
    }}
    memcpy(d.n, d.next, {slow_flops});"""


class _Program(Program):
    script = _TO_GATES

    def __init__(self, module: dict[str, Any], netlist: "GateNetlist") -> None:
        super().__init__(module, netlist)
        self._fast_ratio = netlist.fast_ratio
        cells = [cell for cell in module["cells"].values() if cell["type"] != "$scopeinfo"]
        flops = [cell["connections"] for cell in cells if cell["type"] == "$_DFF_P_"]
        self._slow = [self._port(netlist.clock)]
        self._fast = [c["connections"]["clock"][0] for c in cells if c["type"] == "fast_clock"]
        self._flops = [f for clock in (self._slow, self._fast) for f in flops if f["C"][0] in clock]
        self._memories = [
            part for cell in cells if cell["type"] == "$mem_v2" for part in _narrow_parts(cell)
        ]
        self._gates = [cell for cell in cells if cell["type"] in _GATES]
        unknown = {cell["type"] for cell in cells} - {*_GATES, "$_DFF_P_", "$mem_v2", "fast_clock"}
        if unknown:
            raise ToolError(
                f"the design holds a {min(unknown)} cell, which cannot be simulated here"
            )
        # Flip-flops come first, by clock, so that one copy clocks each domain.
        self._index = {flop["Q"][0]: at for at, flop in enumerate(self._flops)}

    def _port(self, name: str) -> int:
        return self._module["ports"][name]["bits"][0]

    def _net(self, bit: int | str) -> str:
        if isinstance(bit, str):
            return "1" if bit == "1" else "0"
        return f"d.n[{self._index.setdefault(bit, len(self._index))}]"

    def _word(self, bits: list[int | str]) -> str:
        return (
            "(" + " | ".join(f"uint32_t({self._net(b)}) << {at}" for at, b in enumerate(bits)) + ")"
        )

    def text(self) -> str:
        inputs, outputs = self._netlist.inputs, self._netlist.outputs
        slow = [
            f"{self._net(self._port(name))} = ports[{at}][row];" for at, name in enumerate(inputs)
        ]
        read_out = [
            f"ports[{at}][row] = {self._net(self._port(name))};"
            for at, name in enumerate(outputs, len(inputs))
        ]
        slow += self._step(self._slow, list(map(self._port, outputs))) + read_out
        slow_flops = sum(flop["C"] == self._slow for flop in self._flops)
        clock = _CLOCK.format(
            slow_step=self._calls(slow),
            fast_step=self._calls(self._step(self._fast, [])),
            slow_flops=slow_flops,
            fast_flops=len(self._flops) - slow_flops,
            fast_ratio=self._fast_ratio,
        )
        ones = [f"{self._net(bit)} = 1;" for bit in self._bits_that_start_high()]
        state = [f"uint8_t n[{len(self._index) + 1}], next[{max(len(self._flops), 1)}];"]
        state += ["double fast_edges;"] + [
            f"uint32_t m{at}[{2 ** int(memory['parameters']['ABITS'], 2)}];"
            for at, memory in enumerate(self._memories)
        ]
        start = " ".join([*ones, *self._initial_words()])
        return self._whole(state=" ".join(state), start=start, clock=clock)

    def _initial_words(self) -> Iterator[str]:
        for at, memory in enumerate(self._memories):
            bits, width = memory["parameters"]["INIT"][::-1], int(memory["parameters"]["WIDTH"], 2)
            for start in range(0, bits.rfind("1") + 1, width):
                word = bits[start : start + width][::-1].replace("x", "0")
                yield f"d.m{at}[{start // width}] = {int(word, 2)};"

    def _logic(self, wanted: list[int | str]) -> list[str]:
        """The gates and memory reads that the ``wanted`` nets need, each after its inputs."""
        nodes = []
        for gate in self._gates:
            pins = {pin: bits[0] for pin, bits in gate["connections"].items()}
            value = _GATES[gate["type"]].format(**{pin: self._net(b) for pin, b in pins.items()})
            output = pins.pop("Y")
            nodes.append((list(pins.values()), [output], f"{self._net(output)} = {value};"))
        for at, memory in enumerate(self._memories):
            for address, data in _memory_ports(memory, "RD", "ADDR", "DATA"):
                bits = "".join(f"{self._net(b)} = word >> {k} & 1; " for k, b in enumerate(data))
                read = f"{{ uint32_t word = d.m{at}[{self._word(address)}]; {bits}}}"
                nodes.append((address, data, read))
        driver = {bit: at for at, (_, outputs, _) in enumerate(nodes) for bit in outputs}
        needs: dict[int, set[int]] = {}
        pending = [driver[bit] for bit in wanted if bit in driver]
        while pending:
            if (at := pending.pop()) not in needs:
                needs[at] = {driver[bit] for bit in nodes[at][0] if bit in driver}
                pending += needs[at]
        while True:
            try:
                return [nodes[at][2] for at in TopologicalSorter(needs).static_order()]
            except CycleError as loop:
                # Only a faulty design has a loop. Cut, it runs a clock late instead of for ever.
                earlier, later = loop.args[1][:2]
                needs[later].remove(earlier)

    def _step(self, clock: list[int], outputs: list[int]) -> list[str]:
        """All that comes before an edge of ``clock``."""
        wanted: list[int | str] = list(outputs)
        statements = []
        for at, flop in enumerate(self._flops):
            if flop["C"][0] in clock:
                wanted += flop["D"]
                statements.append(f"d.next[{at}] = {self._net(flop['D'][0])};")
        for at, memory in enumerate(self._memories):
            for edge, address, data, enables in _memory_ports(
                memory, "WR", "CLK", "ADDR", "DATA", "EN"
            ):
                if edge[0] in clock:
                    wanted += [*address, *data, *enables]
                    statements.append(
                        f"{{ uint32_t &word = d.m{at}[{self._word(address)}]; "
                        f"word ^= (word ^ {self._word(data)}) & {self._word(enables)}; }}"
                    )
        return self._logic(wanted) + statements


@dataclass(frozen=True)
class GateNetlist(GeneratedNetlist):
    """A netlist with ports of one bit. A ``fast_clock`` cell in it gives a second clock, with
    ``fast_ratio`` edges for each of ``clock``. A register on any other clock stands still."""

    fast_ratio: float = 1.0

    program = _Program

    @property
    def _sources(self) -> dict[str, str]:
        return super()._sources | {"fast_ratio.txt": str(self.fast_ratio)}


def _narrow_parts(memory: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """The memory as several side by side, whose words each fit a ``uint32_t``."""
    width = int(memory["parameters"]["WIDTH"], 2)
    for low in range(0, width, 32):
        part = copy.deepcopy(memory)
        kept = range(low, min(low + 32, width))
        for pin in ("RD_DATA", "WR_DATA", "WR_EN"):
            bits = memory["connections"][pin]
            part["connections"][pin] = [bit for at, bit in enumerate(bits) if at % width in kept]
        initial = memory["parameters"]["INIT"][::-1]
        part["parameters"]["INIT"] = "".join(
            initial[at + low : at + kept.stop] for at in range(0, len(initial), width)
        )[::-1]
        part["parameters"]["WIDTH"] = f"{len(kept):b}"
        yield part


def _memory_ports(memory: dict[str, Any], side: str, *pins: str) -> Iterator[list[list]]:
    count = int(memory["parameters"][f"{side}_PORTS"], 2)
    buses = [memory["connections"][f"{side}_{pin}"] for pin in pins]
    for port in range(count):
        yield [bus[len(bus) // count * port : len(bus) // count * (port + 1)] for bus in buses]
