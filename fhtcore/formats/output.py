"""Writes results as CSV, .npy, WAV, raw samples or a memory file, whole or not at all."""

import math
import sys
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from fhtcore.checks import EXACT_IN_FLOAT
from fhtcore.errors import BadValue
from fhtcore.files import replacing
from fhtcore.tools import log

from .binary import RAW_TYPES

_RAW_FORMS = ("s8", "s16", "s32", "f32")
SUFFIXES = {".txt": "csv", "": "csv", ".memh": "hex"}
SUFFIXES |= {f".{form}": form for form in ("csv", "npy", "hex", "coe", "mif", "wav", *_RAW_FORMS)}
_VALUES_AT_ONCE = 1 << 20  # Text takes many times as much memory as the numbers that it shows.
USUAL_RATE = 48_000


def output_format(path: str | None) -> str:
    suffix = Path(path or "").suffix.lower()
    if suffix not in SUFFIXES:
        raise BadValue(
            "-o must end in .csv, .txt, .npy, .hex, .coe, .mif, .wav, .s8, .s16, .s32 or .f32, "
            f"not {path}"
        )
    return SUFFIXES[suffix]


def check_storable(path: str | None, dtype: type) -> None:
    form = output_format(path)
    if form in ("npy", "wav") and dtype is object:
        raise BadValue(f"the results have more than 64 bits, which .{form} cannot hold; write CSV")
    if form in _RAW_FORMS and dtype is complex:
        raise BadValue(f".{form} holds only real samples, and these are complex; write CSV or .npy")
    if form in ("hex", "coe", "mif") and dtype in (float, complex):
        raise BadValue(
            f"{form} holds only real integers, and these results may not be; write CSV or .npy"
        )


def write_results(
    path: str | None,
    batches: Iterable[np.ndarray],
    shape: tuple[int, ...],
    dtype: type,
    word_bits: int,
    rate: int | None = None,
) -> None:
    """Writes results to ``path``, or to standard output, in the format that the suffix names.

    ``shape`` is the shape of all the batches together. A memory file holds two's complement words
    of ``word_bits`` bits. ``rate`` is the sample rate of a WAV file.
    """
    check_storable(path, dtype)
    form = output_format(path)
    if path in (None, "-"):
        for batch in batches:
            sys.stdout.writelines(_as_csv(batch))
        sys.stdout.flush()
        return
    with replacing(path) as scratch, scratch.open("wb") as file:
        if form == "npy":
            _write_npy(file, batches, shape, np.dtype(dtype))
        elif form == "hex":
            file.write(f"// {word_bits}-bit words\n".encode())
            file.writelines(_as_hex(batch, word_bits).encode() for batch in batches)
            log.info("wrote %d-bit words", word_bits)
        elif form == "wav":
            _write_wav(file, batches, dtype, word_bits, rate or USUAL_RATE)
        elif form in _RAW_FORMS:
            file.writelines(_as_raw(batch.ravel(), form) for batch in batches)
        elif form != "csv":
            words = (
                f"{value % 2**word_bits:0{word_bits}b}"
                for batch in batches
                for value in batch.ravel().tolist()
            )
            lines = _as_coe(words) if form == "coe" else _as_mif(words, math.prod(shape), word_bits)
            file.writelines(line.encode() for line in lines)
        else:
            file.writelines(text.encode() for batch in batches for text in _as_csv(batch))


