"""The specs of the Walsh and Reed-Muller decoders."""

from dataclasses import dataclass, replace

from fhtcore.checks import log2, spelled

from .dma import Array, MemoryLayout, samples
from .options import (
    biorthogonal_option,
    flag_option,
)
from .stages import Stages
from .transform import TransformOptions, TransformSpec


class PeakOptions(TransformOptions, total=False):
    soft_output: bool


@dataclass(frozen=True, kw_only=True)
class PeakSpec(TransformSpec):
    soft_output: bool = flag_option("add a margin for each bit of the symbol")

    def _how_to_narrow_the_output(self) -> str:
        return f"leave out {spelled('soft_output')}"

    @property
    def symbol_bits(self) -> int:
        return log2(self.size) + self.biorthogonal

    @property
    def score_width(self) -> int:
        # The most negative coefficient of soft chips has a magnitude that needs another bit.
        return self.coefficient_width + (self.biorthogonal and not self.hard)

    @property
    def memory_layout(self) -> MemoryLayout:
        # A margin is the difference of two scores, so it needs one more bit than a score.
        bits = 32 if self.score_width + self.soft_output <= 32 else 64
        outputs = Array(bits, 2 + self.soft_output * self.symbol_bits, is_signed=True)
        return MemoryLayout(samples(self.width, self.lanes * self.stages.groups), outputs)


@dataclass(frozen=True, kw_only=True)
class DecoderSpec(PeakSpec):
    biorthogonal: bool = biorthogonal_option()


@dataclass(frozen=True, kw_only=True)
class NoncoherentSpec(PeakSpec):
    @property
    def score_width(self) -> int:
        return self.coefficient_width + 1

    @property
    def stages(self) -> Stages:
        return replace(super().stages, groups=2)
