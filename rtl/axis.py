"""The wrapper that gives a core AXI4-Stream ports, and the layout of the fields in those ports."""

import copy
from typing import NamedTuple

from amaranth import ClockDomain, Elaboratable, Module, Shape, Signal, Value
from amaranth.lib import data

from fhtcore.checks import check_object
from fhtcore.elaboration.design import MayGoUnused, to_rtlil
from fhtcore.rtl.basics.ports import AnyPlatform
from fhtcore.rtl.core import Core
from fhtcore.specs.dma import Array

SYMBOL_BITS = 16
_SCALES = ("scale", "exponent")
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
    """The position of one payload field in a port: ``lanes`` numbers of ``stride`` bits each.

    ``interleaved`` is the number of fields whose lanes alternate, as I and Q do in memory.
    """

    field: str
    port: str
    offset: int
    stride: int
    lanes: int
    shape: Shape
    is_array: bool
    interleaved: int = 1

    @property
    def starts(self) -> range:
        """The position in the port of each number's lowest bit."""
        pitch = self.stride * self.interleaved
        return range(self.offset, self.offset + pitch * self.lanes, pitch)

    @property
    def end(self) -> int:
        return self.starts[-1] + self.stride

    @property
    def array_shape(self) -> tuple[int, ...]:
        """The shape of an array of this field over many beats, with one row for each beat."""
        return (-1, self.lanes) if self.is_array else (-1,)


def stream_of(port: str) -> str:
    """Returns the prefix of a stream's port, such as ``m_axis``, or "" for any other port."""
    return port.rpartition("_")[0]


