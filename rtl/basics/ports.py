"""The shapes of the ports that join a pipeline's parts, and the functions that join them."""

from typing import TypeAlias, TypeVar

from amaranth import Elaboratable, Module, Value, signed, unsigned
from amaranth.build import Platform
from amaranth.hdl import ValueLike
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from fhtcore.rtl.basics.registers import flagged_registers, staged

Flow: TypeAlias = stream.Interface  # This is the type of a port whose signature is `flow`.
AnyPlatform: TypeAlias = Platform | None
Part = TypeVar("Part", bound=Elaboratable)


def add_part(m: Module, name: str, part: Part, title: str | None = None) -> Part:
    """Adds a submodule. A ``title`` replaces the part's own as its heading in the Verilog."""
    m.submodules[name] = part
    if title:
        part.title = title
    return part


def samples(width: int, lanes: int) -> data.ArrayLayout:
    """Returns the layout of one input beat. A hard chip is one unsigned bit."""
    return data.ArrayLayout(unsigned(1) if width == 1 else signed(width), lanes)


def numbers(width: int, lanes: int) -> data.ArrayLayout:
    return data.ArrayLayout(signed(width), lanes)


def flow(lanes: data.ArrayLayout) -> stream.Signature:
    """Returns the signature of a stream with no back-pressure, which joins a pipeline's parts.

    ``data`` holds the lanes, and ``last`` marks a frame's last beat. ``bad`` flags a frame that
    arrived with the wrong length, and is meaningful only on the last beat.
    """
    layout = data.StructLayout({"data": lanes, "last": 1, "bad": 1})
    return stream.Signature(layout, always_ready=True)


def drive_flags(
    m: Module, sink: Flow, steps: int, valid: Value, last: Value, bad: ValueLike = 0
) -> list[Value]:
    """Drives the flags of ``sink``, delayed to match a data path of ``steps``.

    Returns the registers that delay ``valid``.
    """
    registers = flagged_registers(m, valid, steps)
    m.d.comb += [
        sink.valid.eq([valid, *registers][-1]),
        sink.payload.last.eq(staged(m, last, steps, name="last")),
        sink.payload.bad.eq(staged(m, bad, steps, name="bad")),
    ]
    return registers


def pass_flags(m: Module, source: Flow, sink: Flow, steps: int) -> list[Value]:
    return drive_flags(m, sink, steps, source.valid, source.payload.last, source.payload.bad)


def starts_frame(m: Module, beats: Flow) -> Value:
    """Returns a flag that is high on a frame's first beat. The frames must have no gaps."""
    return staged(m, beats.payload.last | ~beats.valid, name="first")


def add_parts(m: Module, beats: Flow, parts: dict[str, wiring.Component]) -> Flow:
    """Adds ``parts`` to ``m`` in a chain that ``beats`` enters. Returns the last part's output."""
    for name, part in parts.items():
        m.submodules[name] = part
        # The lanes are connected one by one, so that a part's input may be wider than its source.
        lanes = zip(part.i.payload.data, beats.payload.data, strict=True)
        m.d.comb += [taken.eq(given) for taken, given in lanes]
        pass_flags(m, beats, part.i, 0)
        beats = part.o
    return beats


def connect_by_name(m: Module, source: wiring.Component, sink: wiring.Component) -> None:
    """Drives each input of ``sink`` that has the same name as an output of ``source``."""
    outputs = {
        path: port for path, member, port in source.signature.flatten(source) if member.flow == Out
    }
    for path, member, port in sink.signature.flatten(sink):
        if member.flow == In and path in outputs:
            m.d.comb += port.eq(outputs[path])
