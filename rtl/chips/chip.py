"""What the cores need to know of a chip family."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from fhtcore.rtl.stages.forms import Forms


BLOCK_OF_18_KBIT = ((512, 36), (1024, 18), (2048, 9), (4096, 4), (8192, 2), (16384, 1))


class Ram(NamedTuple):
    """A kind of RAM: the words and bits that one piece can hold, and its price in LUTs."""

    shapes: tuple[tuple[int, int], ...]
    luts: float

    def pieces(self, depth: int, width: int) -> int:
        return min(-(-depth // words) * -(-width // bits) for words, bits in self.shapes)

    def price(self, depth: int, width: int) -> float:
        return self.luts * self.pieces(depth, width)


@dataclass(frozen=True, kw_only=True)
class Chip:
    title: str
    forms: "Forms"  # How a stage is built on its carry chains.
    has_free_inverters: bool = False
    takes_carry_from_logic: bool = True  # Whether a carry chain may start from a signal.
    block_ram: Ram
    has_slow_block_ram: bool = True  # Whether a read takes as long as a wide adder, or longer.
    repeats_block_writes: bool = False  # Whether a block RAM goes on writing during a stall.
    lut_ram: Ram | None
    # The words and bits of the largest RAM that its tools leave in LUTs, where there is a limit.
    lut_ram_tile: tuple[int, int] | None = None
    writes_parts_of_words: bool = True  # Whether its tools infer that from Verilog-2005.
    longest_shift_register: int  # A delay up to this long needs no RAM and no addresses.
    attributes: dict[str, dict[str, str]]  # For each kind of memory.
    # Attributes that keep a register out of a shift-register LUT, where the chip has those.
    stays_a_flip_flop: dict[str, str] = field(default_factory=dict)
    timescale: str = "none"
