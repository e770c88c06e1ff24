"""The serial protocol that docs/internals/protocol.md describes. Both ends use these constants."""

import enum
import json
import zlib
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

from cobs import cobs

from fhtcore.checks import log2, spelled
from fhtcore.errors import BadValue
from fhtcore.specs import (
    KINDS,
    DecoderSpec,
    FHTSpec,
    FrameSpec,
    Spec,
    TransformSpec,
    describe,
    kind_of,
)

VERSION = 1  # A bitstream with a transform and a decoder speaks this version.
ONE_CORE_VERSION = 2
DELIMITER = b"\0"
HEADER_BYTES = 3
CRC_BYTES = 4
BUFFER_BYTES = 512
INFO_BYTES = 5
REPORT_BYTES = 7
CLOCK_COUNT_BITS = 24
MOST_RUN_FRAMES = 0xFFFF

# These constants define the full-speed run. Each bit of a sequence is the XOR of two earlier bits,
# and the taps say how far back those bits are.
DATA_TAPS = (31, 28)
PAUSE_TAPS = (15, 14)
PAUSE_SEED = 0x2B5D
GAP_BITS, STALL_BITS = (0, 5), (8, 12)
SIGNATURE_POLYNOMIAL = 0xEDB88320

# In version 2, one sequence both times a run and chooses its pauses.
TIMER_TAPS = (23, 18)
TIMER_BYTES = 3
CLOCKS_AFTER_TIMER = 3
MOST_RUN_CLOCKS = 1 << 22
LONGEST_INFO = 1 << 14


class Kind(enum.IntFlag):
    """A request's first byte in version 1. A good reply repeats that byte with REPLY set."""

    INFO = 0x00
    DECODER = 0x01
    FRAME = 0x02
    RUN = 0x04
    PAUSES = 0x08
    REFUSED = 0x40
    REPLY = 0x80


REQUESTS = (0x00, 0x02, 0x03, 0x04, 0x05, 0x0C, 0x0D)


class Command(enum.IntEnum):
    """A request's first byte in version 2."""

    INFO = 0x00
    EXCHANGE = 0x10
    RESET_AND_EXCHANGE = 0x11
    RUN = 0x20
    RUN_WITH_PAUSES = 0x21


class Status(enum.IntFlag):
    BIORTHOGONAL = 0x01
    SELF_TEST_PASSED = 0x02
    OVERRUN = 0x04


class Contents:
    """The base of the designs that a bitstream can hold, for the tool flow and the engine."""

    def advice(self) -> str:
        """Returns what a user can do if the design misses its clock."""
        return "try a smaller width or size"

    @property
    def cores(self) -> list[Spec]:
        raise NotImplementedError

    def core_mhz(self, link_mhz: float) -> float:
        """Returns the cores' clock rate. ``link_mhz`` applies if they share the link's clock."""
        return link_mhz

    def facts(self, sprams: int) -> dict[str, Any]:
        """Returns the design's entries for ``report.json``."""
        raise NotImplementedError


@dataclass(frozen=True)
class Design(Contents):
    """The design of protocol 1: a transform and a decoder, which share these parameters."""

    size: int = 64
    width: int = 8
    lanes: int = 1
    biorthogonal: bool = False

    def __post_init__(self) -> None:
        self.spec(decoder=True)

    def spec(self, *, decoder: bool) -> FHTSpec | DecoderSpec:
        if decoder:
            return DecoderSpec(
                size=self.size, width=self.width, lanes=self.lanes, biorthogonal=self.biorthogonal
            )
        return FHTSpec(size=self.size, width=self.width, lanes=self.lanes)

    @classmethod
    def serving(cls, spec: Spec, least: "Design") -> "Design | None":
        """Returns a design no smaller than ``least`` that can do the job of the core ``spec``.

        Returns None if ``spec`` is another kind of core, or has options that this design lacks.
        """
        if not isinstance(spec, TransformSpec) or spec.changed().keys() - asdict(least).keys():
            return None
        # A transform's samples can go through a narrow core in slices.
        width = max(spec.width, least.width) if isinstance(spec, DecoderSpec) else least.width
        return cls(max(spec.size, least.size), width, spec.lanes, spec.biorthogonal)

    @property
    def cores(self) -> list[Spec]:
        return [self.spec(decoder=False), self.spec(decoder=True)]

    def facts(self, sprams: int) -> dict[str, Any]:
        return asdict(self)

    @property
    def identity(self) -> bytes:
        """The bytes of an INFO reply before its status."""
        return bytes([VERSION, log2(self.size), self.width, log2(self.lanes)])

    def __str__(self) -> str:
        code = "biorthogonal" if self.biorthogonal else "orthogonal"
        return f"size {self.size}, width {self.width}, lanes {self.lanes}, {code}"


