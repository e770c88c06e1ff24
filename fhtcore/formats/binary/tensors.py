"""Reads arrays from NumPy, MATLAB and safetensors files, each through the format's own library."""

import ast
import json
import math
import re
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from fhtcore.checks import spelled
from fhtcore.formats.reading import (
    MOST_HELD_SAMPLES,
    Block,
    Reading,
    Unreadable,
    listed,
    quoted,
    unknown_variable,
)

from . import in_blocks, refusing
from .checkpoints import check_not_quantized

Shape = tuple[int, ...]
_SAFETENSORS_TYPES = {
    **{f"{kind.upper()}{8 * size}": f"<{kind}{size}" for kind in "iu" for size in (1, 2, 4, 8)},
    **{"BOOL": "?", "F16": "<f2", "F32": "<f4", "F64": "<f8", "C64": "<c8", "BF16": "bfloat16"},
    **{"F8_E4M3": "float8_e4m3fn", "F8_E5M2": "float8_e5m2", "F8_E8M0": "float8_e8m0fnu"},
    **{"F8_E4M3FNUZ": "float8_e4m3fnuz", "F8_E5M2FNUZ": "float8_e5m2fnuz"},
}
_MOST_DIMENSIONS = 32  # NumPy cannot iterate over more.
_MATLAB_NUMBERS = re.compile(r"u?int\d+|double|single|logical|sparse")


def _choose(reading: Reading, found: dict[str, Shape], *, whole: bool = True) -> str:
    """Returns the name that --variable gives, or else that of the only array that is no scalar."""
    name = reading.options.variable
    reading.used.add("variable")
    arrays = [each for each, shape in found.items() if math.prod(shape) > 1] or list(found)
    if not found:
        raise Unreadable("it holds no full array of numbers")
    if name is not None and name not in found:
        raise unknown_variable(name, list(found))
    if name is None and len(arrays) > 1:
        raise Unreadable(f"choose one of {listed(list(found))} with {spelled('variable')}")
    name = name or arrays[0]
    if whole and math.prod(found[name]) > MOST_HELD_SAMPLES:
        raise Unreadable(
            f"{quoted(name)} has more than {MOST_HELD_SAMPLES:,} values; "
            "a longer recording can come as .npy, WAV, SigMF or raw samples"
        )
    is_matrix = sum(length > 1 for length in found[name]) > 1
    by_rows = is_matrix and not reading.options.transpose and not reading.options.column
    how = ", a frame a row" if by_rows else ""
    reading.note(f"read the variable {quoted(name)}{how}")
    return name


def _numeric_type(reading: Reading, dtype: np.dtype) -> np.dtype:
    """Returns the dtype in which to read an array, or refuses an array that holds no numbers.

    NumPy saves bfloat16 and FP8 as untyped bytes, so those get messages of their own.
    """
    is_untyped = dtype.kind == "V" and not dtype.names
    if is_untyped and dtype.itemsize == 2 and reading.options.float_format:
        return np.dtype("<u2")
    if dtype.hasobject:
        raise Unreadable("it holds pickled objects, which are never loaded; save plain numbers")
    if is_untyped and dtype.itemsize == 1:
        raise Unreadable(
            "it holds FP8 or another float of one byte, and NumPy's files do not say which; "
            "save it with .astype('float32'), or as .safetensors"
        )
    if is_untyped and dtype.itemsize == 2:
        raise Unreadable(
            "it holds two-byte values of no type, which is how NumPy saves bfloat16; "
            f"give {spelled('format', 'bf16')}, or save it with .astype('float32') "
            "or as .safetensors"
        )
    if dtype.kind not in "biufc":
        raise Unreadable(f"it holds {quoted(str(dtype))}, not numbers")
    return dtype


def check_dimensions(shape: Shape) -> Shape:
    if len(shape) > _MOST_DIMENSIONS:
        raise Unreadable(f"its array has {len(shape)} dimensions; the limit is {_MOST_DIMENSIONS}")
    return shape


