"""Tests the host against a virtual iCEstick of each protocol, with faults on the wire."""

import errno
import os
import threading
from functools import partial

import numpy as np
import pytest
import scipy.linalg
import serial
from platforms import needs_linux
from support import OCTAVE_INPUT, OCTAVE_OUTPUT, as_csv, random_frames

from fhtcore.boards import engine, protocol
from fhtcore.boards.catalogue import BOARDS
from fhtcore.boards.engine import BoardEngine
from fhtcore.boards.flow.bitstream import compile_design
from fhtcore.boards.host.beats import exchange_beats, exchange_frames
from fhtcore.boards.host.hil import compare_board
from fhtcore.boards.host.link import Link, LinkError, NoAnswer
from fhtcore.boards.protocol import OneCore, Packet, Status
from fhtcore.boards.virtual.board import VirtualBoard
from fhtcore.boards.virtual.chip import from_netlist
from fhtcore.errors import ToolError
from fhtcore.specs import FHTSpec

pytestmark = pytest.mark.long

BOARD = BOARDS["icestick"]
DESIGN, H = BOARD.default, scipy.linalg.hadamard(8)


@pytest.fixture(
    scope="module", params=[DESIGN, OneCore(FHTSpec(size=8, width=4), 24)], ids=["v1", "v2"]
)
def design(request):
    return request.param


@pytest.fixture(scope="module")
def chip(design):
    return from_netlist(BOARD, compile_design(BOARD, design) / "netlist.json")


@pytest.fixture
def board(chip):
    with VirtualBoard(chip) as running:
        yield running


def transforms_right(link, count):
    frames = random_frames(DESIGN.spec(decoder=False), count)
    if isinstance(design := link.identify().design, OneCore):
        found = exchange_beats(link, design, {"data": frames})
    else:
        found = exchange_frames(link, design, frames, decoder=False, progress=None)
    return np.array_equal(found["data"].reshape(-1, 8), frames @ H)


def damaging(fault, places):
    seen = 0

    def damage(data):
        nonlocal seen
        changes = {"drop": lambda b: [], "add": lambda b: [b, 0x55], "flip": lambda b: [b ^ 4]}
        kept = [changes[fault](b) if at in places else [b] for at, b in enumerate(data, seen)]
        seen += len(data)
        return bytes(byte for part in kept for byte in part)

    return damage


def test_the_netlist_agrees_with_the_model(board, design):
    with board.connect(BOARD.baud) as link:
        verdict = compare_board(link, 4, 2000)
    assert (verdict.design, verdict.retries, board.passed, board.failed) == (design, 0, True, False)


def test_many_packets_are_in_flight_without_an_overrun(board):
    with board.connect(BOARD.baud) as link:
        assert transforms_right(link, 80) and link.most_in_flight > 10 and link.retries == 0
        assert not link.identify().status & Status.OVERRUN


@pytest.mark.parametrize("way", ["to_board", "to_host"])
@pytest.mark.parametrize("fault", ["drop", "add", "flip"])
def test_a_damaged_byte_costs_a_retry(board, way, fault):
    setattr(board, way, damaging(fault, {1, 25, 53, 88, 107, 143, 179}))
    with board.connect(BOARD.baud) as link:
        assert transforms_right(link, 10) and link.retries > 0


@pytest.mark.parametrize("kind", [0x02, 0x0D, 0x11, 0x21])
@needs_linux("a pseudo-terminal")
def test_the_board_recovers_from_a_host_that_stops_within_a_packet(board, kind):
    with serial.Serial(board.port, BOARD.baud) as dying:
        dying.write(Packet(kind, 7, bytes(range(1, 9))).to_wire()[:9])
    with board.connect(BOARD.baud) as link:
        assert transforms_right(link, 3)


def test_a_wrong_baud_rate_gets_no_answer(board):
    with board.connect(2_000_000) as link, pytest.raises(NoAnswer):
        link.identify()


