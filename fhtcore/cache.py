"""Caches results that are slow to make, such as simulators and bitstreams.

An entry is a folder. It holds the checksums of its own files, so a damaged entry is found before
it is used, and is then made again.
"""

import hashlib
import json
import os
import shutil
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import platformdirs

from fhtcore.errors import BadValue

from .files import naming_a_full_file
from .tools import log

_CHECKSUMS = ".checksums.json"


def cache_entry(kind: str, *key: str | bytes) -> Path:
    """Returns the folder for the result that ``key`` determines. The folder need not exist."""
    digest = hashlib.sha256()
    for part in key:
        digest.update(hashlib.sha256(part.encode() if isinstance(part, str) else part).digest())
    root = os.environ.get("FHTCORE_CACHE") or platformdirs.user_cache_dir("fhtcore", False)
    return Path(root).absolute() / kind / digest.hexdigest()[:32]


def is_intact(entry: Path) -> bool:
    """Returns whether an entry exists, and still has every file as it was made."""
    try:
        return json.loads((entry / _CHECKSUMS).read_bytes()) == _checksums(entry)
    except (OSError, ValueError):
        return False


def discard_entry(entry: Path) -> None:
    """Removes an entry that turned out to be unusable, so that it can be made again."""
    shutil.rmtree(entry, ignore_errors=True)
    with suppress(OSError):
        entry.unlink()  # A file may stand in the folder's place.


def fill_cache(entry: Path, make: Callable[[Path], object]) -> Path:
    """Returns an intact entry, and makes the entry first if it is missing or damaged.

    ``make`` fills a scratch folder, which is then renamed. If two processes make the same entry
    at once, the entry of the first to finish is kept.
    """
    if is_intact(entry):
        return entry
    try:
        entry.parent.mkdir(parents=True, exist_ok=True)
        scratch = Path(tempfile.mkdtemp(prefix=".partial-", dir=entry.parent))
    except OSError as error:
        raise _cannot_write(entry.parent, error) from None
    try:
        with naming_a_full_file(entry):
            make(scratch)
            (scratch / _CHECKSUMS).write_bytes(json.dumps(_checksums(scratch)).encode())
        if os.path.lexists(entry) and not is_intact(entry):
            discard_entry(entry)
        try:
            scratch.rename(entry)
        except OSError as error:
            if not is_intact(entry):
                raise _cannot_write(entry, error) from None
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
    return entry


def keep_if_possible(entry: Path, name: str, content: bytes | bytearray) -> None:
    """Makes an entry of one file, or only warns if the cache is read-only or its disk is full."""
    discard_entry(entry)
    try:
        fill_cache(entry, lambda folder: (folder / name).write_bytes(content))
    except BadValue as refusal:
        log.warning("%s", refusal)
    except OSError as error:
        log.warning("%s", _cannot_write(entry.parent, error))


def _checksums(folder: Path) -> dict[str, str]:
    return {
        path.name: hashlib.sha256(path.read_bytes()).hexdigest()
        for path in folder.iterdir()
        if path.is_file() and path.name != _CHECKSUMS
    }


def _cannot_write(folder: Path, error: OSError) -> BadValue:
    return BadValue(
        f"cannot write the cache {folder}: {error.strerror}; set FHTCORE_CACHE to another folder"
    )
