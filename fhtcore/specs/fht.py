"""The transform core."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from fhtcore.checks import check_integer, is_power_of_two

from .bases import Matrix, Signs, base_matrix, check_base, check_signs
from .limits import MAX_BURST_SIZE, MAX_SIZE, ORDERS
from .options import choice_option, flag_option, option
from .transform import TransformSpec


@dataclass(frozen=True, kw_only=True)
class FHTSpec(TransformSpec):
    order: str = choice_option(ORDERS, "ORDER", "of the outputs")
    out_width: int | None = option(None, None, "B", "keep the top B bits, rounded and saturated")
    variable_size: bool = flag_option("burst only: s_axis_tuser gives log2 of each frame's length")
    signs: Signs | None = option(None, check_signs, "FILE", "N values of +1 and -1 to multiply by")
    base: str | Matrix | None = option(None, check_base, "BASE", "dao, quarot or a matrix's file")
    block_float: bool = flag_option("with --out-width: one exponent a frame, in m_axis_tuser")

    def _checked_size(self) -> int:
        is_burst = self.architecture == "burst"
        try:
            size = check_integer("size", self.size, 2, MAX_BURST_SIZE if is_burst else MAX_SIZE)
        except ValueError as error:
            advice = f"; the burst architecture goes up to {MAX_BURST_SIZE}"
            raise ValueError(
                f"{error}{advice * (MAX_SIZE < self.size <= MAX_BURST_SIZE)}"
            ) from None
        base_matrix(self.base, size)
        return size

    def _check_together(self) -> None:
        super()._check_together()
        if self.signs is not None:
            check_signs("signs", self.signs, self.size)
        if self.base is not None and self.order != "natural":
            raise ValueError(f"order must be natural with a base, not {self.order!r}")
        if self.out_width is not None:
            full = self.coefficient_width
            self._store(out_width=check_integer("out_width", self.out_width, 1, full))
        elif self.block_float:
            raise ValueError("out_width must be given with block_float, not None")
        if self.variable_size:
            self._need_burst("variable_size")
            for name in sorted(self.changed().keys() & {"order", "signs", "base", "block_float"}):
                raise ValueError(f"{name} needs one fixed size, so it cannot go with variable_size")

    @cached_property
    def matrix(self) -> Matrix:
        """The base, of order ``blocks``."""
        return base_matrix(self.base, self.size)

    @property
    def blocks(self) -> int:
        return len(self.matrix)

    @property
    def has_base(self) -> bool:
        return self.matrix != ((1,),)

    @property
    def coefficient_width(self) -> int:
        # A row of -1 turns the most negative frame into a power of two, which needs another bit.
        overflows = is_power_of_two(self.blocks) and any(max(row) < 0 for row in self.matrix)
        return super().coefficient_width + (self.signs is not None or (overflows and not self.hard))

    @property
    def dropped_bits(self) -> int:
        """The most low bits that an output loses."""
        return 0 if self.out_width is None else self.coefficient_width - self.out_width

    def _stage_options(self) -> dict[str, Any]:
        return super()._stage_options() | {
            "width": self.width + (self.signs is not None),
            "order": self.order if self.architecture == "burst" else "natural",
            "variable_size": self.variable_size and self.size > 2,
        }
