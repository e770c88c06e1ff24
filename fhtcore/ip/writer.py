"""Writes a netlist as the body of a Verilog-2005 module that people can read.

Every operand has exactly its operator's width, so nothing depends on Verilog's rules for
widening or for signs. ``verify/equivalence.py`` proves the text against the netlist.
"""

import re
import textwrap
from collections import defaultdict
from collections.abc import Collection, Iterator
from itertools import groupby
from typing import NamedTuple

from fhtcore.elaboration.logic import Bit, Branch, Node, Run, Tree, Word, runs
from fhtcore.elaboration.netlist import Netlist, Ram

from .naming import Names

_LINE = 100
_UNUSED = "unused_bits"


class _Text(NamedTuple):
    """An expression and its outermost operator, which is empty for a name, a number or braces."""

    text: str
    operator: str = ""

    def within(self, operator: str) -> str:
        is_chain = self.operator == operator and operator in ("&", "|", "^")
        binds_tighter = self.operator in ("", "~") or (operator == "?" and self.operator != "?")
        return self.text if is_chain or binds_tighter else f"({self.text})"


class Writer:
    """Writes one netlist as Verilog. Nothing inside the module gets a name from ``taken``."""

    def __init__(self, netlist: Netlist, taken: Collection[str]) -> None:
        self._netlist, self._names = netlist, Names(netlist, {*taken, _UNUSED})
        self._read: dict[Node, set[int]] = defaultdict(set)
        self._idioms: list[str] = []  # These comments wait for the statement being written.
        self._members: dict[int, list[Node | Ram]] = defaultdict(list)
        for thing in self._names.of:
            if isinstance(thing, Ram) or thing.kind != "input":
                self._members[thing.section].append(thing)

    def body(self) -> str:
        # The sections follow the data. Section 0 drives the output ports, so it comes last.
        order = [*sorted(self._members.keys() - {0}), 0]
        logic: dict[int, list[str]] = {}
        early: list[Node | Ram] = []
        for section in order:
            early += [thing for thing in self._members[section] if thing in self._read]
            logic[section] = _without_repeated_notes(list(self._wires(section, early)))
            logic[section] += self._clocked(section)
        logic[0] += [
            f"assign {port} = {self._word(word).text};"
            for port, word in self._netlist.outputs.items()
        ]

        blocks = [["// Declared first, as they are read above the section that drives them"]]
        blocks[0] += [f"{self._declaration(node)};" for node in early if isinstance(node, Node)]
        for section in order:
            title = self._netlist.sections[section].title
            blocks.append([f"// {title}", *self._storage(section, early), *logic[section]])
        blocks.append(self._unused())
        return "\n".join("".join(map(_wrapped, lines)) for lines in blocks if len(lines) > 1)

    def _declaration(self, node: Node) -> str:
        low, high = self._names.spans[node]
        kind = "reg" if node.kind in ("register", "read") else "wire"
        if node.signed and (low, high) == (0, node.width):
            kind += " signed"
        bits = f" [{high - 1}:{low}]" if high - low > 1 else ""
        return f"{_attributes(node)} {kind}{bits} {self._names.of[node]}".lstrip()

    def _storage(self, section: int, early: list[Node | Ram]) -> Iterator[str]:
        for thing in self._members[section]:
            if isinstance(thing, Ram):
                yield _attributes(thing)
                yield f"reg [{thing.width - 1}:0] {self._names.of[thing]} [0:{thing.depth - 1}];"
            elif thing.kind in ("register", "read") and thing not in early:
                yield f"{self._declaration(thing)};"

    def _wires(self, section: int, early: list[Node | Ram]) -> Iterator[str]:
        for node in self._members[section]:
            if isinstance(node, Node) and node.kind not in ("register", "read"):
                start = (
                    f"assign {self._names.of[node]}" if node in early else self._declaration(node)
                )
                line = f"{start} = {self._computed(node, *self._names.spans[node]).text};"
                yield from [*self._comments(), line]

    def _comments(self, note: str = "") -> list[str]:
        """Returns one comment with ``note`` and the idioms of the statement just written."""
        text, self._idioms = " ".join(dict.fromkeys([note, *self._idioms])).strip(), []
        return [f"// {text}"] if text else []

    def _clocked(self, section: int) -> Iterator[str]:
        """Yields an ``always`` block for each RAM port, and for each group of registers.

        Registers that have only an enable share one block for each enable. A register's attributes
        are repeated on its block, because Yosys reads them only there.
        """
        shared: dict[tuple[str, Bit], list[str]] = defaultdict(list)
        blocks: list[tuple[str, list[str]]] = []
        for thing in self._members[section]:
            if isinstance(thing, Ram):
                blocks += [("", self._ram_write(thing, *port)) for port in thing.writes]
            elif thing.kind == "read":
                (address, (enable,)), ram = thing.operands, self._netlist.reads[thing]
                word = f"{self._names.of[ram]}[{self._unsigned(address)}]"
                blocks.append(("", self._guarded(enable, [f"{self._names.of[thing]} <= {word};"])))
            else:
                marks = _attributes(thing)
                for target, bits, tree in self._updates(thing):
                    if (
                        isinstance(tree, Branch)
                        and isinstance(tree.then, list)
                        and not tree.otherwise
                    ):
                        lines = self._statement(target, bits, tree.then)
                        shared[marks, tree.test] += self._comments(thing.note) + lines
                    else:
                        lines = self._statement(target, bits, tree)
                        blocks.append((marks, self._comments(thing.note) + lines))
        groups = [
            (marks, self._guarded(enable, lines)) for (marks, enable), lines in shared.items()
        ]
        for marks, lines in groups + blocks:
            yield f"{marks} always @(posedge aclk)".lstrip()
            yield from _indented(lines)

    def _updates(self, node: Node) -> Iterator[tuple[str, slice, Tree]]:
        first, end = self._names.spans[node]
        for start, width, tree in self._netlist.updates.get(node, ()):
            low, high = max(start, first), min(start + width, end)
            if low < high:
                yield self._slice(node, low, high), slice(low - start, high - start), tree

    def _statement(self, target: str, bits: slice, tree: Tree) -> list[str]:
        if not isinstance(tree, Branch):
            return [f"{target} <= {target if tree is None else self._word(tree[bits]).text};"]
        test, then, otherwise = self._word([tree.test]), tree.then, tree.otherwise
        if then is None:
            test, then, otherwise = _Text(f"~{test.within('~')}"), otherwise, None
        head, inner = f"if ({_as_test(test)})", self._statement(target, bits, then)
        if isinstance(then, Branch):
            lines = [f"{head} begin", *_indented(inner), "end"]
        else:
            lines = [f"{head} {inner[0]}"]
        if otherwise is not None:
            first, *rest = self._statement(target, bits, otherwise)
            lines += [
                f"{lines.pop()} else {first}" if lines[-1] == "end" else f"else {first}",
                *rest,
            ]
        return lines

    def _guarded(self, enable: Bit, lines: list[str]) -> list[str]:
        lines = _without_repeated_notes(lines)
        head = "" if enable == 1 else f"if ({_as_test(self._word([enable]))}) "
        lines = self._comments() + lines
        return [head + lines[0]] if len(lines) == 1 else [f"{head}begin", *_indented(lines), "end"]

    def _ram_write(self, ram: Ram, address: Word, data: Word, enables: Word) -> list[str]:
        lines, word = [], f"{self._names.of[ram]}[{self._unsigned(address)}]"
        for enable, places in groupby(range(ram.width), enables.__getitem__):
            low, high = (bits := list(places))[0], bits[-1]
            target = word if len(bits) == ram.width else f"{word}[{high}:{low}]"
            lines += self._guarded(
                enable, [f"{target} <= {self._word(data[low : high + 1]).text};"]
            )
        return self._guarded(1, lines)

    def _unused(self) -> list[str]:
        idle: Word = [
            (node, bit)
            for node in self._names.of
            if isinstance(node, Node) and node.name != "aclk"
            for bit in range(*self._names.spans[node])
            if bit not in self._read[node]
        ]
        if not idle:
            return []
        return [
            "// Bits that nothing reads, such as padding. This wire tells lint tools so.",
            f"wire {_UNUSED} = &{self._word([*idle, 0]).text};",
        ]

    def _slice(self, node: Node, low: int, high: int) -> str:
        name = self._names.of[node]
        if (low, high) == self._names.spans[node]:
            return name
        return f"{name}[{low}]" if high == low + 1 else f"{name}[{high - 1}:{low}]"

    def _word(self, word: Word) -> _Text:
        parts = [self._run(run) if isinstance(run, Run) else _number(run) for run in runs(word)]
        return (
            parts[0] if len(parts) == 1 else _Text(f"{{{', '.join(p.text for p in parts[::-1])}}}")
        )

    def _unsigned(self, word: Word) -> str:
        """Returns a word as unsigned text, for an index or a comparison, where a sign matters."""
        text, first = self._word(word), runs(word)[0]
        return (
            f"{{{text.text}}}"
            if text.operator or (isinstance(first, Run) and first.node.signed)
            else text.text
        )

    def _run(self, run: Run) -> _Text:
        node, low, high, copies = run
        if node in self._names.of:
            self._read[node].update(range(low, high))
            text = _Text(self._slice(node, low, high))
        else:
            text = self._computed(node, low, high)
        return text if copies == 1 else _Text(f"{{{copies}{{{text.text}}}}}")

    def _computed(self, node: Node, low: int, high: int) -> _Text:
        kind, words = node.kind, node.inputs(low, high)
        if idiom := _idiom(node, self._names.lowest_read[node]):
            self._idioms.append(idiom)
        if kind == "[]":
            return _Text(f"{self._word(words[0]).text}[{self._unsigned(words[1])}]")
        if kind == "<":
            return _Text(" < ".join(map(self._unsigned, words)), kind)
        texts = [self._word(word) for word in words]
        if kind == "table":
            return texts[0]
        if len(texts) == 1:
            operand = f"({texts[0].text})" if texts[0].operator else texts[0].text
            return _Text(kind[-1] + operand, kind)
        if kind == "?":
            return _Text("{} ? {} : {}".format(*(text.within(kind) for text in texts)), kind)
        return _Text(f" {kind} ".join(text.within(kind) for text in texts), kind)


