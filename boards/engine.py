"""A board, real or virtual, as an engine."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np

from fhtcore.model import Fields, decide, envelope, natural_index
from fhtcore.model.framing import beat_count, checked_beats, last_flags
from fhtcore.model.numbers import as_levels
from fhtcore.sim.engines import Engine, Progress, joined, slices
from fhtcore.specs import (
    DecoderSpec,
    FHTSpec,
    MLSSpec,
    NoncoherentSpec,
    RotateSpec,
    ShortBlockSpec,
    Spec,
    TransformSpec,
    as_flags,
    kind_of,
)
from fhtcore.specs.catalogue import ABOUT_THE_CHIP
from fhtcore.tools import log

from .catalogue import BOARDS, Board
from .flow import choose_clock, choose_core
from .host.beats import exchange_beats, exchange_frames
from .host.link import Link, LinkError, NoAnswer
from .protocol import Design, OneCore, Status
from .virtual.board import virtual_board

# A job with one of these needs exactly its own core on the board.
_EXACT_OPTIONS = {"framed", "packet", "variable_size", "soft_output", "tag_bits"}


def find_link(port: str) -> Link:
    """Opens ``port`` at the baud rate at which a board answers."""
    errors = []
    for baud in dict.fromkeys(board.baud for board in BOARDS.values()):
        link = Link(port, baud)
        try:
            link.identify()
            return link
        except BaseException as error:
            link.close()
            if not isinstance(error, NoAnswer):
                raise
            errors.append(error)
    raise errors[0]


class BoardEngine(Engine):
    """Runs jobs on a board, whose cores are fixed.

    Shorter frames are padded, and wider samples go through a transform in slices. Small steps
    that the board has no core for, such as envelopes, run on the host. ``connect`` gets the
    first job's core.
    """

    is_model = False
    has_fixed_cores = True

    def __init__(self, connect: Callable[[Spec, ExitStack], Link]) -> None:
        self._connect, self._resources = connect, ExitStack()
        self._link: Link | None = None
        self._design: Design | OneCore = Design()
        self._is_fixed = True  # False where the board is yet to be built for its first job.
        self._noted: set[str] = set()

    @classmethod
    def on_port(cls, port: str) -> "BoardEngine":
        return cls(lambda spec, resources: resources.enter_context(find_link(port)))

    @classmethod
    def virtual(cls, board: Board, bitstream: Path | None = None) -> "BoardEngine":
        def connect(spec: Spec, resources: ExitStack) -> Link:
            wish = _wish(spec)
            if isinstance(wish, Design) and not board.takes_the_pair:
                options = spec.changed()
                options["width"] = max(wish.width, board.default.width)
                wish = type(spec)(**options)
            if bitstream:
                design: Path | Design | OneCore = bitstream
            elif isinstance(wish, Design):  # The usual design serves most jobs, and is built once.
                usual = board.default
                design = replace(
                    wish, size=max(wish.size, usual.size), width=max(wish.width, usual.width)
                )
            else:
                design = choose_clock(board, choose_core(board, kind_of(wish), **wish.changed()))
            simulated = resources.enter_context(virtual_board(board, design))
            return resources.enter_context(simulated.connect(board.baud))

        engine = cls(connect)
        engine._is_fixed = bitstream is not None
        return engine

    def close(self) -> None:
        self._resources.close()

    def run(self, spec: Spec, beats: Fields) -> Fields:
        beats = checked_beats(spec, beats)
        is_small = not isinstance(spec, TransformSpec | ShortBlockSpec | MLSSpec | RotateSpec)
        if self._is_fixed or not is_small:
            self._open(spec)
        held = {type(each): each for each in self._held()} if self._link else {}
        report, same = self._reporter(beats), held.get(type(spec))
        if isinstance(self._design, OneCore) and spec in (same, self._design.spec):
            return self._exchange(spec, beats, report)
        if is_small:
            self._note(f"the board has no such {kind_of(spec)}, so that step runs on the host")
            return super().run(spec, beats)
        if isinstance(spec, TransformSpec) and not spec.changed().keys() & _EXACT_OPTIONS:
            if isinstance(same, DecoderSpec | NoncoherentSpec):
                return self._decode(spec, same, beats, report)
            if isinstance(transform := held.get(FHTSpec), FHTSpec):
                return self._by_transform(spec, transform, beats, report)
        if isinstance(spec, ShortBlockSpec) and isinstance(same, ShortBlockSpec):
            is_as_large = same.width >= max(spec.width, 2) and same.length >= spec.length
            if is_as_large and (same.detect or not spec.detect):
                data = as_levels(beats["data"], spec.width)
                return self._exchange(same, beats | {"data": data}, report)
        if isinstance(spec, MLSSpec) and isinstance(same, MLSSpec):
            if (same.order, same.feedback, same.state) == (spec.order, spec.feedback, spec.state):
                parts = slices(beats["data"], same.width)
                found = self._exchange(same, {"data": np.concatenate(parts)}, report)
                return {"data": joined(np.split(found["data"], len(parts)), same.width)}
        raise self._wrong_bitstream(spec)

    def _open(self, spec: Spec) -> None:
        if self._link is None:
            link = self._connect(spec, self._resources)
            self._design, status = link.identify()
            if not status & Status.SELF_TEST_PASSED:
                raise LinkError(f"the board on {link.port} failed its self-test; run fhtcore hil")
            self._link = link

    def _held(self) -> list[Spec]:
        if isinstance(self._design, OneCore):
            # Neither the chip nor its memories change a core's values.
            held = self._design.spec
            options = {
                name: value for name, value in held.changed().items() if name not in ABOUT_THE_CHIP
            }
            return [type(held)(**options)]
        return [self._design.spec(decoder=decoder) for decoder in (False, True)]

    def _wrong_bitstream(self, spec: Spec) -> LinkError:
        return LinkError(
            f"wrong bitstream: the board has {self._design}; make one with: "
            f"fhtcore build {' '.join(as_flags(spec))}"
        )

    def _exchange(self, held: Spec, beats: Fields, report: Progress) -> Fields:
        assert self._link is not None
        if held.tag_bits and "tag" not in beats:
            beats = beats | {"tag": np.zeros(beat_count(beats), np.int64)}
        if isinstance(self._design, OneCore):
            return exchange_beats(self._link, self._design, beats, report)
        decoder = isinstance(held, DecoderSpec)
        return exchange_frames(
            self._link, self._design, beats["data"], decoder=decoder, progress=report
        )

    def _send(self, held: TransformSpec, channels: Fields, report: Progress) -> Fields:
        """Whole frames, with whatever side channels the held core needs."""
        beats: Fields = {name: frames.reshape(-1, held.lanes) for name, frames in channels.items()}
        count = beat_count(beats)
        if held.framed:
            beats["last"] = last_flags(count, held.beats)
        if held.variable_size:
            beats["log2_size"] = np.zeros(count, np.int64)
        return self._exchange(held, beats, report)

    def _fitted(self, spec: TransformSpec, held: TransformSpec, values: np.ndarray) -> np.ndarray:
        """Frames in the held core's form. Padding with zeros repeats the coefficients."""
        frames = values.reshape(-1, spec.size)
        is_rigid = held.hard or held.blocks > 1
        if spec.size > held.size or (is_rigid and spec.size != held.size) or held.hard > spec.hard:
            raise self._wrong_bitstream(spec)
        frames = 1 - 2 * frames if spec.hard and not held.hard else frames
        return np.pad(frames, [(0, 0), (0, held.size - spec.size)])

    def _decode(
        self, spec: TransformSpec, held: TransformSpec, beats: Fields, report: Progress
    ) -> Fields:
        if spec.width > held.width or spec.biorthogonal != held.biorthogonal:
            raise self._wrong_bitstream(spec)
        channels = {name: self._fitted(spec, held, values) for name, values in beats.items()}
        found = self._send(held, channels, report)
        # Of the repeated coefficients, the first wins.
        negative, row = np.divmod(found["symbol"], held.size)
        return {"symbol": row + negative * spec.size, "score": found["score"]}

    def _by_transform(
        self, spec: TransformSpec, held: FHTSpec, beats: Fields, report: Progress
    ) -> Fields:
        wanted = spec if isinstance(spec, FHTSpec) else FHTSpec()
        rounding = wanted.dropped_bits or held.dropped_bits
        if rounding or (wanted.signs, wanted.matrix) != (held.signs, held.matrix):
            raise self._wrong_bitstream(spec)
        frames = np.concatenate([self._fitted(spec, held, values) for values in beats.values()])
        parts = [frames] if held.hard else slices(frames, held.width)
        found = self._send(held, {"data": np.concatenate(parts)}, report)["data"]
        values = joined(np.split(found.reshape(-1, held.size), len(parts)), held.width)
        if held.order != "natural":
            values = values[:, np.argsort(natural_index(held.size, held.order))]
        values = values[:, : spec.size]
        if isinstance(spec, FHTSpec):
            if spec.order != "natural":
                values = values[:, natural_index(spec.size, spec.order)]
            last = last_flags(values.size // spec.lanes, spec.beats)
            return {"data": values.reshape(-1, spec.lanes), "last": last}
        self._note("the board transforms the chips, and the host finds the peaks")
        if isinstance(spec, NoncoherentSpec):
            values = envelope(*np.split(values, 2))
        symbols, scores = decide(values, spec.biorthogonal)
        return {"symbol": symbols, "score": scores}

    def _note(self, text: str) -> None:
        if text not in self._noted:
            self._noted.add(text)
            log.info(text)


def _wish(spec: Spec) -> Design | Spec:
    """The pair of plain cores where that serves, or else the job's own core."""
    if not isinstance(spec, TransformSpec) or spec.changed().keys() - asdict(Design()).keys():
        return spec
    # A transform's samples can go through a narrow core in slices.
    width = spec.width if isinstance(spec, DecoderSpec) else 2
    return Design(spec.size, width, spec.lanes, spec.biorthogonal)
