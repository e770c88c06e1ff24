"""Decides which logic gets its own wire, and the width and the name of each wire and register."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Container, Iterable, Iterator, Mapping

from fhtcore.elaboration.logic import (
    ARITHMETIC,
    BITWISE,
    STORED,
    Branch,
    Node,
    Run,
    Tree,
    Word,
    runs,
    tree_inputs,
)
from fhtcore.elaboration.netlist import Netlist, Ram

from .identifiers import KEYWORDS

# A wire with no name in the source may be named as a device in the logic of its only user.
_DEVICES = {"+": "adder", "-": "subtractor", "?": "mux", "table": "table", "[]": "lookup"}
# Otherwise its name spells out its operator and its operands.
_INFIXES = {"+": "plus", "-": "minus", "&": "and", "|": "or", "^": "xor", "==": "is", "<": "below"}
_PREFIXES = {"~": "not", "reduce&": "all", "reduce|": "any", "reduce^": "parity"}
# Shared gates with no name in the source are repeated inline if they read no more slices than this.
_MOST_INLINE_SLICES = 4


class Names:
    """The names and the widths of everything that the Verilog declares.

    ``of`` maps each declared node or RAM to its name, and ``spans`` holds the bits to declare for
    each node. Logic that is not in ``of`` is written inline where it is used. Bits that reach no
    output are left out. ``lowest_read`` holds the lowest bit that is read of each logic node.
    """

    def __init__(self, netlist: Netlist, taken: Collection[str]) -> None:
        self._netlist = netlist
        self.spans = self._live_spans()
        self.lowest_read: dict[Node, int] = {}
        stems: dict[Node | Ram, str] = {}
        for node in (node for node in netlist.stored if node in self.spans):
            if node.kind == "read":
                ram = netlist.reads[node]
                stems[ram] = self._prefixed(ram.section, ram.name)
            if node.kind != "input":
                stems[node] = self._prefixed(node.section, node.name)
        self.of = _distinct(stems | self._wires(stems), {*taken, *KEYWORDS})
        for node in (node for node in netlist.stored if node.kind == "input"):
            self.of[node], self.spans[node] = node.name, (0, node.width)

    def _prefixed(self, section: int, name: str) -> str:
        return re.sub(r"[\W_]+", "_", self._netlist.sections[section].prefix + name).strip("_")

    def _inputs(self, node: Node, low: int, high: int) -> Iterator[Word]:
        yield from node.inputs(low, high)
        for start, _, tree in self._netlist.updates.get(node, ()):
            yield from tree_inputs(tree, max(low - start, 0), max(high - start, 0))
        for port in self._netlist.reads[node].writes if node.kind == "read" else ():
            yield from port

    def _live_spans(self) -> dict[Node, tuple[int, int]]:
        spans: dict[Node, tuple[int, int]] = {}
        pending = list(self._netlist.outputs.values())
        while pending:
            for node, low, high, _ in _slices(pending.pop()):
                if node.kind in ARITHMETIC:
                    low = 0
                elif node.kind not in (*BITWISE, "register"):
                    low, high = 0, node.width
                known = spans.get(node)
                grown = (min(low, known[0]), max(high, known[1])) if known else (low, high)
                if grown != known:
                    spans[node] = grown
                    pending += self._inputs(node, *grown)
        return spans

    def _wires(self, stems: dict[Node | Ram, str]) -> dict[Node | Ram, str]:
        """Returns the wires and their names, with each wire after the wires that it reads."""
        users = self._users_of_wires(stems)
        loaded = self._loaded_words(stems)
        names = {node: stems.get(node, node.name) for node in self._netlist.stored}
        wires: dict[Node | Ram, str] = {}
        for node in (node for node in self._netlist.logic.nodes if node in users):
            if node.name:
                name = self._prefixed(node.section, node.name)
            elif _inline_slices(Run(node, *self.spans[node]), names) <= _MOST_INLINE_SLICES:
                continue
            elif register := loaded.get(tuple(node.bits[slice(*self.spans[node])])):
                name = f"{register}_next"
            elif node.kind in _DEVICES and (user := _only_user(users[node])):
                name = f"{user}_{_DEVICES[node.kind]}"
            else:
                prefix = self._netlist.sections[node.section].prefix
                name = self._prefixed(node.section, _spelled_out(node, names, prefix))
            wires[node] = names[node] = name
        return wires

    def _users_of_wires(self, stems: dict[Node | Ram, str]) -> dict[Node, set[str]]:
        """Returns each node that is shared or sliced, and the named things that it feeds."""
        uses: dict[Node, list[Run]] = defaultdict(list)
        users: dict[Node, set[str]] = defaultdict(set)

        def note(words: Iterable[Word], fed: set[str]) -> None:
            for run in (run for word in words for run in _slices(word)):
                uses[run.node].append(run)
                if len(users[run.node]) <= 2:  # Three users rule out a name after any of them.
                    users[run.node] |= fed

        for node in (node for node in stems if isinstance(node, Node)):
            note(self._inputs(node, *self.spans[node]), {stems[node]})
        for port, word in self._netlist.outputs.items():
            note([word], {port})
        wires = {}
        for node in (node for node in reversed(self._netlist.logic.nodes) if uses[node]):
            self.lowest_read[node] = min(run.low for run in uses[node])
            if _needs_wire(node, uses[node]):
                wires[node] = users[node]
                fed = {self._prefixed(node.section, node.name)} if node.name else users[node]
                note(self._inputs(node, *self.spans[node]), fed)
            else:
                for run in uses[node]:
                    note(self._inputs(node, run.low, run.high), users[node])
        return wires

    def _loaded_words(self, stems: dict[Node | Ram, str]) -> dict[tuple, str]:
        """Maps each word that is a register's only next value, reset apart, to that register."""
        loaded = {}
        for node, updates in self._netlist.updates.items():
            if node in stems and len(updates) == 1:
                words = [word for word in _leaves(updates[0].tree) if _slices(word)]
                if len(words) == 1:
                    loaded[tuple(words[0])] = stems[node]
        return loaded


