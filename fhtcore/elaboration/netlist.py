"""Converts Amaranth's netlist to registers, RAMs and logic that keep the source's names."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple

from amaranth import Elaboratable, Fragment, Signal, Value
from amaranth.hdl import _nir
from amaranth.lib.wiring import Component, Flow, In

from .logic import ARITHMETIC, Bit, Branch, Logic, Node, Tree, Word
from .lowering import flat_netlist

Condition = tuple[tuple[Bit, bool], ...]  # A condition holds if each bit has the value beside it.


class Section(NamedTuple):
    prefix: str
    title: str


class Update(NamedTuple):
    """The value that ``width`` bits of a register, from bit ``low`` up, load on a clock edge."""

    low: int
    width: int
    tree: Tree


@dataclass(eq=False)
class Ram:
    name: str
    section: int
    width: int
    depth: int
    attributes: dict[str, Any]
    writes: list[tuple[Word, Word, Word]] = field(default_factory=list)  # Address, data, enables.


class Netlist:
    """A design as registers, RAMs and word-level logic.

    ``reads`` maps the node of each RAM output to its RAM. That node's operands are the read address
    and the read enable.
    """

    def __init__(self, top: Elaboratable, ports: list[Signal]) -> None:
        design = Fragment.get(top, None).prepare(ports=ports, hierarchy=("top",))
        self._nir = flat_netlist(design)
        self.logic = Logic()
        self.stored: list[Node] = []
        self.updates: dict[Node, list[Update]] = {}
        self.reads: dict[Node, Ram] = {}
        self._words: dict[int, Word] = {}
        self._rams: dict[int, Ram] = {}
        self._bits: dict[int, Bit] = {0: 0, 1: 1}  # Amaranth's nets 0 and 1 are the constants.
        self.sections, self._section_of = _sections(design, self._nir.modules)

        for name, (start, width) in self._nir.top.ports_i.items():
            self.stored.append(Node("input", width, 0, name=name))
            self._bits |= dict(enumerate(self.stored[-1].bits, start))
        self._add_storage()
        for index, cell in enumerate(self._nir.cells):
            self._connect_storage(index, cell)
        self.outputs = {name: self._word(value) for name, value in self._nir.top.ports_o.items()}
        self._name_logic(design)

    def _add_storage(self) -> None:
        signals = {id(signal.attrs): signal for signal in self._nir.signals}
        found = []
        for index, cell in enumerate(self._nir.cells):
            if isinstance(cell, _nir.Memory):
                ram = Ram(
                    cell.name,
                    self._section_of[cell.module_idx],
                    cell.width,
                    cell.depth,
                    cell.attributes,
                )
                self._rams[index] = ram
            elif isinstance(cell, _nir.SyncReadPort):
                ram = self._rams[cell.memory]
                node = Node(
                    "read", cell.width, self._section_of[cell.module_idx], name=f"{ram.name}_read"
                )
                self.reads[node], self._words[index] = ram, node.bits
                found.append((0, node))
            elif isinstance(cell, _nir.FlipFlop):
                signal = signals[id(cell.attributes)]
                node = Node(
                    "register", len(cell.data), self._section_of[cell.module_idx], name=signal.name
                )
                node.signed, self._words[index] = signal.shape().signed, node.bits
                node.attributes = dict(cell.attributes)
                node.note = node.attributes.pop("note", "")
                found.append((signal.duid, node))
        self.stored += [node for _, node in sorted(found, key=lambda pair: pair[0])]

    def _connect_storage(self, index: int, cell: Any) -> None:
        if isinstance(cell, _nir.SyncWritePort):
            words = self._word(cell.addr), self._word(cell.data), self._word(cell.en)
            self._rams[cell.memory].writes.append(words)
        elif isinstance(cell, _nir.SyncReadPort):
            self._node(index).operands = [self._word(cell.addr), self._word([cell.en])]
        elif isinstance(cell, _nir.FlipFlop) and len(cell.data):
            node, nets = self._node(index), cell.data
            source = self._nir.cells[nets[0].cell] if nets[0].is_cell else None
            if isinstance(source, _nir.AssignmentList) and self._word(nets) == self._cell(
                nets[0].cell
            ):
                self.updates[node] = self._trees(
                    source, keeps=self._word(source.default) == node.bits
                )
            else:
                self.updates[node] = [Update(0, node.width, self._word(nets))]

    def _node(self, index: int) -> Node:
        bit = self._words[index][0]
        assert isinstance(bit, tuple)
        return bit[0]

    def _name_logic(self, design: Any) -> None:
        """Names each logic node after a signal of the source that it drives exactly, if any.

        A signal that a part declares as it elaborates is newer than the ports, and says more than
        they do, so the newest signal wins. Input ports, members of interfaces and the design's
        outputs say where a value goes and not what it is, so they name nothing. An adder may also
        be named after a signal that holds only some of its bits.
        """
        flows = _port_flows(design)
        for signal, nets in sorted(self._nir.signals.items(), key=lambda pair: -pair[0].duid):
            name, flow = signal.name, flows.get(signal.duid)
            if not name.isidentifier() or "__" in name or name in self.outputs or flow == In:
                continue
            if not nets or not self._is_built(nets[0]):
                continue
            (first,) = self._word([nets[0]])
            if isinstance(first, int) or first[0].name or not all(map(self._is_built, nets)):
                continue
            node, low = first
            if self._word(nets) != node.bits[low : low + len(nets)]:
                continue
            if len(nets) == node.width:
                node.name = name
            elif node.kind in ARITHMETIC and flow is None:
                node.name = f"{name}_adder"

    def _is_built(self, net: Any) -> bool:
        return net.is_cell and net.cell in self._words

    def _word(self, nets: Sequence[Any]) -> Word:
        known = self._bits
        return [known[net] if net in known else self._new_bit(net) for net in nets]

    def _new_bit(self, net: Any) -> Bit:
        self._bits[net] = self._cell(net.cell)[net.bit]
        return self._bits[net]

    def _cell(self, index: int) -> Word:
        if index not in self._words:
            outer, cell = self.logic.section, self._nir.cells[index]
            self.logic.section = self._section_of[cell.module_idx]
            self._words[index] = self._build(cell)
            self.logic.section = outer
        return self._words[index]

    def _build(self, cell: Any) -> Word:
        logic = self.logic
        if isinstance(cell, _nir.Operator):
            return self._operator(cell.operator, *map(self._word, cell.inputs))
        if isinstance(cell, _nir.Part) and cell.width == cell.stride == 1:
            return logic.lookup(self._word(cell.value), self._word(cell.offset))
        if isinstance(cell, _nir.Matches):
            value, matches = self._word(cell.value), []
            for pattern in cell.patterns:
                wanted = [
                    b if c == "-" else int(c) for b, c in zip(value, pattern[::-1], strict=True)
                ]
                matches += logic.equal(value, wanted)
            return logic.reduce("|", matches)
        if isinstance(cell, _nir.AssignmentList):
            return [
                bit for update in self._trees(cell, keeps=False) for bit in self._muxes(update.tree)
            ]
        raise NotImplementedError(f"no Verilog is written for {cell!r}")

    def _operator(self, operator: str, *words: Word) -> Word:
        logic = self.logic
        match operator, words:
            case "~", [a]:
                return logic.invert(a)
            case "-", [a]:
                return logic.add("-", [0] * len(a), a)
            case "b" | "r|" | "r&" | "r^", [a]:
                return logic.reduce(operator[1:] or "|", a)
            case "&" | "|" | "^", [a, b]:
                return logic.bitwise(operator, a, b)
            case "+" | "-", [a, b]:
                return logic.add(operator, a, b)
            case "==", [a, b]:
                return logic.equal(a, b)
            case "!=", [a, b]:
                return logic.invert(logic.equal(a, b))
            case "u<", [a, b]:
                return logic.node("<", 1, a, b)
            case "<<", [a, b] if set(b) <= {0, 1}:
                return ([0] * _amount(b) + a)[: len(a)]
            case "u>>", [a, b] if set(b) <= {0, 1}:
                return (a[_amount(b) :] + [0] * len(a))[: len(a)]
            case "m", [[test], a, b]:
                return logic.select(test, a, b)
        raise NotImplementedError(f"no Verilog is written for the operator {operator}")

    def _muxes(self, tree: Tree) -> Word:
        if isinstance(tree, Branch):
            return self.logic.select(tree.test, self._muxes(tree.then), self._muxes(tree.otherwise))
        return tree or []

    def _trees(self, cell: Any, *, keeps: bool) -> list[Update]:
        """Returns one decision tree for each range of bits that is always assigned as a whole."""
        spans = [(each.start, each.start + len(each.value)) for each in cell.assignments]
        edges = sorted({0, len(cell.default), *(edge for span in spans for edge in span)})
        covering: list[list[Any]] = [[] for _ in edges[1:]]
        for each, (start, end) in zip(cell.assignments, spans, strict=True):
            for assignments in covering[bisect_left(edges, start) : bisect_left(edges, end)]:
                assignments.append(each)
        updates = []
        for (low, high), assignments in zip(pairwise(edges), covering, strict=True):
            choices = [
                (self._condition(a.cond), self._word(a.value[low - a.start : high - a.start]))
                for a in assignments
            ]
            default = None if keeps else self._word(cell.default[low:high])
            updates.append(Update(low, high - low, _decide(choices, default)))
        return updates

    def _condition(self, net: Any) -> Condition:
        cell = self._nir.cells[net.cell] if net.is_cell else None
        if not isinstance(cell, _nir.PriorityMatch):
            return ((self._word([net])[0], True),)
        *earlier, own = self._word(cell.inputs[: net.bit + 1])
        return (*self._condition(cell.en), *((bit, False) for bit in earlier), (own, True))


def _port_flows(design: Any) -> dict[int, Flow]:
    """Returns the direction of each port of the design's components, by its signal's ``duid``."""
    parts = (part for fragment in design.fragments for part in fragment.origins or ())
    return {
        signal.duid: member.flow
        for part in parts
        if isinstance(part, Component)
        for _, member, port in part.signature.flatten(part)
        if isinstance(signal := Value.cast(port), Signal)
    }


def _amount(constant: Word) -> int:
    return sum(1 << at for at, bit in enumerate(constant) if bit)


def _decide(choices: list[tuple[Condition, Word]], default: Tree) -> Tree:
    """Nests conditional assignments as if and else. The last assignment that applies wins."""
    if not choices:
        return default
    condition, value = choices[-1]
    if not condition:
        return value
    test = condition[0][0]

    def given(level: bool) -> Tree:
        possible = [(c, word) for c, word in choices if (test, not level) not in c]
        return _decide([(tuple(x for x in c if x[0] != test), w) for c, w in possible], default)

    if isinstance(test, int):
        return given(bool(test))
    then, otherwise = given(True), given(False)
    return then if then == otherwise else Branch(test, then, otherwise)


def _sections(design: Any, modules: list[Any]) -> tuple[list[Section], list[int]]:
    """Returns the sections of the Verilog, and the index of each module's section.

    A submodule whose part has a ``title`` starts a section, and any other submodule belongs to its
    parent's section. The submodule's name is the prefix, unless the part has a ``prefix``.
    """
    origins = {info.name: fragment.origins or () for fragment, info in design.fragments.items()}
    sections, section_of = [Section("", "Handshake")], list[int]()
    for module in modules:
        part = next((each for each in origins[module.name] if hasattr(each, "title")), None)
        if part is None:
            section_of.append(0 if module.parent is None else section_of[module.parent])
        else:
            section_of.append(len(sections))
            name = module.name[-1].partition("$")[0]  # Amaranth numbers a name that is taken.
            sections.append(Section(getattr(part, "prefix", f"{name}_"), part.title))
    return sections, section_of