def _write_npy(
    file: BinaryIO, batches: Iterable[np.ndarray], shape: tuple[int, ...], dtype: np.dtype
) -> None:
    header = {"descr": dtype.str, "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(file, header)
    file.writelines(batch.astype(dtype).tobytes() for batch in batches)


class _ForCallbacks:
    """Wraps a file for libsndfile's callbacks, which cannot pass an exception on.

    The wrapper keeps the first error, such as a full disk, and raises it later.
    """

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._error: OSError | None = None

    def __enter__(self) -> "_ForCallbacks":
        return self

    def __exit__(self, *_: object) -> None:
        self.raise_any_error()

    def raise_any_error(self) -> None:
        if self._error:
            raise self._error

    def write(self, data: bytes) -> int:
        self._attempt(self._file.write, data)
        return len(data)

    def seek(self, offset: int, whence: int = 0) -> None:
        self._attempt(self._file.seek, offset, whence)

    def tell(self) -> int:
        return self._attempt(self._file.tell)

    def _attempt(self, method: Callable[..., int], *arguments: Any) -> int:
        try:
            return method(*arguments)
        except OSError as error:
            self._error = self._error or error
            return 0


def _write_wav(
    file: BinaryIO, batches: Iterable[np.ndarray], dtype: type, word_bits: int, rate: int
) -> None:
    """Writes a WAV file, with I and Q as its two channels if the results are complex.

    Integers keep their values, in the narrowest PCM format that holds them.
    """
    import soundfile

    if not 0 < rate < 1 << 31:
        raise BadValue(f"a WAV file cannot hold a sample rate of {rate:g} Hz; write another format")
    bits = next((n for n in (16, 24, 32) if word_bits <= n and dtype is np.int64), None)
    subtype = f"PCM_{bits}" if bits else "DOUBLE"
    with (
        _ForCallbacks(file) as sink,
        soundfile.SoundFile(
            sink, "w", rate, 1 + (dtype is complex), subtype, format="WAV"
        ) as sound,
    ):
        for batch in batches:
            sink.raise_any_error()
            if bits:
                sound.write((batch.ravel() << 32 - bits).astype(np.int32))
                continue
            if batch.dtype.kind == "i" and abs(batch).max() > EXACT_IN_FLOAT:
                raise BadValue(
                    "the results have more than 53 bits, which a WAV cannot hold; write CSV"
                )
            sound.write(
                batch.ravel()
                .astype(complex if dtype is complex else float)
                .view(float)
                .reshape(batch.size, -1)
            )
    if not bits:
        log.info("wrote 64-bit floats with the results' own values, which a player may clip")


def _as_raw(values: np.ndarray, form: str) -> bytes:
    """Returns little-endian samples. A result that does not fit the format is refused.

    A float may round a fraction, but it must hold a result of an integer type exactly.
    """
    dtype = np.dtype(RAW_TYPES[form])
    if dtype.kind == "i":
        limits = np.iinfo(dtype)
        fits = (limits.min <= values) & (values <= limits.max) & (values % 1 == 0)
        room = f"integers from {limits.min} to {limits.max}"
    else:
        fits = abs(values) <= float(np.finfo(dtype).max)
        if fits.all() and values.dtype.kind != "f":
            fits = values.astype(dtype).astype(object) == values.astype(object)
        room = "numbers of 24 significant bits below 3.4e38"
    if not fits.all():
        wrong = _shortest(values[~fits][:1].tolist()[0])
        raise BadValue(
            f"the result {wrong} does not fit .{form}, which holds {room}; write CSV or .npy"
        )
    return values.astype(dtype).tobytes()


def _as_coe(words: Iterator[str]) -> Iterator[str]:
    """Yields a .coe file in binary, which is the only radix whose digits show the width."""
    yield f"memory_initialization_radix=2;\nmemory_initialization_vector=\n{next(words)}"
    yield from (f",\n{word}" for word in words)
    yield ";\n"


def _as_mif(words: Iterator[str], count: int, bits: int) -> Iterator[str]:
    yield f"DEPTH = {count};\nWIDTH = {bits};\n"
    yield "ADDRESS_RADIX = UNS;\nDATA_RADIX = BIN;\nCONTENT BEGIN\n"
    yield from (f"{address} : {word};\n" for address, word in enumerate(words))
    yield "END;\n"


def _as_csv(batch: np.ndarray) -> Iterator[str]:
    show = str if batch.dtype.kind in "iu" else _shortest
    rows = batch.reshape(len(batch), -1)
    if rows.shape[1] <= _VALUES_AT_ONCE:
        yield "".join([",".join(map(show, row)) + "\n" for row in rows.tolist()])
        return
    for row in rows:
        for start in range(0, len(row), _VALUES_AT_ONCE):
            end = start + _VALUES_AT_ONCE
            yield ",".join(map(show, row[start:end].tolist())) + ("," if end < len(row) else "\n")


def _as_hex(batch: np.ndarray, bits: int) -> str:
    return "".join([f"{value % 2**bits:0{-(-bits // 4)}x}\n" for value in batch.ravel().tolist()])


def _shortest(number: Any) -> str:
    """Returns the shortest text that reads back as the same number."""
    if isinstance(number, str):
        return number
    if isinstance(number, complex):
        sign = "-" if number.imag < 0 else "+"
        return f"{_shortest(number.real)}{sign}{_shortest(abs(number.imag))}j"
    return str(int(number)) if number % 1 == 0 and abs(number) < 1e16 else str(number)
