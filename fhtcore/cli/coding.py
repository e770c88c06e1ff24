"""fhtcore decode and fhtcore encode."""

from argparse import Namespace
from collections.abc import Callable, Iterator

import numpy as np

from fhtcore.apps.alignment import align_capture, samples_wanted
from fhtcore.apps.scaling import scale_each_frame
from fhtcore.apps.short_block import decode_words
from fhtcore.checks import check_integer, log2
from fhtcore.figures import save_figure
from fhtcore.formats.frames import Framing
from fhtcore.formats.output import write_results
from fhtcore.formats.recording import Recording
from fhtcore.model import encode_short_block
from fhtcore.model.numbers import fewest_bits
from fhtcore.model.short_block import check_message_bits
from fhtcore.sim.engines import BATCH_SAMPLES, Engine
from fhtcore.specs import EncoderSpec
from fhtcore.specs.limits import MAX_SIZE, MAX_WIDTH, check_lanes, check_size
from fhtcore.specs.short_block import LONGEST_WORD, SHORT_BLOCK_CHIPS
from fhtcore.tools import log

from .core_flags import flag_of
from .inputs import check_fit, hard_chips, open_input, open_parts, wants_hard_chips
from .running import choose_engine, running, running_parts

_USUAL_SIZE, _USUAL_WIDTH = 64, 8
Convert = Callable[[np.ndarray], np.ndarray]


def _is_short_block(arguments: Namespace, *walsh_only: str) -> bool:
    """Refuses the flags of the other code."""
    if arguments.code == "walsh":
        for name in ("bits", "length"):
            if getattr(arguments, name, None) is not None:
                raise ValueError(f"{flag_of(name)} goes with --code nr")
        return False
    if arguments.bits is None:
        raise ValueError("--code nr needs --bits, the message length")
    check_message_bits(arguments.bits)
    for name in (name for name in walsh_only if getattr(arguments, name)):
        raise ValueError(f"{flag_of(name)} does not go with --code nr")
    return True


