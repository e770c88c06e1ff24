"""What the cores that hold a transform share."""

from dataclasses import dataclass
from typing import Any

from fhtcore.checks import log2

from .base import SampleSpec
from .limits import ARCHITECTURES
from .options import (
    DEFAULT_RAM_DEPTH,
    choice_option,
    flag_option,
    ram_depth_option,
    ram_style_option,
)


@dataclass(frozen=True, kw_only=True)
class Stages:
    """The power-of-two transform inside a core. ``groups`` frames, such as I and Q, share it."""

    size: int
    width: int
    lanes: int = 1
    groups: int = 1
    architecture: str
    ram_depth: int = DEFAULT_RAM_DEPTH
    ram_style: str = "block"
    order: str = "natural"  # Only burst has others.
    variable_size: bool = False
    carries_bad: bool = False

    @property
    def beats(self) -> int:
        return self.size // self.lanes

    @property
    def out_width(self) -> int:
        return self.width + (self.width == 1) + log2(self.size)

    @property
    def shuts(self) -> bool:
        """Whether it refuses input while it computes."""
        return self.architecture == "burst" and self.size > 1


@dataclass(frozen=True, kw_only=True)
class TransformSpec(SampleSpec):
    architecture: str = choice_option(ARCHITECTURES, "NAME", "how the transform is built")
    ram_depth: int = ram_depth_option()
    ram_style: str = ram_style_option()
    framed: bool = flag_option("repair and flag frames by s_axis_tlast")

    def _check_together(self) -> None:
        super()._check_together()
        if self.architecture == "burst" and self.lanes > 1:
            raise ValueError(f"lanes must be 1 in the burst architecture, not {self.lanes}")
        if self.ram_style == "spram":
            self._need_burst("ram_style spram")

    def _need_burst(self, what: str) -> None:
        if self.architecture != "burst":
            raise ValueError(f"architecture must be burst for {what}, not {self.architecture!r}")

    @property
    def stages(self) -> Stages:
        return Stages(**self._stage_options())

    def _stage_options(self) -> dict[str, Any]:
        names = ("width", "lanes", "architecture", "ram_depth", "ram_style")
        shared = {name: getattr(self, name) for name in names}
        return shared | {"size": self.size // self.blocks, "carries_bad": self.framed}
