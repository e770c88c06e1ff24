"""Writes files so that each appears either whole or not at all."""

import errno
import os
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from fhtcore.errors import BadValue

_OUT_OF_ROOM = (errno.EFBIG, errno.ENOSPC, errno.EDQUOT)


@contextmanager
def naming_a_full_file(name: Path | str) -> Iterator[None]:
    """Adds a file's name to an error such as "File too large", which a write raises without one."""
    try:
        yield
    except OSError as error:
        if error.errno in _OUT_OF_ROOM and error.filename is None:
            error.filename = str(name)
        raise


def check_writable(path: Path) -> None:
    if path.is_dir():
        raise BadValue(f"{path} is a folder, not a file")
    try:
        path.stat()
    except (FileNotFoundError, NotADirectoryError):
        if not Path(os.path.realpath(path)).parent.is_dir():
            missing = f"the folder {path.parent} does not exist"
            raise BadValue(f"cannot write {path}: {missing}") from None
    except OSError as error:
        raise BadValue(f"cannot write {path}: {error.strerror}") from None


@contextmanager
def replacing(path: Path | str) -> Iterator[Path]:
    """Yields a scratch path, which becomes ``path`` if the block succeeds."""
    path = Path(path)
    check_writable(path)
    if path.exists() and not path.is_file():
        with naming_a_full_file(path):
            yield path  # A pipe or a device cannot be replaced.
        return
    target = path.resolve()
    try:
        folder = tempfile.TemporaryDirectory(prefix=".fhtcore-", dir=target.parent)
    except OSError as error:
        raise BadValue(f"cannot write {path}: {error.strerror}") from None
    with folder, naming_a_full_file(path):
        scratch = Path(folder.name) / path.name
        yield scratch
        if target.exists():
            shutil.copymode(target, scratch)
        scratch.replace(target)


def write_whole(path: Path | str, content: str | bytes) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(content.encode() if isinstance(content, str) else content)


def make_folder(path: Path | str) -> Path:
    path = Path(path)
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise BadValue(f"cannot make the folder {path}: {error.strerror}") from None
    return path


@contextmanager
def scratch_folder(files: Mapping[str, str]) -> Iterator[Path]:
    """Yields a temporary folder for a tool to work in. ``files`` maps file names to their texts."""
    with tempfile.TemporaryDirectory() as name:
        write_texts(Path(name), files)
        yield Path(name)


def write_texts(folder: Path, files: Mapping[str, str]) -> None:
    for name, text in files.items():
        with naming_a_full_file(folder / name):
            # Text mode would give CRLF, which Yosys rejects.
            (folder / name).write_bytes(text.encode())
