"""The timing of the transform, and of the cores that hold one."""

from typing import Any

import numpy as np

from fhtcore.checks import log2
from fhtcore.model.framing import Fields, Frames, beat_count
from fhtcore.specs import (
    Stages,
    TransformSpec,
)

from .base import CoreModel, Timing, Work, spread

BURST_DELAY = 10
_BURST_GAP = 4  # Idle steps after each pass, while the last words are written back.


def stage_timing(stages: Stages) -> Timing:
    if stages.shuts:
        return Timing(0, 1, BURST_DELAY)
    if stages.beats == 1:
        return Timing(0, 1, log2(stages.size))
    if stages.architecture == "direct":
        return Timing(0, 1, log2(stages.size) + 1)
    return Timing(1, stages.beats // 2, stages.beats // 2 + log2(stages.size) + 1)


def burst_wait(stages: Stages, size: Any, passes: Any = None) -> Any:
    """The steps of the passes that write back: by default, all but the last of log2 ``size``."""
    if passes is None:
        passes = np.bitwise_count(size - 1).astype(np.int64) - 1
    return passes * (size + _BURST_GAP) * (2 if stages.ram_style == "spram" else 1)


def burst_shut(stages: Stages, size: Any, passes: Any = None) -> Any:
    """The steps for which the input is shut after a frame's last beat."""
    return _BURST_GAP + burst_wait(stages, size, passes) + size + _BURST_GAP


class TransformModel(CoreModel):
    spec: TransformSpec

    def front_steps(self) -> int:
        """Those of the parts before the transform."""
        return 1 if self.spec.framed else 0

    def back_steps(self) -> int:
        """Those of the parts after it."""
        raise NotImplementedError

    def timing(self) -> Timing:
        lead, slot, delay = stage_timing(self.spec.stages)
        return Timing(self.front_steps() + lead, slot, delay + self.back_steps())

    def waits(self) -> tuple[int, int]:
        stages = self.spec.stages
        most = int(burst_wait(stages, stages.size)) if stages.shuts else 0
        return 0 if stages.variable_size else most, most

    def clocks_a_frame(self) -> int:
        stages = self.spec.stages
        shut = burst_shut(stages, stages.size) + self.front_steps() if stages.shuts else 0
        return self.spec.beats + self.spec.blocks * int(shut)

    def scheduled(self, beats: Fields, frames: Frames, gives: Any, outputs: Fields) -> Work:
        """``gives`` is the output beats of each of the ``frames``."""
        spec = self.spec
        count, stages = beat_count(beats), spec.stages
        ends, filling = frames.starts + frames.kept - 1, frames.beats - frames.kept
        if not stages.shuts:
            busy = spread(count, ends, filling)
            return Work(busy, spread(count, ends, gives), busy, outputs)
        # With a base, burst shuts after each block, whether it arrives or is filled in.
        block = frames.beats // spec.blocks
        shut, filled_blocks = burst_shut(stages, block) + self.front_steps(), filling // block
        busy = np.zeros(count, np.int64)
        if spec.blocks > 1:
            position = np.arange(count)
            if spec.framed:
                position -= np.maximum.accumulate(position * np.append(0, beats["last"])[:count])
            else:
                position %= spec.beats
            ends_block = (position < spec.beats) & ((position + 1) % stages.size == 0)
            busy += ends_block * (burst_shut(stages, stages.size) + self.front_steps())
        before_last_block = filling + filled_blocks * shut
        busy[ends] = before_last_block + shut
        wait = spread(count, ends, before_last_block + burst_wait(stages, block))
        return Work(busy, spread(count, ends, gives), wait, outputs)
