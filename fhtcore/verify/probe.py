# amaranth: UnusedElaboratable=no
"""A core under proof: its ports, and a view of the registers and memories inside it."""

import traceback
from collections.abc import Sequence
from fnmatch import fnmatchcase
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

from amaranth import Cat, ClockDomain, Fragment, Module, Mux, Signal, Value
from amaranth.back import rtlil
from amaranth.hdl import ShapeLike, ValueLike

from fhtcore.checks import ceil_log2
from fhtcore.rtl import Core
from fhtcore.rtl.axis import AxiStream
from fhtcore.rtl.parts import chosen
from fhtcore.rtl.tiles import TiledRam

TRANSFORM = "steps.transform"
_STEPS_COUNTED = 3  # No register takes longer to settle after a reset.


class Claim(NamedTuple):
    place: str  # Its file and line.
    is_broken: Value


class Probe:
    """The properties go into ``m``. The solver drives the core's inputs.

    Only this class knows how Amaranth stores an elaborated design.
    """

    def __init__(self, core: Core) -> None:
        self.top, self.m = AxiStream(core), Module()
        self.spec: Any = core.spec
        self._fragment = Fragment.get(self.top, None)
        self.ports = ports = self.top.ports
        self._free = list(self.top.inputs.values())
        self.claims: list[Claim] = []
        self.witnesses: list[Signal] = []

        self.resetting = ~ports["aresetn"]
        self._has_begun, self.was_reset = Signal(reset_less=True), Signal(reset_less=True)
        self.waiting = Signal()  # Every other clock is a step.
        self.m.d.sync += [
            self._has_begun.eq(1),
            self.was_reset.eq(self.was_reset | self.resetting),
            self.waiting.eq(ports["m_axis_tvalid"] & ~ports["m_axis_tready"]),
        ]
        self.first_steps = Signal(range(_STEPS_COUNTED + 1))
        self.step(self.first_steps, self.first_steps + 1, when=~self.after(_STEPS_COUNTED))
        self.takes = ports["s_axis_tvalid"] & ports["s_axis_tready"]
        moves = ports["s_axis_tready"] | ports["m_axis_tvalid"]
        self.claims.append(Claim(_caller(1), self.resetting & moves))

    def to_rtlil(self, question: Value) -> str:
        """The core and its properties, with ``question`` as the only output port."""
        answer = Signal(len(question))
        self.m.d.comb += answer.eq(question)
        self.m.domains.sync = sync = ClockDomain(local=True)
        self.m.d.comb += [sync.clk.eq(self.ports["aclk"]), sync.rst.eq(self.resetting)]
        both = Module()
        both.submodules.proven, both.submodules.properties = self._fragment, self.m
        return rtlil.convert(both, name="top", ports=[*self._free, answer], emit_src=False)

    def claim(self, holds: ValueLike, when: ValueLike = 1) -> None:
        """Asserts that this holds on each clock after the first reset, but those in a reset."""
        is_broken = Signal()
        self.m.d.comb += is_broken.eq(self.was_reset & ~self.resetting & when & ~Value.cast(holds))
        self.claims.append(Claim(_caller(2), is_broken))

    def broken(self) -> Value:
        """A bit for each claim."""
        return Cat(claim.is_broken for claim in self.claims)

    def witness(self, happens: ValueLike) -> None:
        """Demands a run from reset in which this happens: a cover, against vacuous claims."""
        happened = Signal()
        self.m.d.sync += happened.eq(happened | self.was_reset & happens)
        self.witnesses.append(happened)

    def after(self, steps: int) -> Value:
        """High once so many steps have followed the reset."""
        return self.first_steps >= steps

    def step(self, register: Value, value: ValueLike, when: ValueLike = 1) -> None:
        """Loads a register of the properties' own, on steps."""
        with self.m.If(~self.waiting & when):
            self.m.d.sync += register.eq(value)

    def earlier(self, value: ValueLike, steps: int = 1) -> Value:
        """``value`` as it was so many steps ago, or zero if that was before the reset."""
        return self.history(value, steps)[-1]

    def history(self, value: ValueLike, steps: int, when: ValueLike = 1) -> list[Value]:
        """The same, from 0 to ``steps`` steps ago. Only steps with ``when`` count."""
        history = [Value.cast(value)]
        for _ in range(steps):
            history.append(Signal(history[0].shape(), name="earlier"))
            self.step(history[-1], history[-2], when)
        return history

    def count_from_reset(self) -> Signal:
        """Resets the core on the first clock alone, and counts those that follow."""
        clock = Signal(24)
        self.m.d.sync += clock.eq(clock + 1)
        self.drive(aresetn=self._has_begun)
        return clock

    def drive(self, **inputs: ValueLike) -> None:
        """Drives these inputs, which the solver would otherwise choose."""
        self._free = [signal for signal in self._free if signal.name not in inputs]
        self.m.d.comb += [self.ports[name].eq(value) for name, value in inputs.items()]

    def any_value(self, shape: ShapeLike) -> Signal:
        self._free.append(Signal(shape, name=f"free{len(self._free)}"))
        return self._free[-1]

    def any_constant(self, shape: ShapeLike) -> Signal:
        """A value that the solver picks at each reset, and that then stays."""
        constant = Signal(shape, reset_less=True)
        with self.m.If(self.resetting):
            self.m.d.sync += constant.eq(self.any_value(shape))
        return constant

    def part(self, path: str) -> Any:
        """The component that submodule ``a.b`` was made from."""
        return self._find(path).origins[0]

    def submodules(self, path: str) -> list[str]:
        return [name for _, name, _ in self._find(path).subfragments]

    def registers(self, path: str) -> list[Signal]:
        """For ``a.b.name``, the registers of that name in submodule a.b. It may hold a *."""
        place, _, name = path.rpartition(".")
        clocked = self._find(place).statements.get("sync")
        driven = clocked._lhs_signals() if clocked else []
        return [signal for signal in driven if fnmatchcase(signal.name, name)]

    def all_registers(self, path: str) -> list[Signal]:
        """Those in a submodule, and in all that it holds."""
        inner = [self.all_registers(f"{path}.{name}") for name in self.submodules(path)]
        return [*self.registers(f"{path}.*"), *chain.from_iterable(inner)]

    def register(self, path: str) -> Signal:
        (only,) = self.registers(path)
        return only

    def memory_ports(self, path: str) -> tuple[tuple[Value, Value], tuple[Value, Value]]:
        """The write port's enables and address, and the read port's address and data."""
        if isinstance(tiled := self.part(path), TiledRam):
            return (tiled.write.en, tiled.write.addr), (tiled.read.addr, tiled.read.data)
        memory = self._find(path)
        write, read = memory._write_ports[0], memory._read_ports[0]
        return (write._en, write._addr), (read._addr, read._data)

    def watch(self, path: str, *addresses: Value, one_port: bool = False) -> list[Value]:
        """Cuts a RAM down to the words at these addresses, and returns them.

        Any other word reads as anything, and so does one that is written on the same clock. So
        what is proven of this RAM holds of a real one, and its depth costs the solver nothing.
        A RAM with ``one_port`` also loses its output when it writes.
        """
        if isinstance(tiled := self.part(path), TiledRam):
            return self._watch_tiles(path, tiled, addresses)
        place, _, name = path.rpartition(".")
        memory, m = self._find(path), Module()
        (write,), (read,) = memory._write_ports, memory._read_ports
        words = [Signal(len(write._data), reset_less=True, name="watched") for _ in addresses]
        found: Value = self.any_value(len(write._data))
        for word, address in zip(words, addresses, strict=True):
            address = address[: len(write._addr)]
            is_written = write._addr == address
            for part, enable in enumerate(write._en):
                bits = slice(part * write._granularity, (part + 1) * write._granularity)
                with m.If(is_written & enable):
                    m.d.sync += word[bits].eq(write._data[bits])
            found = Mux((read._addr == address) & ~(is_written & write._en.any()), word, found)
        output = Signal.like(words[0], name="output")
        with m.If(write._en.any() & one_port):
            m.d.sync += output.eq(self.any_value(len(output)))
        with m.Elif(read._en):
            m.d.sync += output.eq(found)
        m.d.comb += read._data.eq(output)
        inside = self._find(place).subfragments
        inside[self.submodules(place).index(name)] = Fragment.get(m, None), name, None
        return list(words)

    def _watch_tiles(self, path: str, tiled: TiledRam, addresses: Sequence[Value]) -> list[Value]:
        rows = [[self.watch(f"{path}.{name}", *addresses) for name in row] for row in tiled.names]
        bank_bits = slice(ceil_log2(tiled.words), len(tiled.read.addr))
        return [
            chosen([Cat(tile[at] for tile in row) for row in rows], address[bank_bits])
            for at, address in enumerate(addresses)
        ]

    def _find(self, path: str) -> Any:
        fragment = self._fragment
        for name in f"core.{path}".removesuffix(".").split("."):
            (fragment,) = (inner for inner, found, _ in fragment.subfragments if found == name)
        return fragment


def _caller(depth: int) -> str:
    frame = traceback.extract_stack(limit=depth + 1)[0]
    return f"{Path(frame.filename).name}:{frame.lineno}"
