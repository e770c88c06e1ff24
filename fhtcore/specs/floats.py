"""The floating-point formats that the rotate core takes and gives."""

from typing import NamedTuple

MX_BLOCK = 32  # Values that share a scale.
SCALE_BIAS = 127
NAN_SCALE = 255
SCALE_RULES = ("floor", "ceil")  # The standard's, and the one at which no element saturates.
BF16_NAN = 0x7FC0


class Format(NamedTuple):
    """Below its sign, a code counts up through the magnitudes, from the subnormals on."""

    bits: int
    fraction_bits: int
    least_exponent: int  # Of a normal value.
    top_exponent: int  # The standard's emax.
    largest_code: int  # To which an overflow goes.

    @property
    def exponent_bits(self) -> int:
        return self.bits - 1 - self.fraction_bits

    @property
    def largest_significand(self) -> int:
        """Of the largest code, with its leading bit."""
        return 1 << self.fraction_bits | self.largest_code % (1 << self.fraction_bits)


BF16 = Format(16, 7, -126, 127, 0x7F80)
IN_FORMATS = {"bf16": BF16, "fp16": Format(16, 10, -14, 15, 0x7C00)}
OUT_FORMATS = {
    "mxfp4": Format(4, 1, 0, 2, 0x7),
    "mxfp8": Format(8, 3, -6, 8, 0x7E),
    "mxint8": Format(8, 6, 0, 0, 0x7F),  # Its negative values are in two's complement.
    "bf16": BF16,
}
