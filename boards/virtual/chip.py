"""Turns a bitstream, or the netlist that it was made from, into a circuit to simulate."""

import json
import re
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from fhtcore.boards.catalogue import Board
from fhtcore.boards.families.ice40 import unpack_bitstream, uses_spram
from fhtcore.boards.flow.bitstream import fingerprint
from fhtcore.cache import cache_entry, fill_cache
from fhtcore.errors import BadValue
from fhtcore.files import write_texts
from fhtcore.sim.compiled import YosysDesign
from fhtcore.tools import find_tool, log, run_tool

NO_SPRAM_MODEL = "icebox_vlog cannot model SPRAM, so the virtual board runs the netlist"
NO_ICESTORM = "to run the bitstream itself, install the Debian package fpga-icestorm"
MAPPED_NETLIST = "mapped netlist, with abstract block RAMs"
EARLY_NETLIST = "netlist from before RAMs and LUTs were mapped"  # Older builds saved this kind.
# The last two lines reduce the cells' models to a few plain gates, which simulate far faster.
_SCRIPT = """
read_verilog -defer -overwrite models.v
read_verilog pins.v
hierarchy -top top; proc; flatten; opt_expr; opt_clean -purge
memory_share -nowiden -nosat; memory_collect; memory_narrow; memory_nordff
setundef -undriven -zero; opt -purge
async2sync; techmap; opt -purge; dffunmap; abc -g AND,OR,XOR,ANDNOT,MUX; opt_clean -purge
setundef -zero
"""


class ConfiguredFpga(NamedTuple):
    """A configured FPGA. Its ``netlist`` has the ports clock, rx, tx, passed and failed."""

    netlist: YosysDesign
    clock_hz: float  # The rate of the board's oscillator. Each simulated clock is one period of it.
    pll_hz: float
    source: str  # This says what is simulated: the bitstream, or which kind of netlist.


def can_run_bitstreams() -> bool:
    return find_tool("icebox_vlog") is not None


def from_bitstream(board: Board, bitstream: Path) -> ConfiguredFpga:
    """Returns the FPGA that a bitstream configures.

    If the bitstream cannot be turned back into logic, this uses the netlist that ``build`` left
    beside it.
    """
    if not board.family.has_ram_models:
        board.family.check_bitstream(board, bitstream)
        return from_netlist(board, _netlist_beside(bitstream, "cannot be turned back into logic"))
    text = unpack_bitstream(board, bitstream)
    if uses_spram(text):
        netlist = _netlist_beside(bitstream, "uses SPRAM")
        log.warning(NO_SPRAM_MODEL)
        return from_netlist(board, netlist)
    if not can_run_bitstreams():
        netlist = _netlist_beside(bitstream, "cannot run without the Debian package fpga-icestorm")
        log.warning(NO_ICESTORM)
        return from_netlist(board, netlist)
    pins = _pins(board)
    constraints = "".join(f"set_io {name} {pin.location}\n" for name, pin in pins.items())

    def disassemble(folder: Path) -> None:
        log.info("turning the bitstream back into logic")
        write_texts(folder, {"top.asc": text, "top.pcf": constraints})
        command = ["icebox_vlog", "-s", "-p", "top.pcf", "-d", board.package, "top.asc"]
        write_texts(folder, {"chip.v": run_tool(command, folder).stdout})
        (folder / "top.asc").unlink()

    entry = fill_cache(cache_entry("disassembly", text, constraints, board.chip), disassemble)
    verilog = _repaired((entry / "chip.v").read_text("utf-8"))
    ports = _ports(verilog)
    settings = dict(re.findall(r"\.(DIV[RFQ])\(\d'b([01]+)\)", verilog))
    links = {name: name for name in pins if name in ports}
    return _chip(board, {"chip.v": verilog}, "read_verilog chip.v", links, settings, "bitstream")


def _netlist_beside(bitstream: Path, reason: str) -> Path:
    netlist, mark = bitstream.with_name("netlist.json"), fingerprint(bitstream.read_bytes())
    with suppress(FileNotFoundError, ValueError):  # A damaged file is not valid JSON.
        content = json.loads(netlist.read_bytes())
        if isinstance(content, dict) and content.get("bitstream") == mark:
            return netlist
    raise BadValue(
        f"{bitstream} {reason}, so it needs the netlist.json of the same build beside it"
    )


