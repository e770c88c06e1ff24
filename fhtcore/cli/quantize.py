"""fhtcore quantize."""

from argparse import Namespace

import numpy as np

from fhtcore import apps
from fhtcore.apps import plots
from fhtcore.apps.quantization import MOST_BITS
from fhtcore.checks import check_integer
from fhtcore.figures import save_figure
from fhtcore.formats.frames import Framing
from fhtcore.specs.limits import MAX_BURST_SIZE

from .inputs import open_input, read_rotation
from .running import choose_engine, running


def quantize(arguments: Namespace) -> None:
    engine, rotation = choose_engine(arguments), read_rotation(arguments)
    bits = check_integer("--bits", arguments.bits, 2, MOST_BITS)
    ratios: dict[str, list[np.ndarray]] = {"none": [], "hadamard": []}
    drawn = None
    with open_input(arguments, size=arguments.size, longest=MAX_BURST_SIZE) as recording:
        if recording.is_complex or recording.low == recording.high == 0:
            raise ValueError(f"{recording.name}: the values must be real, and not all zero")
        # The mean is over the file's own rows, however --size cuts them.
        rows = Framing.of(
            recording, recording.columns or arguments.size, pad=False, any_length=True
        )
        with running(engine, recording.count):
            for batch in rows.batches(np.asarray):
                results = apps.quantize(batch, bits, arguments.size, engine=engine, **rotation)
                drawn = drawn or (results if batch.any() else None)
                for name, result in results.items():
                    ratios[name].append(result.row_snr_db)
        recording.tell_notes()
    if arguments.plot and drawn:
        save_figure(plots.quantization_figure(drawn, bits), arguments.plot)
    print("rotation,snr_db")
    for name, parts in ratios.items():
        print(f"{name},{np.concatenate(parts).mean():.2f}")
