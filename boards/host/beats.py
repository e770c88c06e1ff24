"""Packs beats into request packets, sends them through a board's core, and unpacks the replies."""

from functools import cache
from itertools import pairwise

import numpy as np
from amaranth.lib import data

from fhtcore.boards.host.link import Link, Lost, NoAnswer, Request
from fhtcore.boards.protocol import Command, Design, Kind, OneCore
from fhtcore.model import Fields, latency
from fhtcore.model.framing import beat_count, last_flags
from fhtcore.model.results import work
from fhtcore.rtl import core_for
from fhtcore.rtl.axis import Slot, beat_bytes, slots
from fhtcore.sim.engines import Progress
from fhtcore.sim.packing import as_beats, pack, unpack
from fhtcore.specs import DecoderSpec, Spec

_JOB_ATTEMPTS = 16
# If a core's `ready` is low for more clocks than this, a long request would overrun the board's
# buffer.
_LONGEST_WAIT = 16


@cache
def layouts(spec: Spec) -> tuple[list[Slot], list[Slot]]:
    """Returns the layouts of the input and output beats in protocol 1, which sends ``tdata``."""
    core = core_for(spec)
    takes, gives = (slots(port.payload.shape()) for port in (core.i, core.o))
    return takes, [slot for slot in gives if slot.port == "tdata"]


@cache
def packed_layouts(spec: Spec) -> tuple[list[Slot], list[Slot]]:
    """Returns the layouts of the beats in protocol 2, which packs all fields with no padding."""

    def packed(layout: data.StructLayout) -> list[Slot]:
        return [
            slot._replace(port="tdata", offset=layout[slot.field].offset, stride=slot.shape.width)
            for slot in slots(layout)
        ]

    core = core_for(spec)
    return packed(core.i.payload.shape()), packed(core.o.payload.shape())


def from_bytes(raw: bytes | np.ndarray, layout: list[Slot]) -> Fields:
    return unpack({"tdata": np.frombuffer(raw, np.uint8).reshape(-1, beat_bytes(layout))}, layout)


def exchange(
    link: Link, design: Design | OneCore, core: Spec, beats: Fields, progress: Progress
) -> Fields:
    """Sends ``beats`` through one of the design's cores, and returns the output beats."""
    if isinstance(design, OneCore):
        return exchange_beats(link, design, beats, progress)
    decoder = isinstance(core, DecoderSpec)
    found = exchange_frames(link, design, beats["data"], decoder=decoder, progress=progress)
    return found if decoder else found | {"last": last_flags(beat_count(found), core.usual_beats)}


def exchange_frames(
    link: Link, design: Design, frames: np.ndarray, *, decoder: bool, progress: Progress | None
) -> Fields:
    """Sends frames of the board's own size and width through one of its cores, by protocol 1."""
    spec = design.spec(decoder=decoder)
    takes, gives = layouts(spec)
    bodies = pack(as_beats(frames, takes), takes)["tdata"].reshape(
        -1, spec.beats * beat_bytes(takes)
    )
    reply_bytes = beat_bytes(gives) * (1 if decoder else spec.beats)
    kind, clocks = Kind.FRAME | Kind.DECODER * decoder, latency(spec)[1]
    requests = [Request(kind, body.tobytes(), reply_bytes, clocks) for body in bodies]
    return from_bytes(b"".join(link.exchange(requests, progress)), gives)


def exchange_beats(
    link: Link, design: OneCore, beats: Fields, progress: Progress | None = None
) -> Fields:
    """Resets the board's core, sends ``beats`` by protocol 2, and returns the output beats."""
    takes, gives = packed_layouts(design.spec)
    jobs = _jobs(design, as_beats(beats, takes))
    if all(len(job) == 1 for job in jobs):
        return from_bytes(b"".join(link.exchange([job[0] for job in jobs], progress)), gives)
    replies = []
    for done, job in enumerate(jobs, 1):
        replies += _in_order(link, job)
        if progress:
            progress(done / len(jobs))
    return from_bytes(b"".join(replies), gives)


def _jobs(design: OneCore, beats: Fields) -> list[list[Request]]:
    """Divides the beats into jobs. Each job starts with a reset, so it can be repeated alone.

    The board accepts no input while results are waiting, so a request ends at each beat that
    triggers results. The model is asked only which beats those are, not what the results will be.
    """
    spec, (takes, gives) = design.spec, packed_layouts(design.spec)
    rows, plan = pack(beats, takes)["tdata"], work(spec, beats)
    ends_job = plan.sets_off > 0
    ends_request = ends_job | (plan.busy > _LONGEST_WAIT)
    ends_request[1:] |= (ends_request & ~ends_job)[:-1]
    # A request's count of beats can overflow only through the extra beats of a frame that is too
    # long.
    most, places = 256**design.count_bytes - 1, np.arange(1, len(rows) + 1)
    ends_request |= (places - np.maximum.accumulate(places * ends_request)) % most == 0
    if spec.has_memory_across_frames:
        ends_job[:] = False
    elif "last" in beats:
        ends_job &= beats["last"] == 1
    jobs: list[list[Request]] = []
    for start, end in pairwise([0, *(np.flatnonzero(ends_request) + 1).tolist()]):
        if is_new := start == 0 or ends_job[start - 1]:
            jobs.append([])
        wanted = int(plan.sets_off[end - 1])
        given_count, wanted_count = (
            n.to_bytes(design.count_bytes, "little") for n in (end - start, wanted)
        )
        body = given_count + rows[start:end].tobytes() + wanted_count
        kind = Command.RESET_AND_EXCHANGE if is_new else Command.EXCHANGE
        clocks = latency(spec)[1] + int(plan.busy[end - 1]) + 16 * (end - start + wanted)
        jobs[-1].append(Request(kind, body, wanted * beat_bytes(gives), clocks))
    return jobs


def _in_order(link: Link, job: list[Request]) -> list[bytes]:
    for _ in range(_JOB_ATTEMPTS):
        try:
            return link.exchange(job, repeats=False)
        except Lost as lost:
            reason = str(lost)
            link.identify()  # The reply shows that the board has finished with the failed attempt.
    raise NoAnswer(reason)
