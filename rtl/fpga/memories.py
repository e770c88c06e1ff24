"""The buffer and the delay line that every core uses.

Each picks registers or a kind of RAM, according to the FPGA family, the depth and the width.
"""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from amaranth import Const, Module, Signal, Value
from amaranth.hdl import ValueLike
from amaranth.lib import memory

from fhtcore.checks import is_power_of_two
from fhtcore.rtl.basics.counters import count_to
from fhtcore.rtl.basics.registers import load, staged, staged_registers
from fhtcore.rtl.basics.stalls import bulk, unfrozen
from fhtcore.rtl.fpga.buffers import Buffer, record_buffer
from fhtcore.rtl.fpga.tiles import Ports, TiledRam
from fhtcore.specs import Spec
from fhtcore.specs.families import FAMILIES
from fhtcore.specs.families.family import Family
from fhtcore.specs.stages import USUAL_RAM_DEPTH, Stages

# A loop through RAM can take four steps: a register, the write, the read, and a register.
SHORTEST_RAM_LOOP = 4
# A RAM's address logic costs this many LUTs. Even with that cost, a short delay line takes fewer
# LUTs as a RAM than as a shift register, if its words are wide enough.
_LUTS_FOR_ADDRESSES = 12
_SHORTEST_SHIFT_LUT = 3  # Synthesis builds a shorter shift register from flip-flops.


class AddressCounter(NamedTuple):
    """The counter of a delay line in RAM. ``wraps`` is high while ``oldest`` is ``depth - 1``."""

    oldest: Value
    wraps: Value
    depth: int


class DelayLine(NamedTuple):
    """A delay line's output, and its counter for the proofs, if the line is a RAM."""

    o: Value
    counter: AddressCounter | None = None


