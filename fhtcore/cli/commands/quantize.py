"""fhtcore quantize"""

import shlex
from argparse import Namespace
from pathlib import Path

from fhtcore.apps import plots
from fhtcore.apps.microscaling import CORE_OPTIONS, quantize_recording, rotate_spec, usual_size
from fhtcore.apps.quantization import MOST_BITS, mean_ratios
from fhtcore.checks import check_integer, flag_of, no_effect
from fhtcore.cli.flags.common import Add
from fhtcore.cli.flags.engine import add_engine, chosen_engine
from fhtcore.cli.flags.file import add_file, file_options
from fhtcore.cli.flags.output import add_plot, check_destination, check_plot
from fhtcore.cli.flags.tables import add_rotation, read_rotation
from fhtcore.errors import BadValue
from fhtcore.figures import save_figure
from fhtcore.formats.float_bits import holds_16_bit_integers
from fhtcore.formats.sources import open_recording
from fhtcore.specs import RotateSpec
from fhtcore.specs.bases import idle_base
from fhtcore.specs.catalogue import flags_for, stated_options
from fhtcore.specs.floats import IN_FORMATS, OUT_FORMATS, SCALE_RULES
from fhtcore.specs.limits import MAX_BURST_SIZE
from fhtcore.specs.rotate import NORMALIZATIONS
from fhtcore.tools import log

EXAMPLE = "quantize x.npy --out-format mxfp4 -o rotated.safetensors"


def add_flags(add: Add) -> None:
    add_file(add)
    add(
        "--out-format",
        choices=list(OUT_FORMATS),
        help="the number format of the rotate core's output",
    )
    add(
        "--bits",
        type=int,
        metavar="B",
        help="instead of --out-format: quantize to block floating point of B bits",
    )
    add(
        "-o",
        "--output",
        metavar="OUT.safetensors",
        help="with --out-format: write the rotated tensor to this file",
    )
    add(
        "--size",
        type=int,
        metavar="N",
        help="values in a transform (default 32, or a whole row with --bits)",
    )
    add(
        "--width",
        type=int,
        metavar="W",
        help="with --out-format, the core's internal width (default 16); for a file of hex words, "
        "the width of those words instead",
    )
    add(
        "--in-format",
        choices=list(IN_FORMATS),
        help="the number format of the core's input (default: fp16 for a float16 file, or else "
        "bf16)",
    )
    add("--block", type=int, metavar="B", help="values that share a scale (default 32)")
    add("--normalize", choices=NORMALIZATIONS, help="whether to divide by sqrt(N) (default sqrt)")
    add("--scale-rule", choices=SCALE_RULES, help="how an MX scale is rounded (default floor)")
    add_rotation(add)
    add_plot(add, "a row before and after the rotation")
    add_engine(add)


def run(arguments: Namespace) -> None:
    bits, form, output, size = (
        arguments.bits,
        arguments.out_format,
        arguments.output,
        arguments.size,
    )
    if (bits is None) == (form is None):
        raise BadValue("give either --out-format or --bits")
    if output and (form is None or Path(output).suffix != ".safetensors"):
        raise BadValue(f"-o goes with --out-format, and must end in .safetensors, not {output}")
    # --width is added below, because for a file of hex words it is the width of those words.
    core = {name: getattr(arguments, name) for name in CORE_OPTIONS if name != "width"}
    core = {name: value for name, value in core.items() if value is not None}
    if form is None and core:
        raise BadValue(f"{flag_of(min(core))} goes with --out-format, not with --bits")
    if form is None:
        check_integer("--bits", bits, 2, MOST_BITS)
    else:
        size = usual_size(size, arguments.base)
    check_destination(output)
    check_plot(arguments.plot)
    rotation = read_rotation(arguments.signs, arguments.base)
    options = file_options(arguments, size=size, width=arguments.width)
    with (
        chosen_engine(arguments) as engine,
        open_recording(arguments.file, options, longest=MAX_BURST_SIZE) as recording,
    ):
        if note := idle_base(rotation.get("base"), size or recording.row_length):
            recording.note(note)
        if holds_16_bit_integers(recording.dtype):
            recording.note(
                "read its 16-bit integers as numbers; "
                "if they are the bits of floats, give --format bf16 or --format fp16"
            )
        if arguments.plot and recording.low == recording.high == 0:
            raise BadValue(f"{recording.name}: --plot needs values that are not all zero")
        if form:
            if recording.has_used_width:
                recording.note(
                    "--width gives the bits of its words, so the core has its default width of 16"
                )
            elif arguments.width is not None:
                core["width"] = arguments.width
            spec = rotate_spec(recording.dtype, form, size, **rotation, **core)
            ratios = quantize_recording(recording, spec, engine, output)
        else:
            if arguments.width is not None and not recording.has_used_width:
                recording.note(no_effect("--width", "--bits sets the core's width"))
            ratios = mean_ratios(recording, bits, size, engine, **rotation)
    if arguments.plot:
        save_figure(plots.quantization_figure(ratios.example, form or bits), arguments.plot)
    if form:
        log.info("to export this core, run: %s", _export_command(spec, arguments))
    print("rotation,snr_db")
    for name, snr_db in ratios.snr_db.items():
        print(f"{name},{snr_db:.2f}")


def _export_command(spec: RotateSpec, arguments: Namespace) -> str:
    """Returns the command that exports ``spec``. It names both formats, and the user's files."""
    options = {"in_format": spec.in_format, "out_format": spec.out_format} | stated_options(spec)
    options |= {name: getattr(arguments, name) for name in ("signs", "base") if name in options}
    return shlex.join(["fhtcore", "export", "rotate", *flags_for(options)])
