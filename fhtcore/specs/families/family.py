"""The records that describe an FPGA family and its devices."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

BLOCK_OF_18_KBIT = ((512, 36), (1024, 18), (2048, 9), (4096, 4), (8192, 2), (16384, 1))


class RamKind(NamedTuple):
    """A kind of RAM: the shapes, as (words, bits), that one piece can have, and its price in LUTs.

    A block RAM's price is the number of LUTs that a typical device has for each block.
    """

    shapes: tuple[tuple[int, int], ...]
    luts: float

    def pieces(self, depth: int, width: int) -> int:
        return min(-(-depth // words) * -(-width // bits) for words, bits in self.shapes)

    def price(self, depth: int, width: int) -> float:
        return self.luts * self.pieces(depth, width)

    @property
    def bits(self) -> int:
        """The most bits that one piece holds."""
        return max(words * bits for words, bits in self.shapes)


class Device(NamedTuple):
    """One size of FPGA. ``pattern`` matches the start of its part numbers.

    ``luts`` counts logic cells on iCE40. ``block_rams`` counts the family's ``block_ram``, and
    ``lut_rams`` counts its ``lut_ram``. Only some of a device's LUTs can be RAM.
    """

    title: str
    pattern: str
    luts: int
    flip_flops: int
    block_rams: int
    lut_rams: int = 0
    sprams: int = 0


@dataclass(frozen=True, kw_only=True)
class Family:
    """Everything that the cores, the benchmark and the commands know about an FPGA family.

    The patterns are regular expressions, which match a name after ``normalized`` has processed it.
    """

    name: str  # This is the value of a spec's ``chip``.
    title: str
    # The open tools synthesize the named family to measure this one. Most families name themselves.
    measured_as: str
    usual_names: str  # This pattern matches a whole name, such as "artix7".
    # This pattern matches the start of any part number that ``devices`` does not list.
    part_numbers: str | None = None
    # This pattern matches the start of a name whose cells are faster than the open tools assume.
    faster_parts: str | None = None
    devices: tuple[Device, ...]

    # This is "plain", "after_a_lut" or "ice40". It selects how a stage uses the carry chain.
    carry_chain: str = "plain"
    has_free_inverters: bool = False
    takes_carry_from_logic: bool = True  # Whether a carry chain may start from a signal.
    flip_flops_a_lut: int = 1  # The benchmark's area counts this many flip-flops as one LUT.

    block_ram: RamKind
    has_slow_block_ram: bool = True  # Whether a read takes as long as a wide adder, or longer.
    repeats_block_writes: bool = False  # Whether a block RAM goes on writing during a stall.
    lut_ram: RamKind | None
    # This many LUTs store the bits of one LUT RAM. The RAM's price also counts its multiplexers.
    luts_in_a_lut_ram: int = 4
    # This is the largest LUT RAM, as (words, bits). Yosys moves a larger RAM into block RAM.
    lut_ram_tile: tuple[int, int] | None = None
    writes_parts_of_words: bool = True  # Whether the tools infer partial writes from Verilog-2005.
    # The vendor's tool warns of a write to part of a block RAM's word, unless the part is a
    # multiple of one of these widths.
    write_enable_bits: tuple[int, ...] = (1,)
    longest_shift_register: int  # A delay up to this long needs no RAM and no addresses.

    attributes: Mapping[str, Mapping[str, str | int]]  # The Verilog attributes of each kind of RAM.
    # These attributes keep a register out of a shift-register LUT, in a family that has such LUTs.
    stays_a_flip_flop: dict[str, str] = field(default_factory=dict)
    timescale: str = "none"


def without_bypass(**kinds: Mapping[str, str]) -> dict[str, dict[str, str | int]]:
    """Adds the attribute that tells Yosys to build no bypass logic to each kind of RAM."""
    return {kind: {**attributes, "no_rw_check": 1} for kind, attributes in kinds.items()}
