"""Picks the smallest parts for a decoder's transform and search.

Every choice has the latency of a whole transform followed by a plain search, because users' designs
depend on that timing. A choice that is quicker is delayed to match, wherever a delay costs least.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from amaranth import Cat, Value
from amaranth.lib import data, wiring

from fhtcore.rtl.argmax.argmax import Argmax, RunningMaximum
from fhtcore.rtl.argmax.fold import HalfRateMaximum, LaneFold, SerialFold, evens_then_odds
from fhtcore.rtl.argmax.scores import Envelopes, Scores
from fhtcore.rtl.fpga.families import forms_for
from fhtcore.rtl.fpga.memories import Memories
from fhtcore.rtl.transform.chip_counter import ChipCounter
from fhtcore.specs import NoncoherentSpec, PeakSpec, Stages

_FEWEST_FOLDED_CHIPS = 8  # In a smaller decoder, the fold does not save what its control costs.
_SHORTEST_RAM_AFTER_A_COUNTER = 8


class Search(NamedTuple):
    """The shape of a decoder's transform, and the two parts that follow the transform."""

    stages: Stages
    scores: wiring.Component
    argmax: Argmax

    def lanes_of(self, chips: Value) -> Value:
        """Returns a beat of chips in the order of the transform's lanes."""
        if not isinstance(self.scores, LaneFold):
            return chips
        lanes = list(data.ArrayLayout(self.stages.width, self.stages.all_lanes)(chips))
        return evens_then_odds(lanes)

    @property
    def symbol(self) -> Value:
        """The decoded symbol: the winner's index, and then its sign if the scores have one."""
        winner = self.argmax.o.payload
        if not isinstance(self.scores, LaneFold | SerialFold):
            return Cat(winner.index, winner.tag)
        pair = winner.index[1:] if isinstance(self.scores, SerialFold) else winner.index
        return Cat(winner.tag[0], pair, winner.tag[1:])


def stages_for(spec: PeakSpec) -> Stages:
    """Returns the shape of a decoder's transform, which says what is left for a fold to do."""
    stages = spec.stages
    # Margins and envelopes need every coefficient, and a burst has no last stage to save.
    if spec.soft_output or isinstance(spec, NoncoherentSpec) or spec.architecture == "burst":
        return stages
    if spec.size < _FEWEST_FOLDED_CHIPS:
        return stages
    if spec.lanes > 1:
        stages = replace(stages, size=spec.size // 2, lanes=spec.lanes // 2, groups=2)
        return _if_free(replace(stages, read_lag=_steps_that_lanes_save(spec, stages)), stages)
    stages = replace(stages, omits_last_stage=True)
    if spec.hard:
        stages = _with_chip_counter(spec, stages)
    return stages if spec.biorthogonal else _if_free(replace(stages, swaps_pairs=True), stages)


def search_for(spec: PeakSpec) -> Search:
    stages, forms = stages_for(spec), forms_for(Memories.of_core(spec))
    wait = 0
    maximum: Callable[[int, int], wiring.Component] = forms.running_maximum
    if stages.omits_last_stage:
        scores: wiring.Component = SerialFold(stages, spec.biorthogonal, forms)
        # The fold and its maximum replace the stage of span 1, any magnitudes, and a plain maximum.
        latency = 2 + spec.biorthogonal + RunningMaximum.latency - scores.latency
        maximum = partial(HalfRateMaximum, forms=forms, latency=latency)
    elif stages.lanes < spec.lanes:
        scores = LaneFold(stages, spec.biorthogonal, forms)
        wait = _steps_that_lanes_save(spec, stages) - stages.read_lag
    elif isinstance(spec, NoncoherentSpec):
        scores = Envelopes(spec, forms.comparator)
    else:
        scores = Scores(spec, forms.comparator)
    argmax = Argmax(
        scores.o.payload.data.shape(),
        spec.beats,
        tag_width=len(scores.tags[0]),
        steps_a_level=_steps_a_level(spec),
        wait=wait,
        comparator=forms.comparator,
        running_maximum=maximum,
    )
    return Search(stages, scores, argmax)


def _steps_a_level(spec: PeakSpec) -> int:
    """Returns the steps of one level of the tree. Hard chips have narrow scores, and need one."""
    return 1 if spec.hard else 2


def _steps_that_lanes_save(spec: PeakSpec, stages: Stages) -> int:
    """A ``LaneFold`` replaces one stage, any magnitudes, and one level of the tree."""
    replaced = 1 + spec.biorthogonal + _steps_a_level(spec)
    return replaced - LaneFold.latency_for(stages, spec.biorthogonal)


def _with_chip_counter(spec: PeakSpec, stages: Stages) -> Stages:
    # The three stages that the counter replaces take 3/8 of a frame, and 4 more steps.
    lag = 3 * spec.size // 8 + 4 - ChipCounter.latency
    counted = replace(stages, beats_a_word=8, read_lag=lag)
    if not spec.asked_memories():
        # The words after a counter are so narrow that shorter delays are cheaper in registers.
        counted = replace(counted, ram_depth=_SHORTEST_RAM_AFTER_A_COUNTER)
    price = Memories.of(stages).price
    lines_saved = price(spec.size // 4, 3) + price(spec.size // 8, 4)
    return _if_free(counted, stages, lines_saved)


def _if_free(late: Stages, otherwise: Stages, saved: float = 0) -> Stages:
    """Returns ``late``, a transform that reads its frame buffer late, if that takes no more RAM.

    ``saved`` is the price of any delay lines that ``late`` does not need.

    A late read saves flip-flops, so only an iCE40 gains by it. The buffer must be in block RAM both
    before and after the change, and the lag must be shorter than a slot.
    """
    if late.chip != "ice40" or late.architecture != "buffered" or late.read_lag >= late.beats // 2:
        return otherwise
    before, after = (Memories.of(each) for each in (otherwise, late))
    kinds = {before.buffer_kind(*otherwise.buffer_shape), after.buffer_kind(*late.buffer_shape)}
    extra = after.price(*late.buffer_shape) - before.price(*otherwise.buffer_shape)
    return late if kinds == {"block"} and extra <= saved else otherwise
