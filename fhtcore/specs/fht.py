"""The spec of the transform core."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

from fhtcore.checks import check_integer, is_power_of_two, spelled
from fhtcore.errors import BadValue

from . import dma as arrays
from .bases import Matrix, Signs, base_matrix, check_base, check_signs
from .limits import MAX_BURST_SIZE, MAX_SIZE, ORDERS
from .options import choice_option, flag_option, option
from .stages import Stages
from .transform import TransformOptions, TransformSpec


class FHTOptions(TransformOptions, total=False):
    order: str
    out_width: int | None
    variable_size: bool
    signs: Iterable[float] | None
    base: str | Iterable[Iterable[float]] | None
    block_float: bool


def check_outputs(order: str, base: object, out_width: int | None, block_float: bool) -> None:
    """Checks the rules that hold at any size and width, so it can run before those are known."""
    if base is not None and order != "natural":
        raise BadValue(f"{spelled('order')} must be natural with a base, not {order!r}")
    if block_float and out_width is None:
        raise BadValue(f"{spelled('block_float')} needs {spelled('out_width')}")


@dataclass(frozen=True, kw_only=True)
class FHTSpec(TransformSpec):
    order: str = choice_option(ORDERS, "ORDER", "the order of the results")
    out_width: int | None = option(
        None, None, "B", "keep the top B bits of each result, rounded half to even and saturated"
    )
    variable_size: bool = flag_option(
        "read log2 of each frame's length from s_axis_tuser; needs the direct or burst architecture"
    )
    signs: Signs | None = option(
        None,
        check_signs,
        "FILE",
        "multiply each frame by these N values of +1 and -1",
        if_absent=None,
    )
    base: str | Matrix | None = option(
        None, check_base, "BASE", "the base matrix for a size of K x 2^n: dao, quarot or a file"
    )
    block_float: bool = flag_option(
        "scale each frame to fit --out-width, and send its exponent in m_axis_tuser"
    )

    def _checked_size(self) -> int:
        is_burst = self.architecture == "burst"
        try:
            size = check_integer("size", self.size, 2, MAX_BURST_SIZE if is_burst else MAX_SIZE)
        except BadValue as error:
            if MAX_SIZE < self.size <= MAX_BURST_SIZE:
                raise BadValue(
                    f"{error}; the burst architecture goes up to {MAX_BURST_SIZE}"
                ) from None
            raise
        base_matrix(self.base, size)
        return size

    def _check_together(self) -> None:
        super()._check_together()
        if self.signs is not None:
            check_signs("signs", self.signs, self.size)
        check_outputs(self.order, self.base, self.out_width, self.block_float)
        if self.out_width is not None:
            full = self.coefficient_width
            self._store(out_width=check_integer("out_width", self.out_width, 1, full))
        if self.variable_size:
            if self.architecture == "buffered":
                raise BadValue(
                    f"{spelled('architecture')} must be burst or direct for "
                    f"{spelled('variable_size')}, not 'buffered'"
                )
            clashing = self.changed().keys() & {"order", "signs", "base", "block_float"}
            if clashing:
                raise BadValue(
                    f"{spelled(min(clashing))} needs one fixed size, "
                    f"so it cannot go with {spelled('variable_size')}"
                )

    @cached_property
    def matrix(self) -> Matrix:
        return base_matrix(self.base, self.size)

    @property
    def has_base(self) -> bool:
        return self.matrix != ((1,),)

    @property
    def coefficient_width(self) -> int:
        # A base row of all -1 turns the most negative frame into a positive power of two, which
        # needs another bit.
        overflows = is_power_of_two(self.blocks) and any(max(row) < 0 for row in self.matrix)
        return super().coefficient_width + (self.signs is not None or (overflows and not self.hard))

    @property
    def dropped_bits(self) -> int:
        """The largest number of low bits that are dropped from an output."""
        return 0 if self.out_width is None else self.coefficient_width - self.out_width

    @property
    def memory_layout(self) -> arrays.MemoryLayout:
        outputs = arrays.integers(self.coefficient_width - self.dropped_bits, self.lanes)
        exponents = arrays.Scales("exponent", arrays.Array(8, 1), self.beats)
        inputs = arrays.samples(self.width, self.lanes)
        return arrays.MemoryLayout(inputs, outputs, exponents if self.block_float else None)

    def _frames_after_the_stages(self) -> int:
        return sum([self.order != "natural", self.block_float])

    @property
    def stages(self) -> Stages:
        return replace(
            super().stages,
            width=self.width if self.signs is None else self.width + 1,
            order=self.order if self.architecture == "burst" else "natural",
            variable_size=self.variable_size and self.size > max(2, self.lanes),
        )
