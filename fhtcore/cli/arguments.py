"""Lists the commands, and builds their parser. This module imports nothing slow."""

import argparse
import importlib
import re
from collections.abc import Sequence
from functools import cache
from typing import Any, NoReturn

from fhtcore import __version__
from fhtcore.specs import KINDS

from .flags.common import Add

# Each command is implemented by the file of the same name in commands/.
COMMANDS = {
    "transform": "Transform each frame of a file.",
    "decode": "Print the symbol of each frame of chips.",
    "encode": "Print the chips of each symbol.",
    "choose": "Find the smallest core that keeps up with your rate, on your FPGA.",
    "export": "Write a core as AXI4-Stream Verilog.",
    "build": "Make a board's bitstream.",
    "hil": "Compare a board with the model.",
    "bench": "Measure the area and speed of your core, or of ours beside others.",
    "quantize": "Show what a Hadamard rotation buys before a tensor is cut to a few bits.",
    "dequantize": "Unpack a file of quantize, and rotate it back.",
    "mls": "Write a maximum-length sequence, to excite a system with.",
    "deconvolve": "Turn a recording of an m-sequence into an impulse response or a spectrum.",
    "is95 forward": "Send to many users at once.",
    "is95 reverse": "Hear several mobiles at once.",
    "is95 error-rate": "Measure error rates beside theory.",
    "is95 long-code": "Print the long code, or despread samples with it.",
    "compress": "Keep the largest coefficients of each block of an image or a signal.",
    "walsh": "Draw the Walsh functions in the three orders.",
}
_GROUPS = {"is95": ("Run the IS-95 links.", "is95 forward --users 8")}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        formatter = argparse.RawDescriptionHelpFormatter
        super().__init__(allow_abbrev=False, formatter_class=formatter, **settings)
        # This lets a list such as -2,0,2 be a value, and not a flag.
        self._negative_number_matcher = re.compile(r"-[\d.]")

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"fhtcore: error: {message} (see {self.prog} --help)\n")


def make_parser(words: Sequence[str] | None = None) -> argparse.ArgumentParser:
    """Builds the parser. Given ``words``, it loads only their command, so that help is fast."""
    parser = _Parser(
        prog="fhtcore",
        description="The fast Hadamard transform as FPGA hardware.",
        epilog="example:\n  echo 1 4 -2 3 0 1 4 -1 | fhtcore transform -",
    )
    parser.add_argument("--version", action="version", version=f"fhtcore {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    groups = {"": commands}
    for command, summary in COMMANDS.items():
        group, _, name = command.rpartition(" ")
        if group not in groups:
            about, example = _GROUPS[group]
            epilog = f"example:\n  fhtcore {example}"
            outer = commands.add_parser(group, help=about, description=about, epilog=epilog)
            groups[group] = outer.add_subparsers(required=True, metavar="LINK")
        inner = groups[group].add_parser(name, help=summary, description=summary)
        if words is None or name in words[: len(command.split())]:
            module = importlib.import_module(
                f".commands.{re.sub('[ -]', '_', command)}", __package__
            )
            module.add_flags(_adding_to(inner))
            if words and {"-h", "--help"} & set(words):
                _help_for_one_core(inner, words)
            inner.epilog = f"example:\n  fhtcore {module.EXAMPLE}"
            inner.set_defaults(run=module.run)
    return parser


def _adding_to(parser: argparse.ArgumentParser) -> Add:
    """Returns ``add_argument``, with the extra keyword ``group`` for a heading in the help."""
    group_titled = cache(parser.add_argument_group)

    def add(*names: str, group: str | None = None, **settings: Any) -> object:
        return (group_titled(group) if group else parser).add_argument(*names, **settings)

    return add


def _help_for_one_core(parser: argparse.ArgumentParser, words: Sequence[str]) -> None:
    """Limits the help to one core's flags and defaults, if the command line names a core."""
    kind = next((word for word in words[1:] if word in KINDS), None)
    if kind is None or "kind" not in [action.dest for action in parser._actions]:
        return
    from .flags.core import help_for

    summaries = help_for(kind)
    for action in parser._actions:
        if action.dest in summaries:
            action.help = summaries[action.dest] or argparse.SUPPRESS
