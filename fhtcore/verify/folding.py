"""What the proofs expect of a decoder's transform, which may leave its last stage to a fold."""

from collections.abc import Sequence

from amaranth import Value

from fhtcore.specs import Spec, Stages

from .claims import Claims
from .probe import TRANSFORM

COUNTER_STEPS = 3


class Folding:
    """Describes the transform that a core was built with.

    Every fold rests on Sylvester's construction. If a is the transform of the even chips, and b
    that of the odd chips, then coefficients 2j and 2j + 1 are a[j] + b[j] and a[j] - b[j].

    With ``is_across_lanes``, the transform outputs a in its low lanes and b in its high lanes.
    With ``is_serial``, it outputs them in turn. Otherwise it outputs the coefficients themselves.
    """

    def __init__(self, stated: Claims, spec: Spec) -> None:
        self.spec = spec
        self.stages: Stages = stated.part(TRANSFORM).stages
        self.is_across_lanes = self.stages.lanes < spec.lanes
        self.is_serial = self.stages.omits_last_stage
        self.counts_chips = self.stages.beats_a_word == 8

    @property
    def steps_saved(self) -> int:
        """The number of steps by which this transform finishes a frame sooner than a whole one.

        A stage takes one step more than its span, and the first stage after a buffer takes two.
        """
        saved = self.is_across_lanes + 2 * self.is_serial - self.stages.read_lag
        if self.counts_chips:
            saved += 2 + (self.spec.size // 4 + 1) + (self.spec.size // 8 + 1) - COUNTER_STEPS
        return saved

    @property
    def may_pause(self) -> bool:
        """Whether a gap may follow the first beat of a frame of results."""
        return self.is_serial and self.stages.architecture == "direct"

    def in_lane_order(self, samples: Sequence[Value]) -> list[Value]:
        """Returns one beat of the core's samples as the transform must receive them."""
        return [*samples[::2], *samples[1::2]] if self.is_across_lanes else list(samples)
