"""Converts an unsigned fixed-point number to a float's code, and rounds half to even.

A float's *code* is its bit pattern. A *binade* is a float's exponent field minus one.
"""

from amaranth import Cat, Const, Module, Mux, Value

from fhtcore.rtl.basics.logic import word_table
from fhtcore.rtl.basics.registers import staged
from fhtcore.rtl.basics.shifter import bit_length, shifted_right
from fhtcore.specs.floats import FloatFormat, MxFormat

# Each number here has two bits below its last place: the half bit, and a sticky bit, which is the
# OR of all lower bits.
GUARD_BITS = 2


def code_from_table(fixed: Value, form: MxFormat) -> Value:
    """Returns the code of a magnitude that is short enough to index a table."""

    def level(code: int) -> int:
        binade = max(code >> form.fraction_bits, 1) - 1
        return code - (binade << form.fraction_bits) << binade + GUARD_BITS

    def nearest(number: int) -> int:
        codes = range(form.largest_code + 1)
        return min(codes, key=lambda code: (abs(level(code) - number), code % 2))

    return word_table([nearest(number) for number in range(2 ** len(fixed))], fixed, form.bits - 1)


def normalized(m: Module, fixed: Value, kept: int, longest: int) -> tuple[Value, Value]:
    """Returns the ``kept`` bits from the leading one down, and how far they were shifted down.

    The shift is at most ``longest``. This takes ``normalizing_steps(longest)`` steps.
    """
    return shifted_down(m, fixed, leading_place(m, fixed, kept, longest), kept, longest)


def leading_place(m: Module, fixed: Value, kept: int, longest: int) -> Value:
    """Returns, a step later, how far the leading one lies above the lowest ``kept`` bits."""
    return staged(m, bit_length(fixed[kept : kept + longest]), name="binade")


def shifted_down(
    m: Module, fixed: Value, amount: Value, kept: int, longest: int
) -> tuple[Value, Value]:
    """Shifts ``fixed`` down by ``amount``, which arrives one step after ``fixed``."""
    word = Cat(staged(m, fixed[: kept + longest], name="fixed"), 0).as_signed()
    (top,), amount = shifted_right(m, [word], amount, kept, bits_a_step=2)
    return top[:kept].as_unsigned(), amount


def rounded_code(m: Module, binade: Value, significand: Value, form: FloatFormat) -> Value:
    """Rounds ``significand``, and returns the code of the float's magnitude two steps later.

    The leading bit adds one to the exponent field, and so does a carry out of the fraction. A
    result that is too large saturates at the format's largest code.
    """
    sticky, half, count = significand[0], significand[1], significand[GUARD_BITS:]
    rounds_up = staged(m, half & (sticky | count[0]), name="rounds_up")
    upper = binade + count[form.fraction_bits :]
    truncated = staged(m, Cat(count[: form.fraction_bits], upper), name="truncated")
    is_over = Const(form.largest_code - 1) < truncated
    total = (truncated + rounds_up)[: form.bits - 1]
    return staged(m, Mux(is_over, form.largest_code, total), name="code")
