"""The timing rules of direct and burst cores, for those whose values have no proof.

Neither latency varies, so the rules fix every handshake on every clock.
"""

from amaranth import Signal, Value

from fhtcore.model import latency
from fhtcore.model.timing import clocks_a_frame
from fhtcore.specs import FHTSpec

from .control import claim_stalls
from .probe import Probe


def claim_handshake(probe: Probe) -> None:
    m, spec, ports = probe.m, probe.spec, probe.ports
    ready, valid = ports["s_axis_tready"], ports["m_axis_tvalid"]
    waiting, takes = probe.waiting, probe.takes
    claim_stalls(probe)

    position = Signal(range(spec.beats))
    m.d.sync += position.eq(position + takes)
    gives = spec.beats if isinstance(spec, FHTSpec) else 1
    first, shut = latency(spec)[0], clocks_a_frame(spec) - spec.beats
    completes = takes & position.all()
    if shut:
        # Frames do not overlap in a burst, so one timer of the steps since the last one serves.
        age = Signal(range(max(first + gives, shut) + 2))
        with m.If(~waiting):
            m.d.sync += age.eq(age + (age != 0))
            with m.If(age == shut):
                m.d.sync += age.eq(0)
            with m.If(completes):
                m.d.sync += age.eq(1)
        is_open = age == 0
        starts_soon = probe.earlier(age == min(first - 1, shut), max(first - 1 - shut, 0))
    else:
        is_open, starts_soon = Value.cast(1), probe.earlier(completes, first - 1)
    left = Signal(range(gives + 1))  # Results of this frame that are still to be shown.
    with m.If(~waiting):
        m.d.sync += left.eq(left - (left != 0))
        with m.If(starts_soon):
            m.d.sync += left.eq(gives)

    probe.claim(ready == (~waiting & is_open))
    probe.claim(valid == (waiting | (left != 0)))
    if gives > 1:
        probe.claim(ports["m_axis_tlast"] == (left == 1), when=valid & ~waiting)
    probe.witness(valid & (left == 1) & (position != 0 if not shut else 1))
