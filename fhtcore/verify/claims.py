# amaranth: UnusedElaboratable=no
"""A design under proof, with its claims and covers, and access to its registers and RAMs.

A *claim* is an assertion, which must hold in every run. A *cover* is a condition that some run must
reach. A *step* is a clock on which the pipeline advances. See docs/internals/proofs.md.
"""

import traceback
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from amaranth import Cat, ClockDomain, Const, Elaboratable, Module, Mux, Signal, Value
from amaranth.back import rtlil
from amaranth.hdl import ShapeLike, ValueLike

from fhtcore.checks import ceil_log2
from fhtcore.elaboration.design import Elaborated, RamPort
from fhtcore.rtl.basics.logic import chosen
from fhtcore.rtl.fpga.tiles import TiledRam


class Claim(NamedTuple):
    place: str  # The file and the line at which the claim is made.
    is_broken: Value


class Claims:
    """An elaborated design, together with the claims and the covers that are made about it.

    The *properties* are the claims, the covers and the logic that computes them. They are built in
    the module ``m``. A path that names a part is relative to the submodule ``core`` of ``top``.

    A subclass sets ``counts``, which is high on the clocks on which the claims are checked, and
    ``waiting``, which is high on the clocks that are stalls.
    """

    arbitrary = "the design's"  # This selects the registers that start in any state.
    # If this is set, the solver searches for a run that reaches the covers when random runs do not.
    # A proof with assumptions needs the search, because random runs seldom satisfy them.
    searches_for_covers = False

    def __init__(self, top: Elaboratable, clock: Signal, resetting: Value) -> None:
        self.design, self.m = Elaborated(top), Module()
        self.clock, self.resetting = clock, resetting
        self.counts: Value = Const(1)
        self.waiting: Value = Const(0)
        self.claims: list[Claim] = []
        self.covers: list[Signal] = []
        # These submodules are in the design, but the claims say nothing of their arithmetic.
        self.unchecked: list[str] = []
        self._free: list[Signal] = []

    def to_rtlil(self, question: Value) -> str:
        """Returns the design and its properties as RTLIL, with ``question`` as the only output."""
        answer, asked = Signal(len(question)), Module()
        asked.domains.sync = sync = ClockDomain(local=True)
        asked.d.comb += [answer.eq(question), sync.clk.eq(self.clock), sync.rst.eq(self.resetting)]
        asked.submodules.properties = self.m
        both = Module()
        both.submodules.proven, both.submodules.asked = self.design.fragment, asked
        return rtlil.convert(both, name="top", ports=[*self._free, answer], emit_src=False)

    def claim(self, holds: ValueLike, when: ValueLike = 1) -> None:
        self.claims.append(self._stated(self.counts & when & ~Value.cast(holds)))

    def _stated(self, is_broken: Value) -> Claim:
        frame = traceback.extract_stack(limit=3)[0]
        return Claim(f"{Path(frame.filename).name}:{frame.lineno}", self.named(is_broken))

    def cover(self, happens: ValueLike) -> None:
        """Adds a cover: some run from reset must make ``happens`` high.

        Covers show that the claims are not vacuous.
        """
        happened = Signal()
        self.m.d.sync += happened.eq(happened | self.counts & happens)
        self.covers.append(happened)

    def named(self, value: ValueLike) -> Signal:
        """Returns a signal that carries ``value``.

        Amaranth builds an expression's logic again for each use, but builds a signal's only once.
        """
        signal = Signal(Value.cast(value).shape())
        self.m.d.comb += signal.eq(value)
        return signal

    def step(self, register: Value, value: ValueLike, when: ValueLike = 1) -> None:
        """Loads ``value`` into a register of the properties, on each step with ``when`` high."""
        with self.m.If(~self.waiting & when):
            self.m.d.sync += register.eq(value)

    def earlier(self, value: ValueLike, steps: int = 1) -> Value:
        """Returns ``value`` as it was ``steps`` steps ago, or zero if that was before the reset."""
        return self.history(value, steps)[-1]

    def history(self, value: ValueLike, steps: int, when: ValueLike = 1) -> list[Value]:
        """Returns a list of what ``value`` was from 0 to ``steps`` steps ago.

        Only the steps on which ``when`` is high are counted.
        """
        history = [Value.cast(value)]
        for _ in range(steps):
            history.append(Signal(history[0].shape(), name="earlier"))
            self.step(history[-1], history[-2], when)
        return history

    def any_value(self, shape: ShapeLike) -> Signal:
        self._free.append(Signal(shape, name=f"free{len(self._free)}"))
        return self._free[-1]

    def part(self, path: str) -> Any:
        """Returns the component that the submodule at ``path``, such as ``a.b``, was made from."""
        return self.design.component(_full(path))

    def has_part(self, path: str) -> bool:
        place, _, name = _full(path).rpartition(".")
        return name in self.design.submodules(place)

    def memory_ports(self, path: str) -> tuple[tuple[Value, Value], tuple[Value, Value]]:
        """Returns a RAM's write enables and write address, and its read address and read data."""
        ram: Any = self.design.ram(_full(path)) or self.part(path)
        return (ram.write.en, ram.write.addr), (ram.read.addr, ram.read.data)

    def watch(self, path: str, *addresses: Value) -> list[Value]:
        """Cuts a RAM down to the words at ``addresses``, and returns those words.

        A read of any other word returns an arbitrary value, and so does a read of a word that is
        written on the same clock. So whatever is proven with the reduced RAM also holds with a real
        RAM, and the RAM's depth costs the solver nothing. An SPRAM's output also becomes arbitrary
        on a write.
        """
        ram, m = self.design.ram(_full(path)), Module()
        if ram is None:
            return self._watch_tiles(path, self.part(path), addresses)
        write, read = ram.write, ram.read
        words = [Signal(len(write.data), reset_less=True, name="watched") for _ in addresses]
        found: Value = self.any_value(len(write.data))
        for word, address in zip(words, addresses, strict=True):
            is_written = _keep_word(m, word, address[: len(write.addr)], write)
            found = Mux((read.addr == address[: len(write.addr)]) & ~is_written, word, found)
        output = Signal(len(write.data), reset_less=True, name="output")
        with m.If(write.en.any() & (ram.attributes.get("ram_style") == "huge")):
            m.d.sync += output.eq(self.any_value(len(output)))
        with m.Elif(read.en):
            m.d.sync += output.eq(found)
        m.d.comb += read.data.eq(output)
        self.design.replace(_full(path), m)
        return list(words)

    def _watch_tiles(self, path: str, tiled: TiledRam, addresses: Sequence[Value]) -> list[Value]:
        rows = [[self.watch(f"{path}.{name}", *addresses) for name in row] for row in tiled.names]
        bank_bits = slice(ceil_log2(tiled.words), len(tiled.read.addr))
        return [
            chosen([Cat(tile[at] for tile in row) for row in rows], address[bank_bits])
            for at, address in enumerate(addresses)
        ]


def _keep_word(m: Module, word: Signal, address: Value, write: RamPort) -> Value:
    """Makes ``word`` store the writes to ``address``. Returns a flag that marks each such write.

    The flag is high even if only a part of the word is written.
    """
    bits = len(word) // len(write.en)
    for part, enable in enumerate(write.en):
        with m.If((write.addr == address) & enable):
            m.d.sync += word.word_select(part, bits).eq(write.data.word_select(part, bits))
    return (write.addr == address) & write.en.any()


def _full(path: str) -> str:
    return f"core.{path}".removesuffix(".")


def broken(claims: Sequence[Claim]) -> Value:
    """Returns one bit for each claim, which is high while that claim is broken."""
    return Cat(claim.is_broken for claim in claims)
