"""A core behind AXI4-Stream ports."""

import copy
from typing import NamedTuple

from amaranth import ClockDomain, Elaboratable, Module, Shape, Signal, Value
from amaranth.lib import data

from fhtcore.elaboration.design import MayGoUnused, to_rtlil

from .core import Core
from .parts import AnyPlatform

SYMBOL_BITS = 16
_PORT_OF_FIELD = {
    "last": "tlast",
    "bad": "tuser",
    "row": "tuser",
    "load": "tuser",
    "state": "tuser",
    "mask": "tuser",
    "bits": "tuser",
    "log2_size": "tuser",
    "exponent": "tuser",
    "scale": "tuser",
    "tag": "tid",
}


class Slot(NamedTuple):
    """Where one payload field lies: ``lanes`` numbers, ``stride`` bits apart."""

    field: str
    port: str
    offset: int
    stride: int
    lanes: int
    shape: Shape
    is_array: bool

    @property
    def end(self) -> int:
        return self.offset + self.stride * self.lanes

    @property
    def array_shape(self) -> tuple[int, ...]:
        """The shape of a run of this field, with a row a beat."""
        return (-1, self.lanes) if self.is_array else (-1,)


def whole_bytes(bits: int) -> int:
    return -(-bits // 8) * 8


def slots(layout: data.StructLayout) -> list[Slot]:
    """Lays a payload out. In ``tdata``, numbers fill whole bytes, and lanes of codes,
    such as hard chips, lie side by side."""
    placed: list[Slot] = []
    for name, field in layout:
        port = _PORT_OF_FIELD.get(name, "tdata")
        is_array = isinstance(field.shape, data.ArrayLayout)
        shape = Shape.cast(field.shape.elem_shape if is_array else field.shape)
        offset, stride = port_widths(placed).get(port, 0), shape.width
        if name == "symbol":
            stride = SYMBOL_BITS
        elif port == "tdata" and (shape.signed or (shape.width > 1 and not is_array)):
            stride = whole_bytes(stride)
        lanes = field.shape.length if is_array else 1
        placed.append(Slot(name, port, offset, stride, lanes, shape, is_array))
    return placed


def port_widths(placed: list[Slot]) -> dict[str, int]:
    return {s.port: whole_bytes(s.end) if s.port == "tdata" else s.end for s in placed}


def beat_bytes(layout: list[Slot]) -> int:
    return port_widths(layout)["tdata"] // 8


def wires(payload: data.View, ports: dict[str, Value]) -> list[tuple[Value, Value]]:
    """Pairs each number of a payload with its bits of a port."""
    pairs = []
    for slot in slots(payload.shape()):
        field = payload[slot.field]
        for at, number in enumerate(field if isinstance(field, data.View) else [field]):
            start = slot.offset + at * slot.stride
            pairs.append((number, ports[slot.port][start : start + slot.stride]))
    return pairs


class AxiStream(MayGoUnused, Elaboratable):
    """Wraps ``core`` in its own clock domain. ``inputs`` and ``outputs`` are the ports.

    The reset is synchronous, but it also gates both handshake outputs, so that no beat moves on
    its first clock.
    """

    def __init__(self, core: Core) -> None:
        self.core = copy.copy(core)
        self.core.ready_at_power_up = False
        self.takes, self.gives = slots(core.i.payload.shape()), slots(core.o.payload.shape())
        inputs = {"aclk": 1, "aresetn": 1, "s_axis_tvalid": 1}
        if not core.spec.always_ready:
            inputs["m_axis_tready"] = 1
        inputs |= {f"s_axis_{port}": bits for port, bits in port_widths(self.takes).items()}
        outputs = {"s_axis_tready": 1, "m_axis_tvalid": 1}
        outputs |= {f"m_axis_{port}": bits for port, bits in port_widths(self.gives).items()}
        self.inputs = {name: Signal(bits, name=name) for name, bits in inputs.items()}
        self.outputs = {name: Signal(bits, name=name) for name, bits in outputs.items()}

    @property
    def ports(self) -> dict[str, Signal]:
        """In the order of the Verilog's header, which is fixed: ``aclk`` follows the ports of the
        first release, and the ports that later options add follow it."""
        spec, has_last = self.core.spec, "last" in self.core.result_layout.members
        follows = {
            "aclk": True,
            "s_axis_tuser": spec.variable_size,
            "m_axis_tlast": not has_last,
            "m_axis_tuser": not spec.framed,
        }
        ports = self.inputs | self.outputs
        order = sorted(ports, key=lambda name: (name.endswith("tid"), follows.get(name, False)))
        return {name: ports[name] for name in order}

    def to_rtlil(self) -> str:
        return to_rtlil(self, list(self.ports.values()))

    def _side(self, prefix: str) -> dict[str, Value]:
        return {n.removeprefix(prefix): s for n, s in self.ports.items() if n.startswith(prefix)}

    def elaborate(self, platform: AnyPlatform) -> Module:
        m = Module()
        m.domains.sync = domain = ClockDomain(local=True)
        m.submodules.core = core = self.core
        source, sink = self._side("s_axis_"), self._side("m_axis_")
        m.d.comb += [
            domain.clk.eq(self.inputs["aclk"]),
            domain.rst.eq(~self.inputs["aresetn"]),
            core.i.valid.eq(source["tvalid"]),
            source["tready"].eq(core.i.ready & self.inputs["aresetn"]),
            sink["tvalid"].eq(core.o.valid & self.inputs["aresetn"]),
        ]
        if "tready" in sink:
            m.d.comb += core.o.ready.eq(sink["tready"])
        m.d.comb += [number.eq(bits) for number, bits in wires(core.i.payload, source)]
        m.d.comb += [bits.eq(number) for number, bits in wires(core.o.payload, sink)]
        return m