def decode(arguments: Namespace) -> None:
    engine = choose_engine(arguments)
    is_short_block = _is_short_block(arguments, "biorthogonal", "align", "architecture")
    if arguments.plot and not arguments.align:
        raise ValueError("--plot draws what --align found, so it needs that flag too")
    if arguments.align and arguments.stream:
        raise ValueError(
            "--align searches the whole input, so it cannot go with --stream; --skip can"
        )
    size = _USUAL_SIZE if arguments.align and arguments.size is None else arguments.size
    if is_short_block:
        check_integer("with --code nr, lanes", arguments.lanes, 1, 1)
    if size is not None:
        check_integer("size", size, 1, LONGEST_WORD) if is_short_block else check_size(size)
    longest = LONGEST_WORD if is_short_block else MAX_SIZE
    with open_parts(arguments, size, longest) as parts, running_parts(engine, arguments) as run:
        for recording in parts:
            if recording.is_complex and (arguments.biorthogonal or is_short_block):
                flag = "--code nr" if is_short_block else "--biorthogonal"
                raise ValueError(f"complex chips have no known sign, so {flag} cannot decode them")
            with run(recording.count // arguments.lanes):
                _decode_recording(arguments, recording, size, engine)


def _decode_recording(
    arguments: Namespace, recording: Recording, size: int | None, engine: Engine
) -> None:
    if arguments.align and size:
        length, (count, width, batches) = size, _aligned(arguments, recording, engine, size)
    else:
        framing = Framing.of(recording, size, arguments.pad, any_length=arguments.code == "nr")
        width, convert = _samples(arguments, recording, framing.pads)
        length, count = framing.size, framing.count
        batches = framing.batches(convert or np.asarray)
        batches = batches if convert else (scale_each_frame(frames, width) for frames in batches)
    if arguments.code == "nr":
        bits, symbols = (
            arguments.bits,
            (decode_words(words, arguments.bits, width, engine=engine) for words in batches),
        )
    else:
        lanes, bits = check_lanes(arguments.lanes, length), log2(length) + arguments.biorthogonal
        options = {"biorthogonal": arguments.biorthogonal}
        options |= {"architecture": arguments.architecture} if arguments.architecture else {}
        symbols = (engine.decode(chips, width, lanes, **options)["symbol"] for chips in batches)
    recording.tell_notes()
    write_results(arguments.output, symbols, (count,), np.int64, bits)


def _samples(arguments: Namespace, recording: Recording, pads: bool) -> tuple[int, Convert | None]:
    """The decoder's width, and what makes its samples of the file's numbers. That is None for
    fractions, which are scaled frame by frame."""
    if recording.is_complex:
        recording.note("the chips are complex, so the noncoherent decoder takes them")
    if wants_hard_chips(arguments):
        return hard_chips(recording, arguments.width, pads)
    # One part of a stream cannot show what the rest is like.
    may_be_bits = arguments.chips is None and not arguments.stream
    if may_be_bits and recording.holds_only_bits and not recording.is_complex:
        recording.note(
            "only 0 and 1, so read as hard chips (0 is +1, 1 is -1); "
            "--chips soft takes them as they are"
        )
        return hard_chips(recording, arguments.width, pads)
    if arguments.stream and arguments.chips is None and recording.holds_only_bits:
        recording.note(
            "only 0 and 1 so far, read as they are; --chips hard reads 0 as +1 and 1 as -1"
        )
    if recording.is_whole and (arguments.width or not arguments.stream):
        room = f"--width {arguments.width}" if arguments.width else "the widest decoder"
        check_fit(recording, np.asarray, arguments.width or MAX_WIDTH, room)
        return arguments.width or fewest_bits(recording.low, recording.high), np.asarray
    width = arguments.width or _USUAL_WIDTH
    recording.note(
        f"scaled the fractions of each frame, and rounded them, to fill {width} bits (--width)"
    )
    return width, None


def _aligned(
    arguments: Namespace, recording: Recording, engine: Engine, size: int
) -> tuple[int, int, Iterator[np.ndarray]]:
    """The count of whole frames, the decoder's width, and those frames."""
    width, convert = _samples(arguments, recording, pads=False)
    windows = map(convert or np.asarray, recording.runs(samples_wanted(size) + 1))
    lanes = check_lanes(arguments.lanes, size)
    found, dc = align_capture(
        windows,
        size,
        biorthogonal=arguments.biorthogonal,
        hard=width == 1,
        lanes=lanes,
        engine=engine,
    )
    if arguments.plot:
        from fhtcore.apps.plots import alignment_figure

        save_figure(alignment_figure(found), arguments.plot)
    best, second = found.ranking[:2]
    scores = f"{found.scores[best]:.1f} and {found.scores[second]:.1f}"
    if found.offset is None:
        raise ValueError(
            f"{recording.name}: the alignment is ambiguous: the offsets {best} and {second} score "
            f"{scores}; check --size and --biorthogonal, --skip to where the signal is, or bring "
            "more varied symbols or less noise"
        )
    count, rest = divmod(recording.count - found.offset, size)
    log.info("frames start at offset %d (the best two scores are %s)", best, scores)
    if best or rest:
        log.info(
            "left out %d chips before the first whole frame, and %d after the last", best, rest
        )
    runs = (run[: len(run) // size * size] for run in recording.runs(BATCH_SAMPLES, found.offset))
    frames = ((convert or np.asarray)(run).reshape(-1, size) for run in runs if len(run))
    if dc:
        offset, width = dc if recording.is_complex else dc.real, max(width, _USUAL_WIDTH)
        log.info("removed a DC offset of %s", f"{offset:.4g}")
        return count, width, (scale_each_frame(part - offset, width) for part in frames)
    return count, width, frames if convert else (scale_each_frame(part, width) for part in frames)


def encode(arguments: Namespace) -> None:
    engine = choose_engine(arguments)
    if is_short_block := _is_short_block(arguments, "biorthogonal", "size"):
        length = SHORT_BLOCK_CHIPS if arguments.length is None else arguments.length
        limit, length = 2**arguments.bits, check_integer("--length", length, 1, LONGEST_WORD)
    else:
        size = _USUAL_SIZE if arguments.size is None else arguments.size
        spec = EncoderSpec(size=size, biorthogonal=arguments.biorthogonal)
        limit, length = spec.size << spec.biorthogonal, spec.size

    def chips_of(symbols: np.ndarray) -> np.ndarray:
        if is_short_block:  # It is a few XOR gates, and has no core.
            return encode_short_block(symbols, arguments.bits, length)
        return 1 - 2 * engine.run(spec, {"symbol": symbols})["data"].reshape(-1, length)

    with open_input(arguments, symbols=True) as recording:
        if recording.is_complex:
            raise ValueError(f"{recording.name}: symbols are integers, and these are complex")
        if not (recording.is_whole and 0 <= recording.low and recording.high < limit):
            recording.refuse_first(
                lambda values: (
                    (values.astype(float) % 1 != 0) | (values < 0) | (values.astype(float) >= limit)
                ),
                f"is not a symbol from 0 to {limit - 1}",
            )
        recording.tell_notes()
        with running(engine, recording.count):
            engine.planned_beats *= length
            chips = map(chips_of, recording.runs(BATCH_SAMPLES // length))
            write_results(arguments.output, chips, (recording.count, length), np.int64, 8)
