"""The latency of each part of the rotate core.

The gateware builds each part to these figures, the cycle model adds them up, and the spec sizes the
core's queues by them. They are counted in steps, which are clocks on which the pipeline advances.
They are the same on every FPGA.
"""

from dataclasses import dataclass

from fhtcore.checks import ceil_log2, log2

from .adder_chains import Step
from .floats import FP16, Format, IntegerFormat, MxFormat

ROUNDING_STEPS = 2  # These steps turn a significand and its exponent into a rounded code.
LONGEST_SUBNORMAL_SHIFT = 15  # This shift leaves nothing of a float16's significand.


def shifter_steps(longest: int) -> int:
    """Returns the steps of a barrel shifter, which takes two bits of the amount on each step."""
    return -(-longest.bit_length() // 2)


def normalizing_steps(longest: int) -> int:
    """Returns the steps that it takes to find a word's leading one, and to shift by its place."""
    return 1 + shifter_steps(longest)


@dataclass(frozen=True, kw_only=True)
class Latencies:
    """The latencies of one core. ``RotateSpec`` explains the fields, under the same names."""

    lanes: int
    width: int
    gives: Format
    block_beats: int
    blocks_a_beat: int
    constant: tuple[int, int]
    constant_steps: tuple[Step, ...]
    magnitude_width: int
    product_width: int
    longest_block_shift: int

    @property
    def largest_exponent(self) -> int:
        """The steps from a frame's last input beat until the aligner has its largest exponent."""
        return 1 + log2(self.lanes)

    @property
    def aligner(self) -> int:
        """The steps from the read of a beat of floats to the output of its integers."""
        return 4 + shifter_steps(self.width - 2)

    @property
    def product(self) -> int:
        """The steps from a result of the transform to its magnitude times the constant c."""
        return 1 + len(self.constant_steps)

    @property
    def quantizer(self) -> int:
        """The steps from a result of the transform to its code at the output."""
        form = self.gives
        if isinstance(form, IntegerFormat):
            return self.block_beats + self.peak + max(self.divider, self.float_scale)
        if isinstance(form, MxFormat):
            scale = self.block_beats + 3 + shifter_steps(self.longest_block_shift)
            return self.product + scale + self.mx_element + 1
        return self.product + normalizing_steps(self.product_width - 1) + ROUNDING_STEPS + 1

    @property
    def mx_element(self) -> int:
        """The steps from a magnitude, already divided by its block's scale, to its code."""
        form = self.gives
        assert isinstance(form, MxFormat)
        if form.is_small:
            return 0
        return ROUNDING_STEPS + (normalizing_steps(form.shift_range) if form.shift_range else 0)

    @property
    def peak(self) -> int:
        """The steps from the magnitudes of a block's last beat to the block's largest magnitude."""
        return log2(self.lanes // self.blocks_a_beat) + (2 if self.block_beats > 1 else 0)

    @property
    def divider(self) -> int:
        """The steps from a magnitude and its block's peak to an integer element."""
        return self.gives.bits + 2

    @property
    def float_scale(self) -> int:
        """The steps from a block's peak to its float16 scale."""
        doublings = self.scale_division[1]
        to_quotient = len(self.constant_steps) + (doublings + 1 if doublings else 0)
        to_code = 2 + shifter_steps(LONGEST_SUBNORMAL_SHIFT) + ROUNDING_STEPS + 1
        return normalizing_steps(self.magnitude_width - 1) + to_quotient + to_code

    @property
    def scale_division(self) -> tuple[int, int]:
        """How many zeros to append, and how many adders to use, to divide a scale by 2^k - 1.

        The zeros are appended to the dividend. Both numbers are 0 if the full scale is a power
        of two.
        """
        form = self.gives
        assert isinstance(form, IntegerFormat)
        if form.has_signed_scale:
            return 0, 0
        digit = form.bits - 1
        least_bits = (self.constant[0] << self.magnitude_width - 1).bit_length()
        # The quotient's whole part must reach down to the bit that decides the rounding.
        zeros = max(0, FP16.fraction_bits + 2 + digit - least_bits)
        # Each adder doubles the number of exact digits, which must cover the whole dividend.
        return zeros, ceil_log2(-(-(least_bits + zeros + 2) // digit))
