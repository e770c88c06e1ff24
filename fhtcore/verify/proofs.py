"""The kinds of proof, and how one is run."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from fhtcore import specs
from fhtcore.checks import check_choice
from fhtcore.errors import BadValue, Failure
from fhtcore.model import latency
from fhtcore.rtl import core_for

from . import stalls, values
from .alone import StageSpec, claim_stage
from .buffered import claim_buffered
from .burst import claim_burst
from .claims import Claims
from .direct import claim_direct, claim_one_beat_decoder
from .equivalence import export_is_equivalent
from .handshake import claim_handshake
from .methods import by_induction, for_ever, reach_covers, within
from .parts import aligner, base, dma, framing, quantizer, search, skipping, stream
from .probe import Probe
from .running import Running, RunningCore
from .whole import claim_first_frame
from .wiring import claim_wiring

# The induction for a burst core spans this many clocks: from one sweep's last read, through the
# write of that word, to the next sweep's first result.
_BURST_DEPTH = 14
_MOST_HARD_CHIPS = 8  # BDDs cannot list the states of a longer transform.
_FLOW = ("o.data", "o.last", "o.bad")


class PartProof(NamedTuple):
    """How one part is proven by itself.

    ``claim`` builds the part's statement, which is its formal specification. It needs a spec of
    ``spec_type``, in which any ``option`` is set. It always covers the ``outputs``.
    """

    claim: Callable[[Any], Running]
    spec_type: type[specs.Spec]
    option: str | None
    outputs: tuple[str, ...] = _FLOW


PARTS = {
    "signs": PartProof(stream.claim_signs, specs.FHTSpec, "signs"),
    "base": PartProof(base.claim_base, specs.FHTSpec, "base"),
    "signed-sum": PartProof(base.claim_signed_sum, specs.FHTSpec, "base", ("o",)),
    "rounder": PartProof(stream.claim_rounder, specs.FHTSpec, "out_width"),
    "reorder": PartProof(stream.claim_reorder, specs.FHTSpec, "order"),
    "block-float": PartProof(
        stream.claim_block_float, specs.FHTSpec, "block_float", (*_FLOW, "exponent")
    ),
    "skipping": PartProof(skipping.claim_skipping, specs.FHTSpec, "variable_size", ("o",)),
    "framing": PartProof(framing.claim_framing, specs.FHTSpec, "framed"),
    "tags": PartProof(framing.claim_tags, specs.FHTSpec, "tag_bits", ("o",)),
    "packets": PartProof(framing.claim_packets, specs.FHTSpec, "packet", ("in_last_result",)),
    "filler": PartProof(dma.claim_filler, specs.Spec, "dma", ("frames",)),
    "marker": PartProof(dma.claim_marker, specs.Spec, "dma", ("in_last_frame",)),
    "splitter": PartProof(dma.claim_splitter, specs.Spec, "dma", ()),
    "search": PartProof(search.claim_search, specs.PeakSpec, None, ()),
    "aligner": PartProof(
        aligner.claim_aligner, specs.RotateSpec, None, ("o.data", "o.last", "exponent")
    ),
    "quantizer": PartProof(quantizer.claim_quantizer, specs.RotateSpec, None),
}
KINDS = ("stage", "values", "whole", "wiring", "handshake", "stalls", "export", *PARTS)
_OTHER_CORES: dict[tuple[str, str], Callable[[Any], Running]] = {
    ("values", "encoder"): values.claim_encoder,
    ("values", "correlator"): values.claim_correlator,
    ("values", "longcode"): values.claim_long_code,
    ("values", "despreader"): values.claim_despreader,
    ("whole", "mls"): values.claim_first_period,
    ("whole", "shortblock"): values.claim_first_word,
}
_CHANGE_THE_VALUES = {"order", "out_width", "signs", "base", "framed", "soft_output"}


class Proof(NamedTuple):
    """A kind of proof, and the spec of the design that it is applied to.

    Every kind except ``whole`` is unbounded, so it holds for runs of any length.

    - ``stage``: one stage by itself keeps the contract in contract.py.
    - ``values``: a core's results are right, and its ports keep the timing rules.
    - ``whole``: a small core's first result agrees with the matrix or with the code itself.
    - ``wiring``: a core's parts are joined as their own proofs assume, from port to port.
    - ``handshake``: a core keeps the timing rules, and its tags and packets are right. The values
      of its results are not checked.
    - ``stalls``: a stall only repeats a state, so a core does what it does with ``always_ready``.
    - ``export``: the exported Verilog does all that the proven netlist does.
    - A key of ``PARTS``: that part of the spec's core, by itself, meets its statement.
    """

    kind: str
    spec: specs.Spec | StageSpec


class Obligation(NamedTuple):
    """One piece of a proof: a design with its claims, and the method that proves them.

    ``clocks`` is the number of clocks within which a run must reach the covers.
    """

    stated: Claims
    solve: Callable[[Any], None]
    clocks: int


def run(proof: Proof) -> str:
    """Runs a proof. Returns a few words that say what was proven."""
    count = prove(proof)
    return "proven equal" if proof.kind == "export" else f"{count} claims proven"


def prove(proof: Proof, *, covers: bool = False) -> int:
    """Proves the claims and reaches the covers, or raises ``Failure``. Returns the claim count.

    A proof that keeps the sink ready also includes the proof of stalls. With ``covers``, this
    function only reaches the covers, and returns the number of covers.
    """
    kind, spec = check_choice("kind", proof.kind, KINDS), proof.spec
    if (kind == "stage") != isinstance(spec, StageSpec):
        raise BadValue(f"a {kind!r} proof is not for a {type(spec).__name__}")
    if kind == "export" and isinstance(spec, specs.Spec):
        if not export_is_equivalent(core_for(spec)):
            raise Failure("the Verilog is not proven equal to the netlist")
        return 1
    claims = 0
    for stated, solve, _ in () if covers else obligations_of(kind, spec):
        count = len(stated.claims) + len(getattr(stated, "lemmas", ()))
        if not count or not stated.covers:
            raise Failure("the proof is vacuous, as it has no claim or no cover")
        solve(stated)
        claims += count
    reached = 0
    for stated, _, clocks in obligations_of(kind, spec):
        if isinstance(stated, Probe):
            stated.start_a_run()
        reach_covers(stated, clocks)
        reached += len(stated.covers)
    return reached if covers else claims


def obligations_of(kind: str, spec: Any) -> Iterator[Obligation]:
    """Builds the statements that make up a proof. The first is the one that ``kind`` names."""
    if isinstance(spec, StageSpec):
        yield Obligation(claim_stage(spec), by_induction, _clocks_to_cover(2 * spec.span))
        return
    if spec.dma and kind not in (*PARTS, "wiring"):
        raise BadValue(f"there is no {kind!r} proof for {specs.describe(spec)}; prove its parts")
    clocks = _clocks_to_cover(latency(spec)[1] + spec.usual_beats)
    if kind in PARTS:
        yield _running(_part(kind, spec), clocks)
        return
    if kind == "wiring":
        yield _running(claim_wiring(spec), clocks)
        if spec.dma:
            return
    elif kind != "stalls":
        main = _of_a_core(kind, spec, clocks)
        yield main
        if is_in_two_halves(kind, spec):
            yield _running(search.claim_search(spec), clocks)
        is_stalled = isinstance(main.stated, Probe) and spec.architecture != "burst"
        if is_stalled and not spec.always_ready and not is_in_two_halves(kind, spec):
            return
    yield Obligation(
        stalls.claim_stalls_repeat(spec), partial(within, clocks=stalls.CLOCKS), stalls.CLOCKS
    )


def is_in_two_halves(kind: str, spec: Any) -> bool:
    """Returns whether a proof covers a decoder's transform first, and then its search."""
    return kind == "values" and isinstance(spec, specs.DecoderSpec)


