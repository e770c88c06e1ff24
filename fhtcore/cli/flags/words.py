"""Applies --packed for transform and decode, and points out words that seem to be misread."""

from argparse import Namespace
from dataclasses import replace

from fhtcore.apps.jobs import FrameJob, Rotation, check_fit
from fhtcore.apps.transformation import TransformJob
from fhtcore.checks import ceil_log2
from fhtcore.errors import BadValue
from fhtcore.formats.reading import Beat, Options
from fhtcore.formats.recording import Recording
from fhtcore.specs.fht import FHTSpec
from fhtcore.specs.limits import MAX_SIZE

from .file import file_options


def port_options(arguments: Namespace, job: FrameJob, size: int | None) -> Options:
    """Returns the options with which to read the input of a job."""
    options = file_options(
        arguments,
        size=size,
        width=arguments.width,
        hard=job.is_hard,
        lanes=job.lanes,
        packed=arguments.packed,
    )
    if options.beat and isinstance(job, TransformJob) and job.inverse:
        # The words come from the output port of the core that the other flags describe.
        width = _coefficient_width(job, options.beat.width)
        return replace(options, beat=options.beat._replace(width=width))
    return options


def _coefficient_width(job: TransformJob, width: int) -> int:
    if job.size is None:
        raise BadValue(
            "--packed with --inverse needs --size, which sets the width of a coefficient"
        )
    architecture = "burst" if job.size > MAX_SIZE else "buffered"
    rotation: Rotation = {"signs": job.signs, "base": job.base}
    spec = FHTSpec(size=job.size, width=width, architecture=architecture, **rotation)
    return spec.coefficient_width


def check_words_are_samples(recording: Recording, options: Options) -> None:
    """Refuses integers that are too large for --width but fit a beat, and names --packed."""
    width = options.width
    if not width or options.hard or options.beat or options.float_format or not recording.is_whole:
        return
    bits = Beat("low", options.lanes, width).bits
    lowest = 0 if options.lanes == 1 else -(2 ** (bits - 1))
    if lowest <= recording.low and recording.high < 2**bits and not recording.is_complex:
        try:
            check_fit(recording, lambda values: values, width, f"--width {width}")
        except BadValue as error:
            raise BadValue(
                f"{error}; if the numbers are the words on a core's port, give --packed low"
            ) from None


def note_width_of_coefficients(recording: Recording, job: TransformJob) -> None:
    """Warns that --width has set the sign bit of words, although they hold coefficients."""
    if job.width and recording.has_used_width and recording.low < 0:
        growth = ceil_log2(job.size or recording.row_length) + (job.signs is not None)
        recording.note(
            f"read the words as two's complement of {job.width} bits; if they are the results "
            f"of {job.width}-bit samples, give --width {max(job.width, 2) + growth}"
        )
