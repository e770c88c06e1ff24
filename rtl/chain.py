"""Joins cores into a pipeline."""

from itertools import pairwise

from amaranth import Module, Value
from amaranth.lib import data

from fhtcore.errors import BadType, BadValue
from fhtcore.rtl.basics.logic import level
from fhtcore.rtl.core import Core

_OTHER_NAMES = {"data": ("chip", "score")}


def chain(m: Module, first: Core, second: Core, *more: Core) -> None:
    """Connects each core's ``o`` to the next core's ``i``. Add the cores to ``m`` yourself.

    Fields are matched by name, and an output called ``chip`` or ``score`` can also drive ``data``.
    Numbers are sign-extended, and hard chips become +1 and -1. Fields for which the next core has
    no input are dropped. A connection that would lose bits or beats, or leave an input undriven,
    raises ``ValueError``.
    """
    cores = (first, second, *more)
    for core in cores:
        if not isinstance(core, Core):
            raise BadType(f"chain joins cores from fhtcore.rtl, not {core!r}")
    links = []
    for place, (source, sink) in enumerate(pairwise(cores), 1):
        what = f"core {place + 1}, a {type(sink).__name__},"
        links.append(sink.i.valid.eq(source.o.valid))
        if "scales" in source.signature.members:  # The scales are dropped like any other field.
            links.append(source.scales.ready.eq(1))
        if not source.spec.always_ready:
            links.append(source.o.ready.eq(sink.i.ready))
        elif sink.spec.shuts_its_input or not sink.spec.always_ready:
            raise BadValue(f"{what} can refuse a beat, so the one before cannot be always_ready")
        for name, _ in sink.i.payload.shape():
            pairs = _pairs(what, name, source.o.payload, sink.i.payload)
            links += [taken.eq(given) for given, taken in pairs]
    m.d.comb += links


def _pairs(what: str, name: str, source: data.View, sink: data.View) -> list[tuple[Value, Value]]:
    offered = source.shape().members
    found = next((each for each in (name, *_OTHER_NAMES.get(name, ())) if each in offered), None)
    if found is None:
        raise BadValue(f"{what} takes {name}, and the one before gives {', '.join(offered)}")
    given, taken = (
        list(f) if isinstance(f, data.View) else [f] for f in (source[found], sink[name])
    )
    if len(given) != len(taken):
        raise BadValue(f"{what} has lanes={len(taken)}, and the one before gives {len(given)}")
    if taken[0].shape().signed:
        given = list(map(level, given))
    if len(given[0]) > len(taken[0]) or given[0].shape().signed != taken[0].shape().signed:
        kind = "signed numbers" if given[0].shape().signed else "numbers"
        raise BadValue(
            f"{what} takes {name} of width {len(taken[0])}, and the one before gives "
            f"{kind} of width {len(given[0])}"
        )
    return list(zip(given, taken, strict=True))
