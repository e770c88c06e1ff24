"""The core that rotates floats, and quantizes them."""

import numpy as np

from fhtcore.checks import log2
from fhtcore.model.framing import Fields, beat_count, last_flags
from fhtcore.model.numbers import as_indices
from fhtcore.model.rotation import rotate_codes
from fhtcore.specs import RotateSpec

from .base import CoreModel, Timing, Work, counted, whole_rows
from .fht import FHTModel
from .transform import burst_shut


def _shifter_steps(longest: int) -> int:
    """A step takes two bits of the shift."""
    return -(-longest.bit_length() // 2)


class RotateModel(CoreModel):
    spec: RotateSpec

    def _before_playback(self) -> int:
        return 1 + log2(self.spec.lanes)

    def aligning_steps(self) -> int:
        return 4 + _shifter_steps(self.spec.width - 2)

    def quantizing_steps(self) -> int:
        spec = self.spec
        steps = 1 + len(spec.constant_steps)
        if spec.is_mx:
            steps += spec.block_beats + 3 + _shifter_steps(spec.longest_block_shift)
        if spec.out_format in ("mxfp8", "bf16"):
            steps += 1 + _shifter_steps(spec.longest_element_shift)
        return steps + (1 if spec.out_format == "mxfp4" else 3)

    def _shut_after_a_block(self) -> int:
        """A burst transform stops the playback after each block of its base."""
        stages = self.spec.stages
        if not stages.shuts:
            return 0
        front = self.aligning_steps() + FHTModel(self.spec.integers).front_steps()
        return int(burst_shut(stages, stages.size)) + front

    def _shut(self) -> int:
        if not self.spec.stages.shuts:
            return 0
        playback = self._before_playback() + self.spec.beats
        return playback + self.spec.blocks * self._shut_after_a_block()

    def timing(self) -> Timing:
        lead, slot, delay = FHTModel(self.spec.integers).timing()
        lead += self._before_playback() + self.spec.integers.beats + self.aligning_steps()
        return Timing(lead, slot, delay + self.quantizing_steps())

    def waits(self) -> tuple[int, int]:
        wait = FHTModel(self.spec.integers).waits()[1]
        wait += (self.spec.blocks - 1) * self._shut_after_a_block()
        return wait, wait

    def clocks_a_frame(self) -> int:
        return self.spec.beats + self._shut()

    def work(self, beats: Fields) -> Work:
        spec = self.spec
        codes = as_indices("data", beats["data"], 2**spec.takes.bits)
        found = rotate_codes(whole_rows(codes, spec.frame_size), spec)
        data = found.elements.astype(np.int64).reshape(-1, spec.lanes)
        outputs = {"data": data, "last": last_flags(len(data), spec.beats)}
        if found.scales is not None:
            scales = found.scales.astype(np.int64).reshape(-1, spec.blocks_a_beat)
            outputs["scale"] = np.repeat(scales, spec.block_beats, axis=0)
        count = beat_count(beats)
        return counted(count, spec.beats, spec.beats, outputs, self._shut(), self.waits()[0])
