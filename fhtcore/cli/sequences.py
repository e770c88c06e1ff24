"""fhtcore mls and fhtcore deconvolve."""

from argparse import Namespace
from itertools import repeat

import numpy as np

from fhtcore import apps, model
from fhtcore.apps import plots
from fhtcore.apps.deconvolution import check_whole_period, fold_runs
from fhtcore.checks import check_integer
from fhtcore.figures import save_figure
from fhtcore.formats.output import check_storable, output_format, write_results
from fhtcore.model.mls import find_register
from fhtcore.model.numbers import fewest_bits
from fhtcore.sim.engines import BATCH_SAMPLES
from fhtcore.tools import log

from .inputs import check_fit, open_input, read_sequence
from .running import check_outputs, choose_engine, running

_HALF_SCALE = 1 << 14  # A player's filters overshoot on square edges, and need the headroom.
_LONGEST_PERIOD = 1 << 25


def _rate(arguments: Namespace) -> int | None:
    return None if arguments.rate is None else check_integer("--rate", arguments.rate, 1, 2**31 - 1)


def mls(arguments: Namespace) -> None:
    check_outputs(arguments)
    bits, repeats = (
        model.mls(arguments.order),
        check_integer("--repeats", arguments.repeats, 1, 1000),
    )
    is_sound = output_format(arguments.output) == "wav"
    period, width = ((2 * bits - 1) * _HALF_SCALE, 16) if is_sound else (bits, 1)
    shape = (repeats * len(bits),)
    write_results(
        arguments.output, repeat(period, repeats), shape, np.int64, width, _rate(arguments)
    )


def deconvolve(arguments: Namespace) -> None:
    engine, rate = choose_engine(arguments), _rate(arguments)
    sequence = read_sequence(arguments.sequence)
    try:
        find_register(sequence)
    except ValueError as error:
        raise ValueError(f"{arguments.sequence}: {error}") from None
    oversample = check_integer(
        "--oversample", arguments.oversample, 1, _LONGEST_PERIOD // len(sequence)
    )
    period = len(sequence) * oversample
    with open_input(arguments, size=period) as recording:
        if recording.is_complex or recording.columns not in (None, period):
            raise ValueError(
                f"{recording.name}: it has several columns or channels; pick one with --column"
            )
        check_whole_period(recording.count, period)
        if arguments.width and recording.is_whole:
            check_fit(recording, np.asarray, arguments.width, f"--width {arguments.width}")
        check_storable(arguments.output, np.int64 if recording.is_whole else float)
        recording.tell_notes()
        runs = recording.runs(period * max(1, BATCH_SAMPLES // period))
        folded, fraction_bits = fold_runs(runs, period)
        with running(engine, period):
            result = apps.deconvolve(folded, sequence, oversample, engine=engine)
    width = fewest_bits(result.min(), result.max())
    dtype: type = np.int64 if width <= 64 else object
    if not recording.is_whole:
        log.info("read the fractions as multiples of 2^%d", -fraction_bits)
        folded, result = (np.ldexp(side.astype(float), -fraction_bits) for side in (folded, result))
        dtype = float
    check_storable(arguments.output, dtype)
    if arguments.plot:
        save_figure(plots.deconvolution_figure(folded, result), arguments.plot)
    write_results(
        arguments.output,
        [result.astype(dtype)],
        result.shape,
        dtype,
        width,
        rate or recording.sample_rate,
    )
