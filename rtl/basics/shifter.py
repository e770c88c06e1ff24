"""A barrel shifter, and functions that find a word's leading one."""

from collections.abc import Sequence

from amaranth import Cat, Const, Module, Mux, Value, signed

from fhtcore.rtl.basics.registers import staged


def shifted_right(
    m: Module,
    values: list[Value],
    amount: Value,
    kept: int,
    bits_a_step: int = 1,
    saturate: Sequence[Value] = (),
) -> tuple[list[Value], Value]:
    """Adds a pipelined barrel shifter that shifts each signed value right by ``amount``.

    Returns the low ``kept`` bits of each result, and ``amount`` delayed to match. Bit 0 of a result
    is *sticky*: it is ORed with all the bits that were shifted out. The longest shift comes first,
    so that the words become narrow early. ``saturate`` may hold one flag for each value. The flag
    is read on the shifter's last step, and sets the result to all ones.
    """
    for bit in reversed(range(len(amount))):
        width = kept + (1 << bit) - 1
        values = [Mux(amount[bit], jammed(v, 1 << bit), v)[:width].as_signed() for v in values]
        if bit == 0 and saturate:
            values = [
                Mux(flag, Const(-1, signed(kept)), value)
                for flag, value in zip(saturate, values, strict=True)
            ]
        if (len(amount) - bit) % bits_a_step == 0 or bit == 0:
            values = [staged(m, value, name=f"shift{1 << bit}") for value in values]
            amount = staged(m, amount, name="exponent")
    return values, amount


def jammed(value: Value, places: int) -> Value:
    """Returns ``value >> places`` as a signed number, with the lost bits ORed into bit 0."""
    return Cat(value[: places + 1].any(), value.shift_right(places + 1)).as_signed()


def bit_length(word: Value) -> Value:
    """Returns the bit length of an unsigned word, like Python's ``int.bit_length``."""
    return _position([word[at] & ~word[at + 1 :].any() for at in range(len(word))])


def filled_down(word: Value) -> Value:
    """Returns a thermometer code, which has ones from the word's leading one down to bit 0.

    ``filled_length`` of that code is the word's ``bit_length``.
    """
    return Cat(word[at:].any() for at in range(len(word)))


def filled_length(word: Value) -> Value:
    return _position(list(word & ~(word >> 1)))


def _position(highest: list[Value]) -> Value:
    """Returns the position of the only flag that is high, counted from 1, or 0 if none is high."""
    return Cat(
        Cat(flag for length, flag in enumerate(highest, 1) if length >> bit & 1).any()
        for bit in range(len(highest).bit_length())
    )
