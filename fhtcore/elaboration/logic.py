"""A graph of word-level logic, which folds constants as it is built."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, cast

# A bit is a constant, or one bit of a node. A word is a list of bits, lowest first.
Bit = int | tuple["Node", int]
Word = list[Bit]
# Bit k of these operators depends only on bit k of each operand, and on the select input of "?".
BITWISE = ("~", "&", "|", "^", "?")
ARITHMETIC = ("+", "-")
STORED = ("input", "register", "read")


@dataclass(eq=False)
class Node:
    """An operator, or a value of a kind in ``STORED``. ``section`` is its section's index."""

    kind: str
    width: int
    section: int
    operands: list[Word] = field(default_factory=list)
    name: str = ""
    signed: bool = False
    note: str = ""  # This comment says what a register's tuned logic computes.
    attributes: dict[str, Any] = field(default_factory=dict)

    @cached_property
    def bits(self) -> Word:
        return [(self, at) for at in range(self.width)]

    def inputs(self, low: int, high: int) -> list[Word]:
        """Returns the words from which this node's bits ``[low:high]`` are computed."""
        if self.kind == "?":
            return [self.operands[0], *(word[low:high] for word in self.operands[1:])]
        if self.kind in BITWISE:
            return [word[low:high] for word in self.operands]
        if self.kind in ARITHMETIC:
            return [word[:high] for word in self.operands]
        return self.operands


class Branch(NamedTuple):
    """A choice between two trees. A leaf is a word, or None for no change."""

    test: Bit
    then: "Tree"
    otherwise: "Tree"


Tree = Branch | Word | None


class Run(NamedTuple):
    """The bits ``[low:high]`` of a node, repeated ``copies`` times."""

    node: Node
    low: int
    high: int
    copies: int = 1


def runs(word: Word) -> list[Run | list[int]]:
    """Cuts a word into slices of nodes, repeated bits and constants, lowest first."""
    found: list[Run | list[int]] = []
    start, length = 0, len(word)
    while start < length:
        first, end = word[start], start + 1
        if isinstance(first, int):
            while end < length and isinstance(word[end], int):
                end += 1
            found.append(cast(list[int], word[start:end]))
        elif end < length and word[end] == first:
            while end < length and word[end] == first:
                end += 1
            found.append(Run(first[0], first[1], first[1] + 1, copies=end - start))
        else:
            node, low = first
            while end < length and word[end] == (node, low + end - start):
                end += 1
            found.append(Run(node, low, low + end - start))
        start = end
    return found


def tree_inputs(tree: Tree, low: int, high: int) -> Iterator[Word]:
    if isinstance(tree, Branch):
        yield [tree.test]
        yield from tree_inputs(tree.then, low, high)
        yield from tree_inputs(tree.otherwise, low, high)
    elif tree is not None:
        yield tree[low:high]


class Logic:
    """Builds nodes, and lists them in an order in which each node follows its operands."""

    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self.section = 0
        self._known: dict[tuple, Node] = {}

    def node(self, kind: str, width: int, *operands: Word) -> Word:
        key = (kind, *map(tuple, operands))
        if key not in self._known:
            self._known[key] = Node(kind, width, self.section, list(operands))
            self.nodes.append(self._known[key])
        return self._known[key].bits

    def invert(self, a: Word) -> Word:
        return self._folded("~", _inverted, [a])

    def bitwise(self, kind: str, a: Word, b: Word) -> Word:
        if kind == "^" and all(bit == 1 for bit in b):
            return self.invert(a)

        def fold(x: Bit, y: Bit) -> Bit | None:
            x, y = (y, x) if isinstance(y, int) else (x, y)
            if not isinstance(x, int):
                return None
            if kind == "^":
                return _inverted(y) if x else y
            return y if x == (kind == "&") else x

        return self._folded(kind, fold, [a, b])

    def select(self, test: Bit, then: Word, otherwise: Word) -> Word:
        if isinstance(test, int) or then == otherwise:
            return then if test else otherwise
        if test[0].kind == "~":
            return self.select(self.invert([test])[0], otherwise, then)
        if otherwise in ([0], [0, 0]):  # A flag or a RAM's write enables become AND gates.
            return [self.bitwise("&", [test], [bit])[0] for bit in then]
        return self.node("?", len(then), [test], then, otherwise)

    def add(self, kind: str, a: Word, b: Word) -> Word:
        return self.node(kind, len(a), a, b) if any(b) else a

    def reduce(self, kind: str, a: Word) -> Word:
        """Reduces a word to one bit with the operator ``kind``, which is &, | or ^."""
        bits = [bit for bit in a if bit != (kind == "&")]
        if kind != "^" and any(isinstance(bit, int) for bit in bits):
            return [int(kind == "|")]
        if len(bits) == 2 and len(runs(bits)) == 2:
            return self.bitwise(kind, bits[:1], bits[1:])
        return self.node(f"reduce{kind}", 1, bits) if len(bits) > 1 else bits or [int(kind == "&")]

    def equal(self, a: Word, b: Word) -> Word:
        pairs = [(x, y) for x, y in zip(a, b, strict=True) if x != y]
        if any(isinstance(x, int) and isinstance(y, int) for x, y in pairs):
            return [0]
        if len(pairs) == 1:
            ((x, y),) = pairs
            return [x] if y == 1 else self.invert(self.bitwise("^", [x], [y]))
        return self.node("==", 1, *map(list, zip(*pairs, strict=True))) if pairs else [1]

    def lookup(self, word: Word, index: Word) -> Word:
        """Returns ``word[index]``, which is 0 for an index beyond the word's end."""
        entries = (word + [0] * 2 ** len(index))[: 2 ** len(index)]
        if len(set(entries)) == 1:
            return entries[:1]
        return self.node("[]", 1, self.node("table", len(entries), entries), index)

    def _folded(self, kind: str, fold: Callable[..., Bit | None], words: Sequence[Word]) -> Word:
        simple = [fold(*bits) for bits in zip(*words, strict=True)]
        if None not in simple:
            return [bit for bit in simple if bit is not None]
        computed = self.node(kind, len(simple), *words)
        # A word is kept whole if possible, which is easier to read than a mix of separate bits.
        return [c if s is None or kind != "~" else s for s, c in zip(simple, computed, strict=True)]


def _inverted(bit: Bit) -> Bit | None:
    """Returns the bit's complement if that needs no gate, or else None."""
    if isinstance(bit, int):
        return 1 - bit
    return bit[0].operands[0][bit[1]] if bit[0].kind == "~" else None
