"""The delay of a stream's flags through a quantizer that holds a whole block."""

from amaranth import Module, Signal

from fhtcore.rtl.basics.counters import count_to
from fhtcore.rtl.basics.ports import Flow, drive_flags, pass_flags
from fhtcore.rtl.basics.registers import held

# In a block of more beats than this, counters replace the shift register that delays the flags.
_MOST_SHIFTED_BEATS = 32


def pass_block_flags(m: Module, source: Flow, sink: Flow, steps: int, block_beats: int) -> None:
    """Delays ``valid``, ``last`` and ``bad`` by ``steps``, which is at least ``block_beats``.

    A shift register would need a flip-flop with a reset for every beat of a block. A block has no
    gaps, so two counters replace those flip-flops in a long block. The first counter finds the
    block's last beat. The second then holds ``valid`` high for the length of one block.
    """
    if block_beats <= _MOST_SHIFTED_BEATS:
        pass_flags(m, source, sink, steps)
        return
    entering_beat = Signal(range(block_beats))
    leaving_beat = Signal(range(block_beats))
    is_leaving = Signal()
    ends_entering = count_to(m, entering_beat, block_beats, source.valid, "ends_entering")
    ends_leaving = count_to(m, leaving_beat, block_beats, is_leaving, "ends_leaving")
    has_entered = source.valid & ends_entering
    m.d.sync += is_leaving.eq(has_entered | is_leaving & ~ends_leaving)
    ends_frame = held(m, source.payload.last, has_entered, name="ends_frame")
    is_bad = held(m, source.payload.bad, has_entered, name="is_bad")
    drive_flags(m, sink, steps - block_beats, is_leaving, ends_leaving & ends_frame, is_bad)
