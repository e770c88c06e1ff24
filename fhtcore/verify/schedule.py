"""The buffered architecture's invariants: each control register agrees with the timing rules.

These invariants promise nothing to a user by themselves. They strengthen the claims in
flow_control.py and buffered.py, so that induction can prove those claims.
"""

from typing import Any

from amaranth import Cat, Const, Mux, Signal, Value

from fhtcore.checks import log2
from fhtcore.model.timing import timing
from fhtcore.rtl.argmax.fold import FoldInternals
from fhtcore.rtl.transform.frame_buffer import FrameBuffer, FrameFlags, beats_in
from fhtcore.specs import FHTSpec

from .folding import Folding
from .probe import TRANSFORM, Probe


class Schedule:
    """A reference model that tracks each frame in a buffered core, from the core's ports alone.

    A *slot* is one period of the frame buffer's count. A frame can start only at the start of a
    slot, and its *age* is the number of steps since then. Its first read from the frame buffer
    comes at the age ``lag``, which is zero except in some decoders.
    """

    def __init__(self, probe: Probe) -> None:
        self.probe, m, spec, ports = probe, probe.m, probe.spec, probe.ports
        _, self.slot, self.delay = timing(spec)
        self.folding = Folding(probe, spec)
        self.stages, self.lag = self.folding.stages, self.folding.stages.read_lag
        whole = timing(FHTSpec(size=spec.size, lanes=spec.lanes)).delay
        self.transformed = whole - self.folding.steps_saved - self.lag
        self.frame_ports = probe.memory_ports(f"{TRANSFORM}.buffer.frames")
        self.frame_word = beats_in(self.frame_ports[1][1], self.stages)
        self.gives = spec.beats if isinstance(spec, FHTSpec) else 1
        self.leaves = ports["m_axis_tvalid"] & ports["m_axis_tready"]

        self.waiting, self.pending = probe.waiting, Signal()
        self.phase, self.position = Signal(log2(self.slot)), Signal(log2(spec.beats))
        self.bank = Signal(log2(self.stages.buffer_banks))
        self.count = (self.phase - self.lag)[: len(self.phase)]
        # Bit j is set if a frame started j slots before the current slot.
        self.started = Signal((self.delay + self.gives) // self.slot + 1)
        self.completes = probe.takes & self.position.all()
        with m.If(probe.takes):
            m.d.sync += Cat(self.position, self.bank).eq(Cat(self.position, self.bank) + 1)
        with m.If(~self.waiting):
            m.d.sync += [
                self.phase.eq(self.phase + 1),
                self.pending.eq(self.pending | self.completes),
            ]
            with m.If(self.phase.all()):
                m.d.sync += self.started.eq(Cat(self.pending | self.completes, self.started))
                m.d.sync += self.pending.eq(0)
        self._claim_spacing()
        self._claim_control()

    def bank_before(self, frames: Value | int) -> Value:
        """Returns the bank that was written ``frames`` frames before the current one."""
        return (self.bank - frames)[: len(self.bank)]

    def frames(self) -> list[tuple[Value, Value]]:
        """Returns, for each recent slot, whether a frame started in it, and that frame's age."""
        return [(bit, Cat(self.phase, Const(j, 8))) for j, bit in enumerate(self.started)]

    def window(self, first: int, length: int) -> Value:
        """Returns a flag that is high for ``length`` steps, from ``first`` after a first read."""
        first += self.lag
        return Cat(
            there & (age >= first) & (age < first + length) for there, age in self.frames()
        ).any()

    def beat(self, first: int) -> Value:
        """Returns the index of the beat that is now at one place in the pipeline.

        The place is the one that a frame's beat 0 reaches ``first`` steps after its read.
        """
        first += self.lag
        beat: Any = 0
        for there, age in self.frames():
            beat |= Mux(
                there & (age >= first) & (age < first + self.probe.spec.beats), age - first, 0
            )
        return beat[: len(self.position)]

    def _claim_spacing(self) -> None:
        claim = self.probe.claim
        claim((self.started & self.started >> 1) == 0)
        claim(self.position < self.phase, when=self.pending)
        claim(~self.pending & (self.position < self.phase + self.slot), when=self.started[0])
        # The first frame needs a few steps to arrive, and the decodes settle during those steps.
        steps = self.probe.first_steps
        is_early = ~self.probe.after(min(3, self.probe.spec.beats - 1))
        claim(Cat(self.started, self.pending, self.waiting) == 0, when=is_early)
        claim((self.position <= steps) & (self.phase == steps[: len(self.phase)]), when=is_early)

    def _claim_control(self) -> None:
        probe, slot, beats = self.probe, self.slot, self.probe.spec.beats
        reading = self.window(0, beats)
        claim = probe.claim
        buffer: FrameBuffer = probe.part(f"{TRANSFORM}.buffer")
        claim(buffer.count == self.count)
        claim(buffer.internals.written == Cat(self.position, self.bank))
        unread = self.pending + self.window(-self.lag, self.lag) + reading
        claim(buffer.internals.read_bank == self.bank_before(unread))
        if self.lag:
            unseen = self.pending | self.started[0] & (self.phase == 0)
            claim(buffer.internals.seen_bank == self.bank_before(unseen)[0])
        claim(buffer.summing == self.window(1, slot))
        claim(buffer.subtract == self.window(1 + slot, slot))
        flags: FrameFlags = probe.part(f"{TRANSFORM}.flags.flags")
        claim(flags.internals.first_half == self.window(self.transformed, slot))
        claim(flags.valid == self.window(self.transformed, beats))
        for back, flag in enumerate(reversed(flags.internals.starts_next), 1):
            claim(flag == self.window(self.transformed - back * slot, slot))
        for phase, tick in [*buffer.internals.ticks.items(), *flags.internals.ticks.items()]:
            claim(tick == (self.count == phase), when=probe.after(1))
        if not isinstance(probe.spec, FHTSpec):
            self._claim_search_flags()

    def _claim_search_flags(self) -> None:
        probe, beats = self.probe, self.probe.spec.beats
        scores = probe.part("steps.scores")
        if self.folding.is_across_lanes or self.folding.is_serial:
            self._claim_fold_flags(scores.internals)
        age = self.transformed + scores.latency
        probe.claim(scores.o.valid == self.window(age, beats))
        probe.claim(scores.o.payload.last == self.window(age + beats - 1, 1), when=scores.o.valid)
        for lag, flag in enumerate(probe.part("steps.argmax").internals.done):
            probe.claim(flag == self.window(age + beats + lag, 1))

    def _claim_fold_flags(self, fold: FoldInternals) -> None:
        claim, beats = self.probe.claim, self.probe.spec.beats
        for age, flag in enumerate(fold.last, self.transformed + 1):
            claim(flag == self.window(age + beats - 1, 1), when=self.window(age, beats))
        if fold.is_second is None:
            for age, flag in enumerate(fold.valid, self.transformed + 1):
                claim(flag == self.window(age, beats))
        else:
            for age, flag in enumerate([fold.is_second, *fold.valid], self.transformed):
                claim(flag == self.beat(age)[0])
