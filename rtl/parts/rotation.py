"""Chooses and orders the parts that multiply a frame by its signs and by its matrix."""

from dataclasses import replace

from amaranth.lib import wiring

from fhtcore.checks import log2
from fhtcore.rtl.architectures import transform_for
from fhtcore.rtl.basics.ports import numbers
from fhtcore.rtl.parts.base import BaseStage
from fhtcore.rtl.parts.frame_ends import FrameEnds
from fhtcore.rtl.parts.signs import SignFlipper
from fhtcore.specs import FHTSpec


def rotation_parts(spec: FHTSpec) -> dict[str, wiring.Component]:
    """Returns the parts [signs] ► [base] ► transform, by name and in pipeline order.

    The base stage and the transform commute. The base stage normally comes first, because it stores
    fewer bits while the words are still narrow. A burst transform is too slow to accept the base
    stage's output, so with that architecture the base stage comes last.
    """
    stages, full_width = spec.stages, spec.coefficient_width
    parts: dict[str, wiring.Component] = {}
    if spec.signs:
        parts["signs"] = SignFlipper(spec, spec.signs)
    if not spec.has_base:
        parts["transform"] = transform_for(stages)
    elif stages.lowers_ready:
        parts["transform"] = transform_for(stages)
        parts["base"] = BaseStage(spec, stages.out_width, full_width)
    else:
        width = full_width - log2(stages.size)
        parts["base"] = base = BaseStage(spec, stages.width, width)
        parts["transform"] = transform_for(replace(stages, width=width, slot_offset=base.latency))
        parts["frame"] = FrameEnds(numbers(full_width, spec.lanes), spec.blocks)
    return parts
