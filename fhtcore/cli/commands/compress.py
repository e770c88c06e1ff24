"""fhtcore compress"""

import io
import sys
from argparse import Namespace
from pathlib import Path

import numpy as np

from fhtcore.apps import plots
from fhtcore.apps.compression import images
from fhtcore.apps.compression.blocks import BLOCK
from fhtcore.apps.compression.signals import compress_signal
from fhtcore.checks import check_integer, flag_of, no_effect
from fhtcore.cli.flags.common import Add
from fhtcore.cli.flags.engine import add_engine, chosen_engine
from fhtcore.cli.flags.file import add_file, file_options
from fhtcore.cli.flags.output import (
    add_plot,
    check_destination,
    check_plot,
    write,
)
from fhtcore.figures import save_figure
from fhtcore.formats.output import SUFFIXES, output_format
from fhtcore.formats.sources import open_recording
from fhtcore.tools import log

EXAMPLE = "compress moon.png --keep 8 -o kept.png --plot compare.png"
_FOR_SIGNALS = (
    "format decimal header header_line index variable column valid clock transpose skip width"
).split()


def add_flags(add: Add) -> None:
    add_file(add, "an image (PNG, JPEG, TIFF, BMP, WebP and others), or a signal as ")
    add(
        "--keep",
        type=int,
        required=True,
        metavar="K",
        help="how many of each block's 64 coefficients to keep",
    )
    add(
        "-o",
        "--output",
        required=True,
        metavar="FILE",
        help="an image such as .png or .tiff, or .csv, .npy or .wav for a signal",
    )
    add("--width", type=int, metavar="W", help="bits of a signal's hex words")
    add_plot(add, "the input, the result and the error")
    add("--seed", type=int, default=0, metavar="S", help="has no effect: nothing here is random")
    add_engine(add)


def run(arguments: Namespace) -> None:
    name, output = arguments.file, Path(arguments.output)
    check_destination(arguments.output)
    check_plot(arguments.plot)
    keep = check_integer("--keep", arguments.keep, 1, BLOCK)
    with chosen_engine(arguments) as engine:
        if output.suffix and output.suffix.lower() in SUFFIXES:
            options = file_options(arguments, size=BLOCK, width=arguments.width)
            as_sound = output_format(arguments.output) == "wav"
            with open_recording(name, options) as recording:
                signal, result = compress_signal(
                    recording, keep, arguments.width, engine, as_sound=as_sound
                )
            write(arguments.output, signal)
        else:
            source = io.BytesIO(sys.stdin.buffer.read()) if name == "-" else Path(name)
            image = images.open_image(source, name)
            images.image_format(output, images.plain_mode(image))
            made, result = images.compress_image(image, keep, engine=engine)
            images.save_image(made, output)
            for flag in _FOR_SIGNALS:
                if getattr(arguments, flag):
                    log.info("%s", no_effect(flag_of(flag), "the file is read as an image"))
    if arguments.plot:
        save_figure(plots.compression_figure(result), arguments.plot)
    quality = f"PSNR {result.psnr_db:.2f} dB"
    if result.psnr_db == np.inf:
        quality += " (lossless)"
    print(f"{quality}, with {keep} of {BLOCK} coefficients kept ({result.kept_share:.2%})")
