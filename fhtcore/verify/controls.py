"""The controls, which show that a proof fails when one of the outputs that it covers is wrong.

A *control* is a run of a proof on a design in which one bit of one output is inverted.
"""

from itertools import islice

from amaranth import Value
from amaranth.lib import stream

from fhtcore.errors import Failure
from fhtcore.rtl.axis import AxiStream

from .claims import Claims
from .methods import BrokenClaim
from .outputs import outputs_by_obligation
from .proofs import Proof, obligations_of

_PORT_PREFIXES = {"o": "m_axis", "scales": "m_axis_scale"}


def run_controls(proof: Proof) -> dict[str, str]:
    """Spoils each output that ``proof`` covers in turn. Says which claim each output breaks.

    Raises ``Failure`` if the proof holds although one of the outputs is wrong.
    """
    broken = {}
    for number, (fields, part) in enumerate(outputs_by_obligation(proof)):
        for field in fields:
            stated, solve, _ = next(islice(obligations_of(*proof), number, None))
            stated.design.invert(_top_bit(stated, part, field))
            try:
                solve(stated)
            except BrokenClaim as claim:
                broken[field] = claim.place
            else:
                raise Failure(f"the proof holds although {field} is wrong")
    return broken


def _top_bit(stated: Claims, part: str, output: str) -> Value:
    """Returns the top bit of an output's last lane, which a careless claim most easily misses.

    The bit of a whole core's output is taken from the core's AXI4-Stream port.
    """
    name, _, field = output.partition(".")
    top = stated.design.component("")
    if isinstance(top, AxiStream) and not part:
        prefix = _PORT_PREFIXES[name]
        (slot,) = (slot for slot in top.sinks[prefix] if slot.field == field)
        return top.outputs[f"{prefix}_{slot.port}"][slot.starts[-1] + slot.shape.width - 1]
    port = getattr(stated.part(part), name)
    if isinstance(port, stream.Interface):
        port = port.payload[field] if field else port.payload
    return Value.cast(port)[-1]