@dataclass(frozen=True)
class OneCore(Contents):
    """The design of protocol 2: any single core, and its clock rate."""

    spec: Spec
    clock_mhz: float

    def advice(self) -> str:
        return f"lower {spelled('mhz')}, or add {spelled('overclock')} to build it all the same"

    def __post_init__(self) -> None:
        if self.spec.always_ready:
            raise BadValue(
                f"{spelled('always_ready')} cannot go on a board, whose serial link stalls the core"
            )
        if self.spec.dma:
            raise BadValue(
                f"{spelled('dma')} cannot go on a board, which has a serial link "
                "and no DMA engine; export the core for your own system"
            )

    @property
    def cores(self) -> list[Spec]:
        return [self.spec]

    def core_mhz(self, link_mhz: float) -> float:
        return self.clock_mhz

    def facts(self, sprams: int) -> dict[str, Any]:
        facts = {"core": kind_of(self.spec), "protocol": ONE_CORE_VERSION, "sprams": sprams}
        return facts | asdict(self.spec)

    @property
    def description(self) -> bytes:
        """The bytes of an INFO reply after its status."""
        facts = {
            "core": kind_of(self.spec),
            "options": self.spec.changed(),
            "clock_mhz": self.clock_mhz,
        }
        return zlib.compress(json.dumps(facts, separators=(",", ":")).encode(), 9)

    @classmethod
    def from_description(cls, description: bytes) -> "OneCore":
        try:
            facts = json.loads(zlib.decompress(description))
            return cls(KINDS[facts["core"]](**facts["options"]), facts["clock_mhz"])
        except (zlib.error, KeyError, TypeError, ValueError) as error:
            raise BadValue(
                f"its description is damaged, or from a later release ({error})"
            ) from None

    @property
    def count_bytes(self) -> int:
        """The number of bytes in a count of beats, which is the fewest that can count a frame."""
        return -(-self.spec.most_beats.bit_length() // 8)

    @property
    def tlast_bits(self) -> int:
        """The number of bits of the previous beat that must all be 1 for ``last`` in a run."""
        beats = self.spec.beats if isinstance(self.spec, FrameSpec) else 16
        return min(8, max(1, log2(beats)))

    def __str__(self) -> str:
        return describe(self.spec)


class RunPlan(NamedTuple):
    """A run's request, and the report that the board must send back."""

    kind: int
    body: bytes
    report: bytes


class Packet(NamedTuple):
    kind: int
    number: int
    body: bytes

    def to_wire(self) -> bytes:
        content = bytes([self.kind]) + self.number.to_bytes(2, "little") + self.body
        checked = content + zlib.crc32(content).to_bytes(CRC_BYTES, "little")
        # The first delimiter ends whatever an earlier sender left unfinished.
        return DELIMITER + cobs.encode(checked) + DELIMITER


class PacketDecoder:
    """Finds the valid packets in a stream of bytes, and drops everything else."""

    LONGEST = 1 << 24  # This is longer than a frame of the largest size and width.

    def __init__(self) -> None:
        self._unfinished = bytearray()

    def feed(self, received: bytes) -> list[Packet]:
        self._unfinished += received
        if DELIMITER not in received:
            del self._unfinished[: -self.LONGEST]
            return []
        *finished, self._unfinished = self._unfinished.split(DELIMITER)
        return [packet for packet in map(_parse, finished) if packet is not None]


def _parse(stuffed: bytearray) -> Packet | None:
    try:
        checked = cobs.decode(bytes(stuffed))
    except cobs.DecodeError:
        return None
    content, crc = checked[:-CRC_BYTES], int.from_bytes(checked[-CRC_BYTES:], "little")
    if len(content) < HEADER_BYTES or zlib.crc32(content) != crc:
        return None
    return Packet(content[0], int.from_bytes(content[1:3], "little"), content[HEADER_BYTES:])


def seed_bytes(beat_bytes: int) -> int:
    """Returns the length of a run's seed, which holds the first beat and the whole LFSR state."""
    return max(4, beat_bytes)