def test_a_mismatch_of_protocol_versions_is_reported(board, monkeypatch):
    monkeypatch.setattr(protocol, "VERSION", 3)
    monkeypatch.setattr(protocol, "ONE_CORE_VERSION", 4)
    with (
        board.connect(BOARD.baud) as link,
        pytest.raises(LinkError, match=r"version [12], and this"),
    ):
        link.identify()


def test_an_unplugged_board_is_reported(chip):
    board = VirtualBoard(chip)
    with board.connect(BOARD.baud) as link, pytest.raises(LinkError, match="unplugged"):
        link.identify()
        threading.Timer(0.1, board.close).start()
        transforms_right(link, 5000)


def test_the_engine_pads_and_slices_for_a_fixed_board(board):
    with BoardEngine(lambda wish, stack: stack.enter_context(board.connect(BOARD.baud))) as fixed:
        assert fixed.transform(np.array([[1000, -77, 5, 0]])).tolist() == [[928, 1082, 918, 1072]]
        assert fixed.decode(H[[5, 2]])["symbol"].tolist() == [5, 2]
        assert fixed.decode(H[[6]] * (3 - 4j))["symbol"].tolist() == [6]
        with pytest.raises(LinkError, match=r"wrong bitstream.*--size 16"):
            fixed.transform(np.ones((1, 16), int))


@needs_linux("a pseudo-terminal")
def test_a_command_runs_on_a_port(board, cli, monkeypatch):
    monkeypatch.setattr(engine, "Link", partial(Link, patience=60))  # The board runs slowly.
    assert cli("transform", "--on", board.port, text=as_csv(OCTAVE_INPUT)).out == OCTAVE_OUTPUT


@needs_linux("a pseudo-terminal")
def test_a_silent_busy_missing_or_forbidden_port_is_reported_with_its_cause(cli, monkeypatch):
    near, far = os.openpty()
    port = os.ttyname(far)

    def error(name):
        done = cli("hil", "--board", "icebreaker", "--port", name)
        assert done.status == 1 and "PASS" not in done.out
        return done.err

    assert "no answer" in error(port)
    with Link(port, 9600):
        assert "busy" in error(port)
    assert "does not exist" in error("./no-such-port")

    def forbid(*arguments, **settings):
        raise serial.SerialException(errno.EACCES, "denied")  # Root may open any real port.

    monkeypatch.setattr(serial, "Serial", forbid)
    assert "permission denied" in error(port)
    os.close(near)
    os.close(far)


@pytest.mark.parametrize(
    ("cause", "reason"),
    [(FileNotFoundError(2, "no file"), "does not exist"), (PermissionError(13, "denied"), "busy")],
)
def test_a_port_that_does_not_open_on_windows_is_reported_with_its_cause(
    monkeypatch, cause, reason
):
    def refuse(port, *arguments, **settings):
        # pyserial's serialwin32.py builds its message in this way.
        raise serial.SerialException(f"could not open port {port!r}: {cause!r}")

    monkeypatch.setattr(serial, "Serial", refuse)
    with pytest.raises(LinkError, match=reason):
        Link("COM4", 9600)


def test_the_boards_own_link_needs_no_pseudo_terminal(chip, monkeypatch):
    monkeypatch.delattr(os, "openpty", raising=False)
    with VirtualBoard(chip) as board, board.connect(BOARD.baud) as link:
        assert transforms_right(link, 3) and link.retries == 0
        with pytest.raises(ToolError, match="only on Linux"):
            _ = board.port


@needs_linux("a pseudo-terminal")
def test_the_port_serves_other_programs_once_a_link_is_dropped(board):
    board.connect(BOARD.baud).identify()
    with Link(board.port, BOARD.baud, patience=60) as link:
        assert transforms_right(link, 2)
    board.close()
    with pytest.raises(ValueError, match="closed"):
        _ = board.port
