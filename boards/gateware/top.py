"""The top level of a board's design."""

from contextlib import suppress
from itertools import pairwise

from amaranth import ClockDomain, DomainRenamer, Elaboratable, Module, Value
from amaranth.build import Platform, ResourceError
from amaranth.lib import io, wiring
from amaranth.lib.wiring import In, Out

from fhtcore.boards.catalogue import Board
from fhtcore.boards.families.family import PllPorts
from fhtcore.boards.gateware.clocking import ResetHold
from fhtcore.boards.gateware.link.ring import ByteRing
from fhtcore.boards.gateware.link.stuffing import Stuffer, Unstuffer
from fhtcore.boards.gateware.link.uart import UartReceiver, UartTransmitter
from fhtcore.boards.gateware.one_core.crossing import CORE_DOMAIN
from fhtcore.boards.gateware.one_core.server import Bridge
from fhtcore.boards.gateware.pair.server import Server
from fhtcore.boards.host import full_speed
from fhtcore.boards.protocol import BUFFER_BYTES, Design, OneCore, RunPlan
from fhtcore.boards.serial_link import clocks_a_bit, link_mhz
from fhtcore.rtl.basics.ports import AnyPlatform


class System(wiring.Component):
    """The part of a board's design that needs no vendor cell: the serial link and the cores.

        rx ──► UART ──► buffer ──► unstuff ──► server ──► stuff ──► UART ──► tx
                                                 ▲▼
                                               cores

    The server is a ``Server`` in a design with two cores (protocol 1), and a ``Bridge`` in a design
    with one core (protocol 2).

    Latency: a reply starts after the whole request has arrived, so the baud rate dominates.

    Ports
    -----
    rx, tx : the serial lines from and to the host. A bit lasts ``clocks_a_bit`` clocks.
    passed, failed : the result of the self-test. Both are low until the test is complete.
    """

    def __init__(
        self, design: Design | OneCore, clocks_a_bit: int, test: RunPlan | None = None
    ) -> None:
        self.clocks_a_bit, test = clocks_a_bit, test or full_speed.self_test(design)
        self.server = Server(design, test) if isinstance(design, Design) else Bridge(design, test)
        super().__init__(
            {"rx": In(1, init=1), "tx": Out(1, init=1), "passed": Out(1), "failed": Out(1)}
        )

    def elaborate(self, platform: AnyPlatform) -> Module:
        m = Module()
        m.submodules.receiver = receiver = UartReceiver(self.clocks_a_bit)
        m.submodules.buffer = buffer = ByteRing(BUFFER_BYTES)
        m.submodules.unstuffer = unstuffer = Unstuffer()
        m.submodules.server = server = self.server
        m.submodules.stuffer = stuffer = Stuffer()
        m.submodules.transmitter = transmitter = UartTransmitter(self.clocks_a_bit)
        for source, sink in pairwise((receiver, buffer, unstuffer, server, stuffer, transmitter)):
            wiring.connect(m, source.o, sink.i)
        m.d.comb += [
            receiver.rx.eq(self.rx),
            server.overrun.eq(buffer.overrun),
            self.tx.eq(transmitter.tx),
            self.passed.eq(server.passed),
            self.failed.eq(server.failed),
        ]
        return m


class Top(Elaboratable):
    """Connects a ``System`` to a board's pins, and adds the PLL and the power-on reset.

    In a design with one core, the PLL clocks only that core, and the link runs from the board's
    oscillator. The link therefore keeps its baud rate, and keeps working, at any rate of the core.

    Latency: this level adds none to the ``System``'s.

    Ports
    -----
    none : the design requests its pins from the platform. They are the clock, the UART, the LEDs,
        and the pins in ``board.held_high``.
    """

    def __init__(self, board: Board, design: Design | OneCore) -> None:
        self.board, self.design = board, design

    def elaborate(self, platform: Platform) -> Module:
        m, board, design = Module(), self.board, self.design
        m.domains.sync = sync = ClockDomain()
        m.domains.start = start = ClockDomain(reset_less=True)
        sync_mhz = link_mhz(board, design)
        hold = ResetHold(sync_mhz)
        m.submodules.hold = DomainRenamer("start")(hold)
        m.d.comb += [start.clk.eq(sync.clk), sync.rst.eq(~hold.ready)]
        if isinstance(design, OneCore):
            m.domains += (fast := ClockDomain(CORE_DOMAIN, reset_less=True))
            mhz, ports = design.clock_mhz, PllPorts(fast.clk, hold.locked, sync.clk)
        else:
            mhz, ports = board.clock_mhz, PllPorts(sync.clk, hold.locked, None)
        board.family.add_pll(m, board, platform.request(platform.default_clk, dir="-"), mhz, ports)

        m.submodules.system = system = System(design, clocks_a_bit(sync_mhz, board.baud))
        # io.Buffer keeps a resource's attributes, such as the pull-ups, and its polarity.
        uart = platform.request("uart", 0, dir="-")
        m.submodules.rx = rx = io.Buffer("i", uart.rx)
        m.d.comb += system.rx.eq(rx.i)
        outputs: list[tuple[io.PortLike, Value | int]] = [
            (uart.tx, system.tx),
            (platform.request(*board.pass_led, dir="-"), system.passed),
            (platform.request(*board.fail_led, dir="-"), system.failed),
        ]
        # An undriven pin has a weak pull-up, which makes its LED glow.
        for name, number in platform.resources:
            with suppress(ResourceError):  # The pin is already in use, under this name or another.
                if name == "led":
                    outputs.append((platform.request(name, number, dir="-"), 0))
        for resource in dict(board.held_high):
            pins = vars(platform.request(resource, dir="-"))
            outputs += [(pins[pin], 1) for name, pin in board.held_high if name == resource]
        for port, value in outputs:
            m.submodules += (buffer := io.Buffer("o", port))
            m.d.comb += buffer.o.eq(value)
        return m
