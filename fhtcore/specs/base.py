"""The base classes of all specs."""

from dataclasses import Field, dataclass, fields, replace
from typing import Any, Self, TypedDict

from fhtcore.checks import ceil_log2, check_power_of_two, log2, spelled
from fhtcore.errors import BadValue

from .bases import Matrix
from .dma import CLASHING_OPTIONS, MemoryLayout, check_layout
from .families import CHIPS, FAMILIES, check_chip
from .limits import MAX_LANES, check_size, check_timescale
from .options import (
    flag_option,
    number_option,
    option,
    ram_depth_option,
    ram_style_option,
    width_option,
)
from .stages import USUAL_RAM_DEPTH, Stages

_IF_ABSENT: dict[str, Any] = {}


class CoreOptions(TypedDict, total=False):
    """The keyword arguments of a core's class, for type checkers and editors.

    A test checks that each class of this kind matches its spec.
    """

    chip: str
    timescale: str | None
    packet: int | None
    always_ready: bool


@dataclass(frozen=True, kw_only=True)
class Spec:
    """A core's checked options. This class has the options that every kind of core has.

    Code that serves all cores may also read an option that only some cores have. In the other
    cores, such an option has the value that its declaration gives as ``if_absent``.
    """

    chip: str = option(
        CHIPS[0],
        check_chip,
        "CHIP",
        f"{', '.join(CHIPS)}, a family such as artix7, or a part number",
        type=str,
    )
    timescale: str | None = option(
        None,
        check_timescale,
        "1ns/1ps|none",
        "the timescale that the Verilog declares; the default depends on --chip",
        type=str,
    )
    packet: int | None = number_option(
        None, 1, 1 << 24, "K", "m_axis_tlast marks the end of every K-th frame"
    )
    always_ready: bool = flag_option("leave out m_axis_tready, for a sink that never stalls")

    def __init_subclass__(cls) -> None:
        for name, declared in vars(cls).items():
            if isinstance(declared, Field) and "if_absent" in declared.metadata:
                _IF_ABSENT[name] = declared.metadata["if_absent"]

    def __getattr__(self, name: str) -> Any:
        return _IF_ABSENT[name] if name in _IF_ABSENT else super().__getattribute__(name)

    def __post_init__(self) -> None:
        for each in fields(self):
            value, check = getattr(self, each.name), each.metadata["check"]
            if check and (value is not None or each.default is not None):
                self._store(**{each.name: check(each.name, value)})
        self._check_together()

    def _check_together(self) -> None:
        """Checks the rules that involve more than one option."""

    def _store(self, **checked: Any) -> None:
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def options(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self)}

    def _defaults(self) -> dict[str, Any]:
        return {each.name: each.default for each in fields(self)}

    def changed(self) -> dict[str, Any]:
        """Returns the options that differ from their defaults."""
        defaults = self._defaults()
        return {name: value for name, value in self.options().items() if value != defaults[name]}

    @property
    def frames_in_flight(self) -> int:
        """An upper bound on the frames that have begun to enter and have not completely left."""
        return 2

    @property
    def stages(self) -> Stages | None:
        """The shape of the transform inside the core, or None if the options do not define one."""
        return None

    @property
    def usual_beats(self) -> int:
        """The number of input beats in a typical frame or word."""
        return 32

    @property
    def most_beats(self) -> int:
        """The number of input beats in the longest frame or word."""
        return 1

    @property
    def shuts_its_input(self) -> bool:
        """Whether the core can lower its input's ``ready`` while its sink is ready."""
        return bool(self.stages and (self.stages.lowers_ready or self.stages.skips_stages))

    @property
    def has_memory_across_frames(self) -> bool:
        """Whether a frame's result depends on earlier frames."""
        return self.packet is not None


class TagOptions(CoreOptions, total=False):
    tag_bits: int | None


@dataclass(frozen=True, kw_only=True)
class TagSpec(Spec):
    """The spec of a core whose input comes in frames or words, each of which can carry a tag."""

    tag_bits: int | None = number_option(
        None, 1, 32, "T", "m_axis_tid repeats each frame's first s_axis_tid", if_absent=None
    )


class MemoryOptions(TagOptions, total=False):
    ram_depth: int | None
    ram_style: str | None
    dma: bool


class _ChipsDepth(int):
    """A ``ram_depth`` that is the family's default, and that the user did not give."""


class _ChipsStyle(str):
    """A ``ram_style`` that is the family's default, and that the user did not give."""


