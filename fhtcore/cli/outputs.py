"""Writes the several output files of one command, either all of them or none."""

import os
import sys
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import NamedTuple

from fhtcore.errors import BadValue
from fhtcore.files import check_writable, make_folder, replacing


class Output(NamedTuple):
    """A text, the flag that asked for it, and its path, which is ``-`` for standard output."""

    flag: str
    path: str
    text: str


def check_outputs(outputs: Sequence[Output], folders: Mapping[str, Path]) -> None:
    """Refuses outputs that cannot all be written.

    ``folders`` maps each flag to the folder that it asks for. A folder need not exist yet, and the
    file of another flag may lie in it.
    """
    coming: dict[Path, str] = {}
    for flag, folder in folders.items():
        for each in (_real(folder), *_real(folder).parents):
            if os.path.lexists(each) and not each.is_dir():
                raise BadValue(f"cannot make the folder {folder}: {each} is a file")
            if not each.is_dir():
                coming[each] = flag
    taken: dict[Path | None, str] = {}
    for flag, path, _ in outputs:
        target = None if path == "-" else _real(Path(path))
        if target in taken:
            shared = "standard output" if target is None else path
            raise BadValue(
                f"{taken[target]} and {flag} must name different files, but both write {shared}"
            )
        taken[target] = flag
        if target in coming:
            raise BadValue(f"{path} cannot be a file for {flag} and a folder for {coming[target]}")
        if target is not None and target.parent not in coming:
            with suppress(FileNotFoundError, NotADirectoryError):
                Path(path).stat()  # A loop of links raises an OSError that names the path.
            check_writable(Path(path))


def write_outputs(outputs: Sequence[Output], folders: Mapping[str, Path]) -> None:
    """Checks the outputs, makes the folders, and writes every file under a scratch name. The
    files get their own names only once all of them are complete."""
    check_outputs(outputs, folders)
    with ExitStack() as undo:
        for folder in folders.values():
            for each in (*reversed(folder.parents), folder):
                if not each.is_dir():
                    undo.callback(_remove_if_empty, make_folder(each))
        with ExitStack() as staged:
            for _, path, text in outputs:
                if path != "-":
                    staged.enter_context(replacing(path)).write_bytes(text.encode())
        undo.pop_all()
    for _, path, text in outputs:
        if path == "-":
            sys.stdout.buffer.write(text.encode())  # Text mode would give CRLF on Windows.


def _real(path: Path) -> Path:
    """Returns the one spelling that all paths to a file share."""
    return Path(os.path.realpath(path))


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()
