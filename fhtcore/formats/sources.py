"""Opens a file or a pipe, and finds the reader for it."""

import shutil
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np

from fhtcore.errors import BadValue
from fhtcore.files import naming_a_full_file
from fhtcore.tools import log

from .binary import RAW_TYPES, read_raw, tensors
from .binary.sigmf import read_sigmf
from .binary.wav import read_wav
from .float_bits import FLOAT_FORMATS
from .packed import check_holds_words
from .reading import LONGEST_LINE, Block, Hopeless, Options, Reading, Unreadable
from .recording import Recording
from .selection import selected
from .text import read_text
from .text.lines import is_text

READERS: dict[str, Callable[[Reading], Iterator[Block]]] = {
    **{form: partial(read_text, form=form) for form in ("decimal", "hex", "bin", "bits")},
    "npy": tensors.read_npy,
    "npz": tensors.read_npz,
    "mat": tensors.read_mat,
    "safetensors": tensors.read_safetensors,
    "wav": read_wav,
    "sigmf": read_sigmf,
    **{kind: partial(read_raw, kind=kind) for kind in RAW_TYPES},
}
FORMATS = [*READERS, *FLOAT_FORMATS]  # These are all the values that --format takes.
SUFFIXES = {
    **dict.fromkeys((".hex", ".memh"), "hex"),
    **dict.fromkeys((".sigmf", ".sigmf-meta", ".sigmf-data"), "sigmf"),
    **{f".{kind}": kind for kind in (*RAW_TYPES, "npy", "npz", "safetensors", "wav")},
    **{".ci8": "cs8", ".sc8": "cs8", ".ci16": "cs16", ".sc16": "cs16"},
    **{".fc32": "cf32", ".cfile": "cf32"},
}
_MAGIC = {
    b"\x93NUMPY": "npy",
    b"MATLAB 5": "mat",
    b"MATLAB 7": "mat",
    b"RIFF": "wav",
    b"RF64": "wav",
}
_ARRAYS = ("npy", "npz", "mat", "safetensors")
_PACKED = (b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0")
_OCTAVE_BINARY = (b"Octave-1-", b"\x89HDF")
_TRIAL_BYTES = LONGEST_LINE + (1 << 21)
_SECONDS_BEFORE_NOTICE = 2


@contextmanager
def open_recording(
    name: str, options: Options, *, longest: int | None = None
) -> Iterator[Recording]:
    """Opens a file, a pipe or standard input (``-``) as a recording.

    If the options have no size, a frame is a row, or else the whole file. Such a frame is refused
    as soon as it has more than ``longest`` samples.
    """
    path = Path(name)

    def read(source: Path) -> Recording:
        def start() -> tuple[Reading, Iterator[Block]]:
            reading = Reading(source, path.suffix.lower(), options)
            return reading, selected(reading, _blocks(reading))

        return Recording(shown_name(name), start, None if options.size else longest)

    with as_a_file(name, lambda start: _try_start(partial(read, start))) as source:
        yield read(source)


@contextmanager
def as_a_file(name: str, check_start: Callable[[Path], None] = lambda _: None) -> Iterator[Path]:
    """Yields the path of a regular file. A pipe is copied first, as it can be read only once.

    If a pipe is long, ``check_start`` is called with the part that has been copied so far.
    """
    path = Path(name)
    if name != "-" and path.is_file():
        yield path
        return
    # Windows cannot delete the copy while a reader that stopped early still has it open.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        copy = Path(folder) / "input"
        if path.is_char_device() and name not in ("-", "/dev/stdin", "/dev/null"):
            raise BadValue(f"{name} is a device, not a file")
        with (
            naming_a_full_file(f"the temporary copy of {shown_name(name)}"),
            open_bytes(name) as source,
            copy.open("wb") as sink,
        ):
            with _notice_if_slow(name):
                while sink.tell() < _TRIAL_BYTES and (part := source.read(1 << 20)):
                    sink.write(part)
            if sink.tell() >= _TRIAL_BYTES:
                sink.flush()
                check_start(copy)
                with _notice_if_slow(name):
                    shutil.copyfileobj(source, sink)
        yield copy


def holds_named_arrays(name: str) -> bool:
    return Path(name).suffix.lower() in (".npz", ".mat", ".safetensors", ".sigmf")


def shown_name(name: str) -> str:
    return "standard input" if name == "-" else name


def open_bytes(name: str) -> IO[bytes]:
    return open(0, "rb") if name == "-" else Path(name).open("rb")


@contextmanager
def _notice_if_slow(name: str) -> Iterator[None]:
    text = (
        "waiting for the end of %s; for a pipe that never ends, transform and decode have --stream"
    )
    timer = threading.Timer(_SECONDS_BEFORE_NOTICE, log.info, (text, shown_name(name)))
    timer.start()
    try:
        yield
    finally:
        timer.cancel()


def _try_start(read: Callable[[], Recording]) -> None:
    """Refuses an endless pipe that is already past a limit, before it fills the disk."""
    try:
        read()
    except Hopeless:
        raise
    except BadValue:
        pass  # The rest of the pipe may still make the file valid.


def _blocks(reading: Reading) -> Iterator[Block]:
    with reading.path.open("rb") as file:
        start = file.read(64)
    name = reading.options.format or _format_of(reading.suffix, start)
    if reading.options.beat:
        check_holds_words(name)
    if name == "bits" and (found := _format_of(reading.suffix, start)) in _ARRAYS:
        yield from _only_bits(READERS[found](reading))
        return
    if name is None and start.startswith(_PACKED):
        raise Unreadable("this is an archive or a workbook; unpack it, or save it as CSV or .npy")
    if name is None and start.startswith(_OCTAVE_BINARY):
        raise Unreadable("this is HDF5 or Octave's binary form; write it with save -v7, or as .npy")
    if name is None and reading.options.float_format and not is_text(reading.path):
        reading.note("read the file as raw little-endian 16-bit words")
        name = "s16"
    yield from read_text(reading, None) if name is None else READERS[name](reading)


def _format_of(suffix: str, start: bytes) -> str | None:
    name = SUFFIXES.get(suffix)
    name = name or next((kind for magic, kind in _MAGIC.items() if start.startswith(magic)), None)
    if name is None and start.startswith(b"PK") and b".npy" in start:
        return "npz"
    is_foreign = start.startswith(_PACKED + _OCTAVE_BINARY)
    if name is None and suffix == ".mat" and b"\0" in start and not is_foreign:
        return "mat"  # Version 4 has no magic number, and Octave saves text as .mat too.
    return name


def _only_bits(blocks: Iterator[Block]) -> Iterator[Block]:
    for values, where in blocks:
        if len(wrong := np.flatnonzero((values != 0) & (values != 1))):
            raise Unreadable(f"{where(int(wrong[0]))}: {values[wrong[0]]} is not a bit")
        yield Block(values.real.astype(np.int64), where)
