"""Reads the files of --signs, --base and --sequence."""

import math
from pathlib import Path

import numpy as np

from fhtcore.apps.jobs import Rotation
from fhtcore.errors import BadValue
from fhtcore.formats.constants import read_constants, split_name
from fhtcore.model.mls import as_bits, find_register, one_period, upright
from fhtcore.specs.bases import BASE_NAMES, Matrix, check_base, check_signs

from .common import Add


def add_rotation(add: Add) -> None:
    add(
        "--base",
        metavar="BASE",
        help="the K x K base matrix for a size K x 2^n: dao, quarot or a file",
    )
    add(
        "--signs",
        metavar="FILE",
        help="a file of N values of +1 and -1, by which each frame is first multiplied",
    )


def read_rotation(signs: str | None, base: str | None) -> Rotation:
    rotation: Rotation = {}
    if signs is not None:
        rotation["signs"] = read_constants(signs, lambda values: check_signs("--signs", values))[0]
    if base in BASE_NAMES:
        rotation["base"] = base
    elif base is not None:
        if not Path(split_name(base)[0]).exists():
            raise BadValue(f"--base must be {', '.join(BASE_NAMES)} or a file, not {base!r}")
        rotation["base"] = read_constants(base, _as_base)[0]
    return rotation


def _as_base(values: np.ndarray) -> str | Matrix:
    """Returns the values as a base matrix. A matrix scaled to be orthonormal gives its signs."""
    order = math.isqrt(len(values))
    if order**2 != len(values):
        raise BadValue(f"--base must be a square matrix, not {len(values)} values")
    if values.dtype.kind == "f" and np.allclose(abs(values), order**-0.5, rtol=0.01):
        values = np.sign(values)
    return check_base("--base", values.reshape(order, order).tolist())


def read_sequence(given: str) -> tuple[np.ndarray, int | None]:
    """Returns one period of a sequence as bits, and the sample rate of its file."""
    return read_constants(given, _as_sequence, is_a_signal=True)


def _as_sequence(values: np.ndarray) -> np.ndarray:
    bits = one_period(as_bits(values))
    find_register(upright(bits)[0])
    return bits
