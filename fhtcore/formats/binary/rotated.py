"""Stores a rotated tensor in the .safetensors file of ``quantize -o``, or in memory.

Both hold the same arrays, and all the settings that are needed to undo the rotation.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fhtcore.errors import BadValue
from fhtcore.formats.reading import BLOCK_SAMPLES, Unreadable, quoted
from fhtcore.specs import RotateSpec
from fhtcore.specs.bases import BASE_NAMES, Matrix, Signs
from fhtcore.specs.floats import MX_BLOCK, OUT_FORMATS, Format

from .packed import packed, unpacked
from .tensor_output import tensor_writer
from .tensors import Safetensors, check_dimensions, numpy_type, safetensors_header

Shape = tuple[int, ...]
# These are the codes of the elements, and the codes of the scales if there are any.
Codes = tuple[np.ndarray, np.ndarray | None]
Append = Callable[[Codes], None]  # It stores the codes of the next whole frames.
_NOT_OURS = "this is not a file of fhtcore quantize -o"


def _tensors(form: Format, block: int, shape: Shape) -> dict[str, tuple[str, Shape]]:
    """Returns the type and the shape of each tensor in the file, for values of ``shape``."""
    *rows, length = shape
    if not form.scale_bits:
        return {"elements": (form.stored_as, shape)}
    return {
        "elements": (form.stored_as, (*rows, length * form.bits // 8)),
        "scales": (form.scale_stored_as, (*rows, length // block)),
    }


def _tensors_to_write(spec: RotateSpec, shape: Shape) -> dict[str, tuple[str, Shape]]:
    if shape[-1] * spec.gives.bits % 8:
        raise BadValue(
            f"a row of {shape[-1]} {spec.out_format} elements does not fill a whole number of bytes"
        )
    return _tensors(spec.gives, spec.block, shape)


def _packing(form: Format, append_bytes: Callable[[str, np.ndarray], None]) -> Append:
    """Returns a function that packs codes, and appends their bytes to the tensors."""

    def append(codes: Codes) -> None:
        elements, scales = codes
        append_bytes("elements", packed(elements, form.bits))
        if scales is not None:
            append_bytes("scales", packed(scales, form.scale_bits))

    return append


def _as_text(table: str | Signs | Matrix | None) -> str:
    """Returns a base or signs as text for the metadata.

    A name stays as it is. Signs become + and -, with a space between the rows of a matrix.
    """
    if not isinstance(table, tuple):
        return table or "none"
    rows: Any = table if isinstance(table[0], tuple) else [table]
    return " ".join("".join("+" if sign > 0 else "-" for sign in row) for row in rows)


def _as_rows(name: str, text: str) -> list[list[int]]:
    if not text.strip() or text.strip("+- "):
        raise Unreadable(f"its metadata's {name} must be + and -, not {quoted(text)}")
    return [[1 if mark == "+" else -1 for mark in row] for row in text.split()]


@contextmanager
def rotated_writer(
    path: str, spec: RotateSpec, shape: Shape, first_shape: Shape
) -> Iterator[Append]:
    """Opens a file, and yields a function that appends whole frames to it.

    ``shape`` is the shape in which the values are stored, and ``first_shape`` is the shape of the
    input. If the two differ, as they do for a single column, the metadata records ``first_shape``.
    """
    facts = {"format": spec.out_format, "hadamard_size": str(spec.size)}
    facts |= {"base": _as_text(spec.base), "signs": _as_text(spec.signs)}
    for name in ("in_format", "width", "normalize", "scale_rule"):
        facts[name] = str(spec.options()[name])
    if spec.has_blocks:
        facts["block"] = str(spec.block)
    if first_shape != shape:
        facts["shape"] = ",".join(map(str, first_shape))
    with tensor_writer(path, _tensors_to_write(spec, shape), facts) as append:
        yield _packing(spec.gives, append)


@dataclass(frozen=True, eq=False)
class Rotated(ABC):
    """Rotated values that are stored in ``shape``, and came from an input of ``first_shape``.

    ``options`` are keywords of a ``RotateSpec``.
    """

    shape: Shape
    first_shape: Shape
    options: dict[str, Any]

    def batches(self, spec: RotateSpec) -> Iterator[Codes]:
        """Yields the codes of some whole frames at a time."""
        count, form = math.prod(self.shape), spec.gives
        # Eight frames fill whole bytes in any format.
        length = 8 * spec.frame_size * max(1, BLOCK_SAMPLES // (8 * spec.frame_size))
        for start in range(0, count, length):
            stop, scales = min(start + length, count), None
            if spec.has_blocks:
                scales = self._codes(
                    "scales", form.scale_bits, start // spec.block, stop // spec.block
                )
            yield self._codes("elements", form.bits, start, stop), scales

    def _codes(self, name: str, bits: int, start: int, stop: int) -> np.ndarray:
        return unpacked(self._bytes(name, start * bits // 8, stop * bits // 8), bits)

    @abstractmethod
    def _bytes(self, name: str, start: int, stop: int) -> np.ndarray:
        """Returns the bytes between two offsets in the tensor ``name``."""


@dataclass(frozen=True, eq=False)
class RotatedTensor(Rotated):
    """The arrays that ``quantize -o`` writes, held in memory.

    In a format with scales, ``elements`` holds bytes of codes, and not signed values. Two 4-bit
    codes share a byte, with the first in the low half. A plain float format has no ``scales``.
    """

    elements: np.ndarray
    scales: np.ndarray | None = None

    @classmethod
    def to_fill(
        cls, spec: RotateSpec, shape: Shape, first_shape: Shape
    ) -> tuple["RotatedTensor", Append]:
        """Returns a tensor of zeros, and a function that fills it with whole frames, in order."""
        arrays = {
            name: np.zeros(lengths, numpy_type(kind))
            for name, (kind, lengths) in _tensors_to_write(spec, shape).items()
        }
        unfilled = {name: array.reshape(-1).view(np.uint8) for name, array in arrays.items()}

        def append_bytes(name: str, raw: np.ndarray) -> None:
            unfilled[name][: len(raw)] = raw
            unfilled[name] = unfilled[name][len(raw) :]

        return cls(shape, first_shape, spec.options(), **arrays), _packing(spec.gives, append_bytes)

    def _bytes(self, name: str, start: int, stop: int) -> np.ndarray:
        return getattr(self, name).reshape(-1).view(np.uint8)[start:stop]


@dataclass(frozen=True, eq=False)
class RotatedFile(Rotated):
    """A file that ``rotated_writer`` wrote. An older file records no ``base`` or ``signs``."""

    path: Path
    header: Safetensors

    @classmethod
    def open(cls, path: Path) -> "RotatedFile":
        header = safetensors_header(path)
        options = _options(header.metadata)
        form = OUT_FORMATS[options["out_format"]]
        found = {name: (t["dtype"], tuple(t["shape"])) for name, t in header.tensors.items()}
        *rows, length = found.get("elements", ("", ()))[1] or (0,)
        shape = (*rows, length * 8 // form.bits if form.scale_bits else length)
        if found != _tensors(form, options["block"], shape):
            raise Unreadable(f"{_NOT_OURS}: its tensors do not suit {options['out_format']}")
        first_shape = shape
        if (text := header.metadata.get("shape")) is not None:
            first_shape = tuple(_count("shape", part) for part in text.split(","))
            if math.prod(first_shape) != math.prod(shape):
                raise Unreadable(f"its metadata's shape, {quoted(text)}, does not suit its tensors")
        return cls(shape, check_dimensions(first_shape), options, path, header)

    def _bytes(self, name: str, start: int, stop: int) -> np.ndarray:
        offset = self.header.start + self.header.tensors[name]["data_offsets"][0] + start
        return np.fromfile(self.path, np.uint8, stop - start, offset=offset)


def _count(name: str, text: str) -> int:
    if not (text.isdecimal() and len(text) < 19 and int(text) > 0):
        raise Unreadable(f"its metadata's {name} must be a positive integer, not {quoted(text)}")
    return int(text)


def _options(facts: dict[str, str]) -> dict[str, Any]:
    size = facts.get("hadamard_size", "")
    if facts.get("format") not in OUT_FORMATS or not (size.isdecimal() and len(size) < 10):
        raise Unreadable(f"{_NOT_OURS}: its metadata has no format and hadamard_size")
    options: dict[str, Any] = {"out_format": facts["format"], "size": int(size)}
    options["block"] = _count("block", facts.get("block", str(MX_BLOCK)))
    options["normalize"] = facts.get("normalize", "sqrt")
    if (base := facts.get("base")) == "none":
        options["base"] = None
    elif base is not None:
        options["base"] = base if base in BASE_NAMES else _as_rows("base", base)
    if (signs := facts.get("signs")) == "none":
        options["signs"] = None
    elif signs is not None:
        options["signs"] = _as_rows("signs", signs.replace(" ", ""))[0]
    return options
