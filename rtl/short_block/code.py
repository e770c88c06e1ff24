"""The tables that map the short block code onto a transform: each chip's position and masks."""

from amaranth import Cat, Value

from fhtcore.checks import log2
from fhtcore.specs.short_block import FEWEST_MESSAGE_BITS, MOST_MESSAGE_BITS, SHORT_BLOCK_BASIS
from fhtcore.specs.short_block import SHORT_BLOCK_CHIPS as CHIPS

PLACE_BITS = log2(CHIPS)
INDEX_BITS = MOST_MESSAGE_BITS - 1  # This counts all bits of a message but bit 0, the sign.


def _basis_bits(chip: int, first: int) -> int:
    """Returns bit ``chip`` of the five basis words that start at word ``first``."""
    words = SHORT_BLOCK_BASIS[first : first + PLACE_BITS]
    return sum((word >> chip & 1) << bit for bit, word in enumerate(words))


# Basis words 1 to 5 set each chip's position in the transform, and words 6 to 10 are the masks.
CHIP_AT = sorted(range(CHIPS), key=lambda chip: _basis_bits(chip, 1))
MASKS_AT = [_basis_bits(chip, 1 + PLACE_BITS) for chip in CHIP_AT]


def unused_bits(bits: Value) -> Value:
    """Returns a mask of the index bits that a message of length ``bits`` does not have.

    The index bits are the bits of a message above its sign bit.
    """
    return Cat(
        bits.matches(*range(k)) if k > FEWEST_MESSAGE_BITS else 0
        for k in range(2, MOST_MESSAGE_BITS + 1)
    )