def _idiom(node: Node, lowest_read: int) -> str:
    """Returns a sentence that names the plain operation behind a tuned one, or else ""."""
    if node.kind not in ("+", "^") or node.width < 2:
        return ""
    a, b = node.operands
    if node.kind == "+":
        if lowest_read == node.width - 1 and a[-1] == b[-1] == 0:
            return "This adder is a comparator: the carry out of a + ~b says that a > b."
        if lowest_read and a[0] == 1 and not isinstance(b[0], int):
            return "The extra low bit is a carry input: the bits above it are a + b + carry."
        if not any(b[1:]) and b[0] == _mask(_operands(a[0], "^")[1]):
            return "This is x, or -x computed as ~x + 1 if the repeated bit is high."
    elif _mask(b) and _operands(a[0], "+")[1][:1] == b[:1]:
        return "This is x, or -x computed as ~(x - 1) if the repeated bit is high."
    else:
        below, ones = _operands(b[-1], "&")
        if _mask(ones) and _operands(below[-1], "reduce|")[0] == a[:-1]:
            return "These gates negate if the repeated bit is high: bits above the lowest 1 invert."
    return ""


def _operands(bit: Bit, kind: str) -> list[Word]:
    """Returns the operands of the ``kind`` of operator that drives a bit, or two empty words."""
    return bit[0].operands if isinstance(bit, tuple) and bit[0].kind == kind else [[], []]


