"""fhtcore compress and fhtcore walsh."""

import io
import sys
from argparse import Namespace
from pathlib import Path

import numpy as np

from fhtcore.apps import plots
from fhtcore.apps.compression import images
from fhtcore.apps.compression.blocks import BLOCK, SIDE, Compressed, compress_array
from fhtcore.checks import check_integer
from fhtcore.figures import save_figure
from fhtcore.formats.output import SUFFIXES, check_storable, output_format, write_results
from fhtcore.model.numbers import fewest_bits

from .inputs import check_fit, open_input
from .running import check_outputs, choose_engine, running

MOST_SIGNAL_SAMPLES = 1 << 25


def compress(arguments: Namespace) -> None:
    check_outputs(arguments)
    keep = check_integer("--keep", arguments.keep, 1, BLOCK)
    suffix = Path(arguments.output).suffix.lower()
    result = _signal(arguments) if suffix and suffix in SUFFIXES else _image(arguments)
    if arguments.plot:
        save_figure(plots.compression_figure(result), arguments.plot)
    quality = f"PSNR {result.psnr_db:.2f} dB" + " (lossless)" * (result.psnr_db == np.inf)
    print(f"{quality}, with {keep} of {BLOCK} coefficients kept ({result.kept_share:.2%})")


def _image(arguments: Namespace) -> Compressed:
    name, output = arguments.file, Path(arguments.output)
    image = images.open_image(
        io.BytesIO(sys.stdin.buffer.read()) if name == "-" else Path(name), name
    )
    images.image_format(output, images.plain_mode(image))
    planes = 3 if images.plain_mode(image).startswith("RGB") else 1
    blocks = planes * -(-image.width // SIDE) * -(-image.height // SIDE)
    with running(choose_engine(arguments), 2 * BLOCK * blocks) as engine:
        made, result = images.compress_image(image, arguments.keep, engine=engine)
    images.save_image(made, output)
    return result


def _signal(arguments: Namespace) -> Compressed:
    with open_input(arguments, size=BLOCK) as recording:
        if recording.is_complex or recording.columns or recording.count > MOST_SIGNAL_SAMPLES:
            raise ValueError(
                f"{recording.name}: a signal is one row or column of at most "
                f"{MOST_SIGNAL_SAMPLES:,} real samples"
            )
        if arguments.width and recording.is_whole:
            check_fit(recording, np.asarray, arguments.width, f"--width {arguments.width}")
        dtype = np.int64 if recording.is_whole else float
        check_storable(arguments.output, dtype)
        recording.tell_notes()
        with running(choose_engine(arguments), 2 * recording.count) as engine:
            signal = next(recording.runs(recording.count))
            result = compress_array(signal, arguments.keep, engine=engine)
    bits = arguments.width or fewest_bits(recording.low, recording.high)
    if output_format(arguments.output) == "wav":
        bits = max(bits, recording.sample_bits or 0)  # Narrower samples would play louder.
    write_results(
        arguments.output, [result.restored], signal.shape, dtype, bits, recording.sample_rate
    )
    return result


def walsh(arguments: Namespace) -> None:
    check_outputs(arguments)
    save_figure(plots.walsh_figure(arguments.size), arguments.plot)
