"""The direct architecture, which has the lowest latency and stores about one frame."""

from typing import NamedTuple

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import wiring

from fhtcore.checks import log2
from fhtcore.rtl.basics.ports import (
    AnyPlatform,
    add_part,
    connect_by_name,
    pass_flags,
    starts_frame,
)
from fhtcore.rtl.basics.registers import flagged_registers, held, staged
from fhtcore.rtl.transform.ports import Transform, add_lane_stages
from fhtcore.rtl.transform.stage import complement_of, feed, heading


class DirectInternals(NamedTuple):
    valid: list[Value]  # The chain of registers that ends in ``o.valid``.
    shown: Value | None = None  # Only frames of several beats and one length have this counter.


class Parallel(Transform):
    """The transform of frames that are one beat, which needs only the stages that pair lanes.

    The buffered and the direct architectures both become this one. If the base matrix covers the
    whole size, the transform has one point, and is plain wire.

    Latency: ``log2 size`` steps.

    Ports
    -----
    i, o : the samples and the coefficients.
    ready, ready_rises, steps : as in ``Transform``. ``ready`` is always high.
    """

    def elaborate(self, platform: AnyPlatform) -> Module:
        m, beat = Module(), self.i.payload.data.as_value()
        output = add_lane_stages(m, self, beat, ~beat)
        self.internals = DirectInternals(pass_flags(output, self.i, self.o, log2(self.stages.size)))
        output.d.comb += self.o.payload.last.eq(1)
        return m


class Direct(Transform):
    """A pipeline of delay-feedback stages with no frame buffer.

        i ──► entry ──► elastic stages ──► lane stages ──► o

    The stages are *elastic*, which means that they accept input with gaps. Every result depends on
    the frame's last beat. So whatever gaps the input had, the first result comes one step per stage
    after that beat, and the other results follow with no gap.

    With variable size, a frame skips each stage whose span is at least the frame's length. A
    skipped stage acts as one register, so the latency is the same at every length.

    Latency: ``log2 size + 1`` steps, including the entry register.

    Ports
    -----
    i : the samples. They may have gaps.
    o : the coefficients, in natural order, with no gaps within a frame.
    last_index : the index of a frame's last beat. This port exists only with variable size.
    ready, ready_rises, steps : as in ``Transform``. ``ready`` is always high.
    """

    def elaborate(self, platform: AnyPlatform) -> Module:
        m, stages, forms = Module(), self.stages, self.forms
        m.submodules.entry = last = forms.entry(stages)
        m.d.comb += [last.i.eq(self.i.payload.data), last.i_valid.eq(self.i.valid)]
        connect_by_name(m, wiring.flipped(self), last)

        for before, span in enumerate(forms.elastic_spans(stages)):
            width, lanes = stages.width + before, stages.all_lanes
            stage = forms.elastic_stage(
                width, lanes, span, is_first=before == 0, can_skip=stages.skips_stages
            )
            add_part(m, f"span{span}", stage, heading(before + 1, stages, span * stages.lanes))
            feed(m, last, stage)
            connect_by_name(m, wiring.flipped(self), stage)  # These are `steps` and `last_index`.
            last = stage

        output = add_lane_stages(m, self, last.o, complement_of(last))
        self._add_flags(output, last.control.sends)
        return m

    def _add_flags(self, m: Module, sends: Value) -> None:
        """Drives the flags of ``o``. ``sends`` is high one step before the last stage's results."""
        stages, steps = self.stages, 1 + log2(self.stages.lanes)
        valid, shown = flagged_registers(m, sends, steps), None
        if stages.skips_stages:
            last = self._variable_last(m, sends, steps)
        else:
            last, shown = self._last(m)
        self.internals = DirectInternals(valid, shown)
        m.d.comb += [self.o.valid.eq(valid[-1]), self.o.payload.last.eq(last)]
        if stages.carries_bad:
            m.d.comb += self.o.payload.bad.eq(self._bad(m))

    def _bad(self, m: Module) -> Value:
        """Returns the ``bad`` flag of a frame's last input beat, for that frame's last result.

        The flag is delayed to line up with the first result, and is then held.
        """
        stages, flag = self.stages, self.i.payload.bad
        if stages.omits_last_stage:
            # The first result may then come early, so the flag is held at the input instead.
            flag = held(m, flag, self.i.valid & self.i.payload.last, name="bad")
            return staged(m, flag, log2(stages.size) - 1, name="bad")
        bad = staged(m, flag, log2(stages.size) + 1, name="bad")
        first = starts_frame(m, self.o)
        kept = held(m, bad, first, name="bad")
        return Mux(first, bad, kept) if stages.fewest_beats == 1 else kept

    def _last(self, m: Module) -> tuple[Signal, Signal]:
        """Returns the flag of the last output beat, and its counter, for frames of a fixed length.

        The count starts at 1, so it carries out one beat before the last, and needs no comparator.
        This counter is smaller than a ``FrameCounter``, but works only for frames with no gaps.
        """
        shown = Signal(log2(self.stages.beats), init=1)
        last = Signal()
        following = shown + self.o.valid
        # `last` is never high on two steps in a row. Stating that in the logic lets `last` share
        # the carry chain's top cell.
        m.d.sync += [shown.eq(following), last.eq(following[-1] & ~last)]
        return last, shown

    def _variable_last(self, m: Module, sends: Value, steps: int) -> Value:
        sent = Signal.like(self.last_index, name="sent")
        m.d.sync += sent.eq((sent + sends) & self.last_index)
        return staged(m, sent == self.last_index, steps, name="last")
