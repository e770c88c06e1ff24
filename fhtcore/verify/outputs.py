"""The declaration of the outputs that each proof covers.

The controls, the manual's table of proofs and the check of reached lines all read this declaration.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

from fhtcore.rtl import core_for

from .probe import TRANSFORM
from .proofs import PARTS, Proof, is_in_two_halves

# These kinds of proof say nothing of the values of a core's results.
_WITHOUT_VALUES = ("handshake", "stalls", "export")


class Outputs(NamedTuple):
    """The outputs whose values a proof covers.

    Each of ``fields`` is a plain port, such as ``exponent``, or a field of a stream, such as
    ``o.data``. The fields belong to the whole design that is under proof, unless ``part`` is the
    path of a submodule. A proof with a ``part`` covers no value outside that submodule.
    """

    fields: tuple[str, ...]
    part: str = ""


def outputs_by_obligation(proof: Proof) -> list[Outputs]:
    """Returns the outputs that each of a proof's first obligations covers."""
    inner = [Outputs(("o.data",), TRANSFORM)] if is_in_two_halves(*proof) else []
    return [*inner, outputs_of(proof)]


def outputs_of(proof: Proof) -> Outputs:
    kind: str = proof.kind
    spec: Any = proof.spec
    if kind in _WITHOUT_VALUES:
        return Outputs(())
    if kind == "stage":
        return Outputs(("o",), "steps.stage")
    if kind in PARTS:
        return Outputs((*_depending_on_options(kind, spec), *PARTS[kind].outputs))
    fields = _stream_fields(spec, "o", "scales")
    if kind == "whole":
        return Outputs(tuple(field for field in fields if field not in ("o.last", "o.tag")))
    return Outputs(fields)


def _depending_on_options(kind: str, spec: Any) -> Iterable[str]:
    """Returns the outputs that a part's proof covers beside those that ``PARTS`` lists."""
    if kind == "quantizer" and spec.has_blocks:
        return ["scale"]
    if kind == "filler":
        return [_as_field_of_o(field) for field in _stream_fields(spec, "i") if field != "i.last"]
    if kind == "marker":
        return dict.fromkeys(map(_as_field_of_o, _stream_fields(spec, "o", "scales")))
    return _stream_fields(spec, "o", "scales") if kind in ("splitter", "search") else ()


def _stream_fields(spec: Any, *streams: str) -> tuple[str, ...]:
    """Returns every field of the named streams that the spec's core has."""
    core = core_for(spec)
    return tuple(
        f"{stream}.{field}"
        for stream in streams
        if stream in core.signature.members
        for field, _ in getattr(core, stream).payload.shape()
    )


def _as_field_of_o(field: str) -> str:
    return "o." + field.partition(".")[2]
