"""The core that belongs to each spec."""

from fhtcore.specs import Spec

from .core import CORES, Core


def core_for(spec: Spec) -> Core:
    return CORES[type(spec)](**spec.changed())
