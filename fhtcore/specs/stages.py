"""The shape of the transform inside a core."""

from dataclasses import dataclass

from fhtcore.checks import log2

USUAL_RAM_DEPTH = 4


@dataclass(frozen=True, kw_only=True)
class Stages:
    """The power-of-two transform inside a core. ``groups`` frames, such as I and Q, share it."""

    size: int
    width: int
    lanes: int = 1
    groups: int = 1
    architecture: str
    chip: str = "ice40"
    ram_depth: int | None = None  # These two are None where the chip decides.
    ram_style: str | None = None
    order: str = "natural"  # Only burst has others.
    variable_size: bool = False
    carries_bad: bool = False
    slot_offset: int = 0  # Only buffered has slots. They start this many steps after a reset.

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
