"""The declaration of the outputs that each proof covers.

The controls, the manual's table of proofs and the check of reached lines all read this declaration.
"""

from typing import Any, NamedTuple

from fhtcore.rtl import core_for
from fhtcore.specs import DecoderSpec

from .buffered import states_the_search
from .probe import TRANSFORM
from .proofs import PARTS, Proof

# These kinds of proof say nothing of the values of a core's results.
_WITHOUT_VALUES = ("handshake", "stalls", "export")

# A part's statement covers the three fields of its output stream, unless this table says otherwise.
_OF_MOST_PARTS = ("o.data", "o.last", "o.bad")
_OF_OTHER_PARTS = {
    "signed-sum": ("o",),
    "block-float": (*_OF_MOST_PARTS, "exponent"),
    "skipping": ("o",),
    "tags": ("o",),
    "packets": ("in_last_result",),
    "aligner": ("o.data", "o.last", "exponent"),
}


class Outputs(NamedTuple):
    """The outputs whose values a proof covers.

    Each of ``fields`` is a plain port, such as ``exponent``, or a field of a stream, such as
    ``o.data``. The fields belong to the whole design that is under proof, unless ``part`` is the
    path of a submodule. A proof with a ``part`` covers no value outside that submodule.
    """

    fields: tuple[str, ...]
    part: str = ""


def outputs_of(proof: Proof) -> Outputs:
    kind: str = proof.kind
    spec: Any = proof.spec
    if kind in _WITHOUT_VALUES:
        return Outputs(())
    if kind == "stage":
        return Outputs(("o",), "steps.stage")
    if kind == "values" and isinstance(spec, DecoderSpec) and not states_the_search(spec):
        return Outputs(("o.data",), TRANSFORM)
    if kind in PARTS and kind != "search":
        return Outputs(_of_a_part(kind, spec))
    fields = _stream_fields(spec, "o", "scales")
    if kind == "whole":
        return Outputs(tuple(field for field in fields if field not in ("o.last", "o.tag")))
    return Outputs(fields)


def _of_a_part(kind: str, spec: Any) -> tuple[str, ...]:
    if kind == "quantizer" and spec.has_blocks:
        return (*_OF_MOST_PARTS, "scale")
    if kind == "filler":
        passed = [field for field in _stream_fields(spec, "i") if field != "i.last"]
        return (*map(_as_field_of_o, passed), "frames")
    if kind == "marker":
        fields = dict.fromkeys(map(_as_field_of_o, _stream_fields(spec, "o", "scales")))
        return (*fields, "in_last_frame")
    if kind == "splitter":
        return _stream_fields(spec, "o", "scales")
    return _OF_OTHER_PARTS.get(kind, _OF_MOST_PARTS)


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
