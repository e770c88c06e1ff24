"""fhtcore export."""

import sys
from argparse import Namespace

from fhtcore.files import make_folder, write_whole
from fhtcore.ip import export_testbench, export_verilog, export_vhdl
from fhtcore.rtl import core_for
from fhtcore.specs import KINDS
from fhtcore.tools import log

from .core_flags import given_options
from .running import check_outputs

_LANES_WORTH_A_WARNING = 128


def export(arguments: Namespace) -> None:
    core, name = core_for(KINDS[arguments.kind](**given_options(arguments))), arguments.name
    if not arguments.testbench:
        check_outputs(arguments)
    if arguments.vhdl == arguments.output:
        raise ValueError("--vhdl and -o must name different files")
    if core.spec.lanes >= _LANES_WORTH_A_WARNING:
        log.info("a core with this many lanes can take minutes to write")
    texts = {arguments.vhdl: export_vhdl(core, name)} if arguments.vhdl else {}
    texts[arguments.output] = export_verilog(core, name)
    if arguments.testbench:
        bench = export_testbench(core, name)
        texts[make_folder(arguments.testbench) / f"{name or arguments.kind}_tb.v"] = bench
        check_outputs(arguments)  # Only now, as the core may go into that new folder.
    for path, text in texts.items():
        if path == "-":
            sys.stdout.buffer.write(text.encode())  # The same bytes on Windows too.
        else:
            write_whole(path, text)
