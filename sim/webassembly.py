"""Writes a circuit as a WebAssembly module that simulates it clock by clock."""

from collections import Counter
from collections.abc import Iterable, Iterator
from graphlib import CycleError, TopologicalSorter
from string import Formatter
from typing import NamedTuple

from fhtcore.errors import ToolError
from fhtcore.sim.circuit import WORD_BITS, Bits, Circuit, Domain, Formula, Word, constant, words_of

# The compiler's time grows faster than the length of a function, so functions are kept short.
_CHARACTERS_A_FUNCTION = 30_000
_LONGEST_INLINED_FORMULA = 2_000
# This number, divided by the length of the module's text, is the number of clocks in a call. A call
# then takes tens of milliseconds, and Python can handle Ctrl-C after each.
_CHARACTERS_A_CALL = 2_000_000_000
_MOST_CLOCKS_A_CALL = 1 << 16
_MOST_BYTES = 1 << 31
_PAGE_BYTES = 1 << 16

# Each turn of the loop is one clock of the main domain, whose inputs and outputs are row `$row` of
# the ports' arrays. The fast domain has its edges in between, while the main one holds still.
_MODULE = """(module
(memory (export "memory") {pages} {pages})
(global (export "clocks_a_call") i32 (i32.const {clocks_a_call}))
(global $fast_edges (mut f64) (f64.const 0))
{definitions}
(func (export "run") (param $rows i32) (param $fast_ratio f64) (local $row i32)
  (loop $clock
    {main_logic}
    (global.set $fast_edges (f64.add (global.get $fast_edges) (local.get $fast_ratio)))
    (block $done (loop $fast_clock
      (br_if $done (f64.lt (global.get $fast_edges) (f64.const 1)))
      {fast_logic} {fast_edge}
      (global.set $fast_edges (f64.sub (global.get $fast_edges) (f64.const 1)))
      (br $fast_clock)))
    {main_edge}
    (local.set $row (i32.add (local.get $row) (i32.const 1)))
    (br_if $clock (i32.lt_u (local.get $row) (local.get $rows))))))
"""


class _Run(NamedTuple):
    """The slice ``word[low:high]``, sign-extended to ``width``, shifted left by ``position``."""

    word: Word
    low: int
    high: int
    width: int
    position: int


class LoopOfWords(Exception):
    """A word depends on itself. Its single bits may still have no loop."""


