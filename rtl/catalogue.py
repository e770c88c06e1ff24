"""Builds the core that a spec describes, and lists that core's buffers."""

from functools import lru_cache

from fhtcore.elaboration.effort import elaborate
from fhtcore.rtl.core import CORES, Core
from fhtcore.rtl.fpga.buffers import Buffer, recorded_buffers
from fhtcore.specs import Spec
from fhtcore.specs.catalogue import check_spec


def core_for(spec: Spec) -> Core:
    check_spec(spec)
    return CORES[type(spec)](**spec.changed())


@lru_cache(maxsize=64)
def buffers_of(spec: Spec) -> tuple[Buffer, ...]:
    """Returns every buffer that a core is built with. It elaborates the core to find them."""
    with recorded_buffers() as buffers:
        elaborate(core_for(spec))
    return tuple(buffers)
