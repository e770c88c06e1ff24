import pytest

from fhtcore.boards.catalogue import BOARDS
from fhtcore.boards.fit import Needs, buffers_need, moved_to_block_ram, shortage
from fhtcore.boards.flow import choose_core
from fhtcore.specs import FHTSpec
from fhtcore.specs.families import part_named

NANO = BOARDS["tang-nano-9k"]
LARGE = {"size": 768, "width": 12, "base": "dao"}


@pytest.mark.parametrize("board", BOARDS.values(), ids=BOARDS)
def test_the_name_of_a_board_stands_for_its_device(board):
    assert part_named(board.name).device is not None
    assert part_named(board.name) == part_named(board.chip)


def test_too_many_flip_flops_or_lut_rams_do_not_fit():
    part = part_named(NANO.name)
    assert shortage(Needs(flip_flops=6480, lut_rams=270), part) is None
    assert shortage(Needs(flip_flops=6481), part) == "6481 flip-flops, and the GW1N-9 has 6480"
    assert shortage(Needs(lut_rams=271), part) == "271 LUT RAMs, and the GW1N-9 has 270"


def test_a_board_moves_only_the_deepest_buffers_to_block_ram():
    spec = choose_core(NANO, "fht", **LARGE)
    assert spec.asked_memories() == {"ram_depth": 64, "ram_style": "block"}
    assert 0 < buffers_need(spec).lut_rams <= 270


def test_a_board_keeps_memories_that_fit_or_that_the_user_chose():
    assert choose_core(NANO, "fht") == FHTSpec(chip="gowin")
    spec = choose_core(NANO, "fht", **LARGE, ram_style="distributed")
    assert spec.asked_memories() == {"ram_style": "distributed"}


def test_no_move_is_offered_if_the_block_ram_is_too_small_too():
    spec = FHTSpec(**LARGE, chip="gowin")
    assert moved_to_block_ram(spec, part_named("GW1NZ-1"), Needs()) is None


def test_export_warns_and_names_the_flags_that_make_the_core_fit(cli):
    command = "export fht --size 768 --width 12 --base dao --chip tang-nano-9k".split()
    done, flags = cli(*command), "--ram-depth 64 --ram-style block"
    assert done.status == 0 and f"311 LUT RAMs, and the GW1N-9 has 270; {flags}" in done.err
    assert "not fit" not in cli(*command, *flags.split()).err
