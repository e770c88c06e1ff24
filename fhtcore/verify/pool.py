"""Runs proofs, or their controls, in parallel worker processes.

On Windows, on macOS and from Python 3.14 on, a worker imports the functions that it is given. It
cannot import a package's ``__main__.py``, so those functions must stay in an ordinary module.
"""

import multiprocessing
import os
import signal
import sys
import time
from collections.abc import Callable
from functools import partial

from fhtcore.errors import Failure

from .catalogue import NAMED, names_like
from .controls import run_controls
from .outputs import outputs_of
from .proofs import Proof, run

# Windows can wait on at most 63 handles, and a pool uses one for each worker and two more.
_MOST_WORKERS_ON_WINDOWS = 60


def run_proofs(patterns: list[str]) -> None:
    """Prints the outcome of each proof that a pattern names. No pattern means every proof."""
    names = _names(patterns)
    if failed := _run_each(run, names):
        raise Failure(f"{failed} of {len(names)} proofs failed")
    print(f"all {len(names)} proofs hold")


def run_all_controls(patterns: list[str]) -> None:
    """Prints the outcome of the controls of each proof that a pattern names."""
    names = _names(patterns)
    if failed := _run_each(_controlled, names):
        raise Failure(f"{failed} of {len(names)} proofs are not shown to catch a wrong output")
    counts = [len(fields) for name in names if (fields := outputs_of(NAMED[name]).fields)]
    print(f"{len(counts)} proofs catch all {sum(counts)} wrong outputs")


def _controlled(proof: Proof) -> str:
    caught = [f"{field} at {place}" for field, place in run_controls(proof).items()]
    return f"catches a wrong {', '.join(caught)}" if caught else "has no controls"


def _names(patterns: list[str]) -> list[str]:
    return [name for pattern in patterns or ["*"] for name in names_like(pattern)]


def _run_each(job: Callable[[Proof], str], names: list[str]) -> int:
    """Runs ``job`` on each named proof, and prints its outcome. Returns how many failed."""
    workers = min(len(names), os.cpu_count() or 1)
    if sys.platform == "win32":
        workers = min(workers, _MOST_WORKERS_ON_WINDOWS)
    failed = 0
    with multiprocessing.Pool(workers, initializer=_stop_quietly) as pool:
        for passes, line in pool.imap_unordered(partial(_run_one, job), names):
            print(line, flush=True)
            failed += not passes
    return failed


def _run_one(job: Callable[[Proof], str], name: str) -> tuple[bool, str]:
    start = time.monotonic()
    try:
        return True, f"{name}: {job(NAMED[name])}, in {time.monotonic() - start:.0f} s"
    except Failure as failure:
        return False, f"{name}: FAILED: {failure}"


def _stop_quietly() -> None:
    """Makes a worker exit cleanly when the pool ends it, so that it stops its solver too."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
