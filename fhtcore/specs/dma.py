"""The layout of a core's samples and results in memory, for a DMA engine."""

from typing import NamedTuple

from fhtcore.checks import ceil_log2, spelled
from fhtcore.errors import BadValue

WIDEST_STREAM = 1024  # AMD's DMA engine accepts streams of up to this many bits.
# These options cannot be combined with `dma`. Each value is the reason that the error states.
CLASHING_OPTIONS = {
    "framed": "a DMA engine uses s_axis_tlast to end a whole transfer",
    "tag_bits": "a DMA engine stores no tags",
    "always_ready": "a DMA engine can stall",
}


class Array(NamedTuple):
    """One stream as an array in memory: ``length`` numbers of ``bits`` bits in each beat."""

    bits: int
    length: int
    is_signed: bool = False

    @property
    def beat_bits(self) -> int:
        """The width of ``tdata``. A beat is padded with zeros to a power of two of bits."""
        return 1 << ceil_log2(self.bits * self.length)


class Scales(NamedTuple):
    """The stream of scales. Each of its beats belongs to ``data_beats`` beats of the output."""

    field: str
    array: Array
    data_beats: int


class MemoryLayout(NamedTuple):
    inputs: Array
    outputs: Array
    scales: Scales | None = None


def integers(width: int, length: int) -> Array:
    """Returns an array of the smallest integer type (8, 16, 32 or 64 bits) that holds a width."""
    return Array(max(8, 1 << ceil_log2(width)), length, is_signed=True)


def samples(width: int, length: int) -> Array:
    """Returns the array of a core's input samples. Hard chips are packed eight to a byte."""
    return Array(1, length) if width == 1 else integers(width, length)


def check_layout(layout: MemoryLayout, lanes: int, how_to_narrow_the_output: str) -> None:
    narrower = {"input": f"give fewer {spelled('lanes')}", "output": how_to_narrow_the_output}
    for side, array in (("input", layout.inputs), ("output", layout.outputs)):
        bits = array.bits * array.length
        if array.beat_bits > WIDEST_STREAM:
            raise BadValue(
                f"with {spelled('dma')}, the {side} would be {array.beat_bits} bits wide, "
                f"and a DMA engine takes at most {WIDEST_STREAM}; {narrower[side]}"
            )
        if array.bits != 1 << ceil_log2(array.bits):
            raise BadValue(f"{spelled('dma')} needs numbers of 2^n bits, not of {array.bits}")
        if bits < 8:
            raise BadValue(
                f"with {spelled('dma')}, an {side} beat must hold whole bytes, so "
                f"{spelled('lanes')} must be at least {lanes * 8 // bits}, not {lanes}"
            )
