"""The .safetensors of ``quantize -o``: a rotated tensor, and all that undoing it needs."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fhtcore.formats.reading import BLOCK_SAMPLES, Unreadable, quoted
from fhtcore.specs import RotateSpec
from fhtcore.specs.bases import BASE_NAMES, Matrix, Signs
from fhtcore.specs.floats import MX_BLOCK, OUT_FORMATS

from .tensor_output import tensor_writer
from .tensors import Safetensors, safetensors_header

Shape = tuple[int, ...]
Codes = tuple[np.ndarray, np.ndarray | None]  # One code for each value, and any scale bytes.
_NOT_OURS = "this is not a file of fhtcore quantize -o"


def _tensors(out_format: str, shape: Shape) -> dict[str, tuple[str, Shape]]:
    """The type and shape of each, for values of ``shape``."""
    *rows, length = shape
    if out_format == "bf16":
        return {"elements": ("BF16", shape)}
    return {
        "elements": ("U8", (*rows, length * OUT_FORMATS[out_format].bits // 8)),
        "scales": ("U8", (*rows, length // MX_BLOCK)),
    }


def _as_text(table: str | Signs | Matrix | None) -> str:
    """A name as it is, and signs as + and -, with a space between a matrix's rows."""
    if not isinstance(table, tuple):
        return table or "none"
    rows: Any = table if isinstance(table[0], tuple) else [table]
    return " ".join("".join("+" if sign > 0 else "-" for sign in row) for row in rows)


def _as_rows(name: str, text: str) -> list[list[int]]:
    if not text.strip() or text.strip("+- "):
        raise Unreadable(f"its metadata's {name} must be + and -, not {quoted(text)}")
    return [[1 if mark == "+" else -1 for mark in row] for row in text.split()]


@contextmanager
def rotated_writer(path: str, spec: RotateSpec, shape: Shape) -> Iterator[Callable[[Codes], None]]:
    """Gives a function that appends whole frames."""
    facts = {"format": spec.out_format, "hadamard_size": str(spec.size)}
    facts |= {"base": _as_text(spec.base), "signs": _as_text(spec.signs)}
    facts |= {name: str(spec.options()[name]) for name in ("normalize", "scale_rule", "width")}
    with tensor_writer(path, _tensors(spec.out_format, shape), facts) as append:

        def append_frames(codes: Codes) -> None:
            elements, scales = codes
            if spec.gives.bits == 4:
                elements = elements[::2] | elements[1::2] << 4
            append("elements", elements)
            if scales is not None:
                append("scales", scales)

        yield append_frames


@dataclass(frozen=True)
class RotatedFile:
    """``options`` are those of a ``RotateSpec``. An older file's lack ``base`` and ``signs``."""

    path: Path
    header: Safetensors
    shape: Shape
    options: dict[str, Any]

    @classmethod
    def open(cls, path: Path) -> "RotatedFile":
        header = safetensors_header(path)
        options = _options(header.metadata)
        found = {name: (t["dtype"], tuple(t["shape"])) for name, t in header.tensors.items()}
        *rows, length = found.get("elements", ("", ()))[1] or (0,)
        shape = (*rows, length * 2 if options["out_format"] == "mxfp4" else length)
        if found != _tensors(options["out_format"], shape):
            raise Unreadable(f"{_NOT_OURS}: its tensors do not suit {options['out_format']}")
        return cls(path, header, shape, options)

    def batches(self, spec: RotateSpec) -> Iterator[Codes]:
        """Of whole frames."""
        count, length = math.prod(self.shape), spec.frame_size
        length *= max(1, BLOCK_SAMPLES // length)
        for start in range(0, count, length):
            stop, bits = min(start + length, count), spec.gives.bits
            elements = self._bytes("elements", start * bits // 8, stop * bits // 8)
            if not spec.is_mx:
                yield elements.view("<u2"), None
                continue
            if bits == 4:
                elements = np.stack([elements & 0xF, elements >> 4], axis=1).ravel()
            yield elements, self._bytes("scales", start // MX_BLOCK, stop // MX_BLOCK)

    def _bytes(self, name: str, start: int, stop: int) -> np.ndarray:
        offset = self.header.start + self.header.tensors[name]["data_offsets"][0]
        return np.fromfile(self.path, np.uint8, stop - start, offset=offset + start)


def _options(facts: dict[str, str]) -> dict[str, Any]:
    size = facts.get("hadamard_size", "")
    if facts.get("format") not in OUT_FORMATS or not (size.isdecimal() and len(size) < 10):
        raise Unreadable(f"{_NOT_OURS}: its metadata has no format and hadamard_size")
    options: dict[str, Any] = {"out_format": facts["format"], "size": int(size)}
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
