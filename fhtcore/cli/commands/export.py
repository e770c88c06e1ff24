"""fhtcore export"""

from argparse import Namespace
from functools import partial
from pathlib import Path

from fhtcore import ip
from fhtcore.apps.short_block import tell_if_ambiguous
from fhtcore.cli.flags.common import Add
from fhtcore.cli.flags.core import add_core_flags, given_options, tell_about_core
from fhtcore.cli.outputs import Output, check_outputs, write_outputs
from fhtcore.errors import BadValue
from fhtcore.ip.vivado import packaged_core
from fhtcore.rtl import core_for
from fhtcore.specs import KINDS
from fhtcore.specs.families import CHIPS, FAMILIES
from fhtcore.specs.short_block import MOST_MESSAGE_BITS
from fhtcore.tools import log

EXAMPLE = "export fht --size 256 --lanes 4 -o fht.v --testbench bench"
_PACKAGERS = {"--vivado": ip.export_vivado, "--platform-designer": ip.export_platform_designer}
_CHIP_OF_PACKAGING = {"--vivado": "xilinx", "--platform-designer": "intel"}


def add_flags(add: Add) -> None:
    add("kind", choices=list(KINDS), metavar="CORE", help=", ".join(KINDS))
    add_output = partial(add, group="options for the files")
    add_output(
        "-o",
        "--output",
        metavar="FILE",
        help="the Verilog file (default: standard output, or no separate file with --vivado or "
        "--platform-designer)",
    )
    add_output("--name", metavar="MODULE", help="the module's name (default: CORE)")
    add_output("--testbench", metavar="DIR", help="also write DIR/MODULE_tb.v")
    add_output("--vhdl", metavar="FILE", help="also write a VHDL package for the component")
    add_output("--vivado", metavar="DIR", help="write an IP repository for Vivado")
    add_output(
        "--platform-designer",
        metavar="DIR",
        help="write an Avalon-ST component for Platform Designer",
    )
    add_output("--c-header", metavar="FILE", help="with --dma, also write a C header for firmware")
    add_core_flags(add)


def run(arguments: Namespace) -> None:
    spec = KINDS[arguments.kind](**given_options(arguments))
    core, name = core_for(spec), arguments.name
    files, folders = _destinations(arguments)
    _check_suffixes(files)
    # The names are checked before the work too, because a large core takes a while to export.
    check_outputs([Output(flag, path, "") for flag, path in files.items()], folders)
    if arguments.kind == "shortblock" and arguments.length:
        tell_if_ambiguous(MOST_MESSAGE_BITS, arguments.length, log.info)
    outputs = [
        Output(flag, files[flag], export(core, name))
        for flag, export in (("--vhdl", ip.export_vhdl), ("--c-header", ip.export_c_header))
        if flag in files
    ]
    verilog = ip.export_verilog(core, name)
    if "-o" in files:
        outputs.append(Output("-o", files["-o"], verilog))
    for flag, folder in folders.items():
        if flag == "--testbench":
            texts = {f"{name or arguments.kind}_tb.v": ip.export_testbench(core, name)}
        else:
            texts = _PACKAGERS[flag](core, name, verilog=verilog)
        outputs += [Output(flag, str(folder / file), text) for file, text in texts.items()]
    vivado = folders.get("--vivado")
    earlier = vivado and packaged_core(vivado)
    write_outputs(outputs, folders)
    if vivado and earlier and earlier != packaged_core(vivado):
        log.warning(
            "the core %s is dropped from %s, which lists only one core; to keep both, give each "
            "core its own --vivado folder",
            earlier,
            vivado / "component.xml",
        )
    if name is None and Path(files.get("-o", "-")).stem not in ("-", arguments.kind):
        log.info(
            "the module is called %s, as in any other file of this core; --name gives it and its "
            "test bench a name of their own",
            arguments.kind,
        )
    tell_about_core(spec, arguments.chip)
    if arguments.chip is None:
        log.info(
            "the core is tuned for iCE40; for another FPGA, give --chip %s", "|".join(CHIPS[1:])
        )
        return
    family = FAMILIES[spec.chip]
    for flag, chip in _CHIP_OF_PACKAGING.items():
        if flag in folders and family.measured_as != chip:
            log.info(
                "the core is tuned for %s, but %s packages it for another vendor's tool; "
                "--chip %s matches that tool",
                family.title,
                flag,
                chip,
            )


def _destinations(arguments: Namespace) -> tuple[dict[str, str], dict[str, Path]]:
    """Returns the files and the folders that the user asked for, by their flags."""
    output = arguments.output
    if output is None and not (arguments.vivado or arguments.platform_designer):
        output = "-"
    files = {"--vhdl": arguments.vhdl or None, "--c-header": arguments.c_header, "-o": output}
    folders = {
        "--testbench": arguments.testbench,
        "--vivado": arguments.vivado,
        "--platform-designer": arguments.platform_designer,
    }
    for flag, path in (files | folders).items():
        if path == "" and flag != "--testbench":  # An empty --testbench has always meant ".".
            raise BadValue(f"{flag} needs a name, but it was given an empty one")
    return (
        {flag: path for flag, path in files.items() if path is not None},
        {flag: Path(path) for flag, path in folders.items() if path is not None},
    )


def _check_suffixes(files: dict[str, str]) -> None:
    suffixes = {flag: Path(path).suffix.lower() for flag, path in files.items()}
    if suffixes.get("-o") in (".vhd", ".vhdl"):
        raise BadValue("-o writes Verilog, so it must end in .v; --vhdl declares it for VHDL")
    if suffixes.get("--vhdl") in (".v", ".sv"):
        raise BadValue("--vhdl writes VHDL, so it must end in .vhd")
    if suffixes.get("--c-header") in (".v", ".sv", ".vhd", ".vhdl"):
        raise BadValue("--c-header writes C, so it must end in .h")
