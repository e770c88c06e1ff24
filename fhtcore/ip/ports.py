"""The comments that describe each port of an exported core."""

from fhtcore.checks import counted
from fhtcore.rtl.axis import AxiStream, Slot
from fhtcore.specs import RotateSpec, Spec

_HANDSHAKE = {
    "aclk": "The clock.",
    "aresetn": "Synchronous reset, active low. Needs one clock before use.",
    "s_axis_tvalid": "An input beat is offered.",
    "s_axis_tready": "The core can take it. Low during reset.",
    "m_axis_tvalid": "An output beat is offered. Low during reset.",
    "m_axis_tready": "The sink can take it.",
    "m_axis_scale_tvalid": "A beat of scales is offered. Low during reset.",
    "m_axis_scale_tready": "The sink of the scales can take it.",
    "m_axis_tkeep": "All ones, as every byte is data.",
    "m_axis_scale_tkeep": "All ones, as every byte is data.",
}
_MEANINGS = {
    "bad": "on a last beat, that its frame had the wrong length",
    "bits": "the message length K, read on a word's first beat",
    "log2_size": "log2 of the frame's length, read on its first beat",
    "exponent": "the frame's exponent",
    "tag": "the tag, read on a frame's first beat and shown on all of its result",
    "magnitude": "the sum of the magnitudes of the word's 32 sums",
    "row": "the row, read on a frame's first beat",
}


def port_comments(top: AxiStream) -> dict[str, list[str]]:
    """Returns the comment lines of each port, with one line for each field that it carries."""
    comments = {name: [text] for name, text in _HANDSHAKE.items()}
    for side, slots in ({"s_axis": top.takes} | top.sinks).items():
        for slot in slots:
            comments.setdefault(f"{side}_{slot.port}", []).append(
                _describe(top.core.spec, side, slot)
            )
    if packet := top.core.spec.packet:
        counted = "frames" if "last" in top.core.result_layout.members else "output beats"
        for sink in top.sinks:
            comments[f"{sink}_tlast"] = [f"The last beat of a packet of {packet} {counted}."]
    return comments


def _describe(spec: Spec, side: str, slot: Slot) -> str:
    if slot.field == "last":
        return f"The last beat of a {'transfer' if spec.dma else 'frame'}."
    bits, signed = slot.shape.width, slot.shape.signed
    kind = counted(bits, "bit")
    if signed:
        kind += ", signed"
    if isinstance(spec, RotateSpec) and slot.field == "data":
        name = spec.in_format if side == "s_axis" else spec.out_format
        kind = f"the {bits} bits of one {name} value"
    elif isinstance(spec, RotateSpec) and slot.field == "scale":
        kind = spec.gives.scale_meaning
    elif slot.field == "data" and not signed:
        kind = "a hard chip, 0 for +1 and 1 for -1"
    if slot.stride > bits:
        padding = "sign-extended" if signed else "zero-extended"
        kind += f", {padding}" if side != "s_axis" else ", higher bits ignored"
    if slot.lanes > 1:
        place = f"[{slot.offset} + {slot.starts.step}*k +: {slot.stride}]"
        return f"{place}: {slot.field}[k] for k = 0..{slot.lanes - 1}, {kind}"
    return f"[{slot.end - 1}:{slot.offset}]: {_MEANINGS.get(slot.field, f'{slot.field}, {kind}')}"
