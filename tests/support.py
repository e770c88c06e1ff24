"""Helpers that the tests share, for input files, optional tools and data, and the command line."""

import os
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

from fhtcore.tools import find_tool, search_path

ROOT = Path(__file__).parent.parent
INPUTS = ROOT / "tests/inputs"
COMMAND = [sys.executable, "-m", "fhtcore"]
OCTAVE_INPUT = [1, 4, -2, 3, 0, 1, 4, -1]
OCTAVE_OUTPUT = "10,-4,2,-4,2,-12,6,8\n"
_PACKAGES = {"icebox_vlog": "fpga-icestorm", "openFPGALoader": "openfpgaloader", "tclsh": "tcl"}


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    def is_refusal(self, *words):
        assert (self.status, self.out, self.err.count("\n")) == (2, "", 1), self
        assert all(word in self.err for word in words), self.err
        return True


def _missing(variable, what):
    """Skips the test, or fails it if the environment variable is set, as it is in CI."""
    (pytest.fail if os.environ.get(variable) else pytest.skip)(f"needs {what}")


def need(*tools):
    for tool in tools:
        if find_tool(tool) is None:
            _missing("FHTCORE_NEED_TOOLS", f"the Debian package {_PACKAGES.get(tool, tool)}")


def shared(name):
    """Returns the path of public data or of a yardstick script, which lie outside the repository.

    A skip names only the top folder, so that pytest folds all such skips into one line.
    """
    path = ROOT.parent / "shared" / name
    if not path.exists():
        _missing("FHTCORE_NEED_SHARED", f"files in ../shared/{Path(name).parts[0]}")
    return path


def run(*command, **settings):
    environment = os.environ | {"PATH": search_path()} | settings.pop("env", {})
    done = subprocess.run(
        list(map(str, command)), capture_output=True, text=True, env=environment, **settings
    )
    return Outcome(done.returncode, done.stdout, done.stderr)


def random_frames(spec, count, seed=0):
    low, high = (0, 2) if spec.hard else (-(2 ** (spec.width - 1)), 2 ** (spec.width - 1))
    return np.random.default_rng(seed).integers(low, high, (count, spec.size))


def as_csv(rows):
    return "".join(",".join(map(str, row)) + "\n" for row in np.atleast_2d(rows).tolist())
