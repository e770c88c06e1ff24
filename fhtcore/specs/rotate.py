"""The core that rotates floats, and quantizes them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from fhtcore.checks import check_integer, is_power_of_two, spelled

from .adder_chains import Step, adder_chain
from .base import FrameSpec, MemoryOptions, MemorySpec
from .bases import Matrix, Signs, base_advice, check_base, check_signs, nearest_size
from .fht import FHTSpec
from .floats import BF16, IN_FORMATS, MX_BLOCK, OUT_FORMATS, SCALE_BIAS, SCALE_RULES, Format
from .limits import ARCHITECTURES, MAX_WIDTH
from .options import choice_option, number_option, option
from .stages import Stages

NORMALIZATIONS = ("sqrt", "none")
_STEPS_OF_THE_ENDS = 40  # At most, in the aligner and the quantizer, but for their buffers.


class RotateOptions(MemoryOptions, total=False):
    architecture: str
    normalize: str
    scale_rule: str
    signs: Iterable[float] | None
    base: str | Iterable[Iterable[float]] | None


@dataclass(frozen=True, kw_only=True)
class RotateSpec(MemorySpec, FrameSpec):
    size: int = option(32, None, "N", "values in a transform")
    in_format: str = choice_option(tuple(IN_FORMATS), "FORMAT", "of the input")
    out_format: str = choice_option(tuple(OUT_FORMATS), "FORMAT", "of the output")
    width: int = number_option(16, 2, MAX_WIDTH, "W", "bits of a value inside the transform")
    architecture: str = choice_option(ARCHITECTURES, "NAME", "how the transform is built")
    signs: Signs | None = option(None, check_signs, "FILE", "N values of +1 and -1 to multiply by")
    base: str | Matrix | None = option(None, check_base, "BASE", "dao, quarot or a matrix's file")
    normalize: str = choice_option(NORMALIZATIONS, "HOW", "whether to divide by sqrt(N)")
    scale_rule: str = choice_option(SCALE_RULES, "RULE", "how an MX block's scale is rounded")

    def _check_together(self) -> None:
        super()._check_together()
        if self.scale_rule != "floor" and not self.is_mx:
            raise ValueError(
                f"{spelled('scale_rule', self.scale_rule)} is for the MX formats, "
                f"as {self.out_format} has no scale"
            )

    def _checked_size(self) -> int:
        size = check_integer("size", self.size, 2)
        if self.is_mx and size % MX_BLOCK and MX_BLOCK % size:
            raise ValueError(
                f"{spelled('size')} must divide {MX_BLOCK} or be a multiple of it for "
                f"{self.out_format}, not be {size}; "
                f"the nearest that works is {self._nearest_for_mx(size)}"
            )
        if self.base is None and not is_power_of_two(size):
            raise ValueError(
                f"{spelled('size')} must be a power of two, not {size}{base_advice(size)}; "
                f"the nearest that needs none is {nearest_size(size, None)}"
            )
        return self.integers.size

    def _nearest_for_mx(self, size: int) -> int:
        sizes = [nearest_size(size, self.base, MX_BLOCK), min(nearest_size(size, None), MX_BLOCK)]
        usable = sizes[:1] if isinstance(self.base, tuple) else sizes
        return min(usable, key=lambda each: abs(each - size))

    @cached_property
    def integers(self) -> FHTSpec:
        """The transform between the aligner and the quantizer."""
        shared = "size lanes width architecture signs base chip ram_depth ram_style".split()
        options = {name: self.options()[name] for name in shared}
        if self.architecture == "burst" and self.transforms_a_frame > 1:
            # A block's results must come with no gap, and so few stages are no larger than a burst.
            FHTSpec(**options)  # The limits of a burst still hold.
            options["architecture"] = "direct"
            options["ram_style"] = "block" if self.ram_style == "spram" else self.ram_style
        return FHTSpec(**options)

    @property
    def frame_size(self) -> int:
        """The values that share a largest exponent, a tag and a ``last``."""
        return max(self.size, MX_BLOCK) if self.is_mx else self.size

    @property
    def transforms_a_frame(self) -> int:
        return self.frame_size // self.size

    @property
    def beats(self) -> int:
        return self.frame_size // self.lanes

    @property
    def matrix(self) -> Matrix:
        return self.integers.matrix

    @property
    def stages(self) -> Stages:
        return self.integers.stages

    @property
    def frames_in_flight(self) -> int:
        steps = _STEPS_OF_THE_ENDS + self.block_beats
        return self.frames_in_the_transform + 1 + -(-steps // self.beats)

    @property
    def frames_in_the_transform(self) -> int:
        transforms = self.transforms_a_frame
        return -(-self.integers.frames_in_flight // transforms) + (transforms > 1)

    @property
    def takes(self) -> Format:
        return IN_FORMATS[self.in_format]

    @property
    def gives(self) -> Format:
        return OUT_FORMATS[self.out_format]

    @property
    def is_mx(self) -> bool:
        return self.out_format != "bf16"

    @property
    def block_beats(self) -> int:
        """Of one MX block."""
        return max(1, MX_BLOCK // self.lanes)

    @property
    def blocks_a_beat(self) -> int:
        return max(1, self.lanes // MX_BLOCK)

    @cached_property
    def constant(self) -> tuple[int, int]:
        """c, as an odd factor and the exponent of a power of two: 1 / sqrt(N) in bfloat16, or 1."""
        fraction, exponent = math.frexp(self.size**-0.5 if self.normalize == "sqrt" else 1)
        factor = round(fraction * 2 ** (BF16.fraction_bits + 1))
        twos = (factor & -factor).bit_length() - 1
        return factor >> twos, exponent - BF16.fraction_bits - 1 + twos

    @cached_property
    def constant_steps(self) -> tuple[Step, ...]:
        """The shortest chain of adders that makes the constant's factor."""
        return adder_chain(self.constant[0])

    @property
    def product_width(self) -> int:
        """Bits that hold a coefficient's magnitude, times that factor."""
        return (self.size * (2 ** (self.width - 1) - 1) * self.constant[0]).bit_length()

    @property
    def unit_exponent(self) -> int:
        """A product counts in units of two to this power plus the frame's exponent field."""
        bias = 1 - self.takes.least_exponent
        return 2 - self.width + self.constant[1] - bias

    @property
    def least_scale_shift(self) -> int:
        """A block's shift is this, less the frame's exponent field, where its scale byte is 0."""
        return self.gives.top_exponent - SCALE_BIAS - self.unit_exponent

    @property
    def shortest_block_shift(self) -> int:
        """Where a block holds a whole frame, its largest result is at least its largest sample.

        That sample has its top bit set, unless all are subnormal.
        """
        if self.size > MX_BLOCK:
            return 0
        normal = self.width - 2 + self.constant[0].bit_length() - 1
        subnormal = normal - min(self.takes.fraction_bits, self.width - 2)
        return min(normal, max(subnormal, self.least_scale_shift - 1))

    @property
    def longest_block_shift(self) -> int:
        """The quantizer shifts a block by the place of its highest bit, or for the least scale.

        Rounding the scale up can add one to that place.
        """
        return max(self.product_width - 1 + (self.scale_rule == "ceil"), self.least_scale_shift - 1)

    @property
    def longest_element_shift(self) -> int:
        """Then it shifts each float by its own exponent."""
        if self.is_mx:
            return self.gives.top_exponent - self.gives.least_exponent
        return self.product_width - 1
