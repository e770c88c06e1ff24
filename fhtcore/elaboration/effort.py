"""Pauses the garbage collector during elaboration, and reports a core that is too large."""

import gc
import traceback
from collections.abc import Iterator
from contextlib import contextmanager

from amaranth.hdl import Elaboratable, Fragment

from fhtcore.activity import long_step
from fhtcore.errors import BadValue


@contextmanager
def collector_paused() -> Iterator[None]:
    """Pauses Python's garbage collector.

    Building a netlist makes millions of objects and frees few of them, so the collector would take
    a third of the time and find nothing.
    """
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_collecting:
            gc.enable()


@contextmanager
def elaborating() -> Iterator[None]:
    """Wraps the elaboration of a whole design. It can also decorate a function."""
    try:
        with long_step("elaborating"), collector_paused():
            yield
    except AssertionError as error:
        # Amaranth stores a bit's index in 16 bits, and an assertion fails for a wider word.
        if traceback.extract_tb(error.__traceback__)[-1].name != "from_cell":
            raise
        raise BadValue(
            "the core is too large: it needs a word of more than 65,536 bits, which Amaranth "
            "cannot describe; use fewer lanes or a smaller width"
        ) from None


@elaborating()
def elaborate(design: Elaboratable) -> None:
    """Runs ``elaborate`` on a design and on all its parts, and builds no netlist."""
    Fragment.get(design, None)
