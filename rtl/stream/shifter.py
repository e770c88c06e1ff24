"""The barrel shifter, and the search for a word's highest bit."""

from amaranth import Cat, Module, Mux, Value

from fhtcore.rtl.parts import staged


def shifted_right(
    m: Module, values: list[Value], amount: Value, kept: int, bits_a_step: int = 1
) -> tuple[list[Value], Value]:
    """The low ``kept`` bits of each signed value, shifted right, and ``amount`` as late as those.

    Bit 0 of a result is *sticky*: the OR of itself and all that fell out below it. The longest
    shift comes first, so that the words soon narrow.
    """
    for bit in reversed(range(len(amount))):
        width = kept + (1 << bit) - 1
        values = [Mux(amount[bit], _shifted(v, 1 << bit), v)[:width].as_signed() for v in values]
        if bit % bits_a_step == 0:
            values = [staged(m, value, name=f"shift{1 << bit}") for value in values]
            amount = staged(m, amount, name="exponent")
    return values, amount


def _shifted(value: Value, places: int) -> Value:
    return Cat(value[: places + 1].any(), value.shift_right(places + 1)).as_signed()


def bit_length(word: Value) -> Value:
    """As Python's of an unsigned word."""
    return _position([word[at] & ~word[at + 1 :].any() for at in range(len(word))])


def filled_down(word: Value) -> Value:
    """Ones from the highest one down. ``filled_length`` of that is the word's ``bit_length``."""
    return Cat(word[at:].any() for at in range(len(word)))


def filled_length(word: Value) -> Value:
    return _position(list(word & ~(word >> 1)))


def _position(highest: list[Value]) -> Value:
    """Of the one flag that is high, counted from 1."""
    return Cat(
        Cat(flag for length, flag in enumerate(highest, 1) if length >> bit & 1).any()
        for bit in range(len(highest).bit_length())
    )


def shifter_steps(longest: int) -> int:
    """With two bits of the amount a step."""
    return -(-longest.bit_length() // 2)
