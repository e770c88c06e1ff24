"""The functions that add registers to a pipeline.

Data registers have no reset, because the flags beside them say which data is valid.
These functions add registers:

===========  =============================================  ============================
function     the register loads                             reset
===========  =============================================  ============================
``staged``   on every step                                  none
``flagged``  on every step                                  to 0
``held``     on chosen steps, by a clock enable             none
``load``     on every step                                  as the given ``Signal`` says
``load_if``  on chosen steps, by a multiplexer in its LUT   as the given ``Signal`` says
===========  =============================================  ============================
"""

from amaranth import Module, Signal, Value
from amaranth.hdl import ValueLike

from fhtcore.rtl.basics.stalls import bulk


def staged_registers(m: Module, value: ValueLike, steps: int, *, name: str) -> list[Value]:
    """Adds a shift register with no reset. Returns its ``steps`` registers, from first to last."""
    chain = [Value.cast(value)]
    for _ in range(steps):
        register = Signal(chain[-1].shape(), reset_less=True, name=name)
        m.d[bulk()] += register.eq(chain[-1])
        chain.append(register)
    return chain[1:]


def staged(m: Module, value: ValueLike, steps: int = 1, *, name: str, note: str = "") -> Value:
    """Returns ``value`` delayed by ``steps``, in registers that have no reset.

    A ``note`` becomes the Verilog's comment on the first register.
    """
    registers = staged_registers(m, value, steps, name=name)
    if note and registers:
        explain(registers[0], note)
    return [Value.cast(value), *registers][-1]


def explain(register: Signal, note: str) -> None:
    """Gives a register a comment in the Verilog, which says what its tuned logic computes."""
    register.attrs["note"] = note


def flagged_registers(
    m: Module, flag: ValueLike, steps: int, *, name: str = "valid"
) -> list[Value]:
    """Adds a shift register that a reset clears. Returns its registers, from first to last."""
    chain = [Value.cast(flag)]
    for _ in range(steps):
        register = Signal(name=name)
        m.d.sync += register.eq(chain[-1])
        chain.append(register)
    return chain[1:]


def flagged(m: Module, flag: ValueLike, steps: int = 1, *, name: str = "valid") -> Value:
    """Returns ``flag`` delayed by ``steps``, in registers that a reset clears."""
    return [Value.cast(flag), *flagged_registers(m, flag, steps, name=name)][-1]


def load(m: Module, register: Signal, value: ValueLike) -> Signal:
    """Loads ``register`` on every step. A register with no reset goes in the ``bulk`` domain."""
    m.d[bulk() if register.reset_less else "sync"] += register.eq(value)
    return register


def load_if(m: Module, register: Signal, condition: Value, value: ValueLike) -> None:
    """Loads ``register`` when ``condition`` is high, and otherwise holds it through its own LUT.

    Synthesis would turn an ``If`` into a clock enable, which costs another LUT. On an iCE40, all
    eight cells of a tile also share one enable, so a lone flag would occupy a whole tile.
    """
    explain(register, "These masks are a multiplexer, which loads the register or else holds it.")
    mask = condition.replicate(len(register))
    load(m, register, register & ~mask | value & mask)


def held(m: Module, value: Value, when: Value, *, name: str) -> Signal:
    """Returns a register with no reset, which loads ``value`` on steps where ``when`` is high."""
    register = Signal(value.shape(), reset_less=True, name=name)
    with m.If(when):
        m.d.sync += register.eq(value)
    return register


def held_by_masks(m: Module, value: Value, when: Value, *, name: str) -> Signal:
    """Does the work of ``held`` with ``load_if``, so that the register needs no clock enable."""
    register = Signal(value.shape(), reset_less=True, name=name)
    load_if(m, register, when, value)
    return register
