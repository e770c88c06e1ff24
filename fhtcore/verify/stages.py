"""The claims that join a core's stages into a chain.

Each stage's input is the previous stage's output, and each stage works on one bit of the index.
"""

from collections.abc import Sequence

from amaranth import Cat, Value

from fhtcore.checks import log2
from fhtcore.errors import Failure
from fhtcore.rtl.transform.lanes import LaneInternals

from .claims import Claims
from .contract import Contract
from .folding import Folding
from .probe import TRANSFORM, Probe
from .running import RunningCore


def samples_in(probe: Probe | RunningCore) -> list[Value]:
    """Returns the samples at the input port, in the order of the transform's lanes."""
    slot, port = probe.top.takes[0], probe.ports["s_axis_tdata"]
    starts = range(slot.offset, slot.end, slot.stride)
    samples = [port[start : start + probe.spec.width].as_signed() for start in starts]
    return Folding(probe, probe.spec).in_lane_order(samples)


def claim_shown(probe: Probe, values: Sequence[Value]) -> None:
    """Claims that each new result on the output port equals ``values``."""
    slot, port = probe.top.gives[0], probe.ports["m_axis_tdata"]
    is_new = probe.ports["m_axis_tvalid"] & ~probe.waiting
    for lane, value in enumerate(values):
        probe.claim(port.word_select(lane, slot.stride).as_signed() == value, when=is_new)


def spans_of(probe: Probe, beats: int) -> list[int]:
    """Returns the spans of the stages that have a control, in the order of the submodules.

    Raises ``Failure`` unless each power of two below ``beats`` occurs once. A serial fold takes
    the place of span 1.
    """
    names = probe.design.submodules(f"core.{TRANSFORM}")
    spans = [int(name.removeprefix("span")) for name in names if name.startswith("span")]
    folded = [1] * Folding(probe, probe.spec).is_serial
    if sorted(spans + folded) != [1 << bit for bit in range(log2(beats))]:
        raise Failure(f"the spans {spans} do not cover each bit of the index once")
    return spans


def join_stage(probe: Probe, span: int, arrives: Value, values: Sequence[Value]) -> Contract:
    """Claims that the stage with this span keeps the contract, and has ``values`` as its input."""
    stage = probe.part(f"{TRANSFORM}.span{span}")
    contract = Contract(probe, span, probe.spec.beats, arrives, list(stage.i), list(stage.o))
    for taken, given in zip(contract.inputs, values, strict=True):
        probe.claim(taken == given, when=contract.enters)
    return contract


def join_lanes(probe: Claims, valid: Sequence[Value], values: Sequence[Value]) -> Sequence[Value]:
    """Claims the results of the stages that pair lanes. Returns the last stage's output.

    These stages have no state apart from their output registers. ``valid`` holds the valid flag of
    ``values``, followed by the valid flag of each stage's output.
    """
    across: LaneInternals = probe.part(f"{TRANSFORM}.across").internals
    lanes = len(values) // probe.part(TRANSFORM).stages.groups
    if 1 << len(across.levels) != 2 * lanes:
        raise Failure("the lane stages do not cover each bit of the index once")
    for bit, (level, is_valid) in enumerate(zip(across.levels, valid, strict=True)):
        found = [value for value, _ in level]
        for lane, (value, complement) in enumerate(level):
            probe.claim(value == values[lane], when=is_valid)
            # The next stage assumes that the values in a block of lanes are all odd or all even,
            # and that any complements kept beside them are right.
            probe.claim(value[0] == found[lane >> bit << bit][0], when=is_valid)
            probe.claim(Cat(complement) == ~Cat(value), when=is_valid)
        if lanes > 1 << bit:
            values = [probe.earlier(result) for result in _butterflies(found, 1 << bit)]
    return found


def _butterflies(values: Sequence[Value], span: int) -> list[Value]:
    return [
        values[lane - span] - value if lane & span else value + values[lane + span]
        for lane, value in enumerate(values)
    ]
