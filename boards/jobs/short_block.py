"""Runs a short block job on a board whose decoder may accept wider values and longer words."""

from fhtcore.boards.jobs.held import Held
from fhtcore.model import Fields
from fhtcore.model.numbers import as_levels
from fhtcore.specs import ShortBlockSpec


def adapted(spec: ShortBlockSpec, beats: Fields, held: Held) -> Fields | None:
    core = held.cores.get(ShortBlockSpec)
    if not core or core.width < max(spec.width, 2) or core.length < spec.length:
        return None
    if spec.detect and not core.detect:
        return None
    return held.exchange(core, beats | {"data": as_levels(beats["data"], spec.width)})
