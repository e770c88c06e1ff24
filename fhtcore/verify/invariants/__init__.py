"""The invariants that say what each register of a stage holds, in terms of the stage's contract.

These claims promise nothing to a user by themselves. They are proven along with the contract, and
induction cannot prove the contract without them.
"""

from fhtcore.verify.contract import Contract

from .butterflies import claim_butterfly
from .elastic import claim_elastic
from .inside import Inside, Timing
from .timed import claim_timed

__all__ = ["Timing", "claim_invariants"]


def claim_invariants(contract: Contract, path: str, timing: Timing | None = None) -> None:
    """Claims the invariants of the stage at ``path``. A stage with no ``timing`` is elastic."""
    inside = Inside(contract, path)
    claim_butterfly(inside)
    if timing:
        claim_timed(inside, timing)
    else:
        claim_elastic(inside)
