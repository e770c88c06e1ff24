"""The number formats and the scaling of the rotate core, written down again for the proofs.

The gateware and the model both take these facts from ``fhtcore.specs``. A statement that did the
same would share any mistake in them, so this module derives them from the manual and the standards.
"""

from fractions import Fraction
from math import isqrt
from typing import NamedTuple

from fhtcore.errors import BadValue

SCALE_BIAS, NAN_SCALE = 127, 255  # An MX scale is an E8M0 number.


class Float(NamedTuple):
    """A float format, which has a sign, an exponent field and a fraction.

    ``largest`` is the largest finite value. If it is None, the format has IEEE 754's infinity.
    """

    exponent_bits: int
    fraction_bits: int
    bias: int
    largest: Fraction | None = None
    is_twos_complement: bool = False

    @property
    def least_exponent(self) -> int:
        return 1 - self.bias

    @property
    def largest_code(self) -> int:
        """The code, without its sign, that an overflow gives."""
        if self.largest is None:
            return 2**self.exponent_bits - 1 << self.fraction_bits
        field = self.top_exponent + self.bias
        return (field - 1 << self.fraction_bits) + self.largest_significand

    @property
    def top_exponent(self) -> int:
        """The exponent of ``largest``, which the MX standard calls emax."""
        assert self.largest
        return int(self.largest).bit_length() - 1

    @property
    def largest_significand(self) -> int:
        assert self.largest
        return int(self.largest * Fraction(2) ** (self.fraction_bits - self.top_exponent))

    @property
    def quiet_nan(self) -> int:
        return self.largest_code + 2 ** (self.fraction_bits - 1)


class Integer(NamedTuple):
    """An integer format, which maps a block's largest magnitude to the integer ``full_scale``.

    ``full_scale`` may be negative.
    """

    full_scale: int


FLOAT16 = Float(5, 10, bias=15)
FLOATS = {"bf16": Float(8, 7, bias=127), "fp16": FLOAT16, "fp32": Float(8, 23, bias=127)}
_OUTPUTS: dict[str, Float | Integer] = {
    "mxfp4": Float(2, 1, bias=1, largest=Fraction(6)),
    "mxfp8": Float(4, 3, bias=7, largest=Fraction(448)),
    # The magnitudes of mxint8 are evenly spaced, like those of a float with one exponent bit.
    "mxint8": Float(1, 6, bias=1, largest=Fraction(127, 64), is_twos_complement=True),
    "int4": Integer(-8),
    "int8": Integer(127),
    **FLOATS,
}


def output_format(name: str) -> Float | Integer:
    if name not in _OUTPUTS:
        raise BadValue(f"the proofs have no statement of {name}; add it to {__name__}")
    return _OUTPUTS[name]


def inverse_root(size: int) -> tuple[int, int]:
    """Returns the bfloat16 nearest to 1 / sqrt(size), as an odd number and an exponent of two."""
    places = 0
    while 4**places < 4 ** FLOATS["bf16"].fraction_bits * size:
        places += 1
    # The root is computed with one more bit than is kept, and that bit rounds it.
    significand = (isqrt(4 ** (places + 1) // size) + 1) // 2
    while significand % 2 == 0:
        significand, places = significand // 2, places - 1
    return significand, -places
