"""Each core's checked parameters: all that the model and the gateware have in common.

An ``option`` here is a keyword of the core's class, a flag of ``export`` and ``build``, and a
parameter of the FuseSoC generator.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from functools import cached_property, partial
from typing import Any

from fhtcore.checks import (
    ARCHITECTURES,
    MAX_BURST_SIZE,
    MAX_LANES,
    MAX_SIZE,
    MAX_WIDTH,
    ORDERS,
    RAM_STYLES,
    ceil_log2,
    check_choice,
    check_flag,
    check_integer,
    check_power_of_two,
    check_size,
    is_power_of_two,
    log2,
)

from .bases import Matrix, Signs, base_matrix, check_base, check_signs
from .taps import HIGHEST_ORDER, LOWEST_ORDER, default_taps, is_maximal

DEFAULT_RAM_DEPTH = 4
SHORT_BLOCK_CHIPS = 32
FEWEST_MESSAGE_BITS, MOST_MESSAGE_BITS = 3, 11
# TS 36.212, table 5.2.2.6.4-1: a word for each message bit, whose bit i is sent i-th.
SHORT_BLOCK_BASIS = (
    0xFFFFFFFF, 0x4BA5A933, 0x7D910E5A, 0x6D26339C, 0x71C7C3E0, 0x7E0FFC00,
    0x731D8E64, 0x6B44F5B0, 0x7DC218EC, 0x4DA1B746, 0x42F0FFFF,
)  # fmt: skip
LONGEST_WORD = 1 << 16

Check = Callable[[str, Any], Any]


def option(default: Any, check: Check | None, metavar: str, summary: str, **more: Any) -> Any:
    """``check`` is None where the allowed values depend on other options."""
    return field(
        default=default, metadata={"check": check, "metavar": metavar, "help": summary, **more}
    )


def _flag(summary: str) -> Any:
    return option(False, check_flag, "", summary)


def _number(default: int | None, low: int, high: int | None, metavar: str, summary: str) -> Any:
    return option(default, partial(check_integer, low=low, high=high), metavar, summary)


def _choice(choices: tuple[str, ...], metavar: str, summary: str) -> Any:
    check = partial(check_choice, choices=choices)
    return option(choices[0], check, metavar, f"{summary}: {', '.join(choices)}", choices=choices)


def _width(default: int = 8, low: int = 1) -> Any:
    return _number(default, low, MAX_WIDTH, "W", "bits of a sample; 1 is hard chips")


def _biorthogonal() -> Any:
    return _flag("tell a row from its negative")


def _ram_depth() -> Any:
    return _number(DEFAULT_RAM_DEPTH, 1, None, "D", "buffers this deep go into RAM")


def _ram_style() -> Any:
    return _choice(RAM_STYLES, "STYLE", "the kind of that RAM")


@dataclass(frozen=True, kw_only=True)
class Spec:
    packet: int | None = _number(None, 1, 1 << 24, "K", "m_axis_tlast marks every K-th result")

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
    width: int = _width()

    @property
    def hard(self) -> bool:
        return self.width == 1

    @property
    def coefficient_width(self) -> int:
        """Bits that hold any exact coefficient."""
        return self.width + self.hard + ceil_log2(self.size)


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
    architecture: str = _choice(ARCHITECTURES, "NAME", "how the transform is built")
    ram_depth: int = _ram_depth()
    ram_style: str = _ram_style()
    framed: bool = _flag("repair and flag frames by s_axis_tlast")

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


@dataclass(frozen=True, kw_only=True)
class FHTSpec(TransformSpec):
    order: str = _choice(ORDERS, "ORDER", "of the outputs")
    out_width: int | None = option(None, None, "B", "keep the top B bits, rounded and saturated")
    variable_size: bool = _flag("burst only: s_axis_tuser gives log2 of each frame's length")
    signs: Signs | None = option(None, check_signs, "FILE", "N values of +1 and -1 to multiply by")
    base: str | Matrix | None = option(None, check_base, "BASE", "dao, quarot or a matrix's file")
    block_float: bool = _flag("with --out-width: one exponent a frame, in m_axis_tuser")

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


@dataclass(frozen=True, kw_only=True)
class PeakSpec(TransformSpec):
    soft_output: bool = _flag("add a margin for each bit of the symbol")


@dataclass(frozen=True, kw_only=True)
class DecoderSpec(PeakSpec):
    biorthogonal: bool = _biorthogonal()


@dataclass(frozen=True, kw_only=True)
class NoncoherentSpec(PeakSpec):
    def _stage_options(self) -> dict[str, Any]:
        return super()._stage_options() | {"groups": 2}


@dataclass(frozen=True, kw_only=True)
class EncoderSpec(FrameSpec):
    biorthogonal: bool = _biorthogonal()


@dataclass(frozen=True, kw_only=True)
class CorrelatorSpec(SampleSpec):
    pass


@dataclass(frozen=True, kw_only=True)
class LongCodeSpec(Spec):
    pass


@dataclass(frozen=True, kw_only=True)
class DespreaderSpec(Spec):
    width: int = _width()


@dataclass(frozen=True, kw_only=True)
class ShortBlockSpec(Spec):
    width: int = _width()
    length: int = _number(1024, 1, LONGEST_WORD, "E", "values in the longest word")

    @property
    def sum_width(self) -> int:
        """Bits that hold the sum of a chip's repeats."""
        return max(self.width, 2) + ceil_log2(-(-self.length // SHORT_BLOCK_CHIPS))

    @property
    def score_width(self) -> int:
        return self.sum_width + 1 + log2(SHORT_BLOCK_CHIPS)


@dataclass(frozen=True, kw_only=True)
class MLSSpec(Spec):
    order: int = _number(10, LOWEST_ORDER, HIGHEST_ORDER, "ORDER", "n, for 2^n - 1 samples")
    width: int = _width(16, low=2)
    taps: int | None = option(None, None, "BITS", "bit j: s[t] depends on s[t - 1 - j]")
    state: int = option(1, None, "BITS", "the phase: bit j is s[-j]")
    ram_depth: int = _ram_depth()
    ram_style: str = _ram_style()

    def _check_together(self) -> None:
        self._store(state=check_integer("state", self.state, 1, self.length))
        if self.taps is not None:
            self._store(taps=check_integer("taps", self.taps, 1, self.length))
            if not is_maximal(self.order, self.feedback):
                raise ValueError(f"taps must give a maximum-length sequence, not {self.taps}")

    @property
    def length(self) -> int:
        return 2**self.order - 1

    @property
    def feedback(self) -> int:
        """``taps``, or those of ``fhtcore mls``."""
        return self.taps or default_taps(self.order)

    @property
    def stages(self) -> Stages:
        memory: dict[str, Any] = {"ram_depth": self.ram_depth, "ram_style": self.ram_style}
        return Stages(size=2**self.order, width=self.width, architecture="burst", **memory)


KINDS: dict[str, type[Spec]] = {
    "fht": FHTSpec,
    "decoder": DecoderSpec,
    "noncoherent": NoncoherentSpec,
    "encoder": EncoderSpec,
    "correlator": CorrelatorSpec,
    "longcode": LongCodeSpec,
    "despreader": DespreaderSpec,
    "shortblock": ShortBlockSpec,
    "mls": MLSSpec,
}


def kind_of(spec: Spec) -> str:
    return next(kind for kind, spec_type in KINDS.items() if type(spec) is spec_type)


def stated_options(spec: Spec) -> dict[str, Any]:
    """Size, width and lanes where the core has them, and then all that is not at its default."""
    shape = (name for name in ("size", "width", "lanes") if hasattr(spec, name))
    return {name: getattr(spec, name) for name in shape} | spec.changed()


def describe(spec: Spec) -> str:
    """Such as ``fht, size 64, width 8, lanes 1, framed``."""
    words = [kind_of(spec)]
    for name, value in stated_options(spec).items():
        words.append(name if value is True or isinstance(value, tuple) else f"{name} {value}")
    return ", ".join(words)


def as_flags(spec: Spec) -> list[str]:
    """The arguments of ``export`` or ``build``. A table stands for the file ``<option>.txt``."""
    words = [kind_of(spec)]
    for name, value in stated_options(spec).items():
        words.append("--" + name.replace("_", "-"))
        if value is not True:
            words.append(f"{name}.txt" if isinstance(value, tuple) else str(value))
    return words
