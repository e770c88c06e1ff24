"""The argmax, which finds the best score of each frame and its index.

A later score wins only if it is strictly larger, so the lowest index wins a tie.
"""

from collections.abc import Callable
from typing import NamedTuple

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Member, Out

from fhtcore.checks import log2
from fhtcore.rtl.basics.logic import named
from fhtcore.rtl.basics.ports import AnyPlatform, flow
from fhtcore.rtl.basics.registers import explain, flagged_registers, load, staged


class Candidate(NamedTuple):
    """An unsigned score, and a tag that follows the score through the search, such as its index."""

    score: Value
    tag: Value


def flip_sign_bit(value: Value) -> Value:
    """Converts two's complement to offset binary, which sorts as unsigned, or converts back."""
    return Cat(value[:-1], ~value[-1])


def as_unsigned_score(score: Value) -> Value:
    return flip_sign_bit(score) if score.shape().signed else score


class Comparator:
    """The plain way to compare a *challenger* with a *holder*, which is the earlier of two scores.

    A tuned form may keep each holder inverted in its register. It then overrides ``stored``, and
    sets ``holder_prefix``, which starts the names of those registers.
    """

    holder_prefix = ""

    def exceeds(self, challenger: Value, holder: Value) -> Value:
        return holder < challenger

    def stored(self, holder: Value) -> Value:
        """Returns the bits that a holder's register keeps. This function is its own inverse."""
        return holder

    def staged_holder(self, m: Module, holder: Value, name: str) -> Value:
        return self.stored(staged(m, self.stored(holder), name=self.holder_prefix + name))

    def staged_pairs(self, m: Module, scores: list[Value], name: str = "score") -> list[Value]:
        """Returns ``scores`` one step later. The first of each pair is stored as a holder."""
        return [
            staged(m, score, name=name)
            if at % 2 or len(scores) == 1
            else self.staged_holder(m, score, name)
            for at, score in enumerate(scores)
        ]


def maximum_ports(width: int, tag_width: int) -> dict[str, Member]:
    inputs = {"score": In(width), "tag": In(tag_width), "first": In(1)}
    return inputs | {"best": Out(width), "best_tag": Out(tag_width)}


class RunningMaximum(wiring.Component):
    """Keeps the best score of the frame so far, and the tag that came with that score.

    This form is the reference. The cores use ``LookaheadMaximum``, which allows a faster clock.

    Latency: 2 steps.

    Ports
    -----
    score : an unsigned score, on every step.
    tag : a value that belongs to that score, such as its index.
    first : high with a frame's first score, which restarts the search.
    best, best_tag : the largest score since ``first``, and its tag.
    """

    latency = 2

    def __init__(self, width: int, tag_width: int) -> None:
        super().__init__(maximum_ports(width, tag_width))

    def elaborate(self, platform: AnyPlatform) -> Module:
        m = Module()
        score, tag = staged(m, self.score, name="score"), staged(m, self.tag, name="tag")
        with m.If(staged(m, self.first, name="first") | (self.best < score)):
            m.d.sync += [self.best.eq(score), self.best_tag.eq(tag)]
        return m


class ArgmaxInternals(NamedTuple):
    done: list[Value]  # The chain of registers that ends in ``o.valid``.


