"""The Walsh and Reed-Muller decoders."""

from dataclasses import dataclass
from typing import Any

from .options import (
    biorthogonal_option,
    flag_option,
)
from .transform import TransformSpec


@dataclass(frozen=True, kw_only=True)
class PeakSpec(TransformSpec):
    soft_output: bool = flag_option("add a margin for each bit of the symbol")


@dataclass(frozen=True, kw_only=True)
class DecoderSpec(PeakSpec):
    biorthogonal: bool = biorthogonal_option()


@dataclass(frozen=True, kw_only=True)
class NoncoherentSpec(PeakSpec):
    def _stage_options(self) -> dict[str, Any]:
        return super()._stage_options() | {"groups": 2}
