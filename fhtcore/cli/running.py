"""Runs a command, and turns each kind of failure into one message and an exit status."""

import logging
from collections.abc import Sequence

from fhtcore.checks import FLAGS
from fhtcore.errors import BadType, BadValue, Failure
from fhtcore.standard_output import guarded_output
from fhtcore.tools import log, stop_tools

from .arguments import make_parser
from .overwriting import check_inputs_survive
from .screen import MessageHandler, erase_bar
from .status import showing_long_steps

FAILED, BAD_INPUT = 1, 2


def run_command(words: Sequence[str]) -> int:
    handler = MessageHandler()
    handler.setFormatter(logging.Formatter("fhtcore: %(message)s"))
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    log.propagate = False
    as_before = FLAGS.set(frozenset())
    try:
        with guarded_output(), showing_long_steps():
            arguments = make_parser(words).parse_args(words)
            FLAGS.set(frozenset(vars(arguments)))
            check_inputs_survive(arguments)
            arguments.run(arguments)
        return 0
    except Failure as failure:
        log.error("%s", failure)
        return FAILED
    except (BadValue, BadType) as error:
        log.error("error: %s", error)
        return BAD_INPUT
    except MemoryError:
        log.error("error: this machine has too little memory for a frame of that size")
        return BAD_INPUT
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        log.error("error: %s%s", place, error.strerror or error)
        return BAD_INPUT
    except (KeyboardInterrupt, Exception):
        erase_bar()
        raise  # The entry point reports an interruption or a bug.
    finally:
        # The tools run in process groups of their own, so they would outlive this process.
        stop_tools()
        FLAGS.reset(as_before)
        log.removeHandler(handler)
        log.propagate = True