class Argmax(wiring.Component):
    """Finds the best score of each frame, and its index: ``numpy.argmax(frame)``.

        i ──► comparator tree across the lanes ──► running maximum across the beats ──► o

    With one lane there is no tree, and with one beat there is no running maximum. If
    ``steps_a_level`` is 2, each level of the tree compares on one step and selects on the next,
    which wide scores need to meet timing. An FPGA family passes its tuned forms as ``comparator``
    and ``running_maximum``.

    Latency, from a frame's last beat: ``steps_a_level`` steps for each level of the tree, plus
    ``wait`` steps of plain delay, plus the running maximum's latency.

    Ports
    -----
    i : one score in each lane, signed or unsigned. A frame has ``beats`` beats, with no gaps.
    tags : a value for each of those scores, such as its sign.
    o : one beat for each frame, with the best ``score``, its ``index``, its ``tag``, and the
        frame's flag ``bad``.
    beat, first : the index of the beat that is now leaving the tree, and a flag for beat 0.
    """

    title = "Argmax: the best score of each frame, and its index. The lowest index wins a tie"

    def __init__(
        self,
        scores: data.ArrayLayout,
        beats: int,
        *,
        tag_width: int = 0,
        steps_a_level: int = 2,
        wait: int = 0,
        comparator: Comparator | None = None,
        running_maximum: Callable[[int, int], wiring.Component] = RunningMaximum,
    ) -> None:
        self.beats, self.steps_a_level, self.wait = beats, steps_a_level, wait
        self.comparator, self.running_maximum = comparator or Comparator(), running_maximum
        self.latency = self.tree_latency = steps_a_level * log2(scores.length) + wait
        winner = {"score": scores.elem_shape, "index": log2(beats * scores.length)}
        o = data.StructLayout(winner | {"tag": tag_width, "bad": 1})
        inputs = {"i": In(flow(scores)), "tags": In(data.ArrayLayout(tag_width, scores.length))}
        outputs = {"o": Out(stream.Signature(o, always_ready=True)), "first": Out(1)}
        super().__init__(inputs | outputs | {"beat": Out(log2(beats))})
        if beats > 1:
            tag_and_index = tag_width + len(self.o.payload.index)
            self.maximum = running_maximum(len(self.o.payload.score), tag_and_index)
            self.latency += self.maximum.latency

    def elaborate(self, platform: AnyPlatform) -> Module:
        m, winner = Module(), self.o.payload
        scores = map(as_unsigned_score, self.i.payload.data)
        best = self.best_of_lanes(m, list(map(Candidate, scores, self.tags)))
        best = _delayed(m, best, self.wait, "leader")
        if self.beats > 1:
            self._count_beats(m)
            m.submodules.maximum = self.maximum
            with_beat = Candidate(best.score, Cat(best.tag, self.beat))
            best = best_of_beats(m, self.maximum, with_beat, self.first)
        done = flagged_registers(m, self.i.valid & self.i.payload.last, self.latency, name="done")
        self.internals = ArgmaxInternals(done)
        is_signed = winner.score.shape().signed
        m.d.comb += [
            winner.score.eq(flip_sign_bit(best.score) if is_signed else best.score),
            Cat(winner.tag, winner.index).eq(best.tag),
            winner.bad.eq(staged(m, self.i.payload.bad, self.latency, name="bad")),
            self.o.valid.eq(done[-1]),
        ]
        return m

    def best_of_lanes(self, m: Module, candidates: list[Candidate]) -> Candidate:
        """Adds a tree of comparators. Each level appends a bit of the winner's lane to its tag."""
        comparator, wait = self.comparator, self.steps_a_level - 1
        while len(candidates) > 1:
            scores, tags = [], []
            for low, high in zip(candidates[::2], candidates[1::2], strict=True):
                wins = named(m, comparator.exceeds(high.score, low.score), "high_exceeds")
                wins = staged(m, wins, wait, name="high_wins")
                low, high = _delayed(m, low, wait, "low"), _delayed(m, high, wait, "high")
                scores.append(Mux(wins, high.score, low.score))
                tags.append(staged(m, Cat(Mux(wins, high.tag, low.tag), wins), name="tag"))
            candidates = list(map(Candidate, comparator.staged_pairs(m, scores), tags))
        return candidates[0]

    def _count_beats(self, m: Module) -> None:
        is_between = named(m, self.i.payload.last | ~self.i.valid, "is_between_frames")
        restart = staged(m, is_between, self.tree_latency, name="restart")
        beat = Signal.like(self.beat, reset_less=True, name="beat")
        load(m, beat, (beat + 1) & (~restart).replicate(len(beat)))
        explain(beat, "The mask restarts this count at zero before each frame.")
        m.d.comb += [self.beat.eq(beat), self.first.eq(staged(m, restart, name="first"))]


def best_of_beats(
    m: Module, maximum: wiring.Component, candidate: Candidate, first: Value
) -> Candidate:
    """Feeds a running maximum, and returns its outputs."""
    score, tag = candidate
    m.d.comb += [maximum.score.eq(score), maximum.tag.eq(tag), maximum.first.eq(first)]
    return Candidate(maximum.best, maximum.best_tag)


def _delayed(m: Module, candidate: Candidate, steps: int, name: str) -> Candidate:
    score = staged(m, candidate.score, steps, name=name)
    return Candidate(score, staged(m, candidate.tag, steps, name=f"{name}_tag"))
