"""An engine that runs jobs on a real or a virtual board."""

from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import numpy as np

from fhtcore.boards.catalogue import BOARDS, Board, check_board
from fhtcore.boards.flow.bitstream import choose_for_job
from fhtcore.boards.host.beats import exchange
from fhtcore.boards.host.link import Link, LinkError, NoAnswer
from fhtcore.boards.jobs import Held, adapter_for
from fhtcore.boards.protocol import Design, OneCore, Status
from fhtcore.boards.serial_link import as_built, check_baud, with_link
from fhtcore.boards.virtual.board import virtual_board
from fhtcore.model import Fields
from fhtcore.model.framing import beat_count, checked_beats
from fhtcore.sim.engines import Engine, Progress
from fhtcore.specs import (
    Spec,
    as_flags,
    kind_of,
)
from fhtcore.specs.catalogue import ABOUT_THE_CHIP
from fhtcore.tools import log


def find_link(port: str, baud: int | None = None) -> Link:
    """Opens ``port`` at ``baud``, or else at the first of the boards' usual rates that works."""
    errors = []
    for rate in [baud] if baud else dict.fromkeys(board.baud for board in BOARDS.values()):
        link = Link(port, rate)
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
    """Runs jobs on a board, and adapts each job to the fixed cores in the board's bitstream.

    Shorter frames are padded, and wider samples go through a transform in slices. Small steps that
    the board has no core for, such as envelopes, run on the host. ``connect`` opens the link, and
    is called with the spec of the first job's core.
    """

    is_model = False
    has_fixed_cores = True

    def __init__(self, connect: Callable[[Spec, ExitStack], Link]) -> None:
        self._connect, self._resources = connect, ExitStack()
        self._link: Link | None = None
        self._design: Design | OneCore = Design()
        self._is_fixed = True  # This is False if the bitstream will be built to suit the first job.
        self._noted: set[str] = set()

    @classmethod
    def on_port(cls, port: str, baud: int | None = None) -> "BoardEngine":
        rate = None if baud is None else check_baud(baud)
        return cls(lambda spec, resources: resources.enter_context(find_link(port, rate)))

    @classmethod
    def virtual(
        cls, board: Board, bitstream: Path | str | None = None, baud: int | None = None
    ) -> "BoardEngine":
        check_board(board)
        board = with_link(as_built(board, Path(bitstream)) if bitstream else board, baud)

        def connect(spec: Spec, resources: ExitStack) -> Link:
            design = Path(bitstream) if bitstream else choose_for_job(board, spec)
            simulated = resources.enter_context(virtual_board(board, design))
            return resources.enter_context(simulated.connect(board.baud))

        engine = cls(connect)
        engine._is_fixed = bitstream is not None
        return engine

    def close(self) -> None:
        self._resources.close()

    def run(self, spec: Spec, beats: Fields) -> Fields:
        beats, adapted = checked_beats(spec, beats), adapter_for(spec)
        if self._is_fixed or adapted:
            self._open(spec)
        cores = self._design.cores if self._link else []
        send = partial(self._exchange, self._reporter(beats))
        held = Held({type(core): _on_any_chip(core) for core in cores}, send, self._note)
        if spec in (*cores, *held.cores.values()):
            return send(spec, beats)
        if adapted is None:
            self._note(f"the board has no such {kind_of(spec)}, so that step runs on the host")
            return super().run(spec, beats)
        if found := adapted(spec, beats, held):
            return found
        raise LinkError(
            f"wrong bitstream: the board has {self._design}; make one with: "
            f"fhtcore build {' '.join(as_flags(spec))}"
        )

    def _open(self, spec: Spec) -> None:
        if self._link is None:
            link = self._connect(spec, self._resources)
            self._design, status = link.identify()
            if not status & Status.SELF_TEST_PASSED:
                raise LinkError(f"the board on {link.port} failed its self-test; run fhtcore hil")
            self._link = link

    def _exchange(self, report: Progress, core: Spec, beats: Fields) -> Fields:
        assert self._link is not None
        if core.tag_bits and "tag" not in beats:
            beats = beats | {"tag": np.zeros(beat_count(beats), np.int64)}
        return exchange(self._link, self._design, core, beats, report)

    def _note(self, text: str) -> None:
        if text not in self._noted:
            self._noted.add(text)
            log.info(text)


def _on_any_chip(core: Spec) -> Spec:
    """Returns the spec without its options for the FPGA and its RAMs, which change no result."""
    options = {name: value for name, value in core.changed().items() if name not in ABOUT_THE_CHIP}
    return type(core)(**options)
