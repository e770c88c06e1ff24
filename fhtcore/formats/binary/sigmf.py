"""Reads SigMF recordings, from a pair of files or from an archive of such pairs."""

import json
import os
import tarfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from fhtcore.checks import spelled
from fhtcore.formats.reading import Block, Reading, Unreadable, listed, unknown_variable

from . import read_plain, refusing

_META, _DATA = ".sigmf-meta", ".sigmf-data"
_LARGEST_META = 1 << 26
_MISSING = "its samples are missing: the .sigmf-data file must lie beside it"


def read_sigmf(reading: Reading) -> Iterator[Block]:
    from sigmf import sigmffile

    with refusing("SigMF"):
        is_pair = reading.path.suffix.lower() in (_META, _DATA)
        meta, path, start, size = _from_pair(reading.path) if is_pair else _from_archive(reading)
        facts, captures = meta["global"], meta.get("captures", [])
        if any(capture.get("core:header_bytes") for capture in captures[1:]):
            raise Unreadable("it has headers between its captures; save it as plain SigMF")
        channels = int(facts.get("core:num_channels", 1))
        if channels != 1 and not (channels > 1 and reading.options.column):
            raise Unreadable(f"it has several channels; pick one with {spelled('column')}")
        # The library's own reader goes through 32-bit floats, which would round wider types.
        info = sigmffile.dtype_info(facts["core:datatype"])
        header = sum(_byte_count(capture, "core:header_bytes") for capture in captures[:1])
        size -= header + _byte_count(facts, "core:trailing_bytes")
        count, extra = divmod(size, info["sample_size"] * channels)
        # Indices count from core:offset, the place of this file in a longer recording.
        marks = [*captures, *meta.get("annotations", [])]
        ends = [mark["core:sample_start"] + mark.get("core:sample_count", 0) for mark in marks]
        if extra or max(ends, default=0) - facts.get("core:offset", 0) > count:
            raise Unreadable("its SigMF metadata claims more samples than it holds")
        rate = round(facts.get("core:sample_rate", 0))
        reading.sample_rate = rate if rate > 0 else None
    reading.row_length, dtype = channels, info["component_dtype"]
    yield from read_plain(
        reading, path, start + header, count * channels, dtype, info["is_complex"]
    )


def _byte_count(facts: dict[str, Any], key: str) -> int:
    """Returns a count from the metadata. JSON may write the integer 8 as 8.0."""
    count = facts.get(key, 0)
    if count < 0 or count % 1:
        raise Unreadable(f"its {key} must be a whole number of at least 0, not {count}")
    return int(count)


def _parsed(file: Any) -> Any:
    text = file.read(_LARGEST_META + 1)
    if len(text) > _LARGEST_META:
        raise Unreadable(f"its metadata is larger than {_LARGEST_META:,} bytes")
    return json.loads(text)


def _from_pair(path: Path) -> tuple[Any, Path, int, int]:
    """Returns the metadata, the file of the samples, and their offset and length in bytes."""
    with path.with_suffix(_META).open("rb") as file:
        meta = _parsed(file)
    data = path.with_name(Path(meta["global"].get("core:dataset", path.stem + _DATA)).name)
    if not data.is_file():
        # The metadata is UTF-8, and the locale may spell the same file name in another way.
        data = data.with_name(os.fsdecode(data.name.encode("utf-8", "surrogateescape")))
    if not data.is_file():
        raise Unreadable(_MISSING)
    return meta, data, 0, data.stat().st_size


def _from_archive(reading: Reading) -> tuple[Any, Path, int, int]:
    reading.used.add("variable")
    with tarfile.open(reading.path, "r:") as archive:
        members = {member.name: member for member in archive if member.isfile()}
        paths = [name.removesuffix(_META) for name in members if name.endswith(_META)]
        # macOS adds files with such names to an archive.
        paths = [path for path in paths if not Path(path).name.startswith("._")]
        chosen = [
            path for path in paths if reading.options.variable in (None, path, Path(path).name)
        ]
        if paths and not chosen:
            raise unknown_variable(reading.options.variable or "", paths)
        if len(chosen) != 1:
            raise Unreadable(
                f"choose one of its SigMF recordings, {listed(paths)}, with {spelled('variable')}"
            )
        if (data := members.get(chosen[0] + _DATA)) is None:
            raise Unreadable(_MISSING)
        meta = _parsed(archive.extractfile(members[chosen[0] + _META]))
    return meta, reading.path, data.offset_data, data.size
