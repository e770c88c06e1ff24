"""fhtcore quantize"""

from argparse import Namespace

from fhtcore.apps import plots
from fhtcore.apps.quantization import MOST_BITS, mean_ratios
from fhtcore.checks import check_integer
from fhtcore.cli.flags.common import Add
from fhtcore.cli.flags.engine import add_engine, chosen_engine
from fhtcore.cli.flags.file import add_file, file_options
from fhtcore.cli.flags.output import add_plot, check_plot
from fhtcore.cli.flags.tables import add_rotation, read_rotation
from fhtcore.figures import save_figure
from fhtcore.formats.sources import open_recording
from fhtcore.specs.limits import MAX_BURST_SIZE

EXAMPLE = "quantize x.npy --bits 4 --size 32"


def add_flags(add: Add) -> None:
    add_file(add)
    add("--bits", type=int, required=True, metavar="B", help="of each quantized value")
    add("--size", type=int, metavar="N", help="values that share an exponent (default: a row)")
    add("--width", type=int, metavar="W", help="bits of a file's hex words")
    add_rotation(add)
    add_plot(add, "a row before and after")
    add_engine(add)


def run(arguments: Namespace) -> None:
    check_plot(arguments.plot)
    rotation = read_rotation(arguments.signs, arguments.base)
    bits = check_integer("--bits", arguments.bits, 2, MOST_BITS)
    options = file_options(arguments, size=arguments.size, width=arguments.width)
    with (
        chosen_engine(arguments) as engine,
        open_recording(arguments.file, options, longest=MAX_BURST_SIZE) as recording,
    ):
        ratios = mean_ratios(recording, bits, arguments.size, engine, **rotation)
    if arguments.plot:
        save_figure(plots.quantization_figure(ratios.example, bits), arguments.plot)
    print("rotation,snr_db")
    for name, snr_db in ratios.snr_db.items():
        print(f"{name},{snr_db:.2f}")
