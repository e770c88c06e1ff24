"""A board, as a job sees it."""

from collections.abc import Callable
from typing import Any, NamedTuple

from fhtcore.model import Fields
from fhtcore.specs import Spec


class Held(NamedTuple):
    """``cores`` has the spec of each core by its type, without the options that change no value."""

    cores: dict[type[Spec], Any]
    exchange: Callable[[Spec, Fields], Fields]
    note: Callable[[str], None]
