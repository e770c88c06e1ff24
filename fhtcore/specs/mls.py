"""The spec of the core that correlates with a maximum-length sequence."""

from dataclasses import dataclass

from fhtcore.checks import check_integer, spelled
from fhtcore.errors import BadValue

from .base import MemoryOptions, MemorySpec
from .dma import MemoryLayout, integers
from .options import number_option, option, width_option
from .stages import Stages
from .taps import HIGHEST_ORDER, LOWEST_ORDER, default_taps, is_maximal


class MLSOptions(MemoryOptions, total=False):
    taps: int | None
    state: int


@dataclass(frozen=True, kw_only=True)
class MLSSpec(MemorySpec):
    order: int = number_option(
        10, LOWEST_ORDER, HIGHEST_ORDER, "ORDER", "the order n of a sequence of 2^n - 1 samples"
    )
    width: int = width_option(16, low=2)
    taps: int | None = option(
        None, None, "BITS", "the feedback taps: if bit j is set, s[t] depends on s[t - 1 - j]"
    )
    state: int = option(1, None, "BITS", "the sequence's starting state, whose bit j is s[-j]")

    def _check_together(self) -> None:
        super()._check_together()
        self._store(state=check_integer("state", self.state, 1, self.length))
        if self.taps is not None:
            self._store(taps=check_integer("taps", self.taps, 1, self.length))
            if not is_maximal(self.order, self.feedback):
                raise BadValue(
                    f"{spelled('taps')} must give a maximum-length sequence, not {self.taps}"
                )

    @property
    def length(self) -> int:
        return 2**self.order - 1

    @property
    def usual_beats(self) -> int:
        return self.length

    @property
    def most_beats(self) -> int:
        return self.length

    @property
    def feedback(self) -> int:
        """The taps in use: the option ``taps``, or else the default taps of ``fhtcore mls``."""
        return self.taps or default_taps(self.order)

    @property
    def memory_layout(self) -> MemoryLayout:
        return MemoryLayout(integers(self.width, 1), integers(self.stages.out_width, 1))

    @property
    def stages(self) -> Stages:
        return Stages(
            size=2**self.order,
            width=self.width,
            architecture="burst",
            chip=self.chip,
            ram_depth=self.ram_depth,
            ram_style=self.ram_style,
        )
