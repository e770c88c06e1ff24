"""The boards. To add one, add its entry to BOARDS."""

from dataclasses import dataclass, field

from amaranth_boards.ice40_hx8k_b_evn import ICE40HX8KBEVNPlatform
from amaranth_boards.icebreaker import ICEBreakerPlatform
from amaranth_boards.icestick import ICEStickPlatform
from amaranth_boards.icesugar import ICESugarPlatform

from fhtcore.checks import check_choice

from .protocol import Design

FTDI_BAUD = 3_000_000
FT2232H, ICELINK = (0x0403, 0x6010), (0x1D50, 0x602B)


@dataclass(frozen=True)
class Board:
    name: str
    platform: type
    clock_mhz: int  # Of a transform and a decoder, with their link.
    pass_led: tuple[str, int]
    fail_led: tuple[str, int]
    core_mhz: int = 72  # What one core, on its own clock, tries for by default.
    baud: int = FTDI_BAUD
    usb_id: tuple[int, int] = FT2232H  # The vendor and the product of its bridge.
    # Where the oscillator is on the PLL's own pad, only SB_PLL40_PAD can use it.
    clock_on_pll_pad: bool = False
    default: Design = field(default_factory=Design)
    # Commands that load a bitstream, best first.
    programmers: tuple[tuple[str, ...], ...] = (
        ("openFPGALoader", "-b", "ice40_generic", "--write-flash", "--verify"),
        ("iceprog",),
    )

    @property
    def chip(self) -> str:
        """The device as nextpnr names it."""
        return self.platform.device.removeprefix("iCE40").lower()  # type: ignore[attr-defined]

    @property
    def oscillator_mhz(self) -> int:
        return round(self.platform().default_clk_frequency / 1e6)

    @property
    def package(self) -> str:
        return self.platform.package.lower()  # type: ignore[attr-defined]


BOARDS = {
    board.name: board
    for board in (
        Board(
            "icebreaker", ICEBreakerPlatform, 48, ("led_g", 0), ("led_r", 0), clock_on_pll_pad=True
        ),
        Board(
            "icesugar",
            ICESugarPlatform,
            48,
            ("led_g", 0),
            ("led_r", 0),
            baud=115_200,
            usb_id=ICELINK,
            clock_on_pll_pad=True,
            programmers=(("icesprog",),),
        ),
        Board(
            "icestick",
            ICEStickPlatform,
            96,
            ("led", 4),
            ("led", 0),
            core_mhz=180,
            default=Design(8, 4),
        ),
        Board("hx8k-breakout", ICE40HX8KBEVNPlatform, 120, ("led", 0), ("led", 7), core_mhz=180),
    )
}


def find_board(name: str) -> Board:
    return BOARDS[check_choice("board", name, list(BOARDS))]
