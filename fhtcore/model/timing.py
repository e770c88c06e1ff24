"""The timing rules of docs/architecture.md, as numbers."""

from typing import Any, NamedTuple

import numpy as np

from fhtcore import specs
from fhtcore.checks import log2

_BURST_GAP = 4  # Idle steps after each pass, while the last words are written back.
_BURST_DELAY = 10
SHORT_BLOCK_SHUT = 41


class Timing(NamedTuple):
    """Work starts on a multiple of ``slot``, at least ``lead`` steps after the beat that
    completes it. Its first result shows ``delay`` steps after that."""

    lead: int
    slot: int
    delay: int

    def first_result(self, completed: Any) -> Any:
        return -(-(completed + self.lead) // self.slot) * self.slot + self.delay


def timing(spec: specs.Spec) -> Timing:
    """The part of a core's latency that is the same for every frame. See also ``Work.wait``."""
    if isinstance(spec, specs.TransformSpec):
        lead, slot, delay = stage_timing(spec.stages)
        return Timing(front_steps(spec) + lead, slot, delay + _back_steps(spec))
    if isinstance(spec, specs.CorrelatorSpec):
        return Timing(0, 1, 3 + log2(spec.lanes))
    delays = {
        specs.EncoderSpec: 2,
        specs.LongCodeSpec: 3,
        specs.DespreaderSpec: 5,
        specs.ShortBlockSpec: SHORT_BLOCK_SHUT + 3,
        specs.MLSSpec: _BURST_DELAY + 1,
    }
    return Timing(0, 1, delays[type(spec)])


def stage_timing(stages: specs.Stages) -> Timing:
    if stages.shuts:
        return Timing(0, 1, _BURST_DELAY)
    if stages.beats == 1:
        return Timing(0, 1, log2(stages.size))
    if stages.architecture == "direct":
        return Timing(0, 1, log2(stages.size) + 1)
    return Timing(1, stages.beats // 2, stages.beats // 2 + log2(stages.size) + 1)


def burst_wait(stages: specs.Stages, size: Any, passes: Any = None) -> Any:
    """The steps of the passes that write back: by default, all but the last of log2 ``size``."""
    if passes is None:
        passes = np.bitwise_count(size - 1).astype(np.int64) - 1
    return passes * (size + _BURST_GAP) * (2 if stages.ram_style == "spram" else 1)


def burst_shut(stages: specs.Stages, size: Any, passes: Any = None) -> Any:
    """The steps for which the input is shut after a frame's last beat."""
    return _BURST_GAP + burst_wait(stages, size, passes) + size + _BURST_GAP


def front_steps(spec: specs.TransformSpec) -> int:
    """Those of the parts before the transform."""
    return spec.framed + 3 * (isinstance(spec, specs.FHTSpec) and spec.signs is not None)


def _back_steps(spec: Any) -> int:
    serial = spec.beats > 1
    if isinstance(spec, specs.FHTSpec):
        base = 3 + spec.blocks.bit_length() if spec.has_base else 0
        rounding = 2 if spec.dropped_bits else 0
        if spec.dropped_bits and spec.block_float:
            rounding += spec.beats + 2 + spec.dropped_bits.bit_length()
        return (
            base + rounding + (spec.beats + 3 if serial and spec.order != spec.stages.order else 0)
        )
    scoring = 4 if isinstance(spec, specs.NoncoherentSpec) else int(spec.biorthogonal)
    across_lanes = log2(spec.lanes) * (1 if spec.hard else 2)
    across_beats = spec.beats + 1 if serial else 0
    return scoring + across_lanes + across_beats + spec.soft_output


def latency(spec: specs.Spec) -> tuple[int, int]:
    """The fewest and the most clocks from a frame's last input beat to its first output beat,
    while the output is ready."""
    lead, slot, delay = timing(spec)
    least = most = 0
    if isinstance(spec, specs.ShortBlockSpec):
        least, most = (
            1 << specs.short_block.FEWEST_MESSAGE_BITS - 1,
            1 << specs.short_block.MOST_MESSAGE_BITS - 1,
        )
    elif isinstance(spec, specs.MLSSpec):
        least = most = burst_wait(spec.stages, spec.stages.size, passes=spec.order)
    elif isinstance(spec, specs.TransformSpec) and spec.stages.shuts:
        most = int(burst_wait(spec.stages, spec.stages.size))
        least = 0 if spec.stages.variable_size else most
    return lead + delay + least, lead + delay + most + slot - 1


def clocks_a_frame(spec: specs.TransformSpec) -> int:
    """From one frame's first beat to the next one's, with no pauses."""
    stages = spec.stages
    shut = burst_shut(stages, stages.size) + front_steps(spec) if stages.shuts else 0
    return spec.beats + spec.blocks * int(shut)


def samples_a_clock(spec: specs.Spec) -> float:
    """With frames back to back. For the short block code, at its longest message."""
    if isinstance(spec, specs.TransformSpec):
        return spec.size / clocks_a_frame(spec)
    if isinstance(spec, specs.MLSSpec):
        size = spec.stages.size
        return spec.length / (size + burst_shut(spec.stages, size, passes=spec.order))
    if isinstance(spec, specs.ShortBlockSpec):
        chips = specs.short_block.SHORT_BLOCK_CHIPS
        return chips / (chips + 2 ** (specs.short_block.MOST_MESSAGE_BITS - 1) + SHORT_BLOCK_SHUT)
    return getattr(spec, "lanes", 1)
