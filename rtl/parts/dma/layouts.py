"""The payloads of a core behind a DMA engine."""

from amaranth.lib import data, stream

# A beat of this stream stands for one frame, and says whether that frame ends a transfer.
FRAME_ENDS = stream.Signature(1, always_ready=True)


def with_last(layout: data.StructLayout) -> data.StructLayout:
    return data.StructLayout({**layout.members, "last": 1})


def split_off(layout: data.StructLayout, field: str) -> tuple[data.StructLayout, data.StructLayout]:
    """Returns the layout without one field, and the layout of that field's own stream."""
    others = dict(layout.members)
    own = {field: others.pop(field), "last": 1}
    return data.StructLayout(others), data.StructLayout(own)
