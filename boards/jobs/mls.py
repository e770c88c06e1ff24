"""Runs an MLS job on a board. Samples that are too wide for its core go through in slices."""

import numpy as np

from fhtcore.boards.jobs.held import Held
from fhtcore.model import Fields
from fhtcore.sim.engines import joined, slices
from fhtcore.specs import MLSSpec


def adapted(spec: MLSSpec, beats: Fields, held: Held) -> Fields | None:
    core = held.cores.get(MLSSpec)
    if not core or (core.order, core.feedback, core.state) != (
        spec.order,
        spec.feedback,
        spec.state,
    ):
        return None
    parts = slices(beats["data"], core.width)
    found = held.exchange(core, {"data": np.concatenate(parts)})
    return {"data": joined(np.split(found["data"], len(parts)), core.width)}
