"""The proofs of the wires between a core's parts, from its input port to its output port.

Each part has a proof of its own, which assumes something of its neighbours. A wiring proof closes
the gaps between those proofs. It shows that the right parts are there, that each part's input is
the previous part's output, that the assumptions hold, and that every field is at its documented
bits of a port.
"""

from amaranth import Signal

from fhtcore.errors import BadValue
from fhtcore.specs import FHTSpec, PeakSpec, RotateSpec, Spec, describe
from fhtcore.verify.handshake import claim_handshake, claim_tags_return
from fhtcore.verify.running import Running, RunningCore

from .cores import claim_decoder, claim_fht, claim_rotator
from .dma import claim_dma


def claim_wiring(spec: Spec) -> Running:
    run = RunningCore(spec)
    if spec.dma:
        claim_dma(run)
    elif isinstance(spec, FHTSpec):
        claim_fht(run)
    elif isinstance(spec, RotateSpec):
        claim_rotator(run)
    elif isinstance(spec, PeakSpec):
        claim_decoder(run)
    else:
        raise BadValue(f"there is no 'wiring' proof for {describe(spec)}")
    if spec.tag_bits and spec.framed:
        _claim_framed_tags(run)
    elif (spec.tag_bits or spec.packet) and not spec.dma:
        claim_handshake(run)  # The timing rules include the tags and the packets.
    return run


def _claim_framed_tags(run: RunningCore) -> None:
    """Claims the tags of a framed core, where a frame starts on the beat after ``s_axis_tlast``."""
    is_first = Signal(init=1)
    run.step(is_first, run.ports["s_axis_tlast"], when=run.takes)
    claim_tags_return(run, run.takes & is_first, run.shows & run.ports["m_axis_tlast"])
