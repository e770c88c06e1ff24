"""Tests a serial link that has a chosen baud rate or a chosen pair of pins."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from amaranth.sim import Simulator

from fhtcore.apps import board_check
from fhtcore.boards import engine, flow
from fhtcore.boards.catalogue import BOARDS
from fhtcore.boards.gateware.link.uart import UartReceiver
from fhtcore.boards.gateware.top import Top
from fhtcore.boards.host.link import LinkError
from fhtcore.boards.protocol import OneCore
from fhtcore.boards.serial_link import as_built, with_link
from fhtcore.boards.virtual.usb_serial import UsbSerial
from fhtcore.errors import BadType, BadValue
from fhtcore.specs import FHTSpec

STICK = BOARDS["icestick"]


@pytest.mark.parametrize(
    ("name", "pins", "line"),
    [
        ("icebreaker", ("4", "2"), r"set_io uart_0__(\w\w)\S* (\w+)"),
        ("ulx3s-12f", ("b11", " C11"), r'"uart_0__(\w\w)\S*" SITE "(\w+)"'),
        ("tang-nano-9k", ("25", "41"), r'IO_LOC "uart_0__(\w\w)\S*" (\w+)'),
    ],
)
def test_the_constraint_file_has_the_chosen_pins(name, pins, line):
    board = with_link(BOARDS[name], uart_pins=pins)
    design = OneCore(FHTSpec(size=2, chip=board.family.chip), board.core_mhz)
    text = board.platform().prepare(Top(board, design), name="top").files[board.family.constraints]
    assert re.findall(line, text) == [("rx", pins[0].upper()), ("tx", pins[1].strip())]


def test_the_boards_own_pins_change_nothing():
    assert with_link(STICK, uart_pins=("9", "8")) == STICK


@pytest.mark.parametrize(
    ("name", "flag", "value", "cause"),
    [
        ("icebreaker", "--uart-pins", "4", "two different pins"),
        ("icebreaker", "--uart-pins", "4,4", "two different pins"),
        ("icebreaker", "--uart-pins", "4,2,3", "two different pins"),
        ("icebreaker", "--uart-pins", "4,5", "pin '5' is unknown"),
        ("icebreaker", "--uart-pins", "4,2\nset_io x 3", "is unknown"),
        ("icebreaker", "--uart-pins", "35,2", "taken by the icebreaker's clk12"),
        ("icebreaker", "--uart-pins", "4,16", "taken by the icebreaker's spi_flash"),
        ("icebreaker", "--uart-pins", "9,6", "taken by the icebreaker's uart"),
        ("icebreaker", "--uart-pins", "4,39", "open-drain"),
        ("icestick", "--uart-pins", "49,78", "PLL"),
        ("ulx3s-85f", "--uart-pins", "B11,L2", "taken by the ulx3s-85f's esp32"),
        ("ulx3s-12f", "--uart-pins", "B11,Z99", "is unknown"),
        ("tang-nano-9k", "--uart-pins", "25,10", "taken by the tang-nano-9k's led"),
        ("tang-nano-9k", "--uart-pins", "25,80", "1.8 V"),
        ("tang-nano-9k", "--uart-pins", "25,55", "configuration port"),
        ("ulx3s-12f", "--baud", 3_000_000, "the nearest rate is 3125000"),
        ("icebreaker", "--baud", 4_000_000, "from 12 MHz"),
        ("icebreaker", "--baud", 0, "--baud must be"),
    ],
)
def test_a_link_that_cannot_work_is_refused(cli, tmp_path, name, flag, value, cause):
    assert cli("build", "fht", "--size", 2, "--board", name, flag, value).is_refusal(cause)
    assert not list(tmp_path.iterdir())


def test_pins_that_are_no_pair_of_names_are_refused():
    for pins in ("42", (4, 2), 4):
        with pytest.raises(BadType, match="uart_pins"):
            with_link(STICK, uart_pins=pins)


@pytest.mark.parametrize("name", ["icebreaker", "icestick", "hx8k-breakout"])
def test_the_ice40_pins_are_those_of_icestorm(name):
    board = BOARDS[name]
    database = Path(f"/usr/share/fpga-icestorm/chipdb/chipdb-{board.chip[2:]}.txt")
    if not database.exists():
        pytest.skip("needs the Debian package fpga-icestorm-chipdb")
    lines = database.read_text().partition(f".pins {board.package}\n")[2].partition("\n\n")[0]
    assert set(board.family.package_pins(board)) == set(re.findall(r"(?m)^\w+", lines))


@pytest.mark.parametrize("clocks", [4, 5, 6, 7])
@pytest.mark.parametrize("error", [0.98, 1.02])
def test_the_receiver_tolerates_the_largest_error_with_few_clocks_a_bit(clocks, error):
    sent, received, bridge = np.random.default_rng(0).bytes(32), bytearray(), UsbSerial()
    bridge.send(sent, clocks * error)
    receiver = UartReceiver(clocks)

    async def bench(ctx):
        for level in bridge.levels(bridge.backlog + 20):
            ctx.set(receiver.rx, int(level))
            await ctx.tick()
            if ctx.get(receiver.o.valid):
                received.append(ctx.get(receiver.o.payload))

    simulator = Simulator(receiver)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    assert received == sent


@pytest.mark.parametrize("text", [None, "{", "[]", "{}", '{"board": "icesugar", "baud": 9600}'])
def test_a_board_keeps_its_default_link_if_no_report_states_a_link(tmp_path, text):
    if text:
        (tmp_path / "report.json").write_text(text)
    assert as_built(STICK, tmp_path / "top.bin") == STICK


@pytest.mark.parametrize("report", [{"baud": "fast"}, {"uart_pins": ["78", "79 x"]}])
def test_a_report_of_an_unusable_link_is_named(tmp_path, report):
    (tmp_path / "report.json").write_text(json.dumps(report))
    with pytest.raises(BadValue, match=r"report\.json records no usable serial link"):
        as_built(STICK, tmp_path / "top.bin")


@pytest.mark.parametrize(
    ("command", "baud"),
    [
        ("transform in.csv --on ./port --baud 9600", 9600),
        ("hil --board icestick --port ./port --baud 9600", 9600),
        ("hil --board icestick --port ./port --bitstream top.bin", 115_200),
        ("hil --board icestick --port ./port --bitstream top.bin --baud 9600", 9600),
    ],
)
def test_a_port_opens_at_the_chosen_rate(cli, tmp_path, monkeypatch, command, baud):
    def refuse(port, rate):
        raise LinkError(f"opened at {rate}.")

    for module in (engine, board_check):
        monkeypatch.setattr(module, "Link", refuse)
    (tmp_path / "top.bin").touch()
    (tmp_path / "report.json").write_text('{"baud": 115200}')
    (tmp_path / "in.csv").write_text("1,2\n")
    assert f"opened at {baud}." in cli(*command.split()).err


def test_baud_is_refused_where_there_is_no_serial_link(cli):
    assert cli("transform", "--baud", 9600, text="1,2\n").is_refusal("--baud goes with")


def test_an_external_adapters_port_does_not_select_the_board_to_program(monkeypatch):
    ports = []
    monkeypatch.setattr(flow, "program", lambda board, file, port, to_flash: ports.append(port))
    monkeypatch.setattr("serial.Serial", lambda *_, **__: Path(__file__).open("rb"))
    for board in (STICK, with_link(STICK, uart_pins=("78", "79"))):
        with board_check.port_link(board, "port", Path("top.bin")):
            pass
    assert ports == ["port", None]


@pytest.mark.long
def test_a_build_with_another_link_passes_on_the_virtual_board(cli):
    link = ("--baud", 2_000_000, "--uart-pins", "78,79")
    assert cli("build", "fht", "--size", 2, "--board", "icestick", "--mhz", 48, *link).status == 0
    report = json.loads(Path("build/report.json").read_bytes())
    assert (report["baud"], report["uart_pins"]) == (2_000_000, ["78", "79"])
    board = ("--board", "icestick", "--bitstream", "build/top.bin")
    assert cli("hil", *board, "--virtual", "--frames", 2).out.startswith("PASS")
    assert cli("transform", "--on", "virtual", *board, text="1,2\n").out == "3,-1\n"
    assert cli("hil", *board, "--virtual", "--baud", 1_000_000).out.startswith("FAIL")


@pytest.mark.parametrize("name", ["icebreaker", "icestick", "tang-nano-9k", "ulx3s-12f"])
def test_the_pin_that_a_refusal_suggests_is_free(name):
    with pytest.raises(ValueError, match="such as") as refusal:
        with_link(BOARDS[name], uart_pins=["x", "y"])
    suggested = str(refusal.value).split()[-1]
    with pytest.raises(ValueError, match="pin 'Y' is unknown"):
        with_link(BOARDS[name], uart_pins=[suggested, "y"])
