"""Tests bitstreams that hold a single core, on the virtual board."""

import json
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest
import scipy.linalg
from support import OCTAVE_INPUT, OCTAVE_OUTPUT, as_csv, need

from fhtcore.boards.catalogue import BOARDS
from fhtcore.boards.engine import BoardEngine
from fhtcore.boards.flow import compile_design
from fhtcore.boards.host import hil
from fhtcore.boards.host.link import LinkError
from fhtcore.boards.protocol import OneCore
from fhtcore.boards.virtual.board import VirtualBoard
from fhtcore.boards.virtual.chip import from_netlist
from fhtcore.model import encode
from fhtcore.specs import KINDS, FHTSpec

pytestmark = pytest.mark.long

BOARD = BOARDS["hx8k-breakout"]


@pytest.fixture(autouse=True)
def tools():
    need("icebox_vlog")


@pytest.mark.parametrize(
    ("board", "core", "mhz"),
    [
        ("icestick", "decoder", 180),
        ("hx8k-breakout", "decoder", 180),
        ("icebreaker", "fht --architecture direct --framed --order sequency --out-width 10", 72),
    ],
)
def test_the_bitstream_meets_its_clock_and_passes(cli, board, core, mhz):
    assert cli("build", *core.split(), "--board", board, "-o", "out").status == 0
    report = json.loads(Path("out/report.json").read_text())
    assert report["mhz"] >= report["clock_mhz"] == mhz
    assert (report["core"], report["size"], report["width"]) == (core.split()[0], 64, 8)
    on_it = ("--board", board, "--bitstream", "out/top.bin")
    done = cli("hil", "--virtual", *on_it, "--frames", 3)
    assert (
        done.out.startswith("PASS") and "of the bitstream" in done.out and f"{mhz} MHz" in done.out
    )
    if board == "icestick":
        assert (
            cli("decode", "--on", "virtual", *on_it, text=as_csv(encode([5, 9], 16))).out
            == "5\n9\n"
        )
        assert "fhtcore build fht" in cli("transform", "--on", "virtual", *on_it, text="1 2").err
        assert "wrong bitstream" in cli("hil", "fht", "--virtual", *on_it).err


def test_spram_runs_as_the_netlist_and_says_so(cli):
    core = "fht --size 16 --architecture burst --ram-style spram --mhz 36"
    assert cli("build", *core.split(), "--board", "icebreaker", "-o", "out").status == 0
    on_it = ("--board", "icebreaker", "--bitstream", "out/top.bin")
    done = cli("hil", "--virtual", *on_it, "--frames", 1)
    assert done.out.startswith("PASS") and "netlist" in done.out and "SPRAM" in done.err
    assert (
        cli("transform", "--on", "virtual", *on_it, text=as_csv(OCTAVE_INPUT)).out == OCTAVE_OUTPUT
    )
    Path("out/netlist.json").unlink()
    assert cli("hil", "--virtual", *on_it).is_refusal("netlist.json")


@pytest.mark.parametrize("kind", KINDS)
def test_a_core_is_rebuilt_from_its_description(kind):
    specs = [KINDS[kind](packet=3), FHTSpec(size=4, signs=[1, -1, 1, 1], base=[[1, 1], [-1, 1]])]
    assert all(
        OneCore.from_description(OneCore(s, 64.5).description) == OneCore(s, 64.5) for s in specs
    )


@pytest.fixture(scope="module")
def chip():
    spec = FHTSpec(size=8, width=4, order="dyadic", framed=True, packet=2)
    return from_netlist(BOARD, compile_design(BOARD, OneCore(spec, 24)) / "netlist.json")


def test_a_core_that_remembers_earlier_frames_survives_damage(chip):
    seen = []

    def damage(data):
        seen.extend(data)
        return data[1:] if len(seen) - len(data) < 120 <= len(seen) else data

    with VirtualBoard(chip) as board, board.connect(BOARD.baud) as link:
        board.to_board = damage
        assert hil.compare_board(link, 8, 500).retries > 0


def test_a_wrong_signature_fails(chip, monkeypatch):
    plan = hil.plan_timed_run
    monkeypatch.setattr(
        hil, "plan_timed_run", lambda *a, **k: plan(*a, **k)._replace(report=bytes(4))
    )
    with VirtualBoard(chip) as board, board.connect(BOARD.baud) as link:
        with pytest.raises(hil.Disagreement, match="at 24 MHz without pauses"):
            hil.compare_board(link, 1, 500)


def test_the_engine_adapts_a_job_to_the_core_on_the_board(chip):
    with VirtualBoard(chip) as board:

        def connect(wish, stack: ExitStack):
            return stack.enter_context(board.connect(BOARD.baud))

        with BoardEngine(connect) as engine:
            assert engine.transform(np.array([[1000, -77, 5, 0]])).tolist() == [
                [928, 1082, 918, 1072]
            ]
            assert engine.decode(scipy.linalg.hadamard(8)[[5, 2]])["symbol"].tolist() == [5, 2]
            with pytest.raises(LinkError, match="--signs"):
                engine.transform(np.ones((1, 8), int), signs=[-1] * 8)
