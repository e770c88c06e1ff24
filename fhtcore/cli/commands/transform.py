"""fhtcore transform"""

from argparse import Namespace

from fhtcore.apps.transformation import TransformJob, largest_size
from fhtcore.cli.flags.common import Add
from fhtcore.cli.flags.engine import chosen_engine
from fhtcore.cli.flags.frames import add_frames, frame_options, open_parts
from fhtcore.cli.flags.output import check_output, write
from fhtcore.cli.flags.tables import add_rotation, read_rotation
from fhtcore.cli.flags.words import (
    check_words_are_samples,
    note_width_of_coefficients,
    port_options,
)
from fhtcore.specs.limits import ORDERS

EXAMPLE = "transform samples.csv --order sequency --normalize n"
_LONGEST_WITHOUT_A_SIZE = 1 << 24  # This limit makes sure that an endless pipe is soon refused.


def add_flags(add: Add) -> None:
    add_frames(add)
    add(
        "--order",
        choices=ORDERS,
        default="natural",
        help="the order of the coefficients (default natural)",
    )
    add("--inverse", action="store_true", help="undo the transform that the other flags describe")
    add(
        "--normalize",
        choices=("none", "n", "sqrt"),
        default="none",
        help="divide the results by N or by its square root (default none)",
    )
    add_rotation(add)
    add("--fraction-bits", type=int, metavar="F", help="round samples to multiples of 2^-F")
    add(
        "--out-width",
        type=int,
        metavar="B",
        help="round the results to B bits, as a core exported with --out-width does",
    )
    add(
        "--block-float",
        action="store_true",
        help="give each frame a shared exponent, which ends its line, as a core exported with "
        "--block-float does",
    )


def run(arguments: Namespace) -> None:
    check_output(arguments.output)
    job = TransformJob(
        order=arguments.order,
        inverse=arguments.inverse,
        out_width=arguments.out_width,
        block_float=arguments.block_float,
        endless=arguments.stream,
        normalize=arguments.normalize,
        fraction_bits=arguments.fraction_bits,
        **frame_options(
            arguments,
            fraction_bits=arguments.fraction_bits or 0,
            takes_floats=arguments.on == "model",
        ),
        **read_rotation(arguments.signs, arguments.base),
    )
    with chosen_engine(arguments, endless=arguments.stream) as engine:
        job.check_size(engine)
        options = port_options(arguments, job, job.size)
        longest = min(largest_size(engine), _LONGEST_WITHOUT_A_SIZE)
        with open_parts(arguments.file, options, longest, stream=arguments.stream) as parts:
            for recording in parts:
                if job.inverse:
                    note_width_of_coefficients(recording, job)
                elif not job.fraction_bits:
                    check_words_are_samples(recording, options)
                write(arguments.output, job.results(recording, engine))
