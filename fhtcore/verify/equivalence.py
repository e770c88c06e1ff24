"""Proves two forms of a core alike at their ports, for all inputs and for ever."""

from fhtcore.ip import export_verilog
from fhtcore.rtl import Core
from fhtcore.rtl.axis import AxiStream
from fhtcore.sim.compiled import Netlist

from .model_checker import ask

_HANDSHAKE = ("s_axis_tready", "m_axis_tvalid")
_SCRIPT = """
{load}
copy top reference
{alter}
rename top altered
read_verilog miter.v; hierarchy -top miter; proc; flatten; memory -nordff
setattr -unset init; setundef -undriven -zero -init
"""


def is_harmless(netlist: Netlist, fault: str, in_place: bool = False) -> bool | None:
    """Whether a planted fault can never change the handshake or a valid beat.

    In a core that works ``in_place``, a harmless fault may reorder the work. Few signals then
    match between the two forms, so ABC must search the states instead.
    """
    return _are_alike(netlist, fault, {}, "scleanup; pdr" if in_place else "dprove")


def export_is_equivalent(core: Core, verilog: str | None = None) -> bool | None:
    """Whether the exported module, named ``top``, does all that Amaranth's netlist does.

    The netlist comes through Amaranth's own back end, which shares no code with ``fhtcore.ip``.
    """
    files = {"export.v": verilog or export_verilog(core, "top")}
    return _are_alike(
        Netlist.of(AxiStream(core)), "delete top; read_verilog export.v", files, "dprove"
    )


def _are_alike(netlist: Netlist, alter: str, files: dict[str, str], engine: str) -> bool | None:
    """Both forms power up as zeros, and count from the first reset. None if ABC cannot tell."""
    files = netlist.files | files | {"miter.v": _miter(netlist)}
    return ask(files, _SCRIPT.format(load=netlist.script, alter=alter), engine).stays_low


def _miter(netlist: Netlist) -> str:
    inputs = {netlist.clock: 1} | netlist.inputs
    declared = "".join(f"input [{bits - 1}:0] {port}, " for port, bits in inputs.items())
    lines = [f"module miter({declared}output differ);"]
    for side in ("reference", "altered"):
        lines += [f"wire [{bits - 1}:0] {side}_{port};" for port, bits in netlist.outputs.items()]
        links = [f".{p}({p})" for p in inputs] + [f".{p}({side}_{p})" for p in netlist.outputs]
        lines.append(f"{side} {side}({', '.join(links)});")
    differences = []
    for port in netlist.outputs:
        when = "" if port in _HANDSHAKE else " && reference_m_axis_tvalid"
        differences.append(f"reference_{port} != altered_{port}{when}")
    lines += [
        f"reg was_reset = 0; always @(posedge {netlist.clock}) was_reset <= was_reset || !aresetn;",
        f"assign differ = was_reset && ({' || '.join(differences)});",
        "endmodule",
    ]
    return "\n".join(lines)