def _leaves(tree: Tree) -> list[Word]:
    if isinstance(tree, Branch):
        return _leaves(tree.then) + _leaves(tree.otherwise)
    return [tree] if tree else []


def _only_user(users: set[str]) -> str:
    """Returns the name of the only user, or "". A register and its complement count as one."""
    plain = min(users, key=len)
    return plain if all(plain in (user, user.replace("not_", "")) for user in users) else ""


def _inline_slices(bits: Run, names: Container[Node]) -> float:
    """Returns how many slices of named things some bits read, if only gates compute them."""
    if bits.node.kind in (*ARITHMETIC, "?", "<", "table", "[]"):
        return math.inf
    return sum(
        1 if run.node in names else _inline_slices(run, names)
        for word in bits.node.inputs(bits.low, bits.high)
        for run in _slices(word)
    )


def _spelled_out(node: Node, names: Mapping[Node, str], prefix: str, depth: int = 2) -> str:
    """Returns a name that says what a node computes, such as ``left_plus_right``."""
    if node in names:
        return names[node].removeprefix(prefix)
    if not depth or node.kind in ("table", "[]"):
        return _DEVICES.get(node.kind, "gates")
    words = node.operands[1:] if node.kind == "?" else node.operands
    widest = [max(_slices(w), key=lambda run: run.high - run.low) for w in words if _slices(w)]
    terms = [_spelled_out(run.node, names, prefix, depth - 1) for run in widest]
    if node.kind in _PREFIXES:
        return f"{_PREFIXES[node.kind]}_{terms[0]}"
    if len(set(terms)) < 2:
        return "_".join([*terms[:1], _DEVICES.get(node.kind, "gates")])
    return f"_{_INFIXES.get(node.kind, 'else')}_".join(terms)


def _slices(word: Word) -> list[Run]:
    return [run for run in runs(word) if isinstance(run, Run)]


def _needs_wire(node: Node, uses: list[Run]) -> bool:
    """Returns whether a node needs its own wire, because it is shared or sliced.

    Verilog-2005 cannot slice an expression, and shared logic should be written only once.
    """
    if node.kind in BITWISE:
        bits = [bit for run in uses for bit in range(run.low, run.high)]
        is_plain = node.kind == "~" and all(
            r.node.kind in STORED for r in _slices(node.operands[0])
        )
        return len(bits) > len(set(bits)) and not is_plain
    return node.kind == "table" or len(uses) > 1 or uses[0].low > 0


def _distinct(stems: dict[Node | Ram, str], taken: set[str]) -> dict[Node | Ram, str]:
    """Makes the names unique. Things that share a name, such as lanes, are numbered from 0."""
    counts, seen, names = Counter(stems.values()), Counter[str](), {}
    for thing, stem in stems.items():
        name = f"{stem}_{seen[stem]}" if counts[stem] > 1 else stem
        seen[stem] += 1
        while name in taken:
            name += "_q"
        taken.add(name)
        names[thing] = name
    return names
