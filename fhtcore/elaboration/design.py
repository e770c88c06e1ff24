"""Access to the submodules, registers and RAMs of an elaborated design."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from amaranth import Elaboratable, Fragment, Signal, Value
from amaranth.hdl import MemoryInstance
from amaranth.hdl._xfrm import FragmentTransformer, StatementTransformer, ValueTransformer

from .effort import elaborating
from .lowering import rtlil_text


class MayGoUnused:
    """Silences Amaranth's warning about a design that is built only to inspect its ports."""

    _MustUse__silence = True


class RamPort(NamedTuple):
    en: Value
    addr: Value
    data: Value


class RamInstance(NamedTuple):
    """A memory with one write port and one read port."""

    depth: int
    attributes: dict[str, Any]
    write: RamPort
    read: RamPort


class _Substitution(FragmentTransformer, ValueTransformer, StatementTransformer):
    """Replaces one signal by another, wherever a design drives or reads it."""

    def __init__(self, old: Signal, new: Signal) -> None:
        self.old, self.new = old, new

    def on_Signal(self, value: Signal) -> Signal:
        return self.new if value is self.old else value


class Elaborated:
    """An elaborated design, whose submodules have paths such as ``core.steps.transform``."""

    def __init__(self, design: Elaboratable) -> None:
        self.fragment = Fragment.get(design, None)

    def component(self, path: str) -> Any:
        return self._find(path).origins[0]

    def origins(self, path: str) -> tuple[Any, ...]:
        """Returns every object that a submodule was elaborated from, with its wrappers."""
        return self._find(path).origins or ()

    def submodules(self, path: str) -> list[str]:
        return [name for _, name, _ in self._find(path).subfragments]

    def paths(self, path: str) -> Iterator[str]:
        """Yields ``path``, and the paths of all submodules inside it."""
        yield path
        for name in self.submodules(path):
            yield from self.paths(f"{path}.{name}")

    def registers(self, path: str) -> list[Signal]:
        """Returns the registers of one submodule, in every clock domain."""
        statements = self._find(path).statements
        clocked = [each for domain, each in statements.items() if domain != "comb"]
        return [register for each in clocked for register in each._lhs_signals()]

    def ram(self, path: str) -> RamInstance | None:
        memory = self._find(path)
        if not isinstance(memory, MemoryInstance):
            return None
        ports = [*memory._write_ports, *memory._read_ports]
        write, read = (RamPort(port._en, port._addr, port._data) for port in ports)
        return RamInstance(memory._data.depth, memory._attrs, write, read)

    def replace(self, path: str, other: Elaboratable) -> None:
        place, _, name = path.rpartition(".")
        at = self.submodules(place).index(name)
        self._find(place).subfragments[at] = Fragment.get(other, None), name, None

    def invert(self, bit: Value) -> None:
        """Puts an inverter on one bit of a signal that the design drives.

        Only logic outside the design sees the inverted bit.
        """
        (signal,) = bit._lhs_signals()
        inside = Signal.like(signal)
        substitution = _Substitution(signal, inside)
        self.fragment = substitution(self.fragment)
        self.fragment.add_statements("comb", signal.eq(inside), bit.eq(~substitution.on_value(bit)))

    def _find(self, path: str) -> Any:
        fragment = self.fragment
        for name in path.split(".") if path else ():
            (fragment,) = (inner for inner, found, _ in fragment.subfragments if found == name)
        return fragment


def elaborated(design: Elaboratable, platform: Any) -> Elaboratable:
    """Elaborates a submodule and all its parts now, where Amaranth would do so later."""
    return Fragment.get(design, platform)


@elaborating()
def to_rtlil(design: Elaboratable, ports: list[Signal]) -> str:
    """Returns the design as RTLIL, without the initial contents of its RAMs.

    Amaranth fills every RAM with zeros, and writes them out bit by bit. No core relies on those
    zeros, and for a million words they take minutes to write and to read.
    """
    fragment = Fragment.get(design, None)
    _empty_rams(fragment)
    text = rtlil_text(fragment, ports)
    return re.sub(r"^ *cell \$meminit.*?^ *end\n", "", text, flags=re.MULTILINE | re.DOTALL)


def _empty_rams(fragment: Fragment) -> None:
    if isinstance(fragment, MemoryInstance):
        fragment._data._init._raw = []
    for inner, *_ in fragment.subfragments:
        _empty_rams(inner)
