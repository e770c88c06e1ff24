"""Every command's flags and help. It imports nothing slow."""

import argparse
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

from fhtcore import __version__
from fhtcore.specs import KINDS
from fhtcore.specs.limits import ARCHITECTURES, DETECTORS, ORDERS

from .core_flags import add_core_flags

FORMATS = "decimal hex bin bits npy npz mat safetensors wav sigmf".split()
FORMATS += "cs8 cu8 cs16 cf32 s8 u8 s16 s32 f32".split()
_BOARD_HELP = "icebreaker, icesugar, icestick or hx8k-breakout"


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        formatter = argparse.RawDescriptionHelpFormatter
        super().__init__(allow_abbrev=False, formatter_class=formatter, **settings)
        self._negative_number_matcher = re.compile(r"-[\d.]")  # For lists such as -2,0,2.

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"fhtcore: error: {message} (see {self.prog} --help)\n")


def make_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="fhtcore",
        description="The fast Hadamard transform as FPGA hardware.",
        epilog="example:\n  echo 1 4 -2 3 0 1 4 -1 | fhtcore transform -",
    )
    parser.add_argument("--version", action="version", version=f"fhtcore {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    adders = (_transform, _decode, _encode, _export, _build, _hil, _bench)
    for add in (*adders, _quantize, _sequences, _is95, _pictures):
        add(commands)
    return parser


def _command(commands: Any, runs: str, summary: str, example: str) -> Callable[..., Any]:
    """Adds the command that ``module:function`` runs, and returns its ``add_argument``."""
    name = runs.partition(":")[2].replace("_", "-")
    epilog = f"example:\n  fhtcore {example}"
    parser = commands.add_parser(name, help=summary, description=summary, epilog=epilog)
    parser.set_defaults(command=runs)
    return parser.add_argument


def _list_of(kind: type) -> Callable[[str], list]:
    def parse(text: str) -> list:
        return [kind(item) for item in text.split(",")]

    parse.__name__ = f"list of {kind.__name__}"  # argparse shows this in its refusal.
    return parse


def _engine(add: Callable[..., Any]) -> None:
    add(
        "--on",
        default="sim",
        metavar="WHERE",
        help="sim (default), model, virtual or a serial port",
    )
    add("--board", default="icebreaker", help=f"for --on virtual: {_BOARD_HELP}")
    add("--bitstream", type=Path, metavar="FILE", help="for --on virtual: simulate this file")


def _file(add: Callable[..., Any], kinds: str = "") -> None:
    kinds += "text, .npy, .npz, .mat, .safetensors, WAV, raw samples or SigMF"
    add("file", metavar="FILE", help=f"{kinds}; - is standard input")
    add("--format", choices=FORMATS, metavar="FORMAT", help=f"one of {', '.join(FORMATS)}")
    add("--decimal", choices=("point", "comma"), help="the file's decimal mark")
    add("--header", choices=("yes", "no"), help="whether a first row of numbers is a header")
    add("--index", choices=("yes", "no"), help="whether the first column is an index")
    add("--variable", metavar="NAME", help="which of several arrays or recordings to read")
    add(
        "--column",
        metavar="C[,C]",
        help="one column or channel, by heading or number; two are I and Q",
    )
    add("--transpose", action="store_true", help="each column is a frame, as in MATLAB")
    add("--skip", type=int, metavar="N", help="leave out the first N samples")


def _output(add: Callable[..., Any]) -> None:
    add(
        "-o",
        "--output",
        metavar="FILE",
        help="write .csv, .npy, .hex, .coe, .mif or .wav, and print nothing",
    )


def _frames(add: Callable[..., Any]) -> None:
    _file(add)
    _output(add)
    add("--size", type=int, metavar="N", help="samples in a frame (default: a row, or all)")
    add("--pad", action="store_true", help="fill short frames with zeros")
    add("--width", type=int, metavar="W", help="bits of a sample (default: the fewest that fit)")
    add("--lanes", type=int, default=1, metavar="L", help="samples a clock (default 1)")
    add("--chips", choices=("soft", "hard"), help="hard reads 0 as +1 and 1 as -1")
    add("--architecture", choices=ARCHITECTURES, help="of the core (default: buffered, if it can)")
    add(
        "--stream", action="store_true", help="print each result as its frame arrives; needs --size"
    )
    _engine(add)


def _rotation(add: Callable[..., Any]) -> None:
    add("--base", metavar="BASE", help="for a size K x 2^n: dao, quarot or a matrix's file")
    add("--signs", metavar="FILE", help="N values of +1 and -1 to multiply each frame by first")


def _code(add: Callable[..., Any]) -> None:
    add(
        "--code",
        choices=("walsh", "nr"),
        default="walsh",
        help="nr is the LTE and 5G short block code",
    )
    add("--bits", type=int, metavar="K", help="of a message of --code nr: 3 to 11")


def _seed(add: Callable[..., Any]) -> None:
    add("--seed", type=int, default=0, metavar="S", help="for all that is random (default 0)")


def _plot(add: Callable[..., Any], what: str, **settings: Any) -> None:
    add("--plot", type=Path, metavar="FILE", help=f"draw {what}, as .png, .svg or .pdf", **settings)


def _transform(commands: Any) -> None:
    example = "transform samples.csv --order sequency --normalize n"
    add = _command(commands, "transform:transform", "Transform each frame of a file.", example)
    _frames(add)
    add("--order", choices=ORDERS, default="natural", help="of the coefficients (default natural)")
    add("--inverse", action="store_true", help="undo the same command without this flag")
    add(
        "--normalize", choices=("none", "n", "sqrt"), default="none", help="divide by N or its root"
    )
    _rotation(add)
    add("--fraction-bits", type=int, metavar="F", help="round samples to multiples of 2^-F")


def _decode(commands: Any) -> None:
    example = "decode chips.csv --biorthogonal"
    add = _command(commands, "coding:decode", "Print the symbol of each frame of chips.", example)
    _frames(add)
    add("--biorthogonal", action="store_true", help="a negated row is that row's symbol plus N")
    _code(add)
    add("--align", action="store_true", help="first find where frames start (--size default 64)")
    _plot(add, "what --align found")


def _encode(commands: Any) -> None:
    example = "encode symbols.txt --size 128 --biorthogonal"
    add = _command(commands, "coding:encode", "Print the chips of each symbol.", example)
    _file(add)
    _output(add)
    add("--size", type=int, metavar="N", help="chips in a symbol (default 64)")
    _code(add)
    add("--length", type=int, metavar="E", help="values in a word of --code nr (default 32)")
    add("--biorthogonal", action="store_true", help="symbols from N up are negated rows")
    _engine(add)


def _optional_core(add: Callable[..., Any]) -> None:
    summary = f"{', '.join(KINDS)} (default: a plain transform and a decoder together)"
    add("kind", nargs="?", choices=list(KINDS), metavar="CORE", help=summary)
    add_core_flags(add)


def _export(commands: Any) -> None:
    example = "export fht --size 256 --lanes 4 -o fht.v --testbench bench"
    add = _command(commands, "export:export", "Write a core as AXI4-Stream Verilog.", example)
    add("kind", choices=list(KINDS), metavar="CORE", help=", ".join(KINDS))
    add("-o", "--output", default="-", metavar="FILE", help="default: standard output")
    add_core_flags(add)
    add("--name", metavar="MODULE", help="the module's name (default: CORE)")
    add("--testbench", type=Path, metavar="DIR", help="also write DIR/MODULE_tb.v")
    add("--vhdl", metavar="FILE", help="also write a VHDL package that declares the component")


def _build(commands: Any) -> None:
    example = "build decoder --board icebreaker -o build --program"
    add = _command(commands, "board:build", "Make a board's bitstream.", example)
    add("--board", required=True, help=_BOARD_HELP)
    add("-o", "--output", type=Path, default=Path("build"), metavar="DIR", help="default: build")
    _optional_core(add)
    add("--mhz", type=float, metavar="F", help="CORE's clock (default: the board's usual one)")
    add("--overclock", action="store_true", help="build for --mhz even where timing is not met")
    add("--port", help="for --program: which board, by its serial port")
    add("--program", action="store_true", help="then load it onto the board")


def _hil(commands: Any) -> None:
    example = "hil --board icebreaker --virtual"
    add = _command(commands, "board:hil", "Compare a board with the model.", example)
    add("--board", required=True, help=_BOARD_HELP)
    add("--port", help="the board's serial port, such as /dev/ttyUSB1")
    add("--virtual", action="store_true", help="simulate the board")
    add("--bitstream", type=Path, metavar="FILE", help="simulate this file, or load it first")
    add(
        "--frames",
        type=int,
        metavar="K",
        help="random frames (default 1000, or 16 if virtual; fewer if long)",
    )
    add(
        "--save",
        type=Path,
        default=Path("mismatch.csv"),
        metavar="FILE",
        help="for a failing frame",
    )
    _optional_core(add)
    _seed(add)


def _bench(commands: Any) -> None:
    example = "bench --only fht,peer"
    add = _command(commands, "bench:bench", "Measure area and speed beside the peer's.", example)
    add("--json", action="store_true", help="print JSON")
    add("--only", type=_list_of(str), metavar="NAME[,NAME...]", help="measure these rows alone")
    add("--chip", choices=("hx8k", "up5k"), default="hx8k", help="default hx8k")
    add("--seconds", type=float, default=300, help="the limit for each tool run (default 300)")
    add("--page", type=Path, metavar="DIR", help="write the manual's performance page")


def _quantize(commands: Any) -> None:
    summary = "Show what a Hadamard rotation buys before a tensor is cut to a few bits."
    add = _command(commands, "quantize:quantize", summary, "quantize x.npy --bits 4 --size 32")
    _file(add)
    add("--bits", type=int, required=True, metavar="B", help="of each quantized value")
    add("--size", type=int, metavar="N", help="values that share an exponent (default: a row)")
    add("--width", type=int, metavar="W", help="bits of a file's hex words")
    _rotation(add)
    _plot(add, "a row before and after")
    _engine(add)


def _sequences(commands: Any) -> None:
    summary = "Write a maximum-length sequence, to excite a system with."
    add = _command(commands, "sequences:mls", summary, "mls --order 15 --repeats 3 -o play.wav")
    add("--order", type=int, required=True, metavar="n", help="2 to 20, for 2^n - 1 bits")
    add("--repeats", type=int, default=1, metavar="R", help="periods to write (default 1)")
    add("--rate", type=int, metavar="HZ", help="of a WAV (default 48000)")
    _output(add)

    summary = "Turn a recording of an m-sequence into an impulse response or a spectrum."
    example = "deconvolve heard.wav --sequence one_period.wav -o response.wav"
    add = _command(commands, "sequences:deconvolve", summary, example)
    _file(add)
    _output(add)
    add("--sequence", required=True, metavar="FILE", help="the excitation: positive values are 1")
    add("--oversample", type=int, default=1, metavar="K", help="samples in a bit (default 1)")
    add("--width", type=int, metavar="W", help="bits of a file's hex words")
    add("--rate", type=int, metavar="HZ", help="of a WAV (default: the recording's, or 48000)")
    _plot(add, "the recording beside the result")
    _engine(add)


def _is95(commands: Any) -> None:
    summary, epilog = "Run the IS-95 links.", "example:\n  fhtcore is95 forward --users 8"
    parser = commands.add_parser("is95", help=summary, description=summary, epilog=epilog)
    links = parser.add_subparsers(required=True, metavar="LINK")

    example = "is95 forward --rows 1,7,32 --gains 1,8,2 --ebn0 6"
    forward = add = _command(links, "is95:forward", "Send to many users at once.", example)
    add("--users", type=int, metavar="U", help="on rows 0 to U-1 (default 64)")
    add("--rows", type=_list_of(int), metavar="ROW[,ROW...]", help="or on these rows")
    add("--gains", type=_list_of(float), metavar="G[,G...]", help="an amplitude each (default 1)")
    add("--bits", type=int, default=200, metavar="K", help="for each user (default 200)")
    add("--ebn0", type=float, metavar="DB", help="for a gain of 1 (default: no noise)")
    add("--listen", type=int, metavar="ROW", help="the correlator's row (default: the first)")
    _plot(add, "the sum and each user's bits")

    example = "is95 reverse --message hello --message 'from another mobile'"
    reverse = add = _command(links, "is95:reverse", "Hear several mobiles at once.", example)
    add("--message", action="append", metavar="TEXT", help="one mobile's text; repeat for more")
    add("--mobiles", type=int, metavar="M", help="or this many with stock texts (default 4)")
    add("--ebn0", type=float, default=10.0, metavar="DB", help="of each mobile (default 10)")
    add(
        "--sweep", type=_list_of(int), metavar="M[,M...]", help="print error rates for these counts"
    )
    add("--symbols", type=int, default=1000, metavar="K", help="for each count (default 1000)")
    _plot(add, "a sweep")

    example = "is95 error-rate --detector coherent --ebn0 0,2,4 --symbols 20000"
    rates = add = _command(links, "is95:error_rate", "Measure error rates beside theory.", example)
    add("--detector", choices=DETECTORS, default="noncoherent", help="default noncoherent")
    add(
        "--ebn0",
        type=_list_of(float),
        default=[0, 2, 4],
        metavar="DB[,DB...]",
        help="default 0,2,4",
    )
    add("--symbols", type=int, default=10000, metavar="K", help="at each Eb/N0 (default 10000)")
    add("--width", type=int, default=8, metavar="W", help="bits of the converter (default 8)")
    _plot(add, "the rates and their intervals")

    for add in (forward, reverse, rates):
        _seed(add)
        _engine(add)


def _pictures(commands: Any) -> None:
    summary = "Keep the largest coefficients of each block of an image or a signal."
    example = "compress moon.png --keep 8 -o kept.png --plot compare.png"
    add = _command(commands, "pictures:compress", summary, example)
    _file(add, "an image (PNG, JPEG, TIFF, BMP, WebP and others), or a signal as ")
    add("--keep", type=int, required=True, metavar="K", help="of each block's 64 coefficients")
    add(
        "-o",
        "--output",
        required=True,
        metavar="FILE",
        help="an image such as .png or .tiff, or .csv, .npy or .wav for a signal",
    )
    add("--width", type=int, metavar="W", help="bits of a signal's hex words")
    _plot(add, "before, after and the error")
    add("--seed", type=int, default=0, metavar="S", help="has no effect: nothing here is random")
    _engine(add)

    summary = "Draw the Walsh functions in the three orders."
    add = _command(commands, "pictures:walsh", summary, "walsh --plot walsh.png")
    add("--size", type=int, default=16, metavar="N", help="up to 64 (default 16)")
    _plot(add, "them", required=True)