def from_netlist(board: Board, netlist: Path) -> ConfiguredFpga:
    top = json.loads(netlist.read_text("utf-8"))["modules"]["top"]
    cells = top["cells"].values()
    settings = next(cell["parameters"] for cell in cells if "PLL" in cell["type"])
    top["cells"] = {n: cell for n, cell in top["cells"].items() if cell["type"] != "$scopeinfo"}
    _separate_initial_values(top)
    files = {"chip.json": json.dumps({"modules": {"chip": top | {"attributes": {}}}})}
    links = {name: pin.port for name, pin in _pins(board).items()}
    source = "netlist"
    if not board.family.has_ram_models:
        source = MAPPED_NETLIST if any(c["type"] == "LUT4" for c in cells) else EARLY_NETLIST
    return _chip(board, files, "read_json chip.json", links, settings, source)


def _separate_initial_values(module: dict[str, Any]) -> None:
    """Gives each initial value its own wire. Yosys cannot read one on a partly constant wire."""
    for net in list(module["netnames"].values()):
        for bit, value in zip(
            reversed(net["bits"]), net["attributes"].pop("init", ""), strict=False
        ):
            if isinstance(bit, int) and value in "01":
                module["netnames"][f"initial{bit}"] = {"bits": [bit], "attributes": {"init": value}}


class _Pin(NamedTuple):
    location: str
    port: str
    inverted: bool


def _pins(board: Board) -> dict[str, _Pin]:
    platform = board.platform()
    uart = platform.request("uart", 0, dir="-")
    ports = {
        "clock": platform.request(platform.default_clk, dir="-"),
        "rx": uart.rx,
        "tx": uart.tx,
        "passed": platform.request(*board.pass_led, dir="-"),
        "failed": platform.request(*board.fail_led, dir="-"),
    }
    return {n: _Pin(p.io.metadata[0].name, p.io.name, p.invert[0]) for n, p in ports.items()}


def _ports(verilog: str) -> set[str]:
    return set(re.findall(r"(?:input|output|inout) (\w+)", verilog[: verilog.index(";")]))


def _repaired(verilog: str) -> str:
    """Fixes icebox_vlog's output, which redeclares ports and leaves the PLL's pad unconnected."""
    header, body = verilog.split(";", 1)
    ports = _ports(verilog)

    def without_ports(declaration: re.Match[str]) -> str:
        names = [name for name in declaration[1].split(", ") if name not in ports]
        return f"wire {', '.join(names)};" if names else ""

    body = re.sub(r"^wire (.*);$", without_ports, body, flags=re.MULTILINE)
    header = re.sub(
        r"output (\w+)",
        lambda port: f"output reg {port[1]}" if f" {port[1]} = 0" in body else port[0],
        header,
    )
    return header + ";" + re.sub(r"\.PACKAGEPIN\(\w+\)", ".PACKAGEPIN(clock)", body)


def _chip(
    board: Board,
    files: dict[str, str],
    read: str,
    links: dict[str, str],
    settings: dict[str, str],
    source: str,
) -> ConfiguredFpga:
    clock_mhz = pll_mhz = float(board.oscillator_mhz)
    if settings:
        pll_mhz = board.family.pll_mhz(settings, clock_mhz)
    pins, outputs = _pins(board), ("tx", "passed", "failed")
    connections = ", ".join(f".{port}({name}_pin)" for name, port in links.items())
    lines = [f"module top(input clock, input rx, {', '.join(f'output {o}' for o in outputs)});"]
    lines += ["wire clock_pin = clock, rx_pin = rx, tx_pin, passed_pin, failed_pin;"]
    lines += [f"assign {o} = {o}_pin ^ 1'b{pins[o].inverted:d};" for o in outputs]
    lines += [f"chip chip({connections});", "endmodule"]
    files = files | {
        "pins.v": "\n".join(lines),
        "models.v": "".join(
            Path(__file__).with_name(f"{part}_models.v").read_text("utf-8")
            for part in ("clock", board.family.chip)
        ),
    }
    read += f"\nread_verilog -defer {board.family.cell_models}"
    netlist = YosysDesign(
        files, read + _SCRIPT, "clock", {"rx": 1}, dict.fromkeys(outputs, 1), pll_mhz / clock_mhz
    )
    return ConfiguredFpga(netlist, clock_mhz * 1e6, pll_mhz * 1e6, source)
