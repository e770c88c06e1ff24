"""An unsigned fixed-point number to a float's code, rounded half to even."""

from amaranth import Cat, Const, Module, Mux, Value

from fhtcore.rtl.parts import staged, word_table
from fhtcore.rtl.stream.shifter import bit_length, shifted_right
from fhtcore.specs.floats import Format

# Each number here has two bits below its last place: the half bit, and a sticky OR of all the rest.
GUARD_BITS = 2
_FP4_LEVELS = (0, 4, 8, 12, 16, 24, 32, 48)  # In eighths.


def fp4_code(fixed: Value) -> Value:
    """Six bits decide it, so it is a table."""

    def nearest(eighths: int) -> int:
        return min(range(8), key=lambda code: (abs(_FP4_LEVELS[code] - eighths), code % 2))

    return word_table([nearest(n) for n in range(64)], fixed, 3)


def normalized(m: Module, fixed: Value, kept: int, longest: int) -> tuple[Value, Value]:
    """The top ``kept`` bits, and how far they were shifted down: at most ``longest``.

    Latency: 1 step, and the shifter's.
    """
    amount = staged(m, bit_length(fixed[kept : kept + longest]), name="binade")
    word = Cat(staged(m, fixed[: kept + longest], name="fixed"), 0).as_signed()
    (top,), amount = shifted_right(m, [word], amount, kept, bits_a_step=2)
    return top[:kept].as_unsigned(), amount


def rounded_code(m: Module, binade: Value, significand: Value, form: Format) -> Value:
    """The leading bit adds one to the exponent field, and so does a carry out of the fraction.

    Latency: 2 steps.
    """
    sticky, half, count = significand[0], significand[1], significand[GUARD_BITS:]
    rounds_up = staged(m, half & (sticky | count[0]), name="rounds_up")
    upper = binade + count[form.fraction_bits :]
    truncated = staged(m, Cat(count[: form.fraction_bits], upper), name="truncated")
    is_over = Const(form.largest_code - 1) < truncated
    total = (truncated + rounds_up)[: form.bits - 1]
    return staged(m, Mux(is_over, form.largest_code, total), name="code")
