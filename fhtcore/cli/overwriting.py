"""Refuses a command whose output would destroy data in one of its own inputs.

A result may replace the file of samples that it is made from, if that file holds nothing else.
Every command imports this module, so the slow libraries are imported only where they are needed.
"""

import os
import re
from argparse import Namespace
from contextlib import suppress
from itertools import combinations
from pathlib import Path

from fhtcore.checks import flag_of
from fhtcore.errors import BadValue

_OUTPUTS = ("output", "plot", "save", "vhdl", "c_header", "vcd")
_SAMPLES = ("file", "despread")
_TABLES = ("signs", "base", "sequence")  # These inputs may be given as FILE:NAME.
# Each of these options leaves a part of the file of samples unread.
_SELECTIONS = ("column", "valid", "skip", "periods", "header_line")
_WITH_ONE_ARRAY = {".npy", ".wav"}
_WITH_HEX_WORDS = {".hex", ".memh", ".mem"}
_IMAGES = {".png", ".jpg", ".jpeg", ".tif", ".tiff", ".bmp", ".webp", ".gif", ".pgm", ".ppm"}
_SIGMF_PAIR = (".sigmf-meta", ".sigmf-data")
_NOT_OF_A_NUMBER = re.compile(r"[^\s\d.,;+\-eEij()\[\]]")
_NOT_OF_A_HEX_WORD = re.compile(r"[^\s\d.,;+\-a-fA-Fx_@]")
_STATED_WIDTH = re.compile(r"\A// \d+-bit words\n")  # -o writes this line above hex words.


def check_inputs_survive(arguments: Namespace) -> None:
    given = {name: str(value) for name, value in vars(arguments).items() if value}
    if given.get("valid", "").strip().lower() == "none":
        del given["valid"]
    _check_outputs_differ(given)
    for output in filter(given.__contains__, _OUTPUTS):
        for name in filter(given.__contains__, (*_SAMPLES, *_TABLES, "bitstream")):
            sources = _files_of(name, given[name])
            if not any(_is_same_file(source, given[output]) for source in sources):
                continue
            lost: str | None = "that file's contents"
            if name in _SAMPLES and output == "output" and len(sources) == 1:
                lost = _other_data(Path(given[output]), arguments, given)
            if lost:
                role = "the input" if name == "file" else f"the file of {flag_of(name)}"
                raise BadValue(
                    f"{_flag(output)} {given[output]} is the same file as {role}, and writing "
                    f"there would destroy {lost}; give another name"
                )


def _check_outputs_differ(given: dict[str, str]) -> None:
    paths = {name: given[name] for name in _OUTPUTS if given.get(name, "-") != "-"}
    for first, second in combinations(paths, 2):
        if os.path.realpath(paths[first]) == os.path.realpath(paths[second]):
            raise BadValue(
                f"{_flag(first)} and {_flag(second)} must name different files, but both write "
                f"{paths[second]}"
            )


def _flag(output: str) -> str:
    return "-o" if output == "output" else flag_of(output)


def _files_of(name: str, value: str) -> list[str]:
    """Returns the files that are read when the argument ``name`` has this value."""
    if name in _TABLES:
        from fhtcore.formats.constants import split_name

        value = split_name(value)[0]
    if Path(value).suffix.lower() in _SIGMF_PAIR:
        return [str(Path(value).with_suffix(suffix)) for suffix in _SIGMF_PAIR]
    return [value]


def _is_same_file(source: str, target: str) -> bool:
    """Returns whether two names lead to one file, also through a symbolic link or a hard link.

    The source may be standard input, because a shell may have opened the target for it.
    """
    try:
        if target == "-" or not Path(target).is_file():
            return False
        read = os.fstat(0) if source == "-" else Path(source).stat()
        return os.path.samestat(read, Path(target).stat())
    except (OSError, ValueError):
        return False  # The command itself reports a file that it cannot open.


def _other_data(path: Path, arguments: Namespace, given: dict[str, str]) -> str | None:
    """Names what the file holds beside the samples that are read, or returns None."""
    for name in filter(given.__contains__, _SELECTIONS):
        return f"the data that {flag_of(name)} leaves out"
    suffix = path.resolve().suffix.lower()
    if suffix == ".safetensors":
        return _other_tensor_data(path, "variable" in given)
    if suffix in _IMAGES:
        return "all its frames after the first" if _has_several_frames(path) else None
    if suffix in _WITH_ONE_ARRAY:
        return None
    if lost := _other_text(path, suffix):
        return lost
    return "its header or its index column" if _has_skipped_numbers(path, arguments) else None


def _other_tensor_data(path: Path, is_one_picked: bool) -> str | None:
    """Names what a .safetensors file holds beside one tensor, or one result of ``quantize``."""
    from fhtcore.formats.binary.tensors import safetensors_header

    try:
        tensors, metadata, _ = safetensors_header(path)
    except BadValue:
        return None  # The command itself reports a damaged file.
    is_result = "hadamard_size" in metadata and set(tensors) <= {"elements", "scales"}
    if len(tensors) > 1 and (is_one_picked or not is_result):
        return "its other tensors"
    return "its metadata" if metadata and not is_result else None


def _other_text(path: Path, suffix: str) -> str | None:
    """Names any text in a file that is neither a sample nor the syntax of a .coe or .mif file."""
    from fhtcore.formats.text import fpga
    from fhtcore.formats.text.lines import raw_chunks

    foreign = _NOT_OF_A_HEX_WORD if suffix in _WITH_HEX_WORDS else _NOT_OF_A_NUMBER
    with suppress(BadValue):  # A file that is not text may hold anything.
        for line, text in raw_chunks(path):
            if line == 1 and fpga.reader_for(text):
                whole = "".join(chunk.text for chunk in raw_chunks(path))
                return "its comments" if fpga.has_comments(whole) else None
            if foreign.search(_STATED_WIDTH.sub("", text)):
                break
        else:
            return None
    return "whatever it holds beside the samples, such as comments, headings or other arrays"


def _has_several_frames(path: Path) -> bool:
    from PIL import Image

    # The command itself reports an image that it cannot open.
    with suppress(Exception), Image.open(path) as image:
        return bool(getattr(image, "is_animated", False))
    return False


def _has_skipped_numbers(path: Path, arguments: Namespace) -> bool:
    """Returns whether the reader takes some of a text's numbers for a header or an index."""
    from fhtcore.formats.reading import Options
    from fhtcore.formats.sources import open_recording

    from .flags.file import file_options

    size, width = getattr(arguments, "size", None), getattr(arguments, "width", None)
    with suppress(BadValue):  # The command itself reports a file that it cannot read.
        has_flags = "file" in arguments and "index" in arguments
        options = file_options(arguments, size=size, width=width) if has_flags else Options(size=1)
        with open_recording(str(path), options) as recording:
            return recording.has_skipped_text
    return False
