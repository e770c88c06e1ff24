"""Proves that two forms of a core behave alike at their ports, for all inputs and for ever."""

import re
from collections import Counter
from typing import NamedTuple

from fhtcore.ip import export_verilog
from fhtcore.rtl import Core
from fhtcore.rtl.axis import AxiStream, stream_of
from fhtcore.sim.compiled import YosysDesign

from .model_checker import SECONDS, ask

_SCRIPT = """
{load}
copy top reference
{alter}
rename top altered
{cuts}
read_verilog miter.v; hierarchy -top miter; proc; flatten; memory -nordff
setattr -unset init; setundef -undriven -zero -init
"""
_COLLECT = (
    "proc; opt_expr; opt_merge; opt_clean; memory_share -nowiden; memory_collect; memory_nordff"
)
_CUT = """
select -set ram t:$mem_v2 r:SIZE={ram.depth} %i r:WIDTH={ram.width} %i
select -assert-count 2 @ram r:RD_PORTS=1 %i r:WR_PORTS=1 %i r:WR_CLK_POLARITY=1'1 %i
setattr -set ram 1 @ram; rename -hide @ram; rename -enumerate -pattern {ram.name}_% a:ram
expose -evert -sep _ a:ram
"""


class RamShape(NamedTuple):
    depth: int
    width: int

    @property
    def name(self) -> str:
        return f"ram{self.depth}x{self.width}"


def is_harmless(
    netlist: YosysDesign, fault: str, in_place: bool = False, seconds: int = SECONDS
) -> bool | None:
    """Returns whether a planted fault can never change the handshake or a valid beat.

    The answer is None if ABC cannot decide. In a core that works ``in_place``, a harmless fault may
    reorder the work. Few signals then match between the two forms, so ABC must search the states
    instead.
    """
    return _are_alike(netlist, fault, {}, [], "scleanup; pdr" if in_place else "dprove", seconds)


def export_is_equivalent(core: Core, verilog: str | None = None) -> bool | None:
    """Returns whether the exported module, named ``top``, does all that Amaranth's netlist does.

    The netlist comes through Amaranth's own back end, which shares no code with ``fhtcore.ip``.
    """
    netlist = YosysDesign.of(AxiStream(core))
    files = {"export.v": verilog or export_verilog(core, "top")}
    # Verilog that the caller supplies may use its RAMs differently, so they are not cut out.
    rams = [] if verilog else _distinct_rams(netlist)
    return _are_alike(netlist, "delete top; read_verilog export.v", files, rams, "dprove", SECONDS)


def _distinct_rams(netlist: YosysDesign) -> list[RamShape]:
    """Returns each RAM that can be identified by its shape, because no other RAM has that shape."""
    shapes = Counter(re.findall(r"memory width (\d+) size (\d+)", netlist.files["core.il"]))
    return [
        RamShape(int(depth), int(width)) for (width, depth), count in shapes.items() if count == 1
    ]


def _are_alike(
    netlist: YosysDesign,
    alter: str,
    files: dict[str, str],
    rams: list[RamShape],
    engine: str,
    seconds: int,
) -> bool | None:
    """Returns whether a netlist behaves the same after the Yosys commands ``alter`` change it.

    The answer is None if ABC cannot decide. Both forms power up with all registers at zero, and are
    compared from the first reset.

    The ``rams`` are cut out of both forms, and their inputs are compared instead. Two RAMs that
    always get the same inputs return the same data.
    """
    cuts = "".join([_COLLECT, *(_CUT.format(ram=ram) for ram in rams)]) if rams else ""
    files = netlist.files | files | {"miter.v": _miter(netlist, rams)}
    script = _SCRIPT.format(load=netlist.script, alter=alter, cuts=cuts)
    return ask(files, script, engine, seconds).stays_low


def _miter(netlist: YosysDesign, rams: list[RamShape]) -> str:
    inputs, outputs = {netlist.clock: 1} | netlist.inputs, dict(netlist.outputs)
    differences = []
    for port in outputs:
        is_handshake = port.endswith(("_tready", "_tvalid"))
        when = "" if is_handshake else f" && reference_{stream_of(port)}_tvalid"
        differences.append(f"was_reset && reference_{port} != altered_{port}{when}")
    for ram in rams:
        inputs[f"{ram.name}_0_RD_DATA"] = ram.width
        ports = {
            "WR_CLK": 1,
            "WR_EN": ram.width,
            "RD_ADDR": 32,
            "WR_ADDR": 32,
            "WR_DATA": ram.width,
        }
        enables = f"reference_{ram.name}_0_WR_EN"
        masks = {"WR_ADDR": f" && {enables}", "WR_DATA": f" & {enables}"}
        for pin, bits in ports.items():
            port = f"{ram.name}_0_{pin}"
            outputs[port] = bits
            differences.append(f"((reference_{port} ^ altered_{port}){masks.get(pin, '')})")

    declared = "".join(f"input [{bits - 1}:0] {port}, " for port, bits in inputs.items())
    lines = [f"module miter({declared}output differ);"]
    for side in ("reference", "altered"):
        lines += [f"wire [{bits - 1}:0] {side}_{port};" for port, bits in outputs.items()]
        links = [f".{p}({p})" for p in inputs] + [f".{p}({side}_{p})" for p in outputs]
        lines.append(f"{side} {side}({', '.join(links)});")
    lines += [
        f"reg was_reset = 0; always @(posedge {netlist.clock}) was_reset <= was_reset || !aresetn;",
        f"assign differ = {' || '.join(differences)};",
        "endmodule",
    ]
    return "\n".join(lines)
