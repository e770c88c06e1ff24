"""What the specs of all cores share."""

from dataclasses import dataclass, fields
from typing import Any

from fhtcore.checks import ceil_log2, check_power_of_two

from .limits import MAX_LANES, check_size
from .options import number_option, option, width_option


@dataclass(frozen=True, kw_only=True)
class Spec:
    packet: int | None = number_option(
        None, 1, 1 << 24, "K", "m_axis_tlast marks every K-th result"
    )

    def __post_init__(self) -> None:
        for each in fields(self):
            value, check = getattr(self, each.name), each.metadata["check"]
            if check and (value is not None or each.default is not None):
                self._store(**{each.name: check(each.name, value)})
        self._check_together()

    def _check_together(self) -> None:
        """Checks what no option can tell by itself."""

    def _store(self, **checked: Any) -> None:
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def changed(self) -> dict[str, Any]:
        """The options that are not at their default."""
        values = ((each, getattr(self, each.name)) for each in fields(self))
        return {each.name: value for each, value in values if value != each.default}


@dataclass(frozen=True, kw_only=True)
class FrameSpec(Spec):
    size: int = option(64, None, "N", "samples in a frame")
    lanes: int = option(1, None, "L", "samples a clock")

    def _check_together(self) -> None:
        self._store(size=self._checked_size())
        most = min(self.size // self.blocks, MAX_LANES)
        self._store(lanes=check_power_of_two("lanes", self.lanes, 1, most))

    def _checked_size(self) -> int:
        return check_size(self.size)

    @property
    def blocks(self) -> int:
        """The K of a size K x 2^n."""
        return 1

    @property
    def beats(self) -> int:
        """Beats in a frame."""
        return self.size // self.lanes


@dataclass(frozen=True, kw_only=True)
class SampleSpec(FrameSpec):
    width: int = width_option()

    @property
    def hard(self) -> bool:
        return self.width == 1

    @property
    def coefficient_width(self) -> int:
        """Bits that hold any exact coefficient."""
        return self.width + self.hard + ceil_log2(self.size)
