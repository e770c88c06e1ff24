"""Hardware in the loop: compares a board with the model."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from fhtcore.boards.host.beats import exchange_beats, exchange_frames, layouts
from fhtcore.boards.host.full_speed import plan_run, plan_timed_run, run_clocks
from fhtcore.boards.host.link import Link, Request
from fhtcore.boards.protocol import MOST_RUN_FRAMES, Design, OneCore, Status
from fhtcore.checks import check_integer
from fhtcore.errors import Failure
from fhtcore.model import Fields, latency, results
from fhtcore.model.framing import last_flags
from fhtcore.rtl import core_for
from fhtcore.rtl.axis import AxiStream
from fhtcore.sim.packing import value_range
from fhtcore.sim.stimulus import corner_frames, random_beats
from fhtcore.specs import EncoderSpec, SampleSpec

_BATCH_FRAMES = 256
_LONG_FRAME = 1024
# This callback receives the name of a stage of the test, and the share of it that is done.
StageProgress = Callable[[str, float], None]


class Disagreement(Failure):
    """The board and the model differ. ``frame`` is the input, if a single frame shows the fault."""

    def __init__(
        self,
        message: str,
        design: Design | OneCore,
        frame: np.ndarray | None = None,
        decoder: bool = False,
    ) -> None:
        super().__init__(message)
        self.design, self.frame, self.decoder = design, frame, decoder


class Verdict(NamedTuple):
    design: Design | OneCore
    corner_frames: int
    random_frames: int
    full_speed_frames: int | None  # This is None for protocol 2, which counts only clocks.
    full_speed_clocks: int
    retries: int


def compare_board(
    link: Link,
    frames: int,
    run_beats: int,
    seed: int = 0,
    progress: StageProgress = lambda stage, share: None,
) -> Verdict:
    """Compares a board with the model, and raises ``Disagreement`` if they differ.

    Corner cases and ``frames`` random frames go through the board's cores. Each core then runs at
    full speed for about ``run_beats`` beats, with and without pauses.
    """
    check_integer("frames", frames, 1)
    design = link.identify().design
    if isinstance(design, OneCore):
        verdict = _compare_core(link, design, frames, run_beats, seed, progress)
    else:
        verdict = _compare_pair(link, design, frames, run_beats, seed, progress)
    if not link.identify().status & Status.SELF_TEST_PASSED:
        raise Disagreement("the board failed its self-test at power-up", design)
    return verdict._replace(retries=link.retries)


def _compare_core(
    link: Link, design: OneCore, frames: int, run_beats: int, seed: int, progress: StageProgress
) -> Verdict:
    spec, random = design.spec, np.random.default_rng(seed)
    top = AxiStream(core_for(spec))
    length = 1 if isinstance(spec, EncoderSpec) else spec.usual_beats
    corners = 0
    if isinstance(spec, SampleSpec):
        # The full-scale rows come last in the list. They matter most, so they are kept if there is
        # time for only a few frames.
        chosen = corner_frames(spec)[-frames:] if length > _LONG_FRAME else corner_frames(spec)
        corners, beats = len(chosen), random_beats(top, len(chosen) * length, random)
        beats |= {slot.field: chosen.reshape(-1, spec.lanes) for slot in top.takes if slot.is_array}
        if "last" in beats:
            beats["last"] = last_flags(corners * length, length)
        _compare_beats(link, design, beats, lambda share: progress("corner cases", share))
    for count, report in _batches(frames, max(1, _BATCH_FRAMES * 64 // length), progress):
        _compare_beats(link, design, random_beats(top, count * length, random), report)

    clocks = run_clocks(spec, run_beats)
    for pauses in (False, True):
        progress("full speed", pauses / 2)
        plan = plan_timed_run(design, pauses=pauses, clocks=clocks, seed=seed + pauses)
        (found,) = link.exchange([Request(plan.kind, plan.body, len(plan.report), clocks)])
        if found != plan.report:
            raise Disagreement(
                f"at {design.clock_mhz:g} MHz {'with' if pauses else 'without'} pauses, the core "
                f"gave the signature {found[::-1].hex()}, and the model {plan.report[::-1].hex()}",
                design,
            )
    progress("full speed", 1.0)
    return Verdict(design, corners, frames, None, 2 * clocks, link.retries)


def _compare_beats(
    link: Link, design: OneCore, beats: Fields, progress: Callable[[float], None]
) -> None:
    spec = design.spec
    expected = results(spec, beats)
    for field, found in exchange_beats(link, design, beats, progress).items():
        wrong = np.argwhere(found != expected[field])
        if len(wrong):
            place = tuple(wrong[0])
            message = (
                f"{field} of output beat {place[0]} is {found[place]} on the board, and "
                f"{expected[field][place]} in the model"
            )
            if list(beats) != ["data"] or not isinstance(spec, SampleSpec):
                raise Disagreement(message, design)
            frames, is_decoder = beats["data"].reshape(-1, spec.size), "symbol" in expected
            frame = frames[place[0] * len(frames) // len(found)]
            raise Disagreement(message, design, frame, is_decoder)


def _batches(
    frames: int, most: int, progress: StageProgress
) -> Iterator[tuple[int, Callable[[float], None]]]:
    """Yields each batch's number of random frames, and a callback that reports its progress."""
    for done in range(0, frames, most):
        count = min(most, frames - done)

        def report(share: float, done: int = done, count: int = count) -> None:
            progress("random frames", (done + share * count) / frames)

        yield count, report


