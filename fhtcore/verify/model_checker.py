"""Asks ABC whether a design's outputs can ever be high."""

from typing import NamedTuple

from fhtcore.errors import OutOfTime
from fhtcore.files import scratch_folder
from fhtcore.tools import yosys

SECONDS = 900
# The only ABC that pip installs is inside Yosys, which runs it just to map logic. So its script
# answers our question first, and it is then handed one gate to map.
_SCRIPT = """
{load}
opt -fast -keepdc; techmap; opt -fast -keepdc; dffunmap; setundef -zero
aigmap; opt_clean -purge; write_aiger -zinit question.aig
design -reset; read_verilog gate.v; techmap; abc -script abc.script
"""
_GATE = "module gate(input a, b, output y); assign y = a & b; endmodule"
_ABC = "backup; read_aiger question.aig; {engine}; write_status status; restore; strash; map"


class Answer(NamedTuple):
    stays_low: bool | None  # None if the engine could not tell.
    clocks: int  # How many a bounded search got through.
    output: int | None  # The bit that was found high.


def ask(files: dict[str, str], load: str, engine: str, seconds: int = SECONDS) -> Answer:
    """``load`` is a Yosys script that leaves one flat module. Registers with no initial value
    start at any. ``engine`` is ABC's commands."""
    script = _ABC.format(engine=engine)
    with scratch_folder(files | {"gate.v": _GATE, "abc.script": script}) as folder:
        try:
            yosys(_SCRIPT.format(load=load), folder, seconds=seconds)
        except OutOfTime:
            return Answer(None, 0, None)
        status, last_clock, _, *found = (folder / "status").read_bytes().splitlines()[0].split()
    stays_low = {b"snl_UNSAT": True, b"snl_SAT": False}.get(status)
    return Answer(stays_low, int(last_clock) + 1, int(found[0]) if found else None)
