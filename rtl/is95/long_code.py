"""The IS-95 long code, and the despreader that removes it."""

from typing import NamedTuple, Unpack

from amaranth import Cat, Const, Module, Signal, Value, signed
from amaranth.lib import data

from fhtcore.rtl.basics.ports import samples
from fhtcore.rtl.basics.registers import flagged, staged
from fhtcore.rtl.core import Core
from fhtcore.rtl.is95.walsh import accumulate, signed_term
from fhtcore.specs import DespreaderSpec, LongCodeSpec
from fhtcore.specs.base import CoreOptions
from fhtcore.specs.is95 import LONG_CODE_BITS

TAPS = (0, 1, 2, 3, 5, 6, 7, 10, 16, 17, 18, 19, 21, 22, 25, 26, 27, 31, 33, 35)
CODE_STEPS = 3
_SETTINGS = {"load": 1, "state": LONG_CODE_BITS, "mask": LONG_CODE_BITS}


class GeneratorInternals(NamedTuple):
    state: Value
    mask: Value


class DespreaderInternals(NamedTuple):
    generator: GeneratorInternals
    position: Value
    total: Value


def code_chips(m: Module, valid: Value, settings: data.View) -> tuple[Value, GeneratorInternals]:
    """Adds the long code generator. Returns each beat's chip, and the generator's registers.

    The chip comes ``CODE_STEPS`` steps after its beat.

    A beat with ``load`` uses its own state and mask. Any other beat keeps the mask, and uses the
    state that follows the previous beat's state.
    """
    state = Signal(LONG_CODE_BITS)
    mask = Signal(LONG_CODE_BITS)
    shifted = Cat(0, state[:-1])
    with m.If(valid & settings.load):
        m.d.sync += [state.eq(settings.state), mask.eq(settings.mask)]
    with m.Elif(valid):
        m.d.sync += state.eq(
            Cat(bit ^ state[-1] if at in TAPS else bit for at, bit in enumerate(shifted))
        )
    masked = state & mask
    # The parity takes two steps, each with two levels of LUTs. The first step computes the parity
    # of each byte, and the second combines those parities.
    parities = staged(
        m, Cat(masked[at : at + 8].xor() for at in range(0, len(masked), 8)), name="parities"
    )
    return staged(m, parities.xor(), name="chip"), GeneratorInternals(state, mask)


class LongCode(Core):
    """The 42-bit long code generator of IS-95, which outputs one chip for each input beat.

    Each chip is the parity of ``state AND mask``. The state is then multiplied by x, modulo the
    polynomial that consists of x^42 and the powers in ``TAPS``, as in ``fhtcore.model.long_code``.
    After a reset the state and the mask are zero, and so are the chips.

    Latency: 3 clocks. Cost: about 3 cells for each of the 42 bits.

    Ports
    -----
    i : a beat with ``load`` high restarts the generator from that beat's ``state`` and ``mask``.
        Other beats ignore these two fields. Hold ``i.valid`` high to let the generator run freely.
    o : ``chip`` is one chip of the code, 0 or 1.
    """

    spec: LongCodeSpec

    def __init__(self, **options: Unpack[CoreOptions]) -> None:
        super().__init__(LongCodeSpec(**options), dict(_SETTINGS), {"chip": 1})

    def pipeline(self, m: Module, result: data.View) -> tuple[Value, Value]:
        chip, self.internals = code_chips(m, self.i.valid, self.i.payload)
        m.d.comb += result.chip.eq(chip)
        return Const(1), flagged(m, self.i.valid, CODE_STEPS)


class Despreader(Core):
    """Multiplies samples by the long code, and sums every four products into one Walsh chip.

    The groups of four samples are counted from reset.

    Latency: 5 clocks after the fourth sample. Cost: the generator and one accumulator.

    Ports
    -----
    i : ``data`` holds one sample. ``load``, ``state`` and ``mask`` control the code generator, as
        in :class:`LongCode`.
    o : one beat for every four samples. ``chip`` is their sum, three bits wider than a sample.
    """

    spec: DespreaderSpec

    def __init__(self, width: int = 8, **options: Unpack[CoreOptions]) -> None:
        spec = DespreaderSpec(width=width, **options)
        takes = {"data": samples(spec.width, 1), **_SETTINGS}
        super().__init__(spec, takes, {"chip": signed(spec.width + 3)})

    def pipeline(self, m: Module, result: data.View) -> tuple[Value, Value]:
        chip, generator = code_chips(m, self.i.valid, self.i.payload)
        sample = staged(m, self.i.payload.data[0], CODE_STEPS, name="sample")
        term, carry = signed_term(m, sample, chip)
        valid = flagged(m, self.i.valid, CODE_STEPS + 1)
        position = Signal(2)
        with m.If(valid):
            m.d.sync += position.eq(position + 1)
        total = accumulate(m, self.spec.chip, term, carry, position == 0, valid, len(result.chip))
        self.internals = DespreaderInternals(generator, position, total)
        m.d.comb += result.chip.eq(total)
        return Const(1), flagged(m, valid & position.all(), name="done")