@dataclass(frozen=True)
class Memories:
    """Chooses the resource for each buffer and delay line on one FPGA family, and builds them.

    ``ram_depth`` and ``ram_style`` are the user's options. They override the family's own choice.
    """

    chip: Family
    ram_depth: int | None = None
    ram_style: str | None = None

    @classmethod
    def of(cls, stages: Stages) -> "Memories":
        return cls(FAMILIES[stages.chip], stages.ram_depth, stages.ram_style)

    @classmethod
    def of_core(cls, spec: Spec) -> "Memories":
        return cls.of(spec.stages) if spec.stages else cls(FAMILIES[spec.chip])

    def buffer_kind(self, depth: int, width: int, *, parts: int = 1, one_port: bool = False) -> str:
        """Returns the resource for a buffer: "registers", "distributed", "block" or "spram"."""
        lut_ram = self.chip.lut_ram
        if self._is_asked_for(depth):
            style = self.ram_style or "block"
            if style == "spram" and not one_port:
                return "block"
            return style
        if lut_ram is None or self.ram_style == "distributed":
            is_left_to_us = self.ram_depth is None and self.ram_style is None
            return "block" if is_left_to_us and depth >= USUAL_RAM_DEPTH else "registers"
        if depth < USUAL_RAM_DEPTH:
            return "registers"
        separate = self._separate_rams(parts)
        in_blocks = separate * self.chip.block_ram.price(depth, width // separate)
        if self.ram_depth or lut_ram.price(depth, width) <= in_blocks:
            return "distributed"
        return "block"

    def line_kind(self, depth: int, width: int) -> str | None:
        """Returns the kind of RAM for a delay line, or None if it should be a shift register."""
        is_short = depth <= self.chip.longest_shift_register and not self._is_asked_for(depth)
        if is_short and self.price(depth, width) + _LUTS_FOR_ADDRESSES >= width:
            return None
        kind = self.buffer_kind(depth, width)
        return None if kind == "registers" or depth == 1 else kind

    def is_loop_in_ram(self, span: int, width: int) -> bool:
        """Returns whether the delay line of a stage, which closes a loop, is a RAM."""
        return span >= SHORTEST_RAM_LOOP and self.line_kind(span, width) is not None

    def price(self, depth: int, width: int) -> float:
        """Returns the cost of a buffer, in LUTs."""
        kind = self.buffer_kind(depth, width)
        ram = {"block": self.chip.block_ram, "distributed": self.chip.lut_ram}.get(kind)
        return ram.price(depth, width) if ram else depth * width

    def is_slow_to_read(self, depth: int, width: int) -> bool:
        """Returns whether even one LUT after the buffer's output would be the critical path."""
        return self.chip.has_slow_block_ram and self.buffer_kind(depth, width) == "block"

    def depth_with_no_multiplexer(self, depth: int, width: int) -> int:
        """Returns ``depth``, reduced if necessary so that the buffer needs no output multiplexer.

        If the buffer would be built from several LUT RAMs, the result is the depth of one of them.
        """
        lut_ram = self.chip.lut_ram
        is_ours = self.ram_depth is None and self.ram_style is None
        if lut_ram and is_ours and self.buffer_kind(depth, width) == "distributed":
            return min(depth, max(words for words, _ in lut_ram.shapes))
        return depth

    def padded_part(self, depth: int, bits: int, parts: int) -> int:
        """Returns the width in which a buffer should store each of a word's ``parts`` parts.

        In block RAM, a part of ``bits`` bits is padded to whole write enables, unless that would
        take more RAM than a separate RAM for each part.
        """
        if self.buffer_kind(depth, parts * bits, parts=parts) != "block":
            return bits
        padded = min(-(-bits // unit) * unit for unit in self.chip.write_enable_bits)
        pieces = self.chip.block_ram.pieces
        return padded if pieces(depth, parts * padded) <= parts * pieces(depth, bits) else bits

    def _separate_rams(self, parts: int) -> int:
        """Counts a buffer's RAMs. An FPGA that writes only whole words needs one for each part."""
        return 1 if self.chip.writes_parts_of_words else parts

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
    ) -> Ports:
        """Adds a RAM with ``parts`` write enables, and returns its write port and its read port.

        The caller must never use a word that is read while it is being written. Synthesis is told
        so, and adds no bypass logic. With ``one_port``, the caller also promises never to read and
        write on the same step.

        The RAM's output must hold during a stall, so writes stop then. A single-port RAM loses its
        output on any write, and the output of an Intel MLAB may change if the address that it last
        read is written. An iCE40's block RAM is the exception: its output holds anyway, so it
        repeats the pending write during a stall (``repeats_block_writes``).
        """
        kind = self.buffer_kind(depth, width, parts=parts, one_port=one_port)
        separate = self._separate_rams(parts)
        for _ in range(separate):
            record_buffer(Buffer(kind, depth, width // separate))
        banks, slices = self._tiles(kind, depth, width // parts, parts)
        if banks * slices == 1 and (parts == 1 or self.chip.writes_parts_of_words):
            return self._add_memory(m, name, width, depth, kind=kind, parts=parts)
        add_ram = partial(self._add_memory, kind=kind, parts=1)
        tiled = TiledRam(add_ram, width, depth, parts=parts, slices=slices, banks=banks)
        m.submodules[name] = tiled
        return tiled.write, tiled.read

    def add_ram(
        self,
        m: Module,
        name: str,
        depth: int,
        word: Value,
        write_at: Value,
        read_at: Value,
        writes: ValueLike = 1,
    ) -> Value:
        """Adds a buffer that stores ``word``. Returns the word that was read one step ago."""
        write, read = self.add_buffer(m, name, len(word), depth)
        m.d.comb += [write.data.eq(word), write.en.eq(writes)]
        m.d.comb += [write.addr.eq(write_at), read.addr.eq(read_at)]
        return read.data

    def _tiles(self, kind: str, depth: int, bits: int, parts: int) -> tuple[int, int]:
        """Returns the number of banks in a buffer, and of slices in each part of its word.

        Banks need a multiplexer after the RAMs' outputs. Only the frame buffer has time for it.
        """
        if kind != "distributed" or self.chip.lut_ram_tile is None:
            return 1, 1
        tile_words, tile_bits = self.chip.lut_ram_tile
        if depth * bits <= tile_words * tile_bits or (depth > tile_words and parts == 1):
            return 1, 1
        banks = -(-depth // tile_words)
        return banks, -(-bits // (tile_bits * tile_words * banks // depth))

    def _add_memory(
        self, m: Module, name: str, width: int, depth: int, *, kind: str, parts: int
    ) -> Ports:
        attributes = self.chip.attributes
        attrs = dict(attributes.get(kind, attributes["block"]))
        m.submodules[name] = words = memory.Memory(shape=width, depth=depth, init=[], attrs=attrs)
        domain = unfrozen() if kind == "block" and self.chip.repeats_block_writes else bulk()
        write = words.write_port(domain=domain, granularity=width // parts)
        return write, words.read_port(domain=bulk())

    def shifted(self, m: Module, word: Value, steps: int, *, name: str) -> Value:
        """Returns ``word`` delayed by ``steps``, by a shift register that ends in flip-flops."""
        return [word, *self.shift_register(m, word, steps, name)][-1]

    def shift_register(self, m: Module, word: Value, steps: int, name: str) -> list[Value]:
        """Returns all the registers of ``shifted``, from first to last."""
        if steps < _SHORTEST_SHIFT_LUT:
            return staged_registers(m, word, steps, name=name)
        registers = staged_registers(m, word, steps - 1, name=name)
        return [*registers, self.in_flip_flops(m, registers[-1], name=name)]

    def in_flip_flops(self, m: Module, word: Value, *, name: str) -> Value:
        """Returns ``word`` delayed by one step, in a register that stays in flip-flops.

        Synthesis may not merge this register with earlier ones into a shift-register LUT. Such a
        LUT has five times the clock-to-output delay, so it should feed no logic.
        """
        attrs = self.chip.stays_a_flip_flop
        return load(m, Signal(word.shape(), reset_less=True, name=name, attrs=attrs), word)

    def delay_line(
        self, m: Module, word: Value, steps: int, *, is_registered: bool = False
    ) -> DelayLine:
        """Adds a line that delays ``word`` by ``steps``. Its output comes from a register.

        If ``word`` already ``is_registered``, no register is added before a RAM.
        """
        before = 0 if is_registered else 1
        depth = steps - 1 - before
        kind = self.line_kind(depth, len(word))
        if kind is None:
            return DelayLine(self.shifted(m, word, steps, name="line"))
        # A block RAM's output is slow, so another register follows it. Without that register, the
        # RAM needs `depth + 1` words. So any other RAM gets the register too if `depth` is a power
        # of two, where one more word could double its size.
        after = 1 if kind == "block" or is_power_of_two(depth) else 0
        depth = steps - before - after
        oldest = Signal(range(depth))
        counter = AddressCounter(oldest, count_to(m, oldest, depth, Const(1), "wraps"), depth)
        entering, newest = (
            staged(m, word, before, name="entering"),
            staged(m, oldest, name="newest"),
        )
        leaving = self.add_ram(m, "line", depth, entering, write_at=newest, read_at=oldest)
        return DelayLine(staged(m, leaving, after, name="leaving"), counter)
