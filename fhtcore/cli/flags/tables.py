"""The files of --signs, --base and --sequence."""

from pathlib import Path

import numpy as np

from fhtcore.apps.jobs import Rotation
from fhtcore.formats import read_frames
from fhtcore.formats.reading import Options
from fhtcore.formats.sources import open_recording
from fhtcore.model.mls import as_bits, find_register, one_period, upright
from fhtcore.specs.bases import BASE_NAMES, check_base

from .common import Add

_LONGEST_SEQUENCE = 1 << 25


def add_rotation(add: Add) -> None:
    add("--base", metavar="BASE", help="for a size K x 2^n: dao, quarot or a matrix's file")
    add("--signs", metavar="FILE", help="N values of +1 and -1 to multiply each frame by first")


def read_rotation(signs: str | None, base: str | None) -> Rotation:
    rotation: Rotation = {}
    if signs is not None:
        rotation["signs"] = read_frames(signs).ravel().tolist()
    if base in BASE_NAMES:
        rotation["base"] = base
    elif base is not None:
        if not Path(base).exists():
            raise ValueError(f"--base must be {', '.join(BASE_NAMES)} or a file, not {base!r}")
        rotation["base"] = check_base(base, read_frames(base).tolist())
    return rotation


def read_sequence(path: str) -> tuple[np.ndarray, int | None]:
    """One period of its bits. Rows of bits are joined, as such files wrap where they like."""
    with open_recording(path, Options(size=1)) as recording:
        if recording.count > _LONGEST_SEQUENCE:
            raise ValueError(f"{path}: a sequence has at most {_LONGEST_SEQUENCE:,} values")
        bits = one_period(as_bits(next(recording.runs(recording.count))))
    try:
        find_register(upright(bits)[0])
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    return bits, recording.sample_rate
