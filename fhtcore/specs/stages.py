"""The shape of the transform inside a core."""

from dataclasses import dataclass

from fhtcore.checks import log2

USUAL_RAM_DEPTH = 4


@dataclass(frozen=True, kw_only=True)
class Stages:
    """The shape of the power-of-two transform inside a core.

    ``groups`` is the number of frames, such as I and Q, that pass through it side by side.
    """

    size: int
    width: int
    lanes: int = 1
    groups: int = 1
    architecture: str
    chip: str = "ice40"
    ram_depth: int | None = None  # These two are None if the family's defaults apply.
    ram_style: str | None = None
    order: str = "natural"  # Only the burst architecture can output another order.
    variable_size: bool = False
    carries_bad: bool = False
    slot_offset: int = 0  # The buffered architecture's slots start this many steps after a reset.
    # The remaining fields serve the decoder. With `omits_last_stage`, a transform of one lane
    # leaves out the stage of span 1, and outputs the pairs that this stage would combine.
    omits_last_stage: bool = False
    swaps_pairs: bool = False  # The second value of each such pair comes out first.
    read_lag: int = 0  # The frame buffer is read this many steps late, which is less than a slot.
    beats_a_word: int = 2  # One read of the frame buffer gives 2 beats, or 8 of one hard chip.

    @property
    def beats(self) -> int:
        return self.size // self.lanes

    @property
    def all_lanes(self) -> int:
        return self.lanes * self.groups

    @property
    def out_width(self) -> int:
        return self.width + (self.width == 1) + log2(self.size) - self.omits_last_stage

    @property
    def buffer_banks(self) -> int:
        """The number of frames that the buffered architecture's frame buffer has room for."""
        return 4 if self.read_lag or self.swaps_pairs else 2

    @property
    def buffer_shape(self) -> tuple[int, int]:
        """The number of words in that frame buffer, and the bits of the samples in each word."""
        words = self.buffer_banks * self.beats // self.beats_a_word
        return words, self.beats_a_word * self.all_lanes * self.width

    @property
    def lowers_ready(self) -> bool:
        """Whether the transform refuses input while it computes."""
        return self.architecture == "burst" and self.size > 1

    @property
    def skips_stages(self) -> bool:
        """Whether a short frame passes through the longest stages unchanged."""
        return self.variable_size and self.architecture == "direct"

    @property
    def fewest_beats(self) -> int:
        """The number of beats in the shortest frame."""
        return max(2, self.lanes) // self.lanes if self.variable_size else self.beats
