"""The entry point. It imports the rest only after it is ready to handle Ctrl-C."""

import sys
from collections.abc import Sequence
from contextlib import suppress

from fhtcore.errors import report_bug

INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    try:
        from .interruption import interruptible

        with interruptible():
            from .running import run_command

            return run_command(sys.argv[1:] if argv is None else argv)
    except KeyboardInterrupt:
        with suppress(OSError):  # The terminal may have hung up.
            print("fhtcore: interrupted", file=sys.stderr)
        return INTERRUPTED
    except Exception:
        return report_bug()
