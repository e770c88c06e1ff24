"""Carries a user's tag from each input frame to that frame's result."""

from amaranth import Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from fhtcore.rtl.basics.counters import count_to
from fhtcore.rtl.basics.logic import named
from fhtcore.rtl.basics.ports import AnyPlatform, add_part
from fhtcore.rtl.basics.registers import load_if
from fhtcore.rtl.basics.stalls import STEPS
from fhtcore.rtl.fpga.memories import Memories
from fhtcore.rtl.parts.queue import FrameQueue
from fhtcore.specs import Spec


class Tags(wiring.Component):
    """Stores the tag of each frame's first beat in a queue, until the frame's result has left.

    This part finds the first beats by counting. If frames vary in length, or the core already
    counts their beats, set ``has_frame_ends`` and drive ``frame_ends`` instead.

    Latency: a tag can reach ``o`` two steps after it enters, or one step if a frame is one beat.

    Ports
    -----
    i : the tag of the beat at the core's input.
    takes : high on each step on which the core accepts a beat.
    frame_ends : high if that beat is the last of its frame. It exists only with ``has_frame_ends``.
    steps : the core's flags that say which clocks are steps.
    result_ends : high on the step on which the last beat of a frame's result is output.
    o : the tag of the oldest frame. It moves on to the next tag one step after ``result_ends``.
    """

    title = "Tags: stores the tag of each frame's first beat"

    def __init__(self, spec: Spec, *, has_frame_ends: bool) -> None:
        self.spec, self.has_frame_ends = spec, has_frame_ends
        ports = {"i": In(spec.tag_bits), "takes": In(1), "steps": In(STEPS)}
        ports |= {"o": Out(spec.tag_bits), "result_ends": In(1)}
        super().__init__(ports | ({"frame_ends": In(1)} if has_frame_ends else {}))

    def elaborate(self, platform: AnyPlatform) -> Module:
        m, spec = Module(), self.spec
        memories, is_one_beat = Memories.of_core(spec), spec.usual_beats == 1
        queue = FrameQueue(len(self.i), spec.frames_in_flight, memories, has_bypass=is_one_beat)
        add_part(m, "tags", queue, "Tags: one for each frame in flight")
        first = Signal(init=1)
        load_if(m, first, self.takes, self._frame_ends(m))
        m.d.comb += [
            queue.i.eq(self.i),
            queue.push.eq(named(m, self.takes & first & self.steps.now, "frame_starts")),
            queue.pop.eq(self.result_ends),
            self.o.eq(queue.o),
        ]
        return m

    def _frame_ends(self, m: Module) -> Value:
        if self.has_frame_ends:
            return self.frame_ends
        beats = self.spec.usual_beats
        return count_to(m, Signal(range(beats), name="beat"), beats, self.takes, "ends")
