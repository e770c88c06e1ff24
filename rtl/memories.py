"""The one buffer and the one delay line. Each picks its resource by chip, depth and width."""

from dataclasses import dataclass

from amaranth import Const, Module, Signal, Value
from amaranth.lib import memory

from fhtcore.specs import Spec
from fhtcore.specs.stages import USUAL_RAM_DEPTH, Stages

from .chips import Chip, chip_named
from .counters import count_to
from .parts import BULK, UNFROZEN, staged

# A loop through RAM can take four steps: a register, the write, the read, and a register.
SHORTEST_RAM_LOOP = 4


@dataclass(frozen=True)
class Memories:
    """``ram_depth`` and ``ram_style`` are the user's, which overrule the chip."""

    chip: Chip
    ram_depth: int | None = None
    ram_style: str | None = None

    @classmethod
    def of(cls, stages: Stages) -> "Memories":
        return cls(chip_named(stages.chip), stages.ram_depth, stages.ram_style)

    @classmethod
    def of_core(cls, spec: Spec) -> "Memories":
        return cls.of(spec.stages) if spec.stages else cls(chip_named(spec.chip))

    def buffer_kind(self, depth: int, width: int, *, one_port: bool = False) -> str:
        """One of registers, distributed, block and spram."""
        lut_ram = self.chip.lut_ram
        if self._is_asked_for(depth):
            style = self.ram_style or "block"
            if style == "spram" and not one_port:
                return "block"
            return style
        if lut_ram is None or self.ram_style == "distributed":
            is_left_to_us = self.ram_depth is None and self.ram_style is None
            return "block" if is_left_to_us and depth >= USUAL_RAM_DEPTH else "registers"
        if depth <= 2:
            return "registers"
        if self.ram_depth or lut_ram.price(depth, width) <= self.chip.block_ram.price(depth, width):
            return "distributed"
        return "block"

    def line_kind(self, depth: int, width: int) -> str | None:
        """The kind of RAM for a delay, or None for a shift register."""
        if depth <= self.chip.longest_shift_register and not self._is_asked_for(depth):
            return None
        kind = self.buffer_kind(depth, width)
        return None if kind == "registers" or depth == 1 else kind

    def _is_asked_for(self, depth: int) -> bool:
        has_say = self.ram_depth is not None or self.ram_style is not None
        return has_say and depth >= (self.ram_depth or USUAL_RAM_DEPTH)

    def add_buffer(
        self,
        m: Module,
        name: str,
        width: int,
        depth: int,
        *,
        parts: int = 1,
        one_port: bool = False,
    ) -> tuple[memory.WritePort, memory.ReadPort]:
        """A RAM with one write port and one read port, and ``parts`` write enables.

        The caller must never use a word that is read while it is written. Synthesis is told so,
        and adds no bypass logic. With ``one_port``, the caller never does both on one step.
        """
        kind, attributes = self.buffer_kind(depth, width, one_port=one_port), self.chip.attributes
        attrs = attributes.get(kind, attributes["block"]) | {"no_rw_check": 1}
        m.submodules[name] = words = memory.Memory(shape=width, depth=depth, init=[], attrs=attrs)
        # A single-port RAM loses its output when it writes, so it must not write during a stall.
        domain = BULK if kind == "spram" else UNFROZEN
        write = words.write_port(domain=domain, granularity=width // parts)
        return write, words.read_port(domain=BULK)

    def delayed(self, m: Module, word: Value, steps: int, count: Value | None = None) -> Value:
        """``word``, ``steps`` later, from a register.

        A RAM has a counter of its own, unless it is given a ``count`` of the steps modulo
        ``steps``. That must then be at least ``SHORTEST_RAM_LOOP``.
        """
        depth = steps - 2 if count is None else steps
        kind = self.line_kind(depth, len(word))
        if kind is None:
            return staged(m, word, steps, name="line")
        entering = staged(m, word, name="entering")
        write, read = self.add_buffer(m, "line", len(word), depth)
        # A block RAM's output is slow, so another register follows it.
        registers_after = 1 if kind == "block" or count is None else 0
        if count is None:
            count = Signal(range(depth), name="oldest")
            count_to(m, count, depth, Const(1), "wraps")
        lag = depth + 2 + registers_after - steps
        m.d.comb += [
            read.addr.eq(count),
            write.addr.eq(staged(m, count, lag, name="newest")),
            write.data.eq(entering),
            write.en.eq(1),
        ]
        return staged(m, read.data, registers_after, name="leaving")
