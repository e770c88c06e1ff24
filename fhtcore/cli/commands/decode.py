"""fhtcore decode"""

from argparse import Namespace
from dataclasses import replace

import numpy as np

from fhtcore.apps import plots
from fhtcore.apps.alignment import Alignment
from fhtcore.apps.decoding import Decode
from fhtcore.apps.short_block import NO_WORD
from fhtcore.cli.flags.common import Add, add_code
from fhtcore.cli.flags.engine import chosen_engine
from fhtcore.cli.flags.frames import add_frames, frame_options, open_parts
from fhtcore.cli.flags.output import add_plot, check_output, check_plot, write
from fhtcore.cli.flags.words import check_words_are_samples, port_options
from fhtcore.errors import BadValue
from fhtcore.figures import save_figure
from fhtcore.formats.output import output_format

EXAMPLE = "decode chips.csv --biorthogonal"


def add_flags(add: Add) -> None:
    add_frames(add)
    add(
        "--biorthogonal",
        action="store_true",
        help="decode a negated row as that row's symbol plus N",
    )
    add_code(add)
    add(
        "--detect",
        action="store_true",
        help="with --code nr: print none for a frame that noise alone could explain",
    )
    add(
        "--search-lanes",
        type=int,
        metavar="P",
        help="with --code nr: the core's search lanes (default 1)",
    )
    add(
        "--negate",
        action="store_true",
        help="negate the samples, for soft values in which a positive value means 1",
    )
    add("--scores", action="store_true", help="print each symbol's score after it")
    add(
        "--soft-output",
        action="store_true",
        help="print the score, and then a margin for each bit of the symbol",
    )
    add(
        "--align",
        action="store_true",
        help="first find where the frames start (--size is then 64 by default)",
    )
    add_plot(add, "what --align found")


def run(arguments: Namespace) -> None:
    def draw(found: Alignment) -> None:
        save_figure(plots.alignment_figure(found), arguments.plot)

    check_output(arguments.output)
    check_plot(arguments.plot)
    if arguments.plot and not arguments.align:
        raise BadValue("--plot draws what --align found, so it needs that flag too")
    job = Decode(
        biorthogonal=arguments.biorthogonal,
        code=arguments.code,
        bits=arguments.bits,
        align=arguments.align,
        detect=arguments.detect,
        search_lanes=arguments.search_lanes,
        negate=arguments.negate,
        scores=arguments.scores,
        soft_output=arguments.soft_output,
        endless=arguments.stream,
        on_alignment=draw if arguments.plot else None,
        **frame_options(arguments, takes_floats=True),
    )
    options = port_options(arguments, job, job.frame_size)
    with (
        chosen_engine(arguments, endless=job.endless) as engine,
        open_parts(arguments.file, options, job.longest_frame, stream=job.endless) as parts,
    ):
        for recording in parts:
            check_words_are_samples(recording, options)
            results = job.results(recording, engine)
            if job.detect and output_format(arguments.output) == "csv":
                results = replace(results, batches=map(_with_none, results.batches))
            write(arguments.output, results)


def _with_none(batch: np.ndarray) -> np.ndarray:
    shown = batch.reshape(len(batch), -1).astype(object)
    shown[shown[:, 0] == NO_WORD, 0] = "none"
    return shown
