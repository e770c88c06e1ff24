"""Decodes chips to symbols. The chips may be hard or soft, real or complex, and aligned or not."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, Unpack

import numpy as np
from numpy.typing import ArrayLike

from fhtcore.checks import ceil_log2, check_flag, check_integer, log2, no_effect, spelled
from fhtcore.errors import BadType, BadValue
from fhtcore.formats.frames import Framing
from fhtcore.formats.recording import Recording
from fhtcore.model.detection import can_detect
from fhtcore.model.numbers import fewest_bits
from fhtcore.sim.engines import BATCH_SAMPLES, Engine
from fhtcore.specs.decoders import PeakOptions
from fhtcore.specs.limits import MAX_SIZE, MAX_WIDTH, check_lanes, check_size
from fhtcore.specs.short_block import LONGEST_WORD, ShortBlockSpec
from fhtcore.tools import log

from .alignment import Alignment, align_capture, samples_wanted
from .codes import USUAL_SIZE, check_code
from .jobs import (
    Convert,
    FrameJob,
    Results,
    Selection,
    check_fit,
    hard_chips,
    is_empty_batch,
    no_results,
    selected_samples,
    usual_engine,
)
from .scaling import close_the_gap, lost_share, scale_each_frame
from .short_block import decode_words, tell_if_ambiguous

_USUAL_WIDTH = 8
# Fractions get the width `_WIDE` if the usual width would round more than `_MOST_LOST` of a frame
# to zero.
_WIDE, _MOST_LOST = 24, 0.25


def decode(
    values: ArrayLike | None = None,
    /,
    biorthogonal: bool = False,
    *,
    chips: ArrayLike | None = None,
    size: int | None = None,
    pad: bool = False,
    width: int | None = None,
    lanes: int = 1,
    architecture: str | None = None,
    code: str = "walsh",
    bits: int | None = None,
    align: bool = False,
    detect: bool = False,
    search_lanes: int | None = None,
    negate: bool = False,
    scores: bool = False,
    soft_output: bool = False,
    hard: bool | None = None,
    engine: Engine | None = None,
    **selection: Unpack[Selection],
) -> np.ndarray:
    """Returns a symbol for each frame, as ``fhtcore decode`` does. Its flags are the keywords.

    With ``detect``, the symbol is -1 for a frame that noise could explain. With ``scores`` or
    ``soft_output``, an extra axis holds the symbol, its score and any margins. ``hard`` says
    whether the chips are bits. ``chips="hard"`` and ``chips="soft"`` are other ways to say that.
    """
    if values is None:
        values, chips = chips, None
    if values is None or not isinstance(chips, str | None):
        raise BadType("chips must be given once, as an array")
    if hard is not None:
        if chips is not None:
            raise BadType(f"give hard={hard} or chips={chips!r}, and not both")
        chips = "hard" if check_flag("hard", hard) else "soft"
    job = Decode(
        biorthogonal=biorthogonal,
        chips=chips,
        size=size,
        pad=pad,
        width=width,
        lanes=lanes,
        architecture=architecture,
        code=code,
        bits=bits,
        align=align,
        detect=detect,
        search_lanes=search_lanes,
        negate=negate,
        scores=scores,
        soft_output=soft_output,
    )
    if is_empty_batch(values) and not align:
        return no_results(values, job.results, selection)
    recording = selected_samples("chips", values, selection)
    symbols = job.results(recording, usual_engine(engine)).whole()
    rows = (recording.shape or ())[:-1]
    is_by_rows = len(symbols) == math.prod(rows) and (rows or size is None) and not align
    return symbols.reshape(rows + symbols.shape[1:])[()] if is_by_rows else symbols


class _Frames(NamedTuple):
    """Batches of frames, converted to the input of a decoder of ``width`` bits."""

    batches: Iterator[np.ndarray]
    frame_count: int
    size: int
    width: int


@dataclass(frozen=True, kw_only=True)
class Decode(FrameJob):
    """The options of a decoding job, and the code that runs it.

    ``on_alignment`` is called with the result of the alignment search, even if that is ambiguous.
    """

    biorthogonal: bool = False
    code: str = "walsh"
    bits: int | None = None
    align: bool = False
    detect: bool = False
    search_lanes: int | None = None
    negate: bool = False
    scores: bool = False
    soft_output: bool = False
    on_alignment: Callable[[Alignment], None] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        for_walsh = {
            "biorthogonal": check_flag("biorthogonal", self.biorthogonal),
            "align": check_flag("align", self.align),
            "architecture": self.architecture,
            "soft_output": check_flag("soft_output", self.soft_output),
        }
        if self.search_lanes is not None:
            ShortBlockSpec(search_lanes=self.search_lanes)
        check_flag("negate", self.negate)
        check_flag("scores", self.scores)
        for_nr = {
            "bits": self.bits,
            "detect": check_flag("detect", self.detect),
            "search_lanes": self.search_lanes,
        }
        check_code(self.code, for_nr=for_nr, for_walsh=for_walsh)
        if self.align and self.endless:
            raise BadValue(
                f"{spelled('align')} searches the whole input, so it cannot go with "
                f"{spelled('stream')}; {spelled('skip')} can"
            )
        if self.code == "nr":
            check_integer(f"with {spelled('code', 'nr')}, {spelled('lanes')}", self.lanes, 1, 1)
        if self.size is not None and self.code == "nr":
            check_integer("size", self.size, 1, LONGEST_WORD)
        elif self.size is not None:
            check_size(self.size)

    @property
    def frame_size(self) -> int | None:
        return USUAL_SIZE if self.align and self.size is None else self.size

    @property
    def longest_frame(self) -> int:
        return LONGEST_WORD if self.code == "nr" else MAX_SIZE

    def results(self, recording: Recording, engine: Engine) -> Results:
        if recording.is_complex and (self.biorthogonal or self.code == "nr"):
            option = spelled("code", "nr") if self.code == "nr" else spelled("biorthogonal")
            raise BadValue(f"complex chips have no known sign, so {option} cannot decode them")
        engine.plan(recording.count // self.lanes)
        frames = self._aligned(recording, engine) if self.align else self._framed(recording, engine)
        bits = self.bits or log2(frames.size << self.biorthogonal)
        check_lanes(self.lanes, frames.size)
        if self.negate:
            frames = _negated(frames, recording)
        if self.pad and self.align:
            recording.note(no_effect(spelled("pad"), f"{spelled('align')} keeps whole frames only"))
        if self.bits:
            tell_if_ambiguous(self.bits, frames.size, recording.note)
        if self.detect and not can_detect(bits, frames.size):
            recording.note(
                f"noise alone often fits a word of {bits} bits in {frames.size} values exactly, "
                "so none can be detected"
            )
        recording.tell_notes()
        results = (self._decoded(batch, frames.width, engine) for batch in frames.batches)
        if not (self.scores or self.soft_output):
            return Results(results, (frames.frame_count,), np.int64, bits + self.detect)
        columns = 2 + bits if self.soft_output else 2
        word_bits = max(bits + 1, frames.width + ceil_log2(frames.size) + 3)
        return Results(results, (frames.frame_count, columns), np.int64, word_bits)

    def _decoded(self, chips: np.ndarray, width: int, engine: Engine) -> np.ndarray:
        if self.bits:
            found = decode_words(
                chips,
                self.bits,
                width,
                search_lanes=self.search_lanes or 1,
                detect=self.detect,
                engine=engine,
            )
        else:
            options: PeakOptions = {"soft_output": self.soft_output}
            options.update(self.core_options)
            found = engine.decode(
                chips, width, self.lanes, biorthogonal=self.biorthogonal, **options
            )
        if self.soft_output:
            return np.column_stack([found["symbol"], found["score"], found["soft"]])
        return (
            np.column_stack([found["symbol"], found["score"]]) if self.scores else found["symbol"]
        )

    def _framed(self, recording: Recording, engine: Engine) -> _Frames:
        framing = Framing.of(recording, self.size, self.pad, any_length=self.code == "nr")
        width, convert = self._samples(recording, framing.pads)
        if convert:
            return _Frames(framing.batches(convert), framing.count, framing.size, width)
        batches = framing.batches(np.asarray)
        if any(lost_share(frames, width) > _MOST_LOST for frames in framing.batches(np.asarray)):
            if self.width or engine.has_fixed_cores:
                recording.note(
                    f"at {width} bits, a frame's largest values round many others to zero; "
                    f"{spelled('width', _WIDE)} would keep them"
                )
            else:
                width, batches = _WIDE, map(close_the_gap, batches)
        _note_scaling(recording, width)
        scaled = (scale_each_frame(frames, width) for frames in batches)
        return _Frames(scaled, framing.count, framing.size, width)

    def _samples(self, recording: Recording, pads: bool) -> tuple[int, Convert | None]:
        """Returns the decoder's width, and a function that converts the recording to its samples.

        The function is None for fractions, which are scaled frame by frame.
        """
        if recording.is_complex:
            recording.note("the chips are complex, so the noncoherent decoder takes them")
        if self.is_hard:
            return hard_chips(recording, self.width, pads)
        if self.chips is None and recording.holds_only_bits:
            if self.endless:
                recording.note(
                    "only 0 and 1 so far, read as they are; "
                    f"{spelled('chips', 'hard')} reads 0 as +1 and 1 as -1"
                )
            elif self.detect and recording.high == 0:
                raise BadValue(
                    f"{recording.name}: only zeros could be silence, or the hard chips of message "
                    f"0; give {spelled('chips', 'soft')} or {spelled('chips', 'hard')}"
                )
            elif not recording.is_complex:
                recording.note(
                    "only 0 and 1, so read as hard chips (0 is +1, 1 is -1); "
                    f"{spelled('chips', 'soft')} takes them as they are"
                )
                return hard_chips(recording, self.width, pads)
        if recording.is_whole and (self.width or not self.endless):
            room = spelled("width", self.width) if self.width else "the widest decoder"
            check_fit(recording, np.asarray, self.width or MAX_WIDTH, room)
            return self.width or fewest_bits(recording.low, recording.high), np.asarray
        return self.width or _USUAL_WIDTH, None

    def _aligned(self, recording: Recording, engine: Engine) -> _Frames:
        size = self.size or USUAL_SIZE
        width, convert = self._samples(recording, pads=False)
        if convert is None:
            _note_scaling(recording, width)
        found, dc = align_capture(
            map(convert or np.asarray, recording.runs(samples_wanted(size) + 1)),
            size,
            # Negated rows belong to the biorthogonal code.
            biorthogonal=self.biorthogonal or (self.negate and not recording.is_complex),
            hard=width == 1,
            lanes=check_lanes(self.lanes, size),
            engine=engine,
        )
        if self.on_alignment:
            self.on_alignment(found)
        offset = _told_offset(found, recording, size)
        runs = (run[: len(run) // size * size] for run in recording.runs(BATCH_SAMPLES, offset))
        batches = ((convert or np.asarray)(run).reshape(-1, size) for run in runs if len(run))
        level = dc if recording.is_complex else dc.real
        if dc:
            width = max(width, _USUAL_WIDTH)
            log.info("removed a DC offset of %s", f"{level:.4g}")
        if dc or convert is None:
            batches = (scale_each_frame(frames - level, width) for frames in batches)
        return _Frames(batches, (recording.count - offset) // size, size, width)


def _note_scaling(recording: Recording, width: int) -> None:
    recording.note(
        "scaled the fractions of each frame, and rounded them, "
        f"to fill {width} bits ({spelled('width')})"
    )


def _negated(frames: _Frames, recording: Recording) -> _Frames:
    if frames.width == 1:
        one = 1 + 1j if recording.is_complex else 1
        return frames._replace(batches=(one - bits for bits in frames.batches))
    # The negative of the most negative sample needs one more bit.
    needs_a_bit = recording.is_whole and recording.low == -(2 ** (frames.width - 1))
    return frames._replace(
        batches=map(np.negative, frames.batches), width=frames.width + needs_a_bit
    )


def _told_offset(found: Alignment, recording: Recording, size: int) -> int:
    best, second = found.ranking[:2]
    scores = f"{found.scores[best]:.1f} and {found.scores[second]:.1f}"
    if found.offset is None:
        raise BadValue(
            f"{recording.name}: the alignment is ambiguous: the offsets {best} and {second} score "
            f"{scores}; check {spelled('size')} and {spelled('biorthogonal')}, {spelled('skip')} "
            "to where the signal is, or bring more varied symbols or less noise"
        )
    log.info("frames start at offset %d (the best two scores are %s)", best, scores)
    rest = (recording.count - found.offset) % size
    if best or rest:
        log.info(
            "left out %d chips before the first whole frame, and %d after the last", best, rest
        )
    return found.offset
