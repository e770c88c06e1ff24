"""Encodes symbols as chips."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fhtcore.checks import FLAGS, check_integer, log2, spelled
from fhtcore.errors import BadValue
from fhtcore.formats.in_memory import array_recording
from fhtcore.formats.recording import Recording
from fhtcore.model import encode_short_block
from fhtcore.model.numbers import as_numbers
from fhtcore.sim.engines import BATCH_SAMPLES, Engine
from fhtcore.specs import EncoderSpec
from fhtcore.specs.short_block import LONGEST_WORD, SHORT_BLOCK_CHIPS

from .codes import USUAL_SIZE, check_code
from .jobs import Results, usual_engine
from .short_block import tell_if_ambiguous


def encode(
    symbols: ArrayLike,
    size: int | None = None,
    biorthogonal: bool = False,
    *,
    code: str = "walsh",
    bits: int | None = None,
    length: int | None = None,
    engine: Engine | None = None,
) -> np.ndarray:
    """Returns a row of +1 and -1 chips for each symbol, as ``fhtcore encode`` does."""
    job = Encode(size=size, biorthogonal=biorthogonal, code=code, bits=bits, length=length)
    given = as_numbers("symbols", symbols)
    # If there are no symbols, a dummy symbol is encoded to find the length of a row.
    flat = given.ravel() if given.size else [0]
    chips = job.results(array_recording("symbols", flat), usual_engine(engine)).whole()
    return chips[: given.size].reshape(*given.shape, chips.shape[1])


@dataclass(frozen=True, kw_only=True)
class Encode:
    size: int | None = None
    biorthogonal: bool = False
    code: str = "walsh"
    bits: int | None = None
    length: int | None = None

    def __post_init__(self) -> None:
        check_code(
            self.code,
            for_nr={"bits": self.bits, "length": self.length},
            for_walsh={"biorthogonal": self.biorthogonal, "size": self.size},
        )
        if self.length is not None:
            check_integer(spelled("length"), self.length, 1, LONGEST_WORD)
        self._encoder()

    def _encoder(self) -> EncoderSpec:
        size = USUAL_SIZE if self.size is None else self.size
        return EncoderSpec(size=size, biorthogonal=self.biorthogonal)

    @property
    def _symbol_bits(self) -> int:
        spec = self._encoder()
        return self.bits or log2(spec.size << spec.biorthogonal)

    def could_be_bits(self, recording: Recording) -> bool:
        """Returns whether the recording could be the bits of symbols, for :meth:`from_bits`."""
        bits, length = self._symbol_bits, recording.row_length
        return recording.holds_only_bits and bits > 1 and length % bits == 0

    def from_bits(self, recording: Recording) -> Recording:
        """Returns the symbols of a recording that lists their bits, lowest bit first."""
        bits, length = self._symbol_bits, recording.row_length
        if length % bits:
            raise BadValue(f"{recording.name}: a row has {length} bits, and a symbol has {bits}")
        weights = 1 << np.arange(bits)
        symbols = [run.reshape(-1, bits) @ weights for run in recording.runs(bits * BATCH_SAMPLES)]
        return array_recording(recording.name, np.concatenate(symbols))

    def results(self, recording: Recording, engine: Engine) -> Results:
        spec = self._encoder()
        limit, length = spec.size << spec.biorthogonal, spec.size
        if self.bits:
            limit, length = 2**self.bits, self.length or SHORT_BLOCK_CHIPS
            tell_if_ambiguous(self.bits, length, recording.note)
        _check_symbols(recording, limit)
        recording.tell_notes()
        engine.plan(recording.count * length)

        def chips_of(symbols: np.ndarray) -> np.ndarray:
            if self.bits:  # The short block encoder is a few XOR gates, so it has no core.
                return encode_short_block(symbols, self.bits, length)
            return 1 - 2 * engine.run(spec, {"symbol": symbols})["data"].reshape(-1, length)

        chips = map(chips_of, recording.runs(BATCH_SAMPLES // length))
        return Results(chips, (recording.count, length), np.int64, 8)


def _check_symbols(recording: Recording, limit: int) -> None:
    def is_wrong(values: np.ndarray) -> np.ndarray:
        return (values % 1 != 0) | (values < 0) | (values >= limit)

    if recording.is_complex:
        raise BadValue(f"{recording.name}: symbols are integers, and these are complex")
    if not (recording.is_whole and 0 <= recording.low and recording.high < limit):
        looks_like_bits = recording.is_whole and not str(recording.high).strip("01")
        advice = ""
        if looks_like_bits and "format" in FLAGS.get():  # An array has no format to give.
            advice = f"; if it is a symbol's bits, give {spelled('format', 'bits')}"
        recording.refuse_first(is_wrong, f"is not a symbol from 0 to {limit - 1}{advice}")
