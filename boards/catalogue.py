"""The supported boards. To add a board, add an entry to ``BOARDS``."""

from dataclasses import dataclass, field

from amaranth.build import Attrs
from amaranth_boards import ulx3s
from amaranth_boards.ice40_hx8k_b_evn import ICE40HX8KBEVNPlatform
from amaranth_boards.icebreaker import ICEBreakerPlatform
from amaranth_boards.icestick import ICEStickPlatform
from amaranth_boards.icesugar import ICESugarPlatform
from amaranth_boards.resources import LEDResources
from amaranth_boards.tang_nano_9k import TangNano9kPlatform

from fhtcore.boards.families.ecp5 import Ecp5
from fhtcore.boards.families.family import BoardFamily, Programmer, Programmers
from fhtcore.boards.families.gowin import Gowin
from fhtcore.boards.families.ice40 import Ice40
from fhtcore.boards.protocol import Design
from fhtcore.checks import check_choice, check_object

FTDI_BAUD = 3_000_000
FT2232H, FT231X, ICELINK = (0x0403, 0x6010), (0x0403, 0x6015), (0x1D50, 0x602B)


@dataclass(frozen=True)
class Board:
    """One FPGA board: its Amaranth platform, clock rates, LEDs, serial bridge and FPGA family."""

    name: str
    platform: type
    clock_mhz: int  # The clock of the protocol 1 design, or 0 if the board cannot hold it.
    pass_led: tuple[str, int]
    fail_led: tuple[str, int]
    core_mhz: int = 72  # The clock rate that a single core is first tried at, by default.
    baud: int = FTDI_BAUD
    usb_id: tuple[int, int] = FT2232H  # The vendor and product IDs of the USB serial bridge.
    # This is True if the oscillator is on the PLL's own pad, where only SB_PLL40_PAD can use it.
    clock_on_pll_pad: bool = False
    default: Design = field(default_factory=Design)
    family: BoardFamily = field(default_factory=Ice40)
    device: str = ""  # The device's name, if it cannot be derived from the platform's name for it.
    own_programmers: Programmers = ()  # If given, these replace the family's programmers.
    held_high: tuple[tuple[str, str], ...] = ()  # Pins to drive high, as (resource, pin name).
    flash_holds: str = ""  # Other contents of the flash, which a new bitstream may overwrite.
    banks_at_1v8: tuple[int, ...] = ()  # The FPGA's I/O banks that the board supplies with 1.8 V.
    # These are the pins (rx, tx) if ``with_link`` has moved the link off the board's USB bridge.
    uart_pins: tuple[str, str] | None = None

    @property
    def programmers(self) -> Programmers:
        return self.own_programmers or self.family.programmers

    @property
    def takes_the_pair(self) -> bool:
        """Whether the board can hold a transform and a decoder together, under protocol 1."""
        return self.clock_mhz > 0

    @property
    def chip(self) -> str:
        """The board's FPGA device, as nextpnr names it."""
        return self.device or self.platform.device.removeprefix("iCE40").lower()  # type: ignore[attr-defined]

    @property
    def oscillator_mhz(self) -> int:
        return round(self.platform().default_clk_frequency / 1e6)

    @property
    def package(self) -> str:
        return self.platform.package.lower()  # type: ignore[attr-defined]


class _TangNano9k(TangNano9kPlatform):
    """The Tang Nano 9K with corrected LEDs: they are on a 1.8 V bank, not on LVCMOS33."""

    resources = (
        *(each for each in TangNano9kPlatform.resources if each.name != "led"),
        *LEDResources(pins="10 11 13 14 15 16", invert=True, attrs=Attrs(IO_TYPE="LVCMOS18")),
    )


def _ulx3s(name: str, platform: type) -> Board:
    return Board(
        name,
        platform,
        0,
        pass_led=("led", 2),
        fail_led=("led", 0),
        core_mhz=150,
        baud=1_000_000,  # The bridge's higher baud rates do not divide 25 MHz closely enough.
        usb_id=FT231X,
        family=Ecp5(),
        # A low GPIO0 asks the ESP32 to reboot the board. GPIO0 is on pin L2, or from v3.1.6 on pin
        # F1, which the platform calls "en". Both pins are driven high, which does no harm to the
        # signal on the other pin.
        held_high=(("esp32", "gpio0"), ("esp32", "en")),
        flash_holds="the USB bootloader that some ULX3S boards have at its start",
    )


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
            own_programmers=(Programmer(("icesprog",)),),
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
        _ulx3s("ulx3s-12f", ulx3s.ULX3S_12F_Platform),
        _ulx3s("ulx3s-25f", ulx3s.ULX3S_25F_Platform),
        _ulx3s("ulx3s-45f", ulx3s.ULX3S_45F_Platform),
        _ulx3s("ulx3s-85f", ulx3s.ULX3S_85F_Platform),
        # This board's USB bridge is a BL702, which identifies itself as an FT2232H.
        Board(
            "tang-nano-9k",
            _TangNano9k,
            0,
            ("led", 0),
            ("led", 5),
            core_mhz=54,
            family=Gowin(),
            device="gw1nr-9",
            banks_at_1v8=(3,),
        ),
    )
}


def check_board(board: Board) -> None:
    allowed = f"a value of fhtcore.boards.catalogue.BOARDS, whose keys are {', '.join(BOARDS)}"
    check_object("board", board, allowed, "platform", "family")


def find_board(name: str) -> Board:
    return BOARDS[check_choice("board", name, list(BOARDS))]