def _mask(word: Word) -> Bit | None:
    """Returns the bit that a word repeats, or None if the word is not one repeated bit."""
    return word[0] if len(word) > 1 and len(set(word)) == 1 and isinstance(word[0], tuple) else None


def _without_repeated_notes(lines: list[str]) -> list[str]:
    """Drops each comment that stands above the previous statement too."""
    return [
        line
        for at, line in enumerate(lines)
        if not (line.startswith("//") and at >= 2 and line == lines[at - 2])
    ]


def _attributes(thing: Node | Ram) -> str:
    shown = [f'{k} = "{v}"' if isinstance(v, str) else k for k, v in thing.attributes.items()]
    return f"(* {', '.join(shown)} *)" if shown else ""


def _number(bits: list[int]) -> _Text:
    value = sum(bit << at for at, bit in enumerate(bits))
    digits = f"b{value}" if len(bits) == 1 else f"d{value}" if value < 1024 else f"h{value:x}"
    return _Text(f"{len(bits)}'{digits}")


def _as_test(test: _Text) -> str:
    return re.sub(r"^~(?=[\w\[\]]+$)", "!", test.text)


def _indented(lines: list[str]) -> list[str]:
    return [f"  {line}" for line in lines]


def _wrapped(line: str) -> str:
    margin = " " * (len(line) - len(line.lstrip()) + 6)
    if line.lstrip().startswith("//"):
        margin = margin[4:] + "// "
    wrapper = textwrap.TextWrapper(
        _LINE, "  ", margin, break_long_words=False, break_on_hyphens=False
    )
    return wrapper.fill(line) + "\n"