def _compare_pair(
    link: Link, design: Design, frames: int, run_beats: int, seed: int, progress: StageProgress
) -> Verdict:
    spec = design.spec(decoder=False)
    corners = corner_frames(spec)
    _compare_frames(link, design, corners, lambda share: progress("corner cases", share))

    random, limits = np.random.default_rng(seed), value_range(layouts(spec)[0][0])
    for count, report in _batches(frames, _BATCH_FRAMES, progress):
        batch = random.integers(*limits, (count, design.size), endpoint=True)
        _compare_frames(link, design, batch, report)

    run_frames, clocks = min(max(2, run_beats // spec.beats), MOST_RUN_FRAMES), 0
    runs = [(decoder, pauses) for decoder in (False, True) for pauses in (False, True)]
    for number, (decoder, pauses) in enumerate(runs):
        progress("full speed", number / len(runs))
        clocks += _compare_run(link, design, decoder, pauses, run_frames, seed + number)
    progress("full speed", 1.0)
    return Verdict(design, len(corners), frames, len(runs) * run_frames, clocks, link.retries)


def _compare_frames(
    link: Link, design: Design, frames: np.ndarray, progress: Callable[[float], None]
) -> None:
    for decoder in (False, True):

        def report(share: float, before: bool = decoder) -> None:
            progress((before + share) / 2)

        found = exchange_frames(link, design, frames, decoder=decoder, progress=report)
        expected = results(design.spec(decoder=decoder), {"data": frames.reshape(-1, design.lanes)})
        for field, values in found.items():
            got, want = (side.reshape(len(frames), -1) for side in (values, expected[field]))
            for frame, index in np.argwhere(got != want)[:1]:
                what = f"the decoder's {field}" if decoder else f"coefficient {index}"
                board, model = got[frame, index], want[frame, index]
                message = f"{what} is {board} on the board, and {model} in the model"
                raise Disagreement(message, design, frames[frame], decoder)


def _compare_run(
    link: Link, design: Design, decoder: bool, pauses: bool, frames: int, seed: int
) -> int:
    plan = plan_run(design, decoder=decoder, pauses=pauses, frames=frames, seed=seed)
    spec = design.spec(decoder=decoder)
    longest = 3 * (frames * spec.beats + latency(spec)[1])
    (report,) = link.exchange([Request(plan.kind, plan.body, len(plan.report), longest // 2)])

    def clocks(of: bytes) -> int:
        return int.from_bytes(of[4:], "little")

    if report != plan.report:
        found, wanted = (f"{r[3::-1].hex()} in {clocks(r)} clocks" for r in (report, plan.report))
        raise Disagreement(
            f"at full speed {'with' if pauses else 'without'} pauses (seed {seed}), the "
            f"{'decoder' if decoder else 'transform'} gave the signature {found}, "
            f"and the model {wanted}",
            design,
        )
    return clocks(report)
