"""The errors that fhtcore raises on purpose. Any other exception is a bug."""

import sys
import traceback

BUG = 70  # This exit status is EX_SOFTWARE of sysexits.h.


class BadValue(ValueError):
    """A user's mistake: an argument or a file whose value or content is not allowed."""


class BadType(TypeError):
    """A user's mistake: an argument of the wrong type, or with an unknown name."""


class Failure(Exception):
    """A check or a build ran, and did not pass."""


class ToolError(Failure):
    """An outside program failed, is missing, or ran out of time."""


class OutOfTime(ToolError):
    """An outside program was stopped at its time limit."""


class CannotStart(ToolError):
    """An outside program cannot run on this machine, whatever its input is."""


def report_bug() -> int:
    """Prints the exception being handled, asks for a report, and returns the exit status."""
    traceback.print_exc()
    print(
        "fhtcore: this is a bug in fhtcore; please report it, with the command, its input "
        "and the traceback above",
        file=sys.stderr,
    )
    return BUG
