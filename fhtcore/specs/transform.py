"""What the cores that hold a transform share."""

from dataclasses import dataclass

from fhtcore.checks import spelled

from .base import MemoryOptions, MemorySpec, SampleSpec
from .limits import ARCHITECTURES
from .options import (
    choice_option,
    flag_option,
)
from .stages import Stages


class TransformOptions(MemoryOptions, total=False):
    architecture: str
    framed: bool


@dataclass(frozen=True, kw_only=True)
class TransformSpec(MemorySpec, SampleSpec):
    architecture: str = choice_option(ARCHITECTURES, "NAME", "how the transform is built")
    framed: bool = flag_option("repair and flag frames by s_axis_tlast")

    def _check_together(self) -> None:
        super()._check_together()
        if self.architecture == "burst" and self.lanes > 1:
            raise ValueError(
                f"{spelled('lanes')} must be 1 in the burst architecture, not {self.lanes}"
            )
        if self.ram_style == "spram":
            self._need_burst(spelled("ram_style", "spram"))

    def _need_burst(self, what: str) -> None:
        if self.architecture != "burst":
            raise ValueError(
                f"{spelled('architecture')} must be burst for {what}, not {self.architecture!r}"
            )

    @property
    def stages(self) -> Stages:
        return Stages(
            size=self.size // self.blocks,
            width=self.width,
            lanes=self.lanes,
            architecture=self.architecture,
            chip=self.chip,
            ram_depth=self.ram_depth,
            ram_style=self.ram_style,
            carries_bad=self.framed,
        )
