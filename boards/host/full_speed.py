"""Plans a board's full-speed test runs, and predicts their reports from the model."""

from functools import reduce
from operator import xor

import numpy as np

from fhtcore.boards import protocol
from fhtcore.boards.host.beats import from_bytes, layouts, packed_layouts
from fhtcore.boards.protocol import Command, Design, Kind, OneCore, RunPlan
from fhtcore.checks import check_integer
from fhtcore.model import latency, predict
from fhtcore.rtl.axis import beat_bytes
from fhtcore.sim.packing import pack, unpack
from fhtcore.specs import EncoderSpec, Spec

_SELF_TEST_BEATS = 1024


def sequence(start: np.ndarray, taps: tuple[int, int], length: int) -> np.ndarray:
    """Extends the bits ``start`` to ``length``. Each new bit is the XOR of two earlier bits.

    ``taps`` says how far back those two bits are.
    """
    far, near = taps
    bits = np.zeros(max(length, len(start)), np.uint8)
    bits[: len(start)], known = start, len(start)
    while known < length:
        # The sequence also obeys the squared polynomial, whose taps are twice as far back, so each
        # round can make twice as many bits.
        if known - len(start) >= 2 * far:
            far, near = 2 * far, 2 * near
        end = min(known + near, length)
        bits[known:end] = bits[known - far : end - far] ^ bits[known - near : end - near]
        known = end
    return bits[:length]


def plan_run(design: Design, *, decoder: bool, pauses: bool, frames: int, seed: int) -> RunPlan:
    """Returns a protocol 1 run's request, and the signature and clock count that it must report."""
    check_integer("frames", frames, 1, protocol.MOST_RUN_FRAMES)
    spec = design.spec(decoder=decoder)
    takes, gives = layouts(spec)
    start, stream = _data(beat_bytes(takes), frames * spec.beats, seed)
    tdata = stream[len(start) - beat_bytes(takes) :].reshape(-1, beat_bytes(takes))
    # A core reads only the low bits of each lane's bytes.
    low = 0 if spec.hard else -(2 ** (spec.width - 1))
    samples = (unpack({"tdata": tdata}, takes)["data"] - low) % 2**spec.width + low

    gaps, stalls = _pause_patterns() if pauses else (0.0, 0.0)
    run = predict(spec, {"data": samples}, gaps=gaps, stalls=stalls)
    clocks = int(np.flatnonzero(run.o_valid & run.o_ready)[-1] + 1) % 2**protocol.CLOCK_COUNT_BITS
    report = _signature(pack(run.outputs, gives)["tdata"]) | clocks << 32
    kind = Kind.RUN | Kind.DECODER * decoder | Kind.PAUSES * pauses
    body = frames.to_bytes(2, "little") + start.tobytes()
    return RunPlan(int(kind), body, report.to_bytes(protocol.REPORT_BYTES, "little"))


def plan_timed_run(design: OneCore, *, pauses: bool, clocks: int, seed: int) -> RunPlan:
    """Returns the request and the expected signature of a protocol 2 run of ``clocks`` clocks."""
    spec, (takes, gives) = design.spec, packed_layouts(design.spec)
    check_integer("clocks", clocks, 32, protocol.MOST_RUN_CLOCKS)
    size, count = (
        beat_bytes(takes),
        clocks // (spec.beats if isinstance(spec, EncoderSpec) else 1) + 2,
    )
    start, stream = _data(size, count, seed)
    beats = from_bytes(stream[len(start) - size :], takes)
    if "last" in beats:
        beats["last"][1:] &= (~stream[::size][: count - 1] & 2**design.tlast_bits - 1) == 0

    # The timer must hold 22 zeros when the run ends, so its sequence is computed backwards from
    # there.
    far, near = protocol.TIMER_TAPS
    length = clocks - protocol.CLOCKS_AFTER_TIMER + 8 * protocol.TIMER_BYTES
    timer = sequence(np.arange(far) == far - 1, (far, far - near), length)[::-1]
    gaps, stalls = _pauses(timer, clocks) if pauses else (0.0, 0.0)
    run = predict(spec, beats, gaps=gaps, stalls=stalls, clocks=clocks)

    moves = np.flatnonzero(run.o_valid & run.o_ready)
    bits = np.unpackbits(pack(run.outputs, gives)["tdata"][: len(moves)], axis=1, bitorder="little")
    marked = np.packbits(np.pad(bits, [(0, 0), (1, 0)], constant_values=1), 1, bitorder="little")
    each_clock = np.zeros((clocks, marked.shape[1]), np.uint8)
    each_clock[moves] = marked
    body = (
        np.packbits(timer[: 8 * protocol.TIMER_BYTES], bitorder="little").tobytes()
        + start.tobytes()
    )
    kind = Command.RUN_WITH_PAUSES if pauses else Command.RUN
    return RunPlan(int(kind), body, _signature(each_clock).to_bytes(4, "little"))


def run_clocks(spec: Spec, beats: int) -> int:
    """Returns a run length for about ``beats`` input beats, and at least one whole output frame.

    The length allows for pauses.
    """
    return min(
        max(beats, 4 * spec.usual_beats + 3 * latency(spec)[1] // 2), protocol.MOST_RUN_CLOCKS
    )


def self_test(design: Design | OneCore) -> RunPlan:
    if isinstance(design, OneCore):
        return plan_timed_run(
            design, pauses=True, clocks=run_clocks(design.spec, 4 * _SELF_TEST_BEATS), seed=0
        )
    frames = max(2, _SELF_TEST_BEATS * design.lanes // design.size)
    return plan_run(design, decoder=True, pauses=True, frames=frames, seed=0)


def _data(size: int, beats: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Returns a run's seed, and the generator's bytes, which start with that seed.

    The first beat is the last ``size`` bytes of the seed.
    """
    start = np.random.default_rng(seed).integers(1, 256, protocol.seed_bytes(size), np.uint8)
    length = 8 * (len(start) + (beats - 1) * size)
    bits = sequence(np.unpackbits(start, bitorder="little"), protocol.DATA_TAPS, length)
    return start, np.packbits(bits, bitorder="little")


def _pause_patterns() -> tuple[np.ndarray, np.ndarray]:
    bits = protocol.PAUSE_TAPS[0]
    start = protocol.PAUSE_SEED >> np.arange(bits) & 1
    return _pauses(sequence(start, protocol.PAUSE_TAPS, 2**bits - 1 + bits), 2**bits - 1)


def _pauses(stream: np.ndarray, clocks: int) -> tuple[np.ndarray, np.ndarray]:
    gaps, stalls = (
        stream[a : a + clocks] & stream[b : b + clocks]
        for a, b in (protocol.GAP_BITS, protocol.STALL_BITS)
    )
    return gaps, stalls


def _signature(beats: np.ndarray) -> int:
    words = np.pad(beats, [(0, 0), (0, -beats.shape[1] % 4)]).view("<u4")
    signature = 0
    for word in reduce(xor, words.T).tolist():
        signature = signature >> 1 ^ protocol.SIGNATURE_POLYNOMIAL * (signature & 1) ^ word
    return signature
