"""Reads WAV and RF64 files, even if the header states the wrong length."""

import io
import os
import re
import sys
from collections.abc import Iterator
from typing import IO, Any, Literal

import numpy as np

from fhtcore.checks import spelled
from fhtcore.formats.reading import Block, Reading, Unreadable

from . import as_samples, in_blocks, refusing

_BITS = {"PCM_U8": 8, "PCM_S8": 8, "PCM_16": 16, "PCM_24": 24, "PCM_32": 32}
_MOST_CHUNKS = 1000


def read_wav(reading: Reading) -> Iterator[Block]:
    with reading.path.open("rb") as file:
        with refusing("WAV"):
            sound = _open(reading, file)
        with sound:
            channels, bits = sound.channels, _BITS.get(sound.subtype)
            is_iq = channels == 2 and not reading.options.column
            if channels > 2 and not reading.options.column:
                raise Unreadable(
                    f"it has {channels} channels; pick one, or I and Q, with {spelled('column')}"
                )
            if is_iq:
                reading.note("read the left channel as I, and the right as Q")
            reading.row_length = row = 1 if is_iq else channels
            reading.sample_rate, reading.sample_bits = sound.samplerate, bits

            def read(start: int, stop: int) -> np.ndarray:
                with refusing("WAV"):
                    values = sound.read((stop - start) // row, "int32" if bits else "float64")
                if len(values) * row < stop - start:
                    raise Unreadable(
                        f"its header claims {sound.frames:,} samples, and it holds fewer"
                    )
                return as_samples(reading, values >> 32 - bits if bits else values, is_iq).ravel()

            yield from in_blocks(reading, sound.frames * row, read)


def _open(reading: Reading, file: IO[bytes]) -> Any:
    import soundfile

    # On Windows, libsndfile reads a name in bytes by the ANSI code page, so it must be text there.
    # Elsewhere soundfile refuses text that holds bytes which the locale could not decode.
    name = str(reading.path) if sys.platform == "win32" else os.fsencode(reading.path)
    sound = soundfile.SoundFile(name)
    order: Literal["big", "little"] = "big" if file.read(4) == b"RIFX" else "little"
    size = reading.path.stat().st_size
    chunks = dict(_chunks(file, 12, size, order, until=b"data"))
    if b"data" not in chunks:
        return sound
    start, claimed = chunks[b"data"]
    if b"ds64" in chunks and claimed == 0xFFFFFFFF:
        file.seek(chunks[b"ds64"][0] + 8)
        claimed = int.from_bytes(file.read(8), order)
    held = size - start
    if claimed == held or (claimed < held and _only_metadata(file, start + claimed, size, order)):
        return sound
    sound.close()
    # A program that writes to a pipe cannot know the length, so it states a huge length.
    is_unknown = (
        0x7FFF0000 <= claimed <= 0x80000000 or 0xFFFF0000 <= claimed < 2**32 or claimed >= 2**62
    )
    if claimed > held and not is_unknown:
        raise Unreadable(f"its header claims {claimed} bytes of data, and it holds {held}")
    if claimed < held:
        reading.note(f"its header claims {claimed} bytes of data, and {held} follow; read them all")
    settings = sound.samplerate, sound.channels, sound.subtype, order.upper()
    return soundfile.SoundFile(_Tail(file, start), "r", *settings, format="RAW")


def _chunks(
    file: IO[bytes], at: int, size: int, order: Literal["big", "little"], until: bytes = b""
) -> Iterator[tuple[bytes, tuple[int, int]]]:
    """Yields each chunk's name, with the offset and the stated length of its content."""
    for _ in range(_MOST_CHUNKS):
        file.seek(min(at, size))
        header = file.read(8)
        if len(header) < 8 or not re.fullmatch(rb"[\w ]{4}", header[:4]):
            return
        length = int.from_bytes(header[4:], order)
        yield header[:4], (at + 8, length)
        if header[:4] == until:
            return
        at += 8 + length + length % 2


def _only_metadata(file: IO[bytes], end: int, size: int, order: Literal["big", "little"]) -> bool:
    """Returns whether only whole chunks or an ID3 tag follow ``end``. A pad byte may be absent."""
    for start in {end, end + end % 2}:
        ends = [start, *(at + length for _, (at, length) in _chunks(file, start, size, order))]
        file.seek(min(ends[-1], size))
        if size in (ends[-1], ends[-1] + ends[-1] % 2) or file.read(3) in (b"TAG", b"ID3"):
            return True
    return False


class _Tail(io.RawIOBase):
    """A view of a file that begins at the offset ``start``."""

    def __init__(self, file: Any, start: int) -> None:
        self._file, self._start = file, start
        file.seek(start)

    def readinto(self, buffer: Any) -> int:
        return self._file.readinto(buffer)

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        if whence == os.SEEK_SET:
            offset += self._start
        return self._file.seek(offset, whence) - self._start
