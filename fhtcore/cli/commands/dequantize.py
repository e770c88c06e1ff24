"""fhtcore dequantize"""

from argparse import Namespace
from pathlib import Path

from fhtcore.apps.dequantization import dequantized
from fhtcore.cli.flags.common import Add
from fhtcore.cli.flags.output import check_destination, write
from fhtcore.cli.flags.tables import read_rotation
from fhtcore.errors import BadValue
from fhtcore.formats.binary.tensor_output import tensor_writer
from fhtcore.formats.sources import as_a_file, shown_name

EXAMPLE = "dequantize rotated.safetensors -o restored.npy"


def add_flags(add: Add) -> None:
    add("file", metavar="FILE", help="a file that quantize -o wrote; - is standard input")
    add(
        "-o",
        "--output",
        required=True,
        metavar="OUT",
        help="write the tensor as float32, to a .npy or .safetensors file",
    )
    add(
        "--base",
        metavar="BASE",
        help="the base matrix, if FILE does not record it: dao, quarot or a file",
    )
    add("--signs", metavar="FILE", help="the file of signs, if the input does not record them")


def run(arguments: Namespace) -> None:
    output, suffix = arguments.output, Path(arguments.output).suffix.lower()
    if suffix not in (".npy", ".safetensors"):
        raise BadValue(f"-o must end in .npy or .safetensors, not {output}")
    check_destination(output)
    rotation = read_rotation(arguments.signs, arguments.base)
    with as_a_file(arguments.file) as path:
        name = shown_name(arguments.file)
        results = dequantized(path, name, rotation.get("base"), rotation.get("signs"))
        if suffix == ".npy":
            write(output, results)
            return
        with tensor_writer(output, {"values": ("F32", results.shape)}, {}) as append:
            for batch in results.batches:
                append("values", batch)
