"""Fixed sign flips before the transform."""

from typing import NamedTuple

from amaranth import Cat, Module, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from fhtcore.rtl.basics.counters import FrameCounter
from fhtcore.rtl.basics.logic import level, negated_if, table
from fhtcore.rtl.basics.ports import AnyPlatform, flow, numbers, pass_flags, samples
from fhtcore.rtl.basics.registers import staged
from fhtcore.specs import FHTSpec
from fhtcore.specs.bases import Signs

_PAGE_BITS = 6  # A table with this many address bits fits in two levels of LUTs.


class SignInternals(NamedTuple):
    position: Value


class SignFlipper(wiring.Component):
    """Multiplies each sample of a frame by a fixed +1 or -1, which depends on its position.

    The signs are a table in logic, which is divided into pages. The lookup takes two steps: the
    first reads every page, and the second selects one page. The samples grow by one bit, so that
    the most negative sample can be negated.

    Latency: 3 steps. Cost: 3 cells for each bit, and about one cell for every 10 signs.

    Ports
    -----
    i : the samples, of ``spec.width`` bits. They may have gaps.
    o : the products, of ``spec.width + 1`` bits.
    """

    title = "Sign flips: multiplies each sample of a frame by its own +1 or -1"

    def __init__(self, spec: FHTSpec, signs: Signs) -> None:
        self.spec, self.signs = spec, signs
        takes, gives = samples(spec.width, spec.lanes), numbers(spec.width + 1, spec.lanes)
        super().__init__({"i": In(flow(takes)), "o": Out(flow(gives))})

    def elaborate(self, platform: AnyPlatform) -> Module:
        m, spec = Module(), self.spec
        pass_flags(m, self.i, self.o, 3)
        position = FrameCounter(m, self.i.valid, spec.stages.beats, spec.blocks).position
        self.internals = SignInternals(position)
        page, length = staged(m, position[_PAGE_BITS:], name="page"), 1 << _PAGE_BITS
        for lane, (sample, out) in enumerate(
            zip(self.i.payload.data, self.o.payload.data, strict=True)
        ):
            flips = [sign < 0 for sign in self.signs[lane :: spec.lanes]]
            pages = Cat(
                table(flips[start : start + length], position[:_PAGE_BITS])
                for start in range(0, len(flips), length)
            )
            flip = staged(m, staged(m, pages, name="pages").bit_select(page, 1), name="flip")
            product = negated_if(level(staged(m, sample, 2, name="sample")), flip)
            m.d.comb += out.eq(staged(m, product[: len(out)].as_signed(), name="product"))
        return m