def _record_layout(reading: Reading, shape: Shape, dtype: np.dtype) -> None:
    reading.shape, reading.dtype = check_dimensions(shape), dtype
    reading.row_length = shape[-1] if len(shape) > 1 else 1


def _held_blocks(reading: Reading, array: np.ndarray) -> Iterator[Block]:
    array = array.view(_numeric_type(reading, array.dtype))
    _record_layout(reading, array.shape, array.dtype)
    yield from in_blocks(reading, array.size, lambda start, stop: array.flat[start:stop])


def _npy_header(file: IO[bytes]) -> tuple[Shape, bool, np.dtype]:
    formats = np.lib.format
    is_first = formats.read_magic(file) == (1, 0)
    start = file.tell()
    try:
        return (formats.read_array_header_1_0 if is_first else formats.read_array_header_2_0)(file)
    except ValueError as error:
        # NumPy saves FP8 E5M2 under the type f1, which it then refuses to load.
        if not re.search(r"descriptor: '[<>|=]?f1'", str(error)):
            raise
    file.seek(start)
    length = int.from_bytes(file.read(2 if is_first else 4), "little")
    header = ast.literal_eval(file.read(length).decode("latin-1"))
    return header["shape"], header["fortran_order"], np.dtype("V1")


def read_npy(reading: Reading) -> Iterator[Block]:
    with refusing(".npy"), reading.path.open("rb") as file:
        shape, by_columns, dtype = _npy_header(file)
        offset = file.tell()
    dtype = _numeric_type(reading, dtype)
    count, held = math.prod(shape), reading.path.stat().st_size - offset
    if count * dtype.itemsize != held or min(shape, default=0) < 0:
        raise Unreadable(
            f"its header claims {count * dtype.itemsize:,} bytes of data, and it holds {held:,}"
        )
    _record_layout(reading, shape, dtype)

    def read(start: int, stop: int) -> np.ndarray:
        # The file is mapped anew for each block, which frees the pages of earlier blocks.
        whole = np.memmap(reading.path, dtype, "r", offset, shape or 1, "F" if by_columns else "C")
        return np.array(whole.flat[start:stop])

    yield from in_blocks(reading, count, read)


def read_npz(reading: Reading) -> Iterator[Block]:
    with refusing(".npz"), zipfile.ZipFile(reading.path) as archive:
        found, untyped, dtypes = {}, {}, {}
        for member in (name for name in archive.namelist() if name.endswith(".npy")):
            with archive.open(member) as file:
                shape, _, dtype = _npy_header(file)
            dtypes[member.removesuffix(".npy")] = dtype
            if dtype.kind in "biufc" or (dtype == "V2" and reading.options.float_format):
                found[member.removesuffix(".npy")] = shape
            elif dtype.kind == "V" and not dtype.names:
                untyped[member.removesuffix(".npy")] = shape
        # An untyped array is chosen only if it is named, or if there is no other.
        name = _choose(reading, found | untyped if reading.options.variable else found or untyped)
        _numeric_type(reading, dtypes[name])
        with archive.open(name + ".npy") as file:
            array = np.lib.format.read_array(file, allow_pickle=False)
    check_not_quantized(reading, name, array.dtype, found, is_checkpoint=False)
    yield from _held_blocks(reading, array)


def read_mat(reading: Reading) -> Iterator[Block]:
    from scipy import io

    with refusing(".mat"), reading.path.open("rb") as file:
        version = io.matlab.matfile_version(file)[0]
        array = _from_hdf5(reading) if version == 2 else _from_level_5(reading, file, version)
    if array.ndim > 2:
        raise Unreadable(f"its array has {array.ndim} dimensions; reshape it to one frame a row")
    yield from _held_blocks(reading, array)


