"""An adder and a comparator that keep complements, which an iCE40's carry chain cannot make."""

from collections.abc import Callable

from amaranth import Cat, Module, Value

from fhtcore.rtl.argmax.argmax import Comparator
from fhtcore.rtl.basics.registers import staged
from fhtcore.rtl.transform.lanes import Lane

# Up to this width, an inverter before a carry chain is not on the critical path.
WIDEST_WITHOUT_TWIN = 8
SUBTRACTS = "The difference a - b is computed as ~(~a + b)."  # This is a note for the Verilog.


def registered_sum(
    m: Module,
    a: Value,
    b: Value,
    finish: Callable[[Value], Value],
    opposites: Lane,
    name: str = "sum",
    note: str = "",
) -> Lane:
    """Returns ``finish(a + b)`` one step later, and its complement for the next stage's subtractor.

    If the sum is wide, its complement comes from a second adder, which is called the *twin*. The
    twin takes as many cells as inverters would, and adds no delay. Synthesis would merge the two
    adders, so the twin gets an extra low bit from two registers, ``opposites``, whose values always
    differ. That bit never carries, but synthesis cannot know so.
    """
    result = staged(m, finish(a + b), name=name, note=note)
    if len(result) <= WIDEST_WITHOUT_TWIN:
        return Lane(result, ~result)
    padded = _above(opposites.value[0], a) + _above(opposites.complement[0], b)
    note = f"This twin adder computes the complement of {name}. Its extra low bit never carries."
    return Lane(result, staged(m, ~finish(padded[1:].as_signed()), name=f"not_{name}", note=note))


def _above(bit: Value, value: Value) -> Value:
    word = Cat(bit, value)
    return word.as_signed() if value.shape().signed else word


class Ice40Comparator(Comparator):
    """A form of ``Comparator`` that saves one cell for each bit, by storing the holder inverted.

    A carry chain cannot invert its inputs, but the LUT before a register can at no cost. The
    comparison is then the carry out of one adder, which reads that register directly.
    """

    holder_prefix = "not_"

    def exceeds(self, challenger: Value, holder: Value) -> Value:
        return (challenger + ~holder)[-1]

    def stored(self, holder: Value) -> Value:
        return ~holder
