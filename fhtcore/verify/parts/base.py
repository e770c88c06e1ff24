"""The statements for the base stage, which multiplies a frame's blocks by the base matrix."""

from typing import NamedTuple

from amaranth import Cat, Const, Mux, Signal, Value

from fhtcore.rtl.parts.base import BaseStage
from fhtcore.rtl.parts.signed_sum import SignedSum
from fhtcore.specs import FHTSpec
from fhtcore.verify.following import follow_one_frame
from fhtcore.verify.running import Running, RunningPart

from .plain import as_number, looked_up, total
from .stream import part_of

# A beat of any block but the last is written into RAM this many steps after it arrives.
_WRITE_LAG = 2


class _Followed(NamedTuple):
    """The one beat that the proof follows. The solver picks its frame, block and place."""

    beat: Value
    block: Value
    place: Value
    comes: Value  # The beat is at the input.
    is_stored: Value  # The beat is being written into the RAM that the sum reads.
    is_read: Value  # That RAM is being read at the beat's place.
    is_last_read: Value  # This marks the read for the last row of the matrix.


def claim_base(spec: FHTSpec) -> Running:
    """Claims that the base stage multiplies the blocks of each frame by the base matrix.

    Beat j of output block r is the sum over c of ``matrix[r][c]`` times beat j of input block c.
    Output block 0 follows the last input block beat by beat, and the other output blocks follow
    with no gap.
    """
    beats, blocks = spec.stages.beats, spec.blocks
    run = RunningPart(part := part_of(spec, "base"))
    # The input's `last` is left free, because in some cores it marks each block and not each frame.
    taken = run.position(spec.beats, part.i.valid)
    reads_out = Signal()
    position = run.position(spec.beats, reads_out)
    completes_column = run.earlier(part.i.valid & (taken >= spec.beats - beats))
    run.drive(reads_out, completes_column | (position >= beats))
    steps, read_ends = 2 + blocks.bit_length(), reads_out & (position == spec.beats - 1)
    run.lemma(part.o.valid == run.earlier(reads_out, steps))
    ends = run.earlier(read_ends, steps)
    run.lemma(part.o.payload.last == ends, when=part.o.valid)
    bad = run.kept(part.i.payload.bad, when=part.i.valid & (taken == spec.beats - 1))
    run.lemma(part.o.payload.bad == run.earlier(bad, steps), when=ends)
    run.lemma(part.sum.next_row == position // beats)
    _claim_sum(run, spec, part.sum, when=part.o.valid)
    run.claim(Cat(part.o.payload.data) == Cat(part.sum.o))

    # Any one beat of any one frame must reach its term of the sum, for each row of the matrix.
    starts = run.named(part.i.valid & (taken == 0))
    picks, is_read_out = follow_one_frame(run, starts, read_ends, 3)
    enters = run.named(part.i.valid & Mux(starts, picks, run.kept(picks, when=starts)))
    block, place = run.any_constant(range(blocks)), run.any_constant(range(beats))
    run.assume(block < blocks, for_lemmas=True)
    comes = run.named(enters & (taken == Cat(place, block)))
    beat = run.kept(Cat(part.i.payload.data), when=comes)
    is_read = run.named(reads_out & is_read_out & (position % beats == place))
    for lane, sample in enumerate(part.beat_layout(beat)):
        term = looked_up(list(part.sum.i)[lane :: spec.lanes], block)
        # Blocks of one beat are kept in a few registers, so BDDs can list all their states.
        (run.lemma if beats == 1 else run.claim)(term == as_number(sample), run.earlier(is_read))
    run.cover(run.earlier(is_read, steps) & (part.o.payload.data[0] != 0))

    if beats > 1:
        fills_column = run.earlier(enters & (taken == (blocks - 2) * beats + place), _WRITE_LAG)
        is_stored = run.named(Mux(block == blocks - 1, comes, fills_column))
        is_last_read = run.named(is_read & (position // beats == blocks - 1))
        followed = _Followed(beat, block, place, comes, is_stored, is_read, is_last_read)
        _claim_stored(run, part, followed)
        if blocks > 2:
            _claim_collected(run, part, followed)
        run.depth = max(run.depth, _WRITE_LAG + 2)
    return run


def _claim_stored(run: Running, part: BaseStage, followed: _Followed) -> None:
    """States, for the induction, that the beat stays in its RAM until its last read."""
    beat, block, place = followed.beat, followed.block, followed.place
    is_inside = Signal()
    run.step(is_inside, followed.is_stored | is_inside & ~followed.is_last_read)
    run.lemma(is_inside, when=followed.is_read)
    run.lemma(
        ~followed.comes, when=is_inside | Cat(run.history(followed.comes, _WRITE_LAG)[1:]).any()
    )
    column = []
    is_in_last_block = block == part.spec.blocks - 1
    for name, is_its_ram in (("store", ~is_in_last_block), ("last_block", is_in_last_block)):
        slices = [path for path in run.design.submodules("core") if path.startswith(name)]
        for path in slices:
            ram = run.ram_at(path)
            is_written = ram.write.en & (ram.write.addr == place)
            run.lemma(is_written, when=is_its_ram & followed.is_stored)
            run.lemma(~is_written, when=is_its_ram & is_inside)
            run.lemma(ram.read.addr == place, when=followed.is_read)
            column.append(looked_up(run.words_of(path), place))
    run.claim(Cat(column).word_select(block, len(beat)) == beat, when=is_inside)


def _claim_collected(run: Running, part: BaseStage, followed: _Followed) -> None:
    """States, for the induction, where the beat is in the collector.

    Each word of the collector is a shift register, which moves down by one beat on each write.
    """
    ram = run.ram_at("collector")
    words, early_blocks = run.words_of("collector"), part.spec.blocks - 2
    beat, address = followed.beat, followed.place % len(words)
    fields = len(words[0]) // len(beat)
    enters = run.earlier(followed.comes, _WRITE_LAG) & (followed.block < early_blocks)
    is_written = run.named(ram.write.en & (ram.write.addr == address))
    is_inside, field = Signal(), Signal(range(fields))
    run.step(is_inside, enters | is_inside & ~followed.is_stored)
    run.step(field, Mux(enters, fields - 1, field - 1), when=enters | is_inside & is_written)
    run.claim(looked_up(words, address).word_select(field, len(beat)) == beat, when=is_inside)

    run.lemma(is_written, when=enters)
    run.lemma(~followed.comes & (field < fields), when=is_inside)
    run.lemma(field > 0, when=is_inside & is_written & ~followed.is_stored)
    is_at_its_tap = is_inside & is_written & (field == followed.block * (fields // early_blocks))
    run.lemma(is_at_its_tap, when=followed.is_stored & (followed.block < early_blocks))
    run.lemma(followed.block < early_blocks, when=is_inside)
    # Each write uses a word that was read after the previous write.
    lag = 1 + part.internals.registers_after_collector
    was_read = run.earlier(is_inside & (ram.read.addr == address), lag)
    was_written = Cat(run.history(is_written, lag)[1:]).any()
    run.lemma(was_read & ~was_written, when=is_inside & is_written)


def claim_signed_sum(spec: FHTSpec) -> Running:
    """Claims that the base's adder tree is right.

    Without the base's storage, the solver can prove the orders and widths of real cores.
    """
    run = RunningPart(part := SignedSum(spec, spec.width, spec.width + spec.blocks.bit_length()))
    run.assume(part.next_row < spec.blocks)
    _claim_sum(run, spec, part, when=run.earlier(1, part.latency + 1))
    run.cover(run.earlier(1, part.latency + 1) & (part.o[0] < 0))
    return run


def _claim_sum(run: Running, spec: FHTSpec, part: SignedSum, when: Value) -> None:
    """Claims that each adder agrees with its counterpart in a reference tree of plain sums.

    The solver can then prove one adder at a time.
    """
    row, lanes = run.earlier(part.next_row), spec.lanes
    is_negative = [looked_up(column, row) < 0 for column in zip(*spec.matrix, strict=True)]
    for lane, out in enumerate(part.o):
        negates = [Const(0), *is_negative]
        terms = zip(negates, [Const(0), *list(part.i)[lane::lanes]], strict=True)
        sums: list[Value] = [Mux(negative, -x, x) for negative, x in terms]
        for steps, level in enumerate(part.internals.levels, 1):
            sums = [run.earlier(total(sums[at : at + 2])) for at in range(0, len(sums), 2)]
            negates = [run.earlier(negative) for negative in negates[::2]]
            for branch, negative, its_sum in zip(level, negates, sums, strict=True):
                is_right = branch[lane] == Mux(negative, -its_sum, its_sum)
                run.claim(is_right, when=run.earlier(1, steps + 1))
        run.claim(out == run.earlier(sums[0]), when=when)
    run.depth = part.latency + 2