def _part(kind: str, spec: Any) -> Running:
    claim, spec_type, option, _ = PARTS[kind]
    if not isinstance(spec, spec_type) or option not in (None, *spec.changed()):
        needs = spec_type.__name__ + (f" with {option}" if option else "")
        raise BadValue(f"a {kind!r} proof needs a {needs}, not {specs.describe(spec)}")
    return claim(spec)


def _running(stated: Running, clocks: int) -> Obligation:
    if stated.clocks:
        return Obligation(stated, partial(within, clocks=stated.clocks), stated.clocks + 2)
    return Obligation(stated, for_ever, clocks)


def _of_a_core(kind: str, spec: Any, clocks: int) -> Obligation:
    if kind == "handshake":
        claim_handshake(running := RunningCore(spec))
        return _running(running, clocks)
    if claim := _OTHER_CORES.get((kind, specs.kind_of(spec))):
        return _running(claim(spec), clocks)
    if kind == "values" and _needs_every_state(spec):
        return _running(values.claim_any_frame(spec), clocks)
    if not _is_plain(kind, spec):
        raise BadValue(f"there is no {kind!r} proof for {specs.describe(spec)}; prove its parts")

    if is_in_two_halves(kind, spec) and spec.beats == 1:
        return _running(claim_one_beat_decoder(spec), clocks)
    probe = Probe(core_for(replace(spec, always_ready=False)))
    if kind == "whole":
        return Obligation(probe, partial(within, clocks=claim_first_frame(probe)), clocks)
    if spec.architecture == "burst":
        claim_burst(probe)
        depth = _BURST_DEPTH * (1 + (spec.ram_style == "spram"))
        return Obligation(probe, partial(by_induction, depth=depth), clocks)
    (claim_direct if spec.architecture == "direct" or spec.beats == 1 else claim_buffered)(probe)
    return Obligation(probe, by_induction, clocks)


def _needs_every_state(spec: Any) -> bool:
    """Returns whether a transform has no invariants written for it, so that BDDs must prove it."""
    if not isinstance(spec, specs.FHTSpec) or spec.changed().keys() & _CHANGE_THE_VALUES - {
        "order"
    }:
        return False
    if spec.order != "natural":
        return spec.architecture == "burst"
    return spec.stages.skips_stages or (spec.hard and spec.size <= _MOST_HARD_CHIPS)


def _is_plain(kind: str, spec: Any) -> bool:
    """Returns whether ``spec`` is a plain transform or decoder that this kind of proof supports.

    A core is plain if the matrix alone determines its results.
    """
    if not isinstance(spec, specs.FHTSpec | specs.DecoderSpec):
        return False
    if spec.changed().keys() & _CHANGE_THE_VALUES:
        return False
    if kind == "whole":
        return True
    if isinstance(spec, specs.FHTSpec):
        return not spec.hard
    return spec.architecture == "buffered" or (spec.beats == 1 and spec.architecture == "direct")


def _clocks_to_cover(frame: int) -> int:
    """Returns enough clocks for a few frames, when random gaps and stalls cut the rate to 1/4."""
    return 12 * frame + 200
