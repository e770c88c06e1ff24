"""Tests programming a board, with stand-in tools that print the real programmers' messages."""

import os
import re
import shlex
import tarfile
from pathlib import Path
from types import SimpleNamespace

import pytest
from platforms import needs_linux
from support import ROOT, need, run

from fhtcore.apps.board_check import port_link
from fhtcore.boards import flow
from fhtcore.boards.catalogue import BOARDS
from fhtcore.boards.flow import programmer
from fhtcore.errors import Failure
from fhtcore.tools import find_tool

pytestmark = [pytest.mark.long, needs_linux("shell scripts and pseudo-terminals as stand-ins")]

STICK, BITSTREAM = BOARDS["icestick"], ROOT / "tests/release/c1baba9/icestick.bin"


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Returns a function that installs a stand-in tool and returns the log of its arguments."""
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(programmer.list_ports, "comports", list)

    def tool(name, says="", errors="", status=0):
        out, err = (shlex.quote(text) for text in (says, errors))
        (tmp_path / name).write_text(
            '#!/bin/sh\nprintf "%s\\n" "$@" > "$0.log"\n'
            f"printf %b {out}\nprintf %b {err} >&2\nexit {status}\n"
        )
        (tmp_path / name).chmod(0o755)
        return tmp_path / f"{name}.log"

    return tool


def test_program_uses_whichever_programmer_is_installed(install, tmp_path):
    with pytest.raises(Failure, match=r"install openFPGALoader .* or iceprog"):
        flow.program(STICK, BITSTREAM)
    (odd := tmp_path / "a; fail.bin").write_bytes(BITSTREAM.read_bytes())
    log = install("iceprog", "cdone: low\\nVERIFY OK\\ncdone: high\\n")
    flow.program(STICK, odd)
    assert log.read_text() == f"{odd}\n"
    log = install("openFPGALoader", "Wait for CDONE DONE")
    flow.program(STICK, odd)
    assert {"--verify", "--write-flash"} <= set(log.read_text().splitlines())


@pytest.mark.parametrize(
    ("tool", "says"),
    [
        ("openFPGALoader", "Writing: Fail"),
        ("openFPGALoader", "Wait for CDONE \\033[31mFAIL"),
        ("openFPGALoader", "Verification failed at 256"),
        ("iceprog", "VERIFY OK\\ncdone: low\\n"),
    ],
)
def test_a_failure_counts_though_the_tool_exits_with_0(install, tool, says):
    install(tool, says)
    with pytest.raises(Failure, match="did not program"):
        flow.program(STICK, BITSTREAM)


def test_the_file_and_the_port_are_checked_before_the_flash_is_touched(install, cli):
    log = install("iceprog")
    Path("report.json").write_text("{}")
    Path("cut.bin").write_bytes(BITSTREAM.read_bytes()[:9000])
    near, far = os.openpty()
    for board, port, file, cause in [
        ("icestick", os.ttyname(far), "report.json", "not an iCE40 bitstream"),
        ("icestick", os.ttyname(far), "cut.bin", "not a whole bitstream"),
        ("icebreaker", os.ttyname(far), BITSTREAM, "is for an iCE40 1k"),
        ("icestick", "./no-such-port", BITSTREAM, "does not exist"),
    ]:
        assert cause in cli("hil", "--board", board, "--port", port, "--bitstream", file).err
    assert not log.exists()
    os.close(near)
    os.close(far)


def attach(monkeypatch, folder, serial=None, usb_id=(0x0403, 0x6010), boards=2):
    """Fakes two serial ports for each board. A ``folder`` stands in for Linux's sysfs entry."""
    facts = {"vid": usb_id[0], "pid": usb_id[1]}
    if folder:
        (folder / "busnum").write_text("1\n")
        (folder / "devnum").write_text("9\n")
        facts["usb_device_path"] = folder
    ports = [
        SimpleNamespace(
            device=f"port{n}",
            location=f"1-{n // 2}:1.{n % 2}",
            serial_number=serial and "AB"[n // 2],
            **facts,
        )
        for n in range(2 * boards)
    ]
    monkeypatch.setattr(programmer.list_ports, "comports", lambda: ports)


@pytest.mark.parametrize(
    ("tool", "serial", "flags"),
    [
        ("iceprog", "B", "-d s:0x0403:0x6010:B"),
        ("iceprog", None, "-d d:001/009"),
        # No other flag reaches libftdi for ice40_generic: see its src/ftdipp_mpsse.cpp.
        ("openFPGALoader", "B", "--busdev-num 1:9"),
        ("openFPGALoader", None, "--busdev-num 1:9"),
    ],
)
def test_the_port_selects_which_of_two_boards_is_programmed(
    install, monkeypatch, tmp_path, tool, serial, flags
):
    attach(monkeypatch, tmp_path, serial)
    log = install(tool, "VERIFY OK\\nWait for CDONE DONE")
    with pytest.raises(ValueError, match="pick one with port"):
        flow.program(STICK, BITSTREAM)
    flow.program(STICK, BITSTREAM, "port3")
    assert flags in " ".join(log.read_text().splitlines())


def test_a_board_that_cannot_be_told_from_another_is_refused(install, monkeypatch, tmp_path):
    log = install("openFPGALoader")
    attach(monkeypatch, None, "B")
    with pytest.raises(ValueError, match="cannot tell"):
        flow.program(STICK, BITSTREAM, "port3")
    attach(monkeypatch, tmp_path, boards=1)
    with pytest.raises(ValueError, match="elsewhere is not on a USB bridge"):
        flow.program(STICK, BITSTREAM, "elsewhere")
    assert not log.exists()


def test_icesprog_cannot_pick_a_board(install, monkeypatch, tmp_path):
    with tarfile.open(ROOT / "tests/release/c01f28d/spram.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    install("icesprog")
    attach(monkeypatch, tmp_path, usb_id=BOARDS["icesugar"].usb_id)
    with pytest.raises(ValueError, match="icesprog cannot tell"):
        flow.program(BOARDS["icesugar"], tmp_path / "top.bin", "port3")


@pytest.mark.parametrize("board", BOARDS.values(), ids=BOARDS)
def test_the_real_openfpgaloader_knows_each_board_and_flag(board):
    need("openFPGALoader")
    known = (
        run("openFPGALoader", "--help").out + run("openFPGALoader", "--list-boards").out
    ).split()
    words = Path(find_tool("openFPGALoader")).read_bytes().decode("latin-1")
    # A compiler may store a short message in pieces, as in PyPI's build of 1.1.1.
    has_whole_messages = "Disable configuration" in words
    for (tool, *flags), success in [*board.programmers, *board.family.ram_programmers]:
        if tool == "openFPGALoader":
            assert all(flag in known or f"{flag}," in known for flag in [*flags, "--busdev-num"])
            if has_whole_messages:
                assert all(re.search(piece, words) for piece in success.split(r"\s+"))


def released(build, file):
    with tarfile.open(ROOT / f"tests/release/bab2567/{build}.tar.xz") as archive:
        archive.extract(file, filter="data")
    return Path(file)


@pytest.mark.parametrize("to_flash", [True, False])
def test_a_gowin_write_counts_only_if_the_tool_prints_success(install, cli, to_flash):
    nano, bitstream = BOARDS["tang-nano-9k"], released("gowin", "top.fs")
    install("openFPGALoader", "Either GOWIN_VLD or POR should be set, aborting: displayReadReg 0")
    with pytest.raises(Failure, match="aborting"):
        flow.program(nano, bitstream, to_flash=to_flash)
    log = install("openFPGALoader", "Done\\n\\033[32mCRC check: Success\\033[0m")
    flow.program(nano, bitstream, to_flash=to_flash)
    assert ("--write-flash" in log.read_text()) == to_flash


def bar(title, end="Done\n"):
    """Returns a finished progress bar, as openFPGALoader's src/progressBar.cpp prints it."""
    return f"\r{title}: [{'=' * 50}] 100.00%\n{end}"


# These messages follow openFPGALoader's src/ice40.cpp, lattice.cpp, gowin.cpp and spiFlash.cpp.
# "Old" is before 1.0 for the iCE40 and the ECP5, and before 0.12 for Gowin.
CLOCK = "Jtag frequency : requested 6.00MHz   -> real 6.00MHz  \n"
DETECTED = "Detected: Winbond W25Q128 256 sectors size: 128Mb\n"
OLD_WRITE = (
    f"{DETECTED}00000000 00000000 00000000 00\n{bar('Erasing')}{bar('Writing')}"
    f"Verifying write (May take time)\n{bar('Read flash ', end='')}"
)
NEW_WRITE = (
    f"JEDEC ID: 0xef4018\n{DETECTED}00000000 00000000 00000000 00\n"
    f"start addr: 00000000, end_addr: 00010000\n{bar('Erasing')}{bar('Writing')}"
    f"Verifying write (May take time)\n{bar('Reading', end='')}"
)
OLD_ICE40 = f"write to flash\n{CLOCK}Parse file DONE\n00\n{OLD_WRITE}"
NEW_ICE40 = f"empty\nwrite to flash\n{CLOCK}Parse file DONE\n{NEW_WRITE}"
ECP5_ERASE = "Enable configuration: DONE\nSRAM erase: DONE\n"
ECP5_FLASH = f"write to flash\n{CLOCK}Open file DONE\nParse file DONE\n{ECP5_ERASE}"
ECP5_RAM = f"write to ram\n{CLOCK}Open file: DONE\nParse file: DONE\n{ECP5_ERASE}{bar('Loading')}"
GOWIN = f"{CLOCK}Parse file Parse top.fs: \nDone\nDONE\n"
OLD_GOWIN_RAM = f"write to ram\n{GOWIN}erase SRAM Done\n{bar('Flash SRAM')}"
NEW_GOWIN_RAM = f"empty\nwrite to ram\n{GOWIN}Erase SRAM DONE\nLoad SRAM {bar('Load SRAM')}"
OLD_GOWIN_FLASH = f"write to flash\n{GOWIN}erase SRAM Done\nerase Flash Done\n{bar('write Flash')}"
NEW_GOWIN_FLASH = (
    f"empty\nwrite to flash\n{GOWIN}Erase SRAM DONE\nErase FLASH DONE\n"
    f"{bar('Erasing FLASH')}{bar('write Flash')}"
)
MISMATCH = "\nFail\nVerification failed at 256\n"

# Each row has the board, whether the flash is written, and the standard output.
GOOD_LOADS = {
    "old iCE40": ("icestick", True, f"{OLD_ICE40}Done\nWait for CDONE DONE\n"),
    "new iCE40": ("icestick", True, f"{NEW_ICE40}Done\nReset and Wait for CDONE:\nDone\n"),
    "old ECP5 flash": ("ulx3s-12f", True, f"{ECP5_FLASH}{OLD_WRITE}Done\nRefresh: DONE\n"),
    "new ECP5 flash": ("ulx3s-12f", True, f"empty\n{ECP5_FLASH}{NEW_WRITE}Done\nRefresh: DONE\n"),
    "ECP5 RAM": ("ulx3s-12f", False, f"{ECP5_RAM}Disable configuration: DONE\n"),
    "old Gowin flash": ("tang-nano-9k", True, f"{OLD_GOWIN_FLASH}CRC check: Success\n"),
    "new Gowin flash": ("tang-nano-9k", True, f"{NEW_GOWIN_FLASH}CRC check: Success\n"),
    "old Gowin RAM": ("tang-nano-9k", False, f"{OLD_GOWIN_RAM}SRAM Flash: Success\n"),
    "new Gowin RAM": ("tang-nano-9k", False, f"{NEW_GOWIN_RAM}DONE\nCRC check: Success\n"),
}
# Each row holds a kind of load, and the standard output and error that it prints when it fails.
FAILED_LOADS = [
    ("old iCE40", f"{OLD_ICE40}Done\nWait for CDONE ", "FAIL\n"),
    ("old iCE40", f"{OLD_ICE40}Wait for CDONE DONE\n", MISMATCH),
    ("new iCE40", f"{NEW_ICE40}Done\nReset and Wait for CDONE:\n", "Fail\n"),
    ("new iCE40", f"{NEW_ICE40}Reset and Wait for CDONE:\nDone\n", MISMATCH),
    ("old ECP5 flash", f"{ECP5_FLASH}{OLD_WRITE}Done\nRefresh: ", "FAIL\n"),
    ("new ECP5 flash", f"{ECP5_FLASH}{NEW_WRITE}Refresh: DONE\n", MISMATCH),
    ("new ECP5 flash", f"{ECP5_FLASH}{NEW_WRITE}Done\nRefresh: DONE\nFlash is blank\n", ""),
    ("ECP5 RAM", f"{ECP5_RAM}Disable configuration: ", "FAIL\n"),
    ("old Gowin flash", f"{OLD_GOWIN_FLASH}b4bb 431b\n", "CRC check : FAIL\n"),
    ("new Gowin flash", NEW_GOWIN_FLASH, "CRC check : FAIL\nRead: 0x0000431b checksum: 0xb4bb\n"),
    ("new Gowin flash", f"{GOWIN}Either GOWIN_VLD or POR should be set, aborting: ", ""),
    ("old Gowin RAM", f"{OLD_GOWIN_RAM}b4bb 431b\n", "SRAM Flash: FAIL\n"),
    ("old Gowin RAM", f"write to ram\n{GOWIN}", "timeout\n"),
    ("new Gowin RAM", f"{NEW_GOWIN_RAM}FAIL\n", ""),
]


def load(kind):
    """Programs the board that a row of ``GOOD_LOADS`` names, with a bitstream made for it."""
    name, to_flash, _ = GOOD_LOADS[kind]
    archived = {"ulx3s-12f": ("ecp5", "top.bit"), "tang-nano-9k": ("gowin", "top.fs")}
    bitstream = released(*archived[name]) if name in archived else BITSTREAM
    flow.program(BOARDS[name], bitstream, to_flash=to_flash)


@pytest.mark.parametrize("kind", GOOD_LOADS)
def test_a_good_load_is_accepted_from_each_version(install, cli, kind):
    says = GOOD_LOADS[kind][2]
    install("openFPGALoader", says)
    load(kind)
    install("openFPGALoader", says, status=1)
    with pytest.raises(Failure, match="did not program"):
        load(kind)


@pytest.mark.parametrize(
    ("kind", "says", "errors"), FAILED_LOADS, ids=[row[0] for row in FAILED_LOADS]
)
def test_a_failed_load_is_reported_from_each_version(install, cli, kind, says, errors):
    install("openFPGALoader", says, errors)
    with pytest.raises(Failure, match="did not program") as raised:
        load(kind)
    assert (says + errors).strip().splitlines()[-1] in str(raised.value)


@pytest.mark.parametrize(
    ("tool", "says", "shown"),
    [
        ("openFPGALoader", f"{NEW_ICE40}Done\nThe FPGA is running\n", "The FPGA is running"),
        ("openFPGALoader", f"{NEW_ICE40}Done\nReset and Wait for CDONE:\n", "Wait for CDONE:"),
        ("openFPGALoader", "", "nothing"),
        ("iceprog", "cdone: high\nBye.\n", "Bye."),
    ],
    ids=["new words", "no verdict", "silence", "iceprog"],
)
def test_unknown_output_is_shown_and_the_load_is_not_confirmed(install, tool, says, shown):
    install(tool, says)
    with pytest.raises(Failure, match="could not be confirmed") as raised:
        flow.program(STICK, BITSTREAM)
    assert str(raised.value).endswith(shown)


def test_an_old_openfpgaloader_is_told_the_version_that_is_needed(install, monkeypatch, tmp_path):
    attach(monkeypatch, tmp_path)
    install("openFPGALoader", "Error parsing options: Option busdev-num does not exist")
    with pytest.raises(Failure, match=r"version 0\.10 or later"):
        flow.program(STICK, BITSTREAM, "port3")


def test_only_a_write_to_the_ulx3s_flash_warns_of_its_bootloader(install, cli, caplog):
    board, bitstream = BOARDS["ulx3s-12f"], released("ecp5", "top.bit")
    log = install("openFPGALoader", "Disable configuration: DONE")
    near, far = os.openpty()
    with port_link(board, os.ttyname(far), bitstream):
        assert "--write-flash" not in log.read_text() and "bootloader" not in caplog.text
    os.close(near)
    os.close(far)
    install("openFPGALoader", "Refresh: DONE")
    flow.program(board, bitstream)
    assert "--write-flash" in log.read_text() and "bootloader" in caplog.text


def test_a_port_may_vanish_for_a_moment_after_programming(monkeypatch, tmp_path):
    near, far = os.openpty()
    (port := tmp_path / "port").symlink_to(os.ttyname(far))
    monkeypatch.setattr(flow, "program", lambda *_, **__: port.unlink())
    monkeypatch.setattr("time.sleep", lambda _: port.symlink_to(os.ttyname(far)))
    with port_link(STICK, str(port), BITSTREAM) as (link, _):
        assert link.port == str(port)
    os.close(near)
    os.close(far)
