"""The clock enables that stall a whole pipeline.

A part is written as if it never stalled. Each of its registers is in one of three clock domains:
"sync", ``bulk()`` or ``unfrozen()``. The core then gives each domain its own clock enable. Outside
a core, all three domains are "sync", so that a part can be simulated alone.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from amaranth import DomainRenamer, Elaboratable, EnableInserter, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import Out

# `now` is high if this clock is a step, and `next` is high if the next clock will be one.
STEPS = wiring.Signature({"now": Out(1, init=1), "next": Out(1, init=1)})

_can_stall = ContextVar("can_stall", default=False)


def bulk() -> str:
    """Returns the domain of the registers that load on every step and have no reset.

    Most registers are of this kind, so a flip-flop of its own drives their enable.
    """
    return "bulk" if _can_stall.get() else "sync"


def unfrozen() -> str:
    """Returns the domain of the few registers and RAM ports that keep running during a stall."""
    return "unfrozen" if _can_stall.get() else "sync"


@contextmanager
def separate_domains() -> Iterator[None]:
    """Keeps the three domains apart in all logic that is elaborated inside the ``with`` block."""
    token = _can_stall.set(True)
    try:
        yield
    finally:
        _can_stall.reset(token)


def with_enables(pipeline: Elaboratable, enable: Value, bulk_enable: Value) -> Elaboratable:
    """Returns a pipeline of separate domains as one "sync" domain with clock enables."""
    enabled = EnableInserter({"bulk": bulk_enable, "sync": enable})(pipeline)
    return DomainRenamer({"bulk": "sync", "unfrozen": "sync"})(enabled)
