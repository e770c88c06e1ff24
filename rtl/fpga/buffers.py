"""The record of the buffers that a core is built with."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from fhtcore.specs.families.family import RamKind


class Buffer(NamedTuple):
    """One buffer of a core. Its ``kind`` is "registers", "distributed", "block" or "spram"."""

    kind: str
    depth: int
    width: int


_record: ContextVar[list[Buffer] | None] = ContextVar("buffers", default=None)


@contextmanager
def recorded_buffers() -> Iterator[list[Buffer]]:
    """Yields a list that collects every buffer that is elaborated inside the ``with`` block."""
    buffers: list[Buffer] = []
    token = _record.set(buffers)
    try:
        yield buffers
    finally:
        _record.reset(token)


def record_buffer(buffer: Buffer) -> None:
    if (buffers := _record.get()) is not None:
        buffers.append(buffer)


def pieces_of(buffers: Iterable[Buffer], kind: str, ram: RamKind) -> int:
    """Returns how many RAM primitives of the type ``ram`` the buffers of one kind need.

    Synthesis may use fewer, because it can mix RAM shapes within one buffer.
    """
    return sum(ram.pieces(each.depth, each.width) for each in buffers if each.kind == kind)
