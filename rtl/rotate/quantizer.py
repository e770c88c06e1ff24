"""The ports and the first steps that all quantizers share."""

from dataclasses import dataclass, field

from amaranth import Module, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from fhtcore.rtl.basics.counters import count_to
from fhtcore.rtl.basics.logic import named
from fhtcore.rtl.basics.ports import flow, numbers
from fhtcore.rtl.basics.registers import flagged, staged
from fhtcore.rtl.basics.shifter import jammed
from fhtcore.rtl.fpga.families import forms_for
from fhtcore.rtl.fpga.memories import DelayLine, Memories
from fhtcore.rtl.rotate.product import times_constant
from fhtcore.specs import RotateSpec


@dataclass
class QuantizerInternals:
    steps_to_exponent: int = 0  # The steps from a beat at ``i`` to the use of its ``exponent``.

    # Only a format with blocks has a delay line, and a count of each block's beats.
    line: DelayLine | None = None
    beat: Value = field(init=False)
    ends_block: Value = field(init=False)


class Quantizer(wiring.Component):
    """The base of the quantizers, which round the transform's results to the output format.

    A quantizer also multiplies by the normalizing constant c (``spec.constant``), and restores the
    frame's exponent, which the aligner removed. Each family of formats has a subclass.

    Latency: ``spec.latencies.quantizer`` steps.

    Ports
    -----
    i : the transform's results. A frame has no gaps.
    o : the code of each element.
    scale : the scale of each block in the beat at ``o``, if the format has blocks.
    exponent : the largest exponent field of the oldest frame that is still in the quantizer.
    exponent_is_done : high on the last step on which that frame's exponent is needed.
    """

    def __init__(self, spec: RotateSpec) -> None:
        self.spec, self.form, self.memories = spec, spec.gives, Memories.of_core(spec)
        ports = {
            "i": In(flow(numbers(spec.integers.coefficient_width, spec.lanes))),
            "o": Out(flow(data.ArrayLayout(self.form.bits, spec.lanes))),
            "exponent": In(spec.takes.exponent_bits),
            "exponent_is_done": Out(1),
        }
        if spec.has_blocks:
            ports["scale"] = Out(data.ArrayLayout(self.form.scale_bits, spec.blocks_a_beat))
        super().__init__(ports)
        self.internals = QuantizerInternals()

    def read_exponent(self, m: Module, steps: int) -> None:
        """Drives ``exponent_is_done``, for a subclass that reads ``exponent`` after ``steps``.

        ``exponent`` then always belongs to the beat that was at ``i`` that many steps ago.
        """
        self.internals.steps_to_exponent, ends = steps, self.i.valid & self.i.payload.last
        m.d.comb += self.exponent_is_done.eq(flagged(m, ends, steps, name="frame_ended"))

    def count_block(self, m: Module, valid: Value) -> Value:
        """Counts the beats that are ``valid``. Returns a pulse on the last beat of each block."""
        beat = Signal(range(self.spec.block_beats))
        ends_block = count_to(m, beat, self.spec.block_beats, valid, "ends_block")
        self.internals.beat, self.internals.ends_block = beat, ends_block
        return named(m, valid & ends_block, "block_ends")

    def product(
        self, m: Module, value: Value, dropped: int = 0, *, extra_step: bool = False
    ) -> Value:
        """Returns the value's magnitude times the constant's odd factor.

        This takes ``spec.latencies.product`` steps, or one more with ``extra_step``. The lowest
        ``dropped`` bits are ORed into the next bit. If the factor is 1, they are dropped before the
        magnitude is taken.
        """
        spec, forms, bits = self.spec, forms_for(self.memories), self.spec.magnitude_width
        if not spec.constant_steps:
            value, bits = jammed(value, dropped), bits - dropped
        magnitude = forms.magnitude_a_step_later(m, value) if extra_step else forms.magnitude(value)
        given = staged(m, magnitude[:bits], name="magnitude")
        return times_constant(m, spec, given, spec.largest_result, dropped)
