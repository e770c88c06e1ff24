"""The short block code as a transform: each chip's place in it, and its masks."""

from amaranth import Cat, Value

from fhtcore.checks import log2
from fhtcore.specs.short_block import (
    FEWEST_MESSAGE_BITS,
    MOST_MESSAGE_BITS,
    SHORT_BLOCK_BASIS,
)
from fhtcore.specs.short_block import SHORT_BLOCK_CHIPS as CHIPS

PLACE_BITS = log2(CHIPS)
INDEX_BITS = MOST_MESSAGE_BITS - 1  # All of a message but its sign.


def _basis_bits(chip: int, first: int) -> int:
    """The chip's bit of five basis words, from word ``first`` on."""
    words = SHORT_BLOCK_BASIS[first : first + PLACE_BITS]
    return sum((word >> chip & 1) << bit for bit, word in enumerate(words))


# Words 1 to 5 give each chip its place in the transform, and words 6 to 10 are the masks.
CHIP_AT = sorted(range(CHIPS), key=lambda chip: _basis_bits(chip, 1))
MASKS_AT = [_basis_bits(chip, 1 + PLACE_BITS) for chip in CHIP_AT]


def unused_bits(bits: Value) -> Value:
    """Marks the bits of a message, after its sign, that one of length ``bits`` does not have."""
    return Cat(
        bits.matches(*range(k)) if k > FEWEST_MESSAGE_BITS else 0
        for k in range(2, MOST_MESSAGE_BITS + 1)
    )
