"""Picks one of the transform's three architectures: buffered, direct or burst."""

from fhtcore.rtl.transform.buffered import Buffered
from fhtcore.rtl.transform.burst import Burst
from fhtcore.rtl.transform.direct import Direct, Parallel
from fhtcore.rtl.transform.ports import Transform
from fhtcore.specs import Stages

__all__ = ["Transform", "transform_for"]


def transform_for(stages: Stages) -> Transform:
    if stages.lowers_ready:
        return Burst(stages)
    if stages.beats == 1:
        return Parallel(stages)
    return Direct(stages) if stages.architecture == "direct" else Buffered(stages)
