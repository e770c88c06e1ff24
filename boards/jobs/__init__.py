"""A file for each family of cores: how its jobs run on a board that holds a different core."""

from collections.abc import Callable
from typing import Any

from fhtcore.model import Fields
from fhtcore.specs import MLSSpec, RotateSpec, ShortBlockSpec, Spec, TransformSpec

from . import mls, short_block, transform
from .held import Held

# Each gives None where the board cannot do the job exactly.
Adapter = Callable[[Any, Fields, Held], Fields | None]
_ADAPTERS: dict[type[Spec], Adapter] = {
    TransformSpec: transform.adapted,
    ShortBlockSpec: short_block.adapted,
    MLSSpec: mls.adapted,
    RotateSpec: lambda spec, beats, held: None,
}


def adapter_for(spec: Spec) -> Adapter | None:
    """None for a small core, whose step the host may take instead."""
    return next((adapter for kind, adapter in _ADAPTERS.items() if isinstance(spec, kind)), None)
