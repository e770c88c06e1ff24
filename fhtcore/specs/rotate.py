"""The spec of the core that rotates and quantizes floats."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, fields
from functools import cached_property

from fhtcore.checks import check_integer, is_power_of_two, spelled
from fhtcore.errors import BadValue

from .adder_chains import Step, adder_chain
from .base import FrameSpec, MemoryOptions, MemorySpec
from .bases import Matrix, Signs, base_advice, check_base, check_signs, nearest_size
from .dma import Array, MemoryLayout, Scales
from .fht import FHTSpec
from .floats import (
    BF16,
    IN_FORMATS,
    MX_BLOCK,
    OUT_FORMATS,
    SCALE_BIAS,
    SCALE_RULES,
    FloatFormat,
    Format,
    MxFormat,
)
from .limits import ARCHITECTURES, MAX_BURST_SIZE, MAX_SIZE, MAX_WIDTH
from .options import choice_option, number_option, option
from .rotate_latencies import Latencies
from .stages import Stages

NORMALIZATIONS = ("sqrt", "none")
SHORTEST_BLOCK = 16  # A block that is one whole transform may be shorter than this.


class RotateOptions(MemoryOptions, total=False):
    architecture: str
    normalize: str
    scale_rule: str
    block: int
    signs: Iterable[float] | None
    base: str | Iterable[Iterable[float]] | None


@dataclass(frozen=True, kw_only=True)
class RotateSpec(MemorySpec, FrameSpec):
    size: int = option(32, None, "N", "the number of values in each transform")
    in_format: str = choice_option(tuple(IN_FORMATS), "FORMAT", "the input's number format")
    out_format: str = choice_option(tuple(OUT_FORMATS), "FORMAT", "the output's number format")
    width: int = number_option(
        16, 2, MAX_WIDTH, "W", "the bits of each value that enters the transform"
    )
    architecture: str = choice_option(ARCHITECTURES, "NAME", "how the transform is built")
    signs: Signs | None = option(
        None, check_signs, "FILE", "multiply each frame by these N values of +1 and -1"
    )
    base: str | Matrix | None = option(
        None, check_base, "BASE", "the base matrix for a size of K x 2^n: dao, quarot or a file"
    )
    normalize: str = choice_option(NORMALIZATIONS, "HOW", "whether to divide by sqrt(N)")
    scale_rule: str = choice_option(SCALE_RULES, "RULE", "how an MX block's scale is rounded")
    block: int = option(
        MX_BLOCK, None, "B", "how many values share a scale: a power of two from 16 up, or the size"
    )

    def _check_together(self) -> None:
        self._store(block=check_integer("block", self.block, 2))
        if self.scale_rule != "floor" and not self.is_mx:
            reason = "its scale is not a power of two" if self.has_blocks else "it has no scale"
            raise BadValue(
                f"{spelled('scale_rule', self.scale_rule)} is for the MX formats, "
                f"not for {self.out_format}, as {reason}"
            )
        if self.block != MX_BLOCK and not self.has_blocks:
            raise BadValue(
                f"{spelled('block', self.block)} needs a format with a scale, "
                f"and {self.out_format} has none"
            )
        super()._check_together()

    def _check_block(self, size: int) -> None:
        block = self.block
        if block != size and not (is_power_of_two(block) and block >= SHORTEST_BLOCK):
            raise BadValue(
                f"{spelled('block')} must be a power of two from {SHORTEST_BLOCK} up, "
                f"or else the size {size}, not {block}"
            )
        if block > max(size, MAX_SIZE):
            raise BadValue(f"{spelled('block')} must be at most {max(size, MAX_SIZE)}, not {block}")
        if size % block and block % size:
            raise BadValue(
                f"{spelled('size')} must divide the block of {block} values or be a multiple of it "
                f"for {self.out_format}, and {size} is neither; {self._block_advice(size)}"
            )

    def _block_advice(self, size: int) -> str:
        """Returns advice that names a suitable block, or a size that works if this one cannot."""
        if self.base is None or nearest_size(size, self.base) != size:
            return f"the nearest that works is {self._nearest_for_blocks(size)}"
        block = min(size & -size, self.block)
        return f"give {spelled('block', block if block >= SHORTEST_BLOCK else size)}"

    def _checked_size(self) -> int:
        size = check_integer("size", self.size, 2)
        most = MAX_BURST_SIZE if self.architecture == "burst" else MAX_SIZE
        if size > most:
            return self.integers.size  # This raises the error that names the limit.
        if self.has_blocks:
            self._check_block(size)
        if self.base is None and not is_power_of_two(size):
            raise BadValue(
                f"{spelled('size')} must be a power of two, not {size}{base_advice(size)}; "
                f"the nearest size that needs no base is {nearest_size(size, None)}"
            )
        return self.integers.size

    def _nearest_for_blocks(self, size: int) -> int:
        block = self.block
        sizes = [nearest_size(size, self.base, block), min(nearest_size(size, None), block)]
        usable = sizes[:1] if isinstance(self.base, tuple) else sizes
        return min(usable, key=lambda each: abs(each - size))

    @cached_property
    def integers(self) -> FHTSpec:
        """The spec of the integer transform between the aligner and the quantizer."""
        shared = "size lanes width architecture signs base chip ram_depth ram_style".split()
        options = {name: self.options()[name] for name in shared}
        if self.architecture == "burst" and self.transforms_a_frame > 1:
            # A block's results must have no gaps, but the burst architecture leaves gaps between
            # transforms.
            FHTSpec(**options)  # The limits of a burst still apply, and this checks them.
            options["architecture"] = "direct"
            options["ram_style"] = "block" if self.ram_style == "spram" else self.ram_style
        return FHTSpec(**options)

    @property
    def frame_size(self) -> int:
        """The number of values that share a largest exponent, a tag and a ``last``."""
        return max(self.size, self.block) if self.has_blocks else self.size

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

    @cached_property
    def latencies(self) -> Latencies:
        return Latencies(**{each.name: getattr(self, each.name) for each in fields(Latencies)})

    @property
    def frames_in_flight(self) -> int:
        steps = self.latencies.largest_exponent + self.latencies.aligner + self.latencies.quantizer
        return self.frames_in_the_transform + 1 + -(-steps // self.beats)

    @property
    def frames_in_the_transform(self) -> int:
        transforms = self.transforms_a_frame
        return -(-self.integers.frames_in_flight // transforms) + (transforms > 1)

    @property
    def takes(self) -> FloatFormat:
        return IN_FORMATS[self.in_format]

    @property
    def gives(self) -> Format:
        return OUT_FORMATS[self.out_format]

    @property
    def is_mx(self) -> bool:
        return isinstance(self.gives, MxFormat)

    @property
    def has_blocks(self) -> bool:
        """Whether the output's elements come in blocks that each share a scale."""
        return self.gives.scale_bits > 0

    @property
    def block_beats(self) -> int:
        """The number of beats that one block takes."""
        return max(1, self.block // self.lanes)

    @property
    def blocks_a_beat(self) -> int:
        return max(1, self.lanes // self.block)

    @property
    def memory_layout(self) -> MemoryLayout:
        inputs, outputs = Array(self.takes.bits, self.lanes), Array(self.gives.bits, self.lanes)
        scales = Scales("scale", Array(self.gives.scale_bits, self.blocks_a_beat), self.block_beats)
        return MemoryLayout(inputs, outputs, scales if self.has_blocks else None)

    @cached_property
    def constant(self) -> tuple[int, int]:
        """The normalizing constant c, as an odd factor and the exponent of a power of two.

        c is 1 / sqrt(N), rounded to a bfloat16, or 1 if the core does not normalize.
        """
        fraction, exponent = math.frexp(self.size**-0.5 if self.normalize == "sqrt" else 1)
        factor = round(fraction * 2 ** (BF16.fraction_bits + 1))
        twos = (factor & -factor).bit_length() - 1
        return factor >> twos, exponent - BF16.fraction_bits - 1 + twos

    @cached_property
    def constant_steps(self) -> tuple[Step, ...]:
        """The shortest chain of adders that multiplies by the constant's odd factor."""
        return adder_chain(self.constant[0])

    @property
    def largest_result(self) -> int:
        """The largest magnitude that the transform of the aligned integers can give."""
        return self.size * (2 ** (self.width - 1) - 1)

    @property
    def magnitude_width(self) -> int:
        return self.largest_result.bit_length()

    @property
    def product_width(self) -> int:
        """The number of bits in a result's magnitude multiplied by the constant's odd factor."""
        return (self.largest_result * self.constant[0]).bit_length()

    @property
    def unit_exponent(self) -> int:
        """The lowest bit of a product is worth 2^(this value + the frame's exponent field)."""
        bias = 1 - self.takes.least_exponent
        return 2 - self.width + self.constant[1] - bias

    @property
    def least_scale_shift(self) -> int:
        """A block whose scale byte is 0 is shifted by this, minus its frame's exponent field."""
        assert isinstance(self.gives, MxFormat)
        return self.gives.top_exponent - SCALE_BIAS - self.unit_exponent

    @property
    def shortest_block_shift(self) -> int:
        """The shortest shift that the MX quantizer can need for a block.

        If a block holds a whole frame, its largest result is at least as large as its largest
        sample. That sample has its top bit set, unless all samples are subnormal.
        """
        if self.size > self.block:
            return 0
        normal = self.width - 2 + self.constant[0].bit_length() - 1
        subnormal = normal - min(self.takes.fraction_bits, self.width - 2)
        return min(normal, max(subnormal, self.least_scale_shift - 1))

    @property
    def longest_block_shift(self) -> int:
        """The longest shift that the MX quantizer can need for a block.

        A block is shifted by the position of its leading one, or further if the smallest scale
        requires it. Rounding the scale up can add one to that position. The other formats have no
        such shift.
        """
        if not self.is_mx:
            return 0
        return max(
            self.product_width - 1 + (self.scale_rule != "floor"), self.least_scale_shift - 1
        )
