"""Declares and checks the flags that say where results and plots go."""

import sys
from pathlib import Path

from fhtcore.apps.jobs import Results
from fhtcore.checks import check_integer, no_effect
from fhtcore.cli.screen import clear_of_bar
from fhtcore.figures import check_figure_path
from fhtcore.files import check_writable
from fhtcore.formats.output import output_format, write_results
from fhtcore.tools import log

from .common import Add


def add_output(add: Add) -> None:
    add(
        "-o",
        "--output",
        metavar="FILE",
        help="write .csv, .npy, .hex, .coe, .mif, .wav, .s8, .s16, .s32 or .f32, and print nothing",
    )


def add_plot(add: Add, what: str, *, required: bool = False) -> None:
    summary = f"draw {what}, as .png, .svg or .pdf"
    add("--plot", type=Path, metavar="FILE", required=required, help=summary)


def check_destination(path: str | None) -> None:
    """Refuses a path that cannot be written, before any work is done or any file is written."""
    if path not in (None, "-"):
        check_writable(Path(path))


def check_output(path: str | None) -> None:
    output_format(path)
    check_destination(path)


def check_plot(path: Path | None) -> None:
    if path:
        check_writable(check_figure_path(path))


def check_rate(rate: int | None) -> None:
    if rate is not None:
        check_integer("--rate", rate, 1, 2**31 - 1)


def write(path: str | None, results: Results, rate: int | None = None) -> None:
    is_on_screen = path in (None, "-") and sys.stdout.isatty()
    batches = clear_of_bar(results.batches) if is_on_screen else results.batches
    write_results(
        path, batches, results.shape, results.dtype, results.word_bits, rate or results.rate
    )
    if rate and output_format(path) != "wav":
        log.info("%s", no_effect("--rate", "only a .wav has one"))
