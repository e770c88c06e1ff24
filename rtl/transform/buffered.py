"""The buffered architecture, which is the default.

On an iCE40, it is the smallest architecture that accepts a beat on every clock.
"""

from amaranth import Cat, Module
from amaranth.lib import wiring

from fhtcore.checks import log2
from fhtcore.rtl.basics.ports import AnyPlatform, add_part, connect_by_name, drive_flags
from fhtcore.rtl.transform.chip_counter import ChipCounter
from fhtcore.rtl.transform.frame_buffer import FrameBuffer, FrameFlags
from fhtcore.rtl.transform.ports import Transform, add_lane_stages
from fhtcore.rtl.transform.stage import complement_of, feed, heading


class Buffered(Transform):
    """A frame buffer, followed by one stage for each bit of a sample's index.

        i ──► frame buffer ══► halves ──► timed stages ──► lane stages ──► o
                    └──────── count ───────────┘

    The buffer collects a frame, which may arrive with gaps, and reads it out with no gaps. It
    presents the two halves of the frame side by side, once for their sums and again for their
    differences. So the first stage, ``halves``, needs no delay line. Each further stage is a
    ``Stage`` with a shorter span. With 64 points and one lane, the spans are 32, 16, 8, 4, 2 and 1.
    With several lanes, the last stages pair the lanes of one beat. A decoder with one lane leaves
    out the stage of span 1. For hard chips on an iCE40, a ``ChipCounter`` replaces three more.

    Time is divided into *slots* that each last half a frame, and a readout starts only at the start
    of a slot. One count of the steps in a slot therefore tells every stage when to combine, and no
    stage needs a valid flag. A frame's *age* is the number of steps since its first read.

    ``forms`` picks the tuned butterfly, the delay line and the control that suit the FPGA family.

    Latency: from ``B/2 + n + 2`` to ``B + n + 1`` steps, depending on the wait for a slot, where a
    frame has B beats and n is log2 ``size``.

    Ports
    -----
    i : the samples. They may have gaps.
    o : the coefficients, in natural order, with no gaps within a frame.
    ready, ready_rises, steps : as in ``Transform``. ``ready`` is always high.
    """

    def elaborate(self, platform: AnyPlatform) -> Module:
        m, stages, forms = Module(), self.stages, self.forms
        m.submodules.buffer = buffer = FrameBuffer(stages)
        wiring.connect(m, wiring.flipped(self.i), buffer.i)

        last = self._add_first_stage(m, buffer)

        # A frame's first beat reaches the next stage at `age`. The buffer's read takes one step.
        age = 1 + last.latency
        for before, span in enumerate(forms.timed_spans(stages), log2(stages.beats_a_word)):
            stage = forms.timed_stage(stages.width + before, stages.all_lanes, span, age)
            add_part(m, f"span{span}", stage, heading(before + 1, stages, span * stages.lanes))
            feed(m, last, stage)
            m.d.comb += stage.count.eq(buffer.count)
            last, age = stage, age + span + 1

        output = add_lane_stages(m, self, last.o, complement_of(last))
        output.submodules.flags = flags = FrameFlags(stages, age + log2(stages.lanes))
        connect_by_name(m, buffer, flags)
        drive_flags(m, self.o, 0, flags.valid, flags.last, flags.bad)
        return m

    def _add_first_stage(self, m: Module, buffer: FrameBuffer) -> wiring.Component:
        stages = self.stages
        if stages.beats_a_word > 2:
            m.submodules.counter = stage = ChipCounter(stages)
        else:
            stage = self.forms.halves(stages.width, stages.all_lanes)
            add_part(m, "halves", stage, heading(1, stages, stages.size // 2))
            m.d.comb += Cat(stage.a, stage.b).eq(buffer.word)
        connect_by_name(m, buffer, stage)
        return stage
