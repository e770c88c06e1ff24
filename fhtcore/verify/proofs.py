"""How a proof is run."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from amaranth import Cat, Mux, Signal, Value

from fhtcore.errors import Failure
from fhtcore.model import latency
from fhtcore.rtl import core_for
from fhtcore.specs import TransformSpec

from .alone import StageSpec, claim_stage
from .buffered import claim_buffered
from .burst import claim_burst, claim_frozen
from .control import drive_tour
from .direct import claim_direct
from .equivalence import export_is_equivalent, is_as_if_tied_ready
from .handshake import claim_handshake
from .model_checker import Answer, ask
from .probe import Probe
from .whole import claim_first_frame

# The registers that may start in any state: those of the core, or all that have no such mark.
_CORE, _ALL = "top.proven*/w:*", "w:* a:starts_low %d"
_LOAD = """
read_rtlil top.il
setattr -unset init {any_state}; delete t:$meminit*
prep -flatten -top top; memory_map
"""
# From one sweep's last read, through its write, to the next sweep's first result.
_BURST_DEPTH = 14


class Proof(NamedTuple):
    """All kinds but ``whole`` are unbounded.

    - ``stage``: one stage by itself keeps the contract.
    - ``values``: so does each stage or sweep of a core, and its ports keep the timing rules.
    - ``stalls``: a stall changes nothing in a burst core, which its ``values`` take as given.
    - ``export``: the exported Verilog does all that the proven netlist does. It has no covers.
    - ``always-ready``: such a core is the usual one with a ready sink. It has no covers.
    - ``handshake``: the timing rules alone.
    - ``whole``: one frame of a small core, against the matrix itself.
    """

    kind: str
    spec: TransformSpec | StageSpec


def run(proof: Proof) -> str:
    """Proves it and reaches its covers. Returns a few words on what was done."""
    if proof.kind == "export" and not isinstance(proof.spec, StageSpec):
        if not export_is_equivalent(core_for(proof.spec)):
            raise Failure("the Verilog is not proven equal to the netlist")
        return "proven equal"
    if proof.kind == "always-ready" and not isinstance(proof.spec, StageSpec):
        if not is_as_if_tied_ready(proof.spec):
            raise Failure("the core is not proven equal to the usual one with a ready sink")
        return "proven equal"
    return f"{prove(proof)} proven, {prove(proof, covers=True)} covered"


def prove(proof: Proof, *, covers: bool = False) -> int:
    """Proves the claims, or else reaches the ``covers``, and returns how many there are."""
    probe, solve = _stated(proof, covers)
    if covers:
        _reach_covers(probe, _clocks_to_cover(proof.spec))
        return len(probe.witnesses)
    solve(probe)
    return len(probe.claims)


def _stated(proof: Proof, covers: bool) -> tuple[Probe, Callable[[Probe], None]]:
    """The design with its claims, and the method that suits them."""
    kind, spec = proof
    if isinstance(spec, StageSpec):
        return claim_stage(spec), _by_induction
    if spec.always_ready:
        raise ValueError(
            f"a {kind!r} proof needs a core that can stall: prove it without always_ready, "
            "and then run the 'always-ready' proof"
        )
    probe = Probe(core_for(spec))
    if kind == "whole":
        return probe, partial(_within, clocks=claim_first_frame(probe))
    if kind == "handshake":
        claim_handshake(probe)
        return probe, _by_reachability
    if kind == "stalls":
        claim_frozen(probe)
    elif spec.architecture == "burst":
        claim_burst(probe)
        return probe, partial(_by_induction, depth=_BURST_DEPTH * (1 + (spec.ram_style == "spram")))
    elif spec.architecture == "direct" or spec.beats == 1:
        claim_direct(probe)
    else:
        claim_buffered(probe)
        if covers:
            drive_tour(probe)
    return probe, _by_induction


def _clocks_to_cover(spec: TransformSpec | StageSpec) -> int:
    """Some frames, at the quarter rate that random gaps and stalls leave."""
    frame = 2 * spec.span if isinstance(spec, StageSpec) else latency(spec)[1] + spec.beats
    return 12 * frame + 200


def _ask(probe: Probe, question: Value, any_state: str, engine: str) -> Answer:
    return ask({"top.il": probe.to_rtlil(question)}, _LOAD.format(any_state=any_state), engine)


def _within(probe: Probe, clocks: int) -> None:
    _check(probe, _ask(probe, probe.broken(), _CORE, f"bmc3 -F {clocks}"), clocks)


def _by_induction(probe: Probe, depth: int = 1) -> None:
    """If all claims hold for ``depth`` clocks from any state, they hold on the next one too.

    They hold at power-up, as none is made before the first reset. Any run from there counts too.
    """
    held = Signal(depth, reset_less=True, attrs={"starts_low": 1})
    probe.m.d.sync += held.eq(Mux(probe.was_reset, Cat(probe.broken() == 0, held), -1))
    broken = Mux(held.all(), probe.broken(), 0)
    _check(probe, _ask(probe, broken, _ALL, f"bmc3 -F {depth + 1}"), depth + 1)


def _by_reachability(probe: Probe) -> None:
    """ABC finds its own invariants, which it can in a small core."""
    _check(probe, _ask(probe, probe.broken(), _CORE, "scleanup; pdr"), math.inf)


def _check(probe: Probe, answer: Answer, clocks: float) -> None:
    if answer.output is not None:
        raise Failure(f"the claim at {probe.claims[answer.output].place} fails")
    if not answer.stays_low and answer.clocks < clocks:
        raise Failure("ABC could not tell in its time")


def _reach_covers(probe: Probe, clocks: int) -> None:
    """By many runs of random inputs, one of which must reach them all."""
    probe.count_from_reset()
    engine = f"sim3 -W 2 -F {clocks} -R 1"
    if _ask(probe, Cat(probe.witnesses).all(), _CORE, engine).output is None:
        raise Failure("a cover is not reached")