def _from_level_5(reading: Reading, file: IO[bytes], version: int) -> np.ndarray:
    from scipy import io, sparse

    # Each variable is listed by itself, as SciPy cannot list a MATLAB object.
    parts = [part for _, part in io.matlab.varmats_from_mat(file)] if version else [file]
    found, sources = {}, {}
    for part in parts:
        with suppress(TypeError):
            for name, shape, kind in io.whosmat(part):
                if _MATLAB_NUMBERS.fullmatch(kind) and not name.startswith("__"):
                    found[name], sources[name] = shape, part
    name = _choose(reading, found)
    array = io.loadmat(sources[name], variable_names=[name])[name]
    return array.toarray() if sparse.issparse(array) else array


def _from_hdf5(reading: Reading) -> np.ndarray:
    """Reads a version 7.3 file, which reverses the axes and stores complex numbers as pairs."""
    import h5py

    def holds_numbers(item: Any) -> bool:
        kind = bytes(item.attrs.get("MATLAB_class", b"")).decode()
        is_own = isinstance(item, h5py.Dataset) and not item.external and not item.is_virtual
        return is_own and bool(_MATLAB_NUMBERS.fullmatch(kind)) and "MATLAB_empty" not in item.attrs

    with h5py.File(reading.path, "r") as file:
        # A link could lead into another file.
        names = [name for name in file if isinstance(file.get(name, getlink=True), h5py.HardLink)]
        found = {name: file[name].shape for name in names if holds_numbers(file[name])}
        array = file[_choose(reading, found)][()].T
    return array["real"] + 1j * array["imag"] if array.dtype.names else array


class Safetensors(NamedTuple):
    """A file's header. Each tensor's ``data_offsets`` count from ``start``."""

    tensors: dict[str, dict[str, Any]]
    metadata: dict[str, str]
    start: int


def safetensors_header(path: Path) -> Safetensors:
    """Returns a file's header, after the safetensors library has checked the file.

    The library does not read the tensors, because it cannot give NumPy bfloat16 or FP8, and cannot
    read a tensor in pieces.
    """
    from safetensors import safe_open

    with refusing("safetensors"), safe_open(path, "numpy"), path.open("rb") as file:
        tensors = json.loads(file.read(int.from_bytes(file.read(8), "little")))
        metadata = tensors.pop("__metadata__", None) or {}
        return Safetensors(tensors, metadata, file.tell())


def numpy_type(stored_as: str) -> np.dtype:
    """Returns the NumPy type for a type name of safetensors, such as BF16."""
    import ml_dtypes  # noqa: F401  It gives NumPy the small floats.

    return np.dtype(_SAFETENSORS_TYPES[stored_as])


def read_safetensors(reading: Reading) -> Iterator[Block]:
    header = safetensors_header(reading.path)
    found = {name: tuple(tensor["shape"]) for name, tensor in header.tensors.items()}
    if "hadamard_size" in header.metadata:
        rotated = "this is a file of fhtcore quantize -o, which fhtcore dequantize undoes"
        if "scales" in found and reading.options.variable != "scales":
            raise Unreadable(f"{rotated}; 'elements' holds codes, to be scaled by 'scales'")
        reading.note(rotated)
    name = _choose(reading, found, whole=False)
    tensor = header.tensors[name]
    offset = header.start + tensor["data_offsets"][0]
    if tensor["dtype"] not in _SAFETENSORS_TYPES:
        raise Unreadable(f"its tensor holds {quoted(tensor['dtype'])}, which is not read")
    shape, dtype = tuple(tensor["shape"]), numpy_type(tensor["dtype"])
    _record_layout(reading, shape, dtype)
    check_not_quantized(reading, name, dtype, found, is_checkpoint=True)

    def read(start: int, stop: int) -> np.ndarray:
        raw = np.fromfile(
            reading.path,
            np.uint8,
            (stop - start) * dtype.itemsize,
            offset=offset + start * dtype.itemsize,
        )
        with np.errstate(invalid="ignore"):
            return raw.view(dtype) if dtype.kind in "biuc" else raw.view(dtype).astype(float)

    yield from in_blocks(reading, math.prod(shape), read)
