"""Jobs for the long code generator and the despreader."""

import numpy as np

from fhtcore.apps.jobs import Results
from fhtcore.checks import check_integer
from fhtcore.errors import BadValue
from fhtcore.formats.recording import Recording
from fhtcore.model import Fields
from fhtcore.model.numbers import fewest_bits
from fhtcore.sim.engines import Engine
from fhtcore.specs import DespreaderSpec, LongCodeSpec
from fhtcore.specs.is95 import LONG_CODE_BITS

CODE_CHIPS = 4  # Each Walsh chip lasts this many chips of the long code.
_MOST_CHIPS = 1 << 22


def loaded_once(state: int, mask: int, count: int) -> Fields:
    """Returns the control fields of ``count`` beats. The first loads the state and the mask."""
    largest = 2**LONG_CODE_BITS - 1
    state, mask = check_integer("state", state, 0, largest), check_integer("mask", mask, 0, largest)
    first = (np.arange(check_integer("count", count, 1, _MOST_CHIPS)) == 0).astype(np.int64)
    return {"load": first, "state": first * state, "mask": first * mask}


def code_chips(state: int, mask: int, count: int, engine: Engine) -> Results:
    chips = engine.run(LongCodeSpec(), loaded_once(state, mask, count))["chip"]
    return Results([chips], chips.shape, np.int64, 1)


def despread(recording: Recording, state: int, mask: int, engine: Engine) -> Results:
    if recording.is_complex or not recording.is_whole or recording.count % CODE_CHIPS:
        raise BadValue(f"{recording.name}: it must hold real integers, {CODE_CHIPS} to a chip")
    settings = loaded_once(state, mask, recording.count)
    spec = DespreaderSpec(width=fewest_bits(recording.low, recording.high))
    recording.tell_notes()
    chips = engine.run(spec, {"data": next(recording.runs(recording.count))} | settings)["chip"]
    return Results([chips], chips.shape, np.int64, spec.width + 3)
