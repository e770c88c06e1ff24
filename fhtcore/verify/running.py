# amaranth: UnusedElaboratable=no
"""A core or a part under proof from the end of a reset, with a sink that is always ready.

Each register that has a reset starts at its reset value, and all other state starts with any value.
These starting states include every state in which a reset can end, so the proof need not try a
further reset. The proof in stalls.py covers stalls.
"""

from dataclasses import replace
from typing import Any

from amaranth import Cat, ClockDomain, Const, Module, Mux, Signal, Value
from amaranth.hdl import ShapeLike, ValueLike
from amaranth.lib import wiring

from fhtcore.checks import is_power_of_two
from fhtcore.elaboration.design import RamInstance
from fhtcore.rtl import core_for
from fhtcore.rtl.axis import AxiStream, Slot
from fhtcore.specs import Spec

from .claims import Claim, Claims

# A RAM that is deeper than this returns arbitrary data, which is enough for a proof of the
# handshake.
_DEEPEST_RAM = 64


class Running(Claims):
    """A design whose inputs have arbitrary values, unless the properties drive them.

    The ``claims`` are proven by induction over ``depth`` steps, which suits arithmetic. The
    induction may rely on the ``lemmas``, which are checked in every state that a run can reach.
    That check suits control logic.
    """

    arbitrary, searches_for_covers = "those with no reset", True

    def __init__(self, top: Any, clock: Signal, inputs: list[Value]) -> None:
        super().__init__(top, clock, Const(0))
        self._free.append(clock)
        self.m.d.comb += [port.eq(self.any_value(len(Value.cast(port)))) for port in inputs]
        self.lemmas: list[Claim] = []
        self.rams: dict[
            str, tuple[RamInstance, list[Value]]
        ] = {}  # Each RAM is listed with its words.
        self.depth = 1
        self.clocks = 0  # If this is not zero, the claims are proven only for this many clocks.
        self.has_begun = Signal()
        self.m.d.sync += self.has_begun.eq(1)
        self._assumptions_hold, self._control_assumptions_hold = (
            self._true_so_far(),
            self._true_so_far(),
        )
        self.counts = self.named(self._assumptions_hold & self._control_assumptions_hold)
        for path in list(self.design.paths("core")):
            if ram := self.design.ram(path):
                addresses = range(ram.depth if ram.depth <= _DEEPEST_RAM else 0)
                name = path.removeprefix("core.")
                self.rams[name] = ram, self.watch(name, *(Const(at, 32) for at in addresses))
            for register in self.design.registers(path):
                if not register.reset_less:
                    register.attrs["starts_reset"] = 1

    def ram_at(self, path: str) -> Any:
        """Returns a RAM, which may be built of tiles. It has the ports ``write`` and ``read``."""
        return self.rams[path][0] if path in self.rams else self.part(path)

    def words_of(self, path: str) -> list[Value]:
        """Returns every word of a RAM, which may be built of tiles."""
        if path in self.rams:
            return self.rams[path][1]
        rows = [[self.words_of(f"{path}.{name}") for name in row] for row in self.part(path).names]
        return [Cat(word) for row in rows for word in zip(*row, strict=True)]

    def _true_so_far(self) -> Signal:
        flag, before = Signal(), Signal(init=1)
        self.m.d.comb += flag.eq(before)
        self.m.d.sync += before.eq(flag)
        return flag

    def lemma(self, holds: ValueLike, when: ValueLike = 1) -> None:
        self.lemmas.append(self._stated(self._control_assumptions_hold & when & ~Value.cast(holds)))

    def assume(self, holds: ValueLike, when: ValueLike = 1, *, for_lemmas: bool = False) -> None:
        """Assumes that ``holds`` is true whenever ``when`` is high.

        Once a run has broken the assumption, nothing more is claimed of that run. The lemmas rely
        on the assumption only with ``for_lemmas``, because they are quicker to prove without it.
        """
        with self.m.If(when & ~Value.cast(holds)):
            self.m.d.comb += (
                self._control_assumptions_hold if for_lemmas else self._assumptions_hold
            ).eq(0)

    def drive(self, port: Value, value: ValueLike) -> None:
        self.m.d.comb += port.eq(value)

    def any_constant(self, shape: ShapeLike) -> Signal:
        """Returns a value that the solver picks at the start, and that then stays constant."""
        kept = Signal(shape)
        constant = self.named(Mux(self.has_begun, kept, self.any_value(shape)))
        self.m.d.sync += kept.eq(constant)
        return constant

    def kept(self, value: Value, when: ValueLike) -> Signal:
        """Returns a register that holds ``value`` from the last step on which ``when`` was high."""
        register = Signal(value.shape())
        self.step(register, value, when)
        return register

    def position(self, length: int, advances: ValueLike) -> Signal:
        """Returns a counter, modulo ``length``, of the steps on which ``advances`` is high."""
        count = Signal(range(length))
        self.step(count, Mux(count == length - 1, 0, count + 1), when=advances)
        if not is_power_of_two(length):
            self.lemma(count < length)
        return count


class RunningPart(Running):
    def __init__(self, part: wiring.Component) -> None:
        top, clock = Module(), Signal()
        top.domains.sync = domain = ClockDomain(local=True, reset_less=True)
        top.d.comb += domain.clk.eq(clock)
        top.submodules.core = part
        members = part.signature.flatten(part)
        inputs = [port for _, member, port in members if member.flow == wiring.In]
        super().__init__(top, clock, [port for port in inputs if not isinstance(port, Const)])


class RunningCore(Running):
    """A core at its AXI4-Stream ports. It has ``always_ready``, unless ``dma`` forbids that."""

    def __init__(self, spec: Spec) -> None:
        self.spec: Any = spec
        self.core_spec: Any = replace(spec, always_ready=not spec.dma)  # This spec is built.
        self.top = AxiStream(core_for(self.core_spec))
        self.ports = ports = self.top.ports
        inputs = [port for name, port in self.top.inputs.items() if name != "aclk"]
        super().__init__(self.top, ports["aclk"], list(inputs))
        self.drive(ports["aresetn"], 1)
        self.takes = self.named(ports["s_axis_tvalid"] & ports["s_axis_tready"])
        self.shows = ports["m_axis_tvalid"]
        if spec.dma:
            # The skid buffer resets `running` in its own logic, so its value after a reset is
            # assumed here.
            self.assume(self.part("plain.skid").running, when=~self.has_begun, for_lemmas=True)

    def taken(self, field: str) -> list[Value]:
        """Returns each lane of an input field, sliced from the port's own bits."""
        (slot,) = (slot for slot in self.top.takes if slot.field == field)
        return self._numbers("s_axis_", slot, slot.shape.width)

    def shown(self, field: str) -> list[Value]:
        """Returns each lane of an output field, including the bits that pad it to whole bytes."""
        (slot,) = (slot for slot in self.top.gives if slot.field == field)
        return self._numbers("m_axis_", slot, slot.stride)

    def _numbers(self, side: str, slot: Slot, bits: int) -> list[Value]:
        port = self.ports[side + slot.port]
        numbers = [port[at : at + bits] for at in range(slot.offset, slot.end, slot.stride)]
        return [number.as_signed() if slot.shape.signed else number for number in numbers]
