"""The search for the largest magnitude of a block."""

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from fhtcore.checks import log2
from fhtcore.rtl.basics.ports import AnyPlatform
from fhtcore.rtl.basics.registers import held, staged
from fhtcore.rtl.fpga.families import forms_for
from fhtcore.rtl.fpga.memories import Memories
from fhtcore.specs import RotateSpec


def sign_and_magnitude(spec: RotateSpec) -> data.StructLayout:
    """Returns the layout in which a result of the transform passes through the quantizer."""
    return data.StructLayout({"magnitude": spec.magnitude_width, "is_negative": 1})


class BlockPeak(wiring.Component):
    """Finds each block's *peak*, which is the result with the largest magnitude.

    A tree of comparators picks the largest of a beat's lanes, and a register keeps the largest of
    the beats so far. A later result wins only if it is strictly larger. The beats of a block come
    with no gap.

    Latency: ``spec.latencies.peak`` steps from a block's last beat at ``i``.

    Ports
    -----
    i : the results of one beat that belong to one block.
    valid : high on the step before a beat is at ``i``.
    ends : high on the step before a block's last beat is at ``i``.
    o : the peak. It holds its value for at least as many steps as a block has beats.
    """

    title = "Block peak: the first result of the largest magnitude"

    def __init__(self, spec: RotateSpec, lanes: int) -> None:
        self.spec, self.number = spec, sign_and_magnitude(spec)
        self.memories = Memories.of_core(spec)
        beat = data.ArrayLayout(self.number, lanes)
        super().__init__({"i": In(beat), "valid": In(1), "ends": In(1), "o": Out(self.number)})

    def elaborate(self, platform: AnyPlatform) -> Module:
        m, numbers = Module(), [number.as_value() for number in self.i]
        while len(numbers) > 1:
            pairs = zip(numbers[::2], numbers[1::2], strict=True)
            numbers = [staged(m, Mux(self._exceeds(b, a), b, a), name="larger") for a, b in pairs]
        (in_beat,) = numbers
        if self.spec.block_beats == 1:
            m.d.comb += self.o.eq(in_beat)
            return m

        steps = log2(len(self.i)) + 2
        is_first = self.memories.shifted(m, self.ends | ~self.valid, steps, name="is_first")
        so_far = Signal(len(in_beat), reset_less=True)
        with m.If(is_first | self._exceeds(in_beat, so_far)):
            m.d.sync += so_far.eq(in_beat)
        ended = self.memories.shifted(m, self.ends, steps, name="ended")
        m.d.comb += self.o.eq(held(m, so_far, ended, name="peak"))
        return m

    def _exceeds(self, challenger: Value, holder: Value) -> Value:
        exceeds = forms_for(self.memories).comparator.exceeds
        return exceeds(self.number(challenger).magnitude, self.number(holder).magnitude)