def simulator_text(circuit: Circuit, inputs: Iterable[str], outputs: Iterable[str]) -> str:
    """Returns the module. Its function ``run`` simulates up to ``clocks_a_call`` clocks.

    Each port has an array in the module's memory, with one row of whole bytes for each clock. The
    module exports the array's address as the global ``port.NAME``.
    """
    loads, stores = [], []
    for name in inputs:
        for row, bits in _rows(circuit, name):
            word = circuit.add_word(bits)
            value = f"{row} i64.load {_mask(word.width)} i64.and"
            loads.append(f"i32.const {word.address} {value} i64.store")
    for name in outputs:
        # A store of 8 bytes may overwrite the start of the next row, which the next clock rewrites.
        stores += [Formula(f"{row} {{A}} i64.store", {"A": b}) for row, b in _rows(circuit, name)]
    main_logic, main_edge = _clock_cycle(circuit, circuit.main, stores)
    fast_logic, fast_edge = _clock_cycle(circuit, circuit.fast, [])

    definitions: list[str] = []
    calls = [_add_functions(definitions, logic) for logic in (loads + main_logic, fast_logic)]
    clocks = min(_MOST_CLOCKS_A_CALL, _CHARACTERS_A_CALL // sum(map(len, definitions)) + 1)
    for name in (*inputs, *outputs):
        array = circuit.allocate(clocks * _row_bytes(circuit, name) + 8)
        definitions.append(f'(global ${name} (export "port.{name}") i32 (i32.const {array}))')
    for address, number in circuit.initial.items():
        escaped = "".join(f"\\{byte:02x}" for byte in number.to_bytes(8, "little"))
        definitions.append(f'(data (i32.const {address}) "{escaped}")')
    if circuit.size > _MOST_BYTES:
        raise ToolError(
            f"the design is too large to simulate: its state takes {circuit.size >> 20} MiB, "
            f"and the limit is {_MOST_BYTES >> 20} MiB"
        )
    return _MODULE.format(
        pages=-(-circuit.size // _PAGE_BYTES),
        clocks_a_call=clocks,
        definitions="\n".join(definitions),
        main_logic=calls[0],
        main_edge=main_edge,
        fast_logic=calls[1],
        fast_edge=fast_edge,
    )


def _row_bytes(circuit: Circuit, port: str) -> int:
    return -(-len(circuit.ports[port]) // 8)


def _rows(circuit: Circuit, port: str) -> Iterator[tuple[str, Bits]]:
    """Yields a pair for each word of a port: the code for its address, and its bits."""
    row = f"local.get $row i32.const {_row_bytes(circuit, port)} i32.mul global.get ${port} i32.add"
    for number, bits in enumerate(words_of(circuit.ports[port])):
        yield f"{row} i32.const {8 * number} i32.add", bits


def _clock_cycle(
    circuit: Circuit, domain: Domain, statements: list[Formula]
) -> tuple[list[str], str]:
    """Returns the statements that prepare an edge of the domain's clock, and the edge itself.

    The next value of each register waits in a second array until the edge.
    """
    size = 8 * len(domain.registers)
    waiting, statements = circuit.allocate(size), list(statements)
    for number, value in enumerate(domain.registers.values()):
        statements.append(
            Formula(f"i32.const {waiting + 8 * number} {{A}} i64.store", {"A": value})
        )
    first = min((word.address for word in domain.registers), default=0)
    edge = f"i32.const {first} i32.const {waiting} i32.const {size} memory.copy"
    return _Logic(circuit, statements + domain.writes).texts, edge


class _Logic:
    """Turns statements into ``texts``: the code for their operands, and then their own code.

    A word that is used only once is computed where it is used. Any other word is stored first.
    """

    def __init__(self, circuit: Circuit, statements: list[Formula]) -> None:
        self._drivers = circuit.drivers
        self._uses: Counter[Word] = Counter()
        self._inlined: dict[Word, str] = {}
        self.texts: list[str] = []
        for word in self._in_order(statements):
            assert word.formula
            text = self._filled(word.formula, word.width)
            # A RAM read is never inlined, so that it happens before this clock's writes.
            is_short = len(text) <= _LONGEST_INLINED_FORMULA and not word.reads_a_ram
            if self._uses[word] == 1 and is_short:
                self._inlined[word] = text
            else:
                self.texts.append(f"i32.const {word.address} {text} i64.store")
        self.texts += map(self._filled, statements)

    def _in_order(self, statements: list[Formula]) -> list[Word]:
        """Returns the words of logic that the statements need, each after its own operands."""
        needs: dict[Word, list[Word]] = {}
        pending = [word for statement in statements for word in self._count_uses(statement)]
        while pending:
            if (word := pending.pop()) not in needs and word.formula:
                needs[word] = self._count_uses(word.formula)
                pending += needs[word]
        while True:
            try:
                return list(TopologicalSorter(needs).static_order())
            except CycleError as error:
                loop = error.args[1]
                if any(word.width > 1 for word in loop):
                    raise LoopOfWords from None
                # A damaged bitstream can hold a loop of gates. When the loop is cut, one gate reads
                # a stored value from the clock before, and the simulation goes on.
                needs[loop[1]].remove(loop[0])
                self._uses[loop[0]] += 1

    def _count_uses(self, statement: Formula) -> list[Word]:
        """Notes each word of logic that the statement reads, and returns those words."""
        names = [name for _, name, _, _ in Formatter().parse(statement.text)]
        operands = [statement.operands[name] for name in names if name in statement.operands]
        words = [run.word for bits in operands for run in self._runs(bits) if run.word.formula]
        self._uses.update(words)
        return words

    def _filled(self, statement: Formula, width: int = 0) -> str:
        values = {name: self._value(bits) for name, bits in statement.operands.items()}
        return statement.text.format(mask=_mask(width), **values)

    def _runs(self, bits: Bits) -> Iterator[_Run]:
        sources, start = [*map(self._drivers.get, bits), None], 0
        while start < len(bits):
            end = start + 1
            if source := sources[start]:
                word, low = source
                while sources[end] == (word, low + end - start):
                    end += 1
                high = low + end - start
                while sources[end] == (word, high - 1):
                    end += 1
                yield _Run(word, low, high, end - start, start)
            start = end

    def _value(self, bits: Bits) -> str:
        terms = [self._term(run) for run in self._runs(bits)]
        if constant(bits) or not terms:
            terms.append(f"i64.const {constant(bits)}")
        return terms[0] + "".join(f" {term} i64.or" for term in terms[1:])

    def _term(self, run: _Run) -> str:
        word, low, high, width, position = run
        text = self._inlined.get(word) or f"i32.const {word.address} i64.load"
        is_extended = width > high - low
        if is_extended:
            text += f" i64.const {WORD_BITS - high} i64.shl"
            text += f" i64.const {WORD_BITS - high + low} i64.shr_s"
        elif low:
            text += f" i64.const {low} i64.shr_u"
        if is_extended or high < word.width:
            text += f" {_mask(width)} i64.and"
        return f"{text} i64.const {position} i64.shl" if position else text


def _mask(width: int) -> str:
    return f"i64.const {(1 << width) - 1}"


def _add_functions(definitions: list[str], statements: list[str]) -> str:
    """Adds the statements to ``definitions`` as short functions, and returns the calls to those."""
    bodies: list[str] = []
    for statement in statements:
        if not bodies or len(bodies[-1]) > _CHARACTERS_A_FUNCTION:
            bodies.append("")
        bodies[-1] += f"{statement}\n"
    calls = []
    for body in bodies:
        calls.append(f"(call $part{len(definitions)} (local.get $row))")
        definitions.append(f"(func $part{len(definitions)} (param $row i32)\n{body})")
    return " ".join(calls)
