"""Declares the input file of a command, and the flags that say how to read it."""

from argparse import Namespace

from fhtcore.formats.frames import reading_options
from fhtcore.formats.reading import Options
from fhtcore.formats.sources import FORMATS

from .common import Add

_ANSWERS = {"yes": True, "no": False, None: None}


def _name(word: str) -> str:
    """Returns a name to look for in a file. Bytes that the locale cannot decode count as UTF-8."""
    return word.encode("utf-8", "surrogateescape").decode("utf-8", "surrogateescape")


def add_file(add: Add, kinds: str = "") -> None:
    kinds += "text, VCD, .npy, .npz, .mat, .safetensors, WAV, raw samples or SigMF"
    add("file", metavar="FILE", help=f"{kinds}; - is standard input")
    add(
        "--format",
        choices=FORMATS,
        metavar="FORMAT",
        help=f"one of {', '.join(FORMATS)}; bf16 and fp16 read 16-bit words as bit patterns",
    )
    add("--decimal", choices=("point", "comma"), help="the file's decimal mark")
    add("--header", choices=("yes", "no"), help="whether a first row of numbers is a header")
    add(
        "--header-line",
        type=int,
        metavar="N",
        help="the line that holds the headings; the lines above it are skipped",
    )
    add("--index", choices=("yes", "no"), help="whether the first column is an index")
    add(
        "--variable",
        type=_name,
        metavar="NAME",
        help="which of several arrays or recordings to read",
    )
    add(
        "--column",
        type=_name,
        metavar="C[,C]",
        help="the column or channel to read, by heading or number; two columns are I and Q",
    )
    add(
        "--valid",
        type=_name,
        metavar="C[,C]",
        help="keep the rows in which these columns are 1 (default: a capture's tvalid and tready); "
        "--valid none keeps every row",
    )
    add(
        "--clock",
        type=_name,
        metavar="NAME",
        help="the clock of a VCD file (default: the clk or clock beside the chosen signal)",
    )
    add("--transpose", action="store_true", help="read each column as a frame, as MATLAB does")
    add("--skip", type=int, metavar="N", help="leave out the first N samples")


def file_options(
    arguments: Namespace,
    *,
    size: int | None = None,
    width: int | None = None,
    symbols: bool = False,
    hard: bool = False,
    lanes: int = 1,
    packed: str | None = None,
) -> Options:
    return reading_options(
        format=arguments.format,
        decimal=arguments.decimal,
        header=_ANSWERS[arguments.header],
        header_line=arguments.header_line,
        valid=arguments.valid,
        index=_ANSWERS[arguments.index],
        variable=arguments.variable,
        column=arguments.column,
        transpose=arguments.transpose,
        skip=arguments.skip,
        size=size,
        width=width,
        symbols=symbols,
        hard=hard,
        lanes=lanes,
        packed=packed,
        clock=arguments.clock,
    )
