"""Declares the flags with which transform and decode cut frames and choose a core."""

from argparse import Namespace
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from fhtcore.errors import BadValue
from fhtcore.formats.reading import Options
from fhtcore.formats.recording import Recording
from fhtcore.formats.sources import open_recording
from fhtcore.formats.stream import format_width, stream_format, stream_recordings
from fhtcore.specs.limits import ARCHITECTURES

from .common import Add
from .engine import add_engine
from .file import add_file, file_options
from .output import add_output


def add_frames(add: Add) -> None:
    add_file(add)
    add_output(add)
    add(
        "--size",
        type=int,
        metavar="N",
        help="samples in a frame (default: a row, or the whole file)",
    )
    add("--pad", action="store_true", help="fill short frames with zeros")
    add("--width", type=int, metavar="W", help="bits of a sample (default: the fewest that fit)")
    add("--lanes", type=int, default=1, metavar="L", help="samples per clock (default 1)")
    add(
        "--packed",
        choices=("low", "high"),
        help="each word of the file is a beat of --lanes samples, with lane 0 lowest or highest",
    )
    add(
        "--chips",
        choices=("soft", "hard"),
        help="soft reads the samples as numbers; hard reads 0 as +1 and 1 as -1",
    )
    add(
        "--architecture",
        choices=ARCHITECTURES,
        help="the core's architecture (default: buffered, if the options allow it)",
    )
    add(
        "--stream", action="store_true", help="print each result as its frame arrives; needs --size"
    )
    add_engine(add)
    add("--vcd", metavar="FILE", help="write the waveform of the simulated core's ports and fields")


def frame_options(
    arguments: Namespace, *, fraction_bits: int = 0, takes_floats: bool = False
) -> dict[str, Any]:
    """Returns the keywords for a ``FrameJob``."""
    width = arguments.width
    if arguments.vcd in ("", "-"):
        raise BadValue("--vcd needs the name of a file")
    if arguments.stream:
        if arguments.vcd:
            raise BadValue("--vcd is written when the input ends, so it does not go with --stream")
        if arguments.size is None or arguments.output not in (None, "-"):
            raise BadValue("--stream needs --size, and prints its results, so it takes no -o")
        form = stream_format(arguments.file, file_options(arguments))
        if width is None and arguments.chips != "hard":
            width = _stream_width(form, fraction_bits, takes_floats)
    return {
        "size": arguments.size,
        "pad": arguments.pad,
        "width": width,
        "lanes": arguments.lanes,
        "chips": arguments.chips,
        "architecture": arguments.architecture,
    }


def _stream_width(form: str | None, fraction_bits: int, takes_floats: bool) -> int | None:
    """Returns a stream's width from its format, as the samples so far cannot show the width."""
    if width := format_width(form):
        return width + fraction_bits
    if takes_floats and form in ("f32", "cf32"):
        return None
    raise BadValue("--stream needs --width, as this format has no width of its own")


@contextmanager
def open_parts(
    name: str, options: Options, longest: int, *, stream: bool
) -> Iterator[Iterable[Recording]]:
    """Yields one recording for a file, or a recording for each run of a stream's frames."""
    if stream and options.size:
        yield stream_recordings(name, options, options.size)
        return
    with open_recording(name, options, longest=longest) as recording:
        yield [recording]
