"""The base of the specs of the cores that contain a transform."""

from dataclasses import dataclass

from fhtcore.checks import ceil_log2, log2, spelled
from fhtcore.errors import BadValue

from .base import MemoryOptions, MemorySpec, SampleSpec
from .limits import ARCHITECTURES
from .options import (
    choice_option,
    flag_option,
)
from .stages import Stages

_STEPS_OF_OTHER_PARTS = 32  # The other parts add at most this latency, apart from frame buffers.
_SHORT_BURST = 16  # From this size up, a burst takes longer than `_STEPS_OF_OTHER_PARTS`.


class TransformOptions(MemoryOptions, total=False):
    architecture: str
    framed: bool


@dataclass(frozen=True, kw_only=True)
class TransformSpec(MemorySpec, SampleSpec):
    architecture: str = choice_option(ARCHITECTURES, "NAME", "how the transform is built")
    framed: bool = flag_option(
        "check each frame's length against s_axis_tlast, and repair and flag bad frames"
    )

    def _check_together(self) -> None:
        super()._check_together()
        if self.architecture == "burst" and self.lanes > 1:
            raise BadValue(
                f"{spelled('lanes')} must be 1 in the burst architecture, not {self.lanes}"
            )
        if self.ram_style == "spram" and self.architecture != "burst":
            raise BadValue(
                f"{spelled('architecture')} must be burst for {spelled('ram_style', 'spram')}, "
                f"not {self.architecture!r}"
            )

    @property
    def shuts_its_input(self) -> bool:
        return self.framed or super().shuts_its_input

    @property
    def frames_in_flight(self) -> int:
        if self.stages.lowers_ready and self.stages.size >= _SHORT_BURST and not self.variable_size:
            return 2 + self._frames_after_the_stages()
        if self.stages.lowers_ready and self.variable_size:
            return 3  # Even the shortest frame keeps `ready` low for most of its latency.
        # One frame is entering and one is leaving. The frame buffer holds another, and the
        # pipeline's registers may hold several short frames.
        buffered = 1 if self.architecture == "buffered" else 0
        steps = 2 * log2(self.lanes) + ceil_log2(self.size) + _STEPS_OF_OTHER_PARTS
        in_registers = -(-steps // (self.stages.fewest_beats * self.blocks))
        return 2 + buffered + in_registers + self._frames_after_the_stages()

    def _frames_after_the_stages(self) -> int:
        """Returns the number of frames in the reorder and block-float buffers."""
        return 0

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
