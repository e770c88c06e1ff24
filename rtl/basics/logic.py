"""Small pieces of combinational logic."""

from collections.abc import Sequence

from amaranth import Cat, Const, Module, Mux, Signal, Value


def named(m: Module, value: Value, name: str) -> Signal:
    """Returns a wire that carries ``value``, which gives shared logic its name in the Verilog.

    Amaranth walks a whole expression again for each slice that is taken of it. A wide expression
    with many slices should therefore become a wire first.
    """
    wire = Signal(value.shape(), name=name)
    m.d.comb += wire.eq(value)
    return wire


def level(sample: Value) -> Value:
    """Returns a sample as a signed number. A hard chip becomes +1 or -1."""
    return sample if sample.shape().signed else Cat(1, sample).as_signed()


def negated_if(value: Value, negate: Value) -> Value:
    """Returns ``value``, or its negative if ``negate`` is high. The result is one bit wider.

    It computes -x as ~(x - 1), which takes one cell for each bit.
    """
    ones = negate.replicate(len(value) + 1)
    return ((value + ones.as_signed())[: len(ones)] ^ ones).as_signed()


def chosen(values: Sequence[Value], index: Value) -> Value:
    """Returns ``values[index]``, selected by a tree of multiplexers."""
    for bit in index:
        values = [Mux(bit, high, low) for low, high in zip(values[::2], values[1::2], strict=True)]
    return values[0]


def table(bits: Sequence[bool], index: Value) -> Value:
    """Returns ``bits[index]``, from a table that is built of logic."""
    word = sum(bit << at for at, bit in enumerate(bits))
    return Const(word, 1 << len(index)).bit_select(index, 1)


def word_table(words: Sequence[int], index: Value, width: int) -> Value:
    """Returns the low ``width`` bits of ``words[index]``, from a table that is built of logic."""
    return Cat(table([bool(word >> bit & 1) for word in words], index) for bit in range(width))


def with_carry(a: Value, b: Value, carry: Value) -> Value:
    """Returns ``a + b + carry`` from one adder. An extra low bit on each operand adds the carry."""
    return (Cat(1, a).as_signed() + Cat(carry, b).as_signed())[1:]


def zero_if(condition: Value, value: Value) -> Value:
    """Returns the signed ``value``, or a zero of the same width if ``condition`` is high."""
    return Mux(condition, 0, value)[: len(value)].as_signed()


def magnitude(value: Value) -> Value:
    """Returns ``abs(value)``. It computes -x as ~(x - 1), which takes one cell for each bit."""
    sign = value[-1].replicate(len(value))
    # The sign bit stays out of the adder: nextpnr's router can hang on an adder cell whose two
    # inputs are the same net.
    return (value[:-1] + sign[:-1]) ^ sign


def exceeds_constant(value: Value, limit: int) -> Value:
    """Returns ``value > limit``, built of gates that comparisons with nearby limits can share."""
    exceeds: Value = Const(0)
    for at, bit in enumerate(value):
        exceeds = bit & exceeds if limit >> at & 1 else bit | exceeds
    return exceeds
