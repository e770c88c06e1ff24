"""Declares a few small flags, and the parsers of their values."""

from collections.abc import Callable

Add = Callable[..., object]  # This is a parser's add_argument, which also takes a `group`.
BOARD_HELP = (
    "icebreaker, icesugar, icestick, hx8k-breakout, ulx3s-12f, ulx3s-25f, ulx3s-45f, ulx3s-85f "
    "or tang-nano-9k"
)


def list_of(kind: type) -> Callable[[str], list]:
    def parse(text: str) -> list:
        return [kind(item) for item in text.split(",")]

    parse.__name__ = f"list of {kind.__name__}"  # argparse shows this in its refusal.
    return parse


def add_seed(add: Add) -> None:
    add(
        "--seed", type=int, default=0, metavar="S", help="the seed of all random values (default 0)"
    )


def add_code(add: Add) -> None:
    add(
        "--code",
        choices=("walsh", "nr"),
        default="walsh",
        help="walsh (default), or nr for the short block code of LTE and 5G",
    )
    add("--bits", type=int, metavar="K", help="with --code nr: the bits in a message, 3 to 11")