def whole_bytes(bits: int) -> int:
    return -(-bits // 8) * 8


def slots(layout: data.StructLayout) -> list[Slot]:
    """Returns the position of each of a payload's fields in the AXI4-Stream ports.

    In ``tdata``, each number is padded to whole bytes. Lanes of codes, such as hard chips, are
    packed side by side with no padding.
    """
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


def memory_slots(layout: data.StructLayout, array: Array, *, in_turns: bool = False) -> list[Slot]:
    """Returns the position of each field when a payload is a plain array, for a DMA engine.

    The fields follow one another in ``tdata``. With ``in_turns``, they are interleaved instead: I0,
    Q0, I1, Q1.
    """
    usual = slots(layout)
    in_data = [slot.field for slot in usual if slot.port == "tdata" or slot.field in _SCALES]
    placed, offset = [], 0
    for slot in usual:
        if slot.field in in_data:
            turns = len(in_data) if in_turns else 1
            slot = slot._replace(port="tdata", offset=offset, stride=array.bits, interleaved=turns)
            offset += array.bits * (1 if in_turns else slot.lanes)
        placed.append(slot)
    return placed


def port_widths(placed: list[Slot]) -> dict[str, int]:
    """Returns the width of each port that the slots use. ``tdata`` is rounded up to whole bytes."""
    return {s.port: whole_bytes(s.end) if s.port == "tdata" else s.end for s in placed}


def beat_bytes(layout: list[Slot]) -> int:
    return port_widths(layout)["tdata"] // 8


def wires(
    payload: data.View, ports: dict[str, Value], placed: list[Slot] | None = None
) -> list[tuple[Value, Value]]:
    """Pairs each number of a payload with its bits of a port."""
    pairs = []
    for slot in placed or slots(payload.shape()):
        field = payload[slot.field]
        numbers = field if isinstance(field, data.View) else [field]
        for start, number in zip(slot.starts, numbers, strict=True):
            pairs.append((number, ports[slot.port][start : start + slot.stride]))
    return pairs


class AxiStream(MayGoUnused, Elaboratable):
    """Wraps ``core`` in AXI4-Stream ports, with a clock domain of its own.

    The wrapper only connects each field of the core's payloads to its bits of a port. The
    dictionaries ``inputs`` and ``outputs`` hold the ports by name.

    Latency: the wrapper adds none.

    Ports
    -----
    aclk : the clock.
    aresetn : the reset, active low. It is synchronous, but it also forces ``s_axis_tready`` and
        every output's ``tvalid`` low, so that no beat moves on the first clock of a reset.
    s_axis_* : the core's input stream, ``i``.
    m_axis_* : the core's output stream, ``o``. With ``always_ready`` it has no ``tready``.
    m_axis_scale_* : the core's ``scales`` stream, if it has one.
    """

    def __init__(self, core: Core) -> None:
        check_object("core", core, "a core from fhtcore.rtl, such as FHT()", "spec", "i", "o")
        self.core = copy.copy(core)
        self.core.ready_at_power_up = False
        self.takes, self.gives = slots(core.i.payload.shape()), slots(core.o.payload.shape())
        # ``sinks`` maps the port prefix of each output stream to that stream's slots.
        self.sinks = {"m_axis": self.gives}
        keeps = self._lay_out_for_dma() if core.spec.dma else {}
        inputs = {"aclk": 1, "aresetn": 1, "s_axis_tvalid": 1}
        if not core.spec.always_ready:
            inputs |= {f"{sink}_tready": 1 for sink in self.sinks}
        inputs |= {f"s_axis_{port}": bits for port, bits in port_widths(self.takes).items()}
        outputs = {"s_axis_tready": 1}
        for sink, placed in self.sinks.items():
            outputs[f"{sink}_tvalid"] = 1
            outputs |= {f"{sink}_{port}": bits for port, bits in port_widths(placed).items()}
            if keeps:
                outputs |= {f"{sink}_tdata": 8 * keeps[sink], f"{sink}_tkeep": keeps[sink]}
        self.inputs = {name: Signal(bits, name=name) for name, bits in inputs.items()}
        self.outputs = {name: Signal(bits, name=name) for name, bits in outputs.items()}

    def _lay_out_for_dma(self) -> dict[str, int]:
        """Places the fields as they lie in memory. Returns the bytes per beat of each output."""
        core, (inputs, outputs, scales) = self.core, self.core.spec.memory_layout
        self.takes = memory_slots(core.i.payload.shape(), inputs, in_turns=True)
        self.gives = self.sinks["m_axis"] = memory_slots(core.o.payload.shape(), outputs)
        if scales is None:
            return {"m_axis": outputs.beat_bits // 8}
        self.sinks["m_axis_scale"] = memory_slots(core.scales.payload.shape(), scales.array)
        return {"m_axis": outputs.beat_bits // 8, "m_axis_scale": scales.array.beat_bits // 8}

    @property
    def ports(self) -> dict[str, Signal]:
        """All ports, in the order in which the Verilog module declares them.

        The order is fixed. The ports of the first release come first, then ``aclk``, and then the
        ports that later options added.
        """
        spec, has_last = self.core.spec, "last" in self.core.result_layout.members
        follows = {
            "aclk": True,
            "s_axis_tuser": spec.variable_size,
            "m_axis_tlast": not has_last,
            "m_axis_tuser": not spec.framed,
        }
        ports = self.inputs | self.outputs
        # No release fixed an older order for a DMA core, so its ports are grouped by stream.
        if spec.dma:
            streams = ["", "s_axis", *self.sinks]
            order = sorted(ports, key=lambda name: streams.index(stream_of(name)))
            return {name: ports[name] for name in order}
        order = sorted(ports, key=lambda name: (name.endswith("tid"), follows.get(name, False)))
        return {name: ports[name] for name in order}

    def to_rtlil(self) -> str:
        return to_rtlil(self, list(self.ports.values()))

    def _side(self, stream: str) -> dict[str, Value]:
        ports = (self.inputs | self.outputs).items()
        return {n.removeprefix(f"{stream}_"): port for n, port in ports if stream_of(n) == stream}

    def elaborate(self, platform: AnyPlatform) -> Module:
        m = Module()
        m.domains.sync = domain = ClockDomain(local=True)
        m.submodules.core = core = self.core
        source = self._side("s_axis")
        m.d.comb += [
            domain.clk.eq(self.inputs["aclk"]),
            domain.rst.eq(~self.inputs["aresetn"]),
            core.i.valid.eq(source["tvalid"]),
            source["tready"].eq(core.i.ready & self.inputs["aresetn"]),
        ]
        m.d.comb += [number.eq(bits) for number, bits in wires(core.i.payload, source, self.takes)]
        for stream, placed in self.sinks.items():
            sink, results = self._side(stream), core.o if stream == "m_axis" else core.scales
            m.d.comb += sink["tvalid"].eq(results.valid & self.inputs["aresetn"])
            if "tready" in sink:
                m.d.comb += results.ready.eq(sink["tready"])
            if "tkeep" in sink:
                m.d.comb += sink["tkeep"].eq(-1)
            m.d.comb += [bits.eq(number) for number, bits in wires(results.payload, sink, placed)]
        return m
