"""Adapters that run a job on a board whose core is not the one that the job asks for.

There is one module for each family of cores.
"""

from collections.abc import Callable
from typing import Any

from fhtcore.boards.jobs import mls, short_block, transform
from fhtcore.boards.jobs.held import Held
from fhtcore.model import Fields
from fhtcore.specs import MLSSpec, RotateSpec, ShortBlockSpec, Spec, TransformSpec

# An adapter returns None if the board cannot do the job exactly.
Adapter = Callable[[Any, Fields, Held], Fields | None]
_ADAPTERS: dict[type[Spec], Adapter] = {
    TransformSpec: transform.adapted,
    ShortBlockSpec: short_block.adapted,
    MLSSpec: mls.adapted,
    RotateSpec: lambda spec, beats, held: None,
}


def adapter_for(spec: Spec) -> Adapter | None:
    """Returns the adapter for ``spec``, or None for a small core whose work the host may do."""
    return next((adapter for kind, adapter in _ADAPTERS.items() if isinstance(spec, kind)), None)
