"""The Walsh and Reed-Muller decoders."""

from dataclasses import dataclass, replace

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


@dataclass(frozen=True, kw_only=True)
class DecoderSpec(PeakSpec):
    biorthogonal: bool = biorthogonal_option()


@dataclass(frozen=True, kw_only=True)
class NoncoherentSpec(PeakSpec):
    @property
    def stages(self) -> Stages:
        return replace(super().stages, groups=2)
