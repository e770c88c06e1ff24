"""Loads a bitstream into a board's flash, or only into its FPGA."""

import os
import re
import sys
from pathlib import Path

from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo

from fhtcore.boards.catalogue import Board, check_board
from fhtcore.boards.families.family import Programmer, Programmers
from fhtcore.checks import spelled
from fhtcore.errors import BadValue, ToolError
from fhtcore.tools import find_tool, log, run_tool

_PACKAGES = {"openFPGALoader": "openfpgaloader", "iceprog": "fpga-icestorm"}
_FTDI = 0x0403
# Where a message of success is missing, these words show that the programmer stopped early.
_GAVE_UP = re.compile(r"\b(aborting|error|timeout)\b", re.IGNORECASE)


def find_programmer(board: Board, programmers: Programmers) -> Programmer:
    for programmer in programmers:
        if find_tool(programmer.command[0]):
            return programmer
    choices = [
        f"{tool} (Debian package {_PACKAGES[tool]})" if tool in _PACKAGES else tool
        for (tool, *_), _ in programmers
    ]
    raise ToolError(f"nothing here can program the {board.name}: install {' or '.join(choices)}")


def program(
    board: Board, bitstream: Path | str, port: str | None = None, *, to_flash: bool = True
) -> None:
    """Loads ``bitstream`` onto the board, and raises ``ToolError`` unless that is confirmed.

    ``port`` is the board's serial port, which selects it among several boards of the same kind. If
    ``to_flash`` is False and the board allows it, only the FPGA's configuration RAM is loaded.
    """
    check_board(board)
    bitstream = Path(bitstream)
    board.family.check_bitstream(board, bitstream)
    to_flash = to_flash or not board.family.ram_programmers
    programmers = board.programmers if to_flash else board.family.ram_programmers
    (tool, *flags), success = find_programmer(board, programmers)
    flags += _selection(board, tool, port)
    log.info("programming the %s's %s with %s", board.name, "flash" if to_flash else "RAM", tool)
    if to_flash and board.flash_holds:
        log.warning("that replaces what the flash holds, such as %s", board.flash_holds)
    done = run_tool([tool, *flags, bitstream.absolute()], Path.cwd(), check=False)
    said = re.sub(r"\x1b\[[\d;]*m", "", done.stdout + done.stderr)
    said = said.replace(str(bitstream.absolute()), "the bitstream")
    if "--busdev-num" in flags and "busdev-num" in said:
        raise ToolError(
            f"this {tool} has no --busdev-num, which picks the board; install version 0.10 or later"
        )
    has_failed = bool(done.returncode) or _shows_a_failure(said)
    if not has_failed and re.search(success, _in_old_wording(said)):
        return
    its_end = said[-1000:].strip() or "nothing"
    if has_failed or _GAVE_UP.search(said):
        raise ToolError(f"{tool} did not program the {board.name}; it said:\n{its_end}")
    raise ToolError(
        f"the load of the {board.name} could not be confirmed: {tool} exited with 0, but printed "
        f"no message of success that fhtcore knows; it said:\n{its_end}"
    )


def _in_old_wording(said: str) -> str:
    """Rewrites openFPGALoader's report of a good iCE40 load as versions before 1.0 print it.

    The families' patterns of success use the old wording. Only the iCE40's report changed in 1.0.
    """
    return re.sub(r"Reset and Wait for CDONE:\s+Done\b", "Wait for CDONE DONE", said)


def _shows_a_failure(said: str) -> bool:
    """Returns whether the output reports a failure, which overrules any message of success.

    A tool may go on after a failed verify, or an FPGA that does not raise CDONE. openFPGALoader
    prints "Refresh: DONE" even for an ECP5 that could not boot because its flash is blank.
    """
    last_cdone = re.findall(r"cdone: *(\w+)", said)[-1:]
    return last_cdone == ["low"] or bool(re.search(r"\bfail|flash is blank", said, re.IGNORECASE))


def _selection(board: Board, tool: str, port: str | None) -> list[str]:
    """Returns the flags that select the USB device behind ``port``, or the only such device."""
    ports = [each for each in list_ports.comports() if (each.vid, each.pid) == board.usb_id]
    names = ", ".join(sorted(each.device for each in ports))
    is_alone = len(set(map(_usb_device, ports))) <= 1
    if port is None and not is_alone:
        raise BadValue(
            f"several such boards are attached; pick one with {spelled('port')}: {names}"
        )
    if not ports:
        return []
    chosen = [p for p in ports if port is None or _listed_name(p.device) == _listed_name(port)]
    if not chosen:
        raise BadValue(f"{port} is not on a USB bridge like the {board.name}'s, and {names} is")
    flags = _flags(tool, chosen[0], ports)
    if not flags and not is_alone:
        raise BadValue(f"{tool} cannot tell the board on {port} from the others; unplug those")
    return flags


def _listed_name(port: str) -> str:
    """Returns the name under which pyserial lists a port, given any name that opens the port."""
    if on_windows := re.fullmatch(r"(?:\\\\\.\\)?(COM\d+)", port, re.IGNORECASE):
        return on_windows[1].upper()
    # macOS has /dev/tty.NAME and /dev/cu.NAME for each port, and pyserial lists only the second.
    return re.sub(r"^/dev/tty\.", "/dev/cu.", os.path.realpath(port))


def _flags(tool: str, chosen: ListPortInfo, ports: list[ListPortInfo]) -> list[str]:
    """Returns the tool's flags that select ``chosen``, or none if no flag would work.

    icesprog has no such flags at all.
    """
    serial = _serial_number(chosen)
    is_unique = len({_usb_device(each) for each in ports if _serial_number(each) == serial}) == 1
    if tool == "iceprog" and serial and is_unique:
        return ["-d", f"s:{chosen.vid:#06x}:{chosen.pid:#06x}:{serial}"]
    folder = vars(chosen).get("usb_device_path")  # Only Linux reports the bus and the address.
    if not folder or tool not in _PACKAGES:
        return []
    bus, address = (int(Path(folder, name).read_bytes()) for name in ("busnum", "devnum"))
    if tool == "iceprog":
        return ["-d", f"d:{bus:03}/{address:03}"]
    # openFPGALoader ignores --ftdi-serial and -d for ice40_generic (src/ftdispi.cpp). It reads
    # these numbers as C does, so a leading zero would make them octal (src/main.cpp).
    return ["--busdev-num", f"{bus}:{address}"]


def _usb_device(port: ListPortInfo) -> tuple[str, str | None]:
    """Returns a key that is equal for both serial ports of one USB bridge."""
    return (port.location or "").partition(":")[0], _serial_number(port)


def _serial_number(port: ListPortInfo) -> str | None:
    """Returns the serial number of the USB bridge behind a port, or None if it has no number.

    FTDI's driver for Windows hides a port's location, and adds the channel's letter to the serial
    number. For a bridge without a number, it reports a meaningless digit.
    """
    if sys.platform != "win32" or port.vid != _FTDI or port.location:
        return port.serial_number
    with_channel = re.fullmatch(r"(.+)[A-D]", port.serial_number or "")
    return with_channel[1] if with_channel else None
