"""Compiles a wide core to straight-line C++ on 64-bit words.

CXXRTL makes one function of templates, and a compiler's time for that grows far faster than the
core. This makes many short functions of plain arithmetic.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from graphlib import TopologicalSorter
from typing import Any

from .compiled import Netlist
from .program import GeneratedNetlist, Program

Bits = list[int | str]  # Yosys's nets, lowest first. A string is a constant.
_OPERATORS = {
    "add": "{A} + {B}",
    "sub": "{A} - {B}",
    "and": "{A} & {B}",
    "or": "{A} | {B}",
    "xor": "{A} ^ {B}",
    "not": "~{A}",
    "mux": "{A} ^ (({A} ^ {B}) & -{S})",
}
_KEPT = [*_OPERATORS, "dff", "memrd_v2", "memwr_v2"]
# The other cells are few and narrow, so they become gates, which have the same operators.
_SCRIPT = f"""
delete t:$scopeinfo t:$meminit*; techmap t:* {" ".join(f"t:${kind} %d" for kind in _KEPT)}
opt_expr t:$_*; opt_clean -purge
"""


def _words(bits: Bits) -> list[Bits]:
    return [bits[at : at + 64] for at in range(0, len(bits), 64)]


class _Program(Program):
    """Each word of a cell's output has a place in ``v``, with rubbish in any bits above it."""

    script = _SCRIPT

    def __init__(self, module: dict[str, Any], netlist: Netlist) -> None:
        super().__init__(module, netlist)
        self._places: dict[int | str, tuple[int, int]] = {}
        self._count = 0
        self._cells: dict[str, list[dict[str, Any]]] = {}
        for cell in module["cells"].values():
            self._cells.setdefault(cell["type"].strip("$_").lower(), []).append(cell)

    def _pins(self, kind: str) -> list[dict[str, Bits]]:
        return [cell["connections"] for cell in self._cells.get(kind, [])]

    def _place(self, word: Bits) -> int:
        self._places |= {bit: (self._count, at) for at, bit in enumerate(word)}
        self._count += 1
        return self._count - 1

    def _value(self, word: Bits) -> str:
        """An expression of runs of bits. A run is a slice of one word, or copies of one bit."""
        constant = sum(1 << at for at, bit in enumerate(word) if bit == "1")
        terms, at = [f"{constant}ull"] if constant else [], 0
        places = [self._places.get(bit) for bit in word]
        while at < len(word):
            end = at + 1
            if place := places[at]:
                index, low = place
                step = 0 if places[end : end + 1] == [place] else 1
                while places[end : end + 1] == [(index, low + step * (end - at))]:
                    end += 1
                run = f"d.v[{index}] >> {low}" if step else f"-(d.v[{index}] >> {low} & 1)"
                terms.append(f"({run} & {2 ** (end - at) - 1}ull) << {at}")
            at = end
        return f"({' | '.join(terms) or 'W(0)'})"

    def text(self) -> str:
        # Registers come first, so that one copy clocks them all.
        for kind, pin in (("dff", "Q"), ("memrd_v2", "DATA")):
            for word in (word for pins in self._pins(kind) for word in _words(pins[pin])):
                self._place(word)
        stored = self._count
        statements = [*self._ports(outputs=False), *self._logic(), *self._ports(outputs=True)]
        statements += self._clock_edge()
        memories = dict.fromkeys(map(self._declaration, self._cells.get("memrd_v2", [])))
        ones = [self._places[bit] for bit in self._bits_that_start_high() if bit in self._places]
        return self._whole(
            state=f"W v[{self._count}], next[{stored}]; {' '.join(memories)}",
            start=" ".join(f"d.v[{index}] |= W(1) << {bit};" for index, bit in ones),
            clock=f"{self._calls(statements)} memcpy(d.v, d.next, sizeof d.next);",
        )

    def _ports(self, *, outputs: bool) -> Iterator[str]:
        inputs = self._netlist.inputs
        names = enumerate(self._netlist.outputs, len(inputs)) if outputs else enumerate(inputs)
        for number, name in names:
            bits = self._module["ports"][name]["bits"]
            for at, word in enumerate(_words(bits)):
                address = f"ports[{number}] + row * {-(-len(bits) // 8)} + {8 * at}"
                size = -(-len(word) // 8)
                if outputs:
                    yield f"{{ W w = {self._value(word)}; memcpy({address}, &w, {size}); }}"
                else:
                    yield f"memcpy(d.v + {self._place(word)}, {address}, {size});"

    def _logic(self) -> Iterator[str]:
        """Each word after those that it reads."""
        nodes: dict[int, tuple[str, dict[str, Bits]]] = {}
        for kind, operator in _OPERATORS.items():
            for cell in self._cells.get(kind, []):
                pins, width = cell["connections"], len(cell["connections"]["Y"])
                for at, word in enumerate(_words(pins["Y"])):
                    operands = {"S": pins.get("S", [])}
                    for pin in pins.keys() & {"A", "B"}:
                        is_signed = int(cell["parameters"].get(f"{pin}_SIGNED", "0"), 2)
                        filled = (
                            pins[pin]
                            + (pins[pin][-1:] if is_signed and pins[pin] else ["0"]) * width
                        )
                        operands[pin] = filled[64 * at : 64 * at + len(word)]
                    nodes[self._place(word)] = operator, operands
        needs = {
            index: {
                self._places[b][0] for word in operands.values() for b in word if b in self._places
            }
            for index, (_, operands) in nodes.items()
        }
        for index in filter(nodes.__contains__, TopologicalSorter(needs).static_order()):
            operator, operands = nodes[index]
            values = {pin: self._value(word) for pin, word in operands.items()}
            yield f"d.v[{index}] = {operator.format(**values)};"

    def _clock_edge(self) -> Iterator[str]:
        for pins in self._pins("dff"):
            for q, d in zip(_words(pins["Q"]), _words(pins["D"]), strict=True):
                yield f"d.next[{self._places[q[0]][0]}] = {self._value(d)};"
        for cell in self._cells.get("memrd_v2", []):
            for at, word in enumerate(_words(cell["connections"]["DATA"])):
                index, enable = self._places[word[0]][0], self._value(cell["connections"]["EN"])
                yield f"d.next[{index}] = {enable} ? {self._addressed(cell, at)} : d.v[{index}];"
        for cell in self._cells.get("memwr_v2", []):
            data, enables = (_words(cell["connections"][pin]) for pin in ("DATA", "EN"))
            for at, (word, mask) in enumerate(zip(data, enables, strict=True)):
                changed = f"(w ^ {self._value(word)}) & {self._value(mask)}"
                yield f"{{ W &w = {self._addressed(cell, at)}; w ^= {changed}; }}"

    def _memory(self, port: dict[str, Any]) -> str:
        return "m" + port["parameters"]["MEMID"].encode().hex()

    def _declaration(self, port: dict[str, Any]) -> str:
        pins = port["connections"]
        return f"W {self._memory(port)}[{2 ** len(pins['ADDR'])}][{len(_words(pins['DATA']))}];"

    def _addressed(self, port: dict[str, Any], word: int) -> str:
        return f"d.{self._memory(port)}[{self._value(port['connections']['ADDR'])}][{word}]"


@dataclass(frozen=True)
class WordNetlist(GeneratedNetlist):
    """A netlist with one clock, and no sum of more than 64 bits."""

    program = _Program
