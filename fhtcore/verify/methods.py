"""The methods by which ABC proves a design's claims, or reaches its covers.

Each method raises ``Failure`` unless it succeeds.
"""

import math
from collections.abc import Sequence

from amaranth import Cat, Mux, Signal, Value

from fhtcore.errors import Failure

from .claims import Claim, Claims, broken
from .model_checker import Answer, ask
from .probe import Probe
from .running import Running

# For each value of `Claims.arbitrary`, this Yosys selection holds the registers that start in any
# state.
_ARBITRARY = {
    "the design's": "top.proven*/w:*",
    "those with no reset": "top.proven*/w:* a:starts_reset %d",
    "all": "w:* a:starts_low %d",
}
# These ABC commands use binary decision diagrams (BDDs) to list every reachable state of the
# registers that the lemmas depend on. Each ABC engine needs at least one register, so `addflop`
# adds one.
_EVERY_STATE = "scleanup; dc2; scorr; dc2; addflop; reach -B 20000000 -F 100000"
_LOAD = """
read_rtlil top.il
setattr -unset init {any_state}; delete t:$meminit*
prep -flatten -top top; memory_map
"""


class BrokenClaim(Failure):
    """The solver found a run, or a step of an induction, that breaks the claim at ``place``."""

    def __init__(self, place: str) -> None:
        super().__init__(f"the claim at {place} fails")
        self.place = place


def starting_low(bits: int) -> Signal:
    """Returns a register for the properties that starts at zero, even if no other register does."""
    return Signal(bits, reset_less=True, attrs={"starts_low": 1})


def within(stated: Claims, clocks: int) -> None:
    """Proves that the claims hold for the first ``clocks`` clocks."""
    _settle(stated, stated.claims, broken(stated.claims), stated.arbitrary, clocks)


def by_induction(probe: Probe, depth: int = 1) -> None:
    """Proves the claims by induction over ``depth`` clocks.

    The solver shows that if all claims hold for ``depth`` clocks from any state, they also hold on
    the next clock. The claims hold at power-up, because nothing is claimed before the first reset.
    The same check also includes every run from power-up, which is the base case.
    """
    held, failing = starting_low(depth), broken(probe.claims)
    probe.m.d.sync += held.eq(Mux(probe.was_reset, Cat(failing == 0, held), -1))
    _settle(probe, probe.claims, Mux(held.all(), failing, 0), "all", depth + 1)


def for_ever(run: Running) -> None:
    """Proves the claims by induction, and the lemmas in every state that a run can reach.

    The induction assumes the lemmas. The slow search that proves the lemmas runs last, so that a
    faulty design fails early.
    """
    held, failing, lemmas = starting_low(run.depth), broken(run.claims), broken(run.lemmas)
    run.m.d.sync += held.eq(Cat(Cat(failing, lemmas) == 0, held))
    if run.claims:
        _settle(run, run.claims + run.lemmas, Cat(failing, lemmas), run.arbitrary, run.depth)
        _settle(run, run.claims, Mux(held.all() & (lemmas == 0), failing, 0), "all", run.depth + 1)
    if run.lemmas:
        _settle(run, run.lemmas, lemmas, run.arbitrary, math.inf, _EVERY_STATE)


def reach_covers(stated: Claims, clocks: int) -> None:
    """Shows that one run reaches all the covers within ``clocks`` clocks.

    Many runs with random inputs are tried first. If none of them reaches all the covers, and
    ``stated.searches_for_covers`` is set, the solver searches for such a run.
    """
    engines = [f"addflop; sim3 -W 2 -F {clocks} -R 1", f"addflop; bmc3 -F {clocks}"][
        : 1 + stated.searches_for_covers
    ]
    reached = Cat(stated.covers).all()
    if all(_ask(stated, reached, stated.arbitrary, engine).output is None for engine in engines):
        raise Failure("a cover is not reached")


def _settle(
    stated: Claims,
    claims: Sequence[Claim],
    question: Value,
    any_state: str,
    clocks: float,
    engine: str = "",
) -> None:
    answer = _ask(stated, question, any_state, engine or f"addflop; bmc3 -F {clocks}")
    if answer.stays_low is False:
        raise BrokenClaim(claims[answer.output or 0].place)
    if not answer.stays_low and answer.clocks < clocks:
        raise Failure("ABC could not tell in its time")


def _ask(stated: Claims, question: Value, any_state: str, engine: str) -> Answer:
    return ask(
        {"top.il": stated.to_rtlil(question)}, _LOAD.format(any_state=_ARBITRARY[any_state]), engine
    )
