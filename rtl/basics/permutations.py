"""Reorderings that are linear over GF(2), and so cost only XOR gates."""

from collections.abc import Callable

from amaranth import Cat, Const, Value

from fhtcore.checks import log2


def natural_index(position: int, size: int, order: str) -> int:
    """Returns the natural index of the output at ``position`` in sequency or dyadic order."""
    if order == "sequency":
        position ^= position >> 1
    return int(f"{position:0{log2(size)}b}"[::-1], 2)


def linear_map(value: Value, function: Callable[[int], int]) -> Value:
    """Returns ``function(value)``, built from XOR gates. ``function`` must be linear over GF(2)."""
    images = [function(1 << bit) for bit in range(len(value))]
    bits = max(len(value), max(images).bit_length())
    terms = [[value[k] for k, image in enumerate(images) if image >> b & 1] for b in range(bits)]
    return Cat(Cat(term).xor() if term else Const(0) for term in terms)