@dataclass(frozen=True, kw_only=True)
class MemorySpec(TagSpec):
    """The spec of a core that contains a transform.

    The user may override the family's choice of memories, and may connect the core to a DMA engine.
    """

    ram_depth: int | None = ram_depth_option()
    ram_style: str | None = ram_style_option()
    dma: bool = flag_option("lay the streams out as plain arrays in memory, for a DMA engine")

    def __post_init__(self) -> None:
        # `dataclasses.replace` copies the old family's default memories, so they are cleared.
        self._store(**{"ram_depth": None, "ram_style": None} | self.asked_memories())
        super().__post_init__()
        if self.dma:
            for name in sorted(self.changed().keys() & CLASHING_OPTIONS):
                raise BadValue(
                    f"{spelled(name)} cannot go with {spelled('dma')}, as {CLASHING_OPTIONS[name]}"
                )
            check_layout(self.memory_layout, self.lanes, self._how_to_narrow_the_output())

    def _how_to_narrow_the_output(self) -> str:
        """Returns the advice for an output that is too wide for a DMA engine."""
        return f"give fewer {spelled('lanes')}"

    @property
    def memory_layout(self) -> MemoryLayout:
        """The layout of the streams in memory, which applies with ``dma``."""
        raise NotImplementedError

    @property
    def without_dma(self) -> Self:
        """The spec of the plain core inside a core with ``dma``. The wrapper counts any packets."""
        return replace(self, dma=False, packet=None)

    @property
    def shuts_its_input(self) -> bool:
        return (self.dma and not self.packet) or super().shuts_its_input

    def asked_memories(self) -> dict[str, Any]:
        """Returns ``ram_depth`` and ``ram_style``, but only if the user gave them."""
        both = {"ram_depth": self.ram_depth, "ram_style": self.ram_style}
        return {
            name: value
            for name, value in both.items()
            if value is not None and not isinstance(value, _ChipsDepth | _ChipsStyle)
        }

    def _defaults(self) -> dict[str, Any]:
        """Returns the defaults. The iCE40 has only block RAM, so its default memories are fixed."""
        usual = {"ram_depth": _ChipsDepth(USUAL_RAM_DEPTH), "ram_style": _ChipsStyle("block")}
        return super()._defaults() | (usual if self.chip == "ice40" else {})

    def _check_together(self) -> None:
        super()._check_together()
        # Verilog for the default family, iCE40, may go to any vendor's tool, so it may ask for LUT
        # RAM.
        if (
            self.ram_style == "distributed"
            and self.chip != "ice40"
            and not FAMILIES[self.chip].lut_ram
        ):
            raise BadValue(
                f"{spelled('ram_style', 'distributed')} needs LUT RAM, which {self.chip} lacks"
            )
        for name in ("ram_depth", "ram_style"):
            if self.options()[name] is None:
                self._store(**{name: self._defaults()[name]})


@dataclass(frozen=True, kw_only=True)
class FrameSpec(TagSpec):
    """The spec of a core whose frames have ``size`` samples, in beats of ``lanes`` samples."""

    size: int = option(64, None, "N", "the number of samples in a frame")
    lanes: int = option(1, None, "L", "the number of samples per clock", if_absent=1)

    def _check_together(self) -> None:
        super()._check_together()
        self._store(size=self._checked_size())
        most = min(self.size // self.blocks, MAX_LANES)
        self._store(lanes=check_power_of_two("lanes", self.lanes, 1, most))

    def _checked_size(self) -> int:
        return check_size(self.size)

    @property
    def matrix(self) -> Matrix:
        """The base matrix, of order K, where the size is K x 2^n."""
        return ((1,),)

    @property
    def blocks(self) -> int:
        """The order K of the base matrix, where the size is K x 2^n."""
        return len(self.matrix)

    @property
    def beats(self) -> int:
        """The number of beats in a frame."""
        return self.size // self.lanes

    @property
    def usual_beats(self) -> int:
        return self.beats

    @property
    def most_beats(self) -> int:
        return self.beats

    @property
    def frames_in_flight(self) -> int:
        return 2 + -(-(3 + log2(self.lanes)) // self.beats)


@dataclass(frozen=True, kw_only=True)
class SampleSpec(FrameSpec):
    """The spec of a core whose frames hold integer samples of ``width`` bits."""

    width: int = width_option()

    @property
    def hard(self) -> bool:
        return self.width == 1

    @property
    def coefficient_width(self) -> int:
        """The number of bits that hold any coefficient exactly."""
        return self.width + self.hard + ceil_log2(self.size)
