import pytest
from amaranth.sim import Simulator
from support import run

from fhtcore.boards.catalogue import BOARDS
from fhtcore.boards.families.ice40 import find_dividers
from fhtcore.boards.gateware.clocking import ResetHold
from fhtcore.boards.gateware.top import System
from fhtcore.boards.host.full_speed import plan_run
from fhtcore.boards.protocol import Design


def simulate(design, bench):
    simulator = Simulator(design)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()


@pytest.mark.parametrize("is_right", [True, False])
def test_the_self_test_lights_one_led(is_right):
    design = Design(8, 4, 2, True)
    plan = plan_run(design, decoder=True, pauses=True, frames=9, seed=0)
    report = bytes([plan.report[0] ^ (not is_right)]) + plan.report[1:]
    system, lights = System(design, 8, plan._replace(report=report)), []

    async def bench(context):
        await context.tick().repeat(200)
        lights.extend([context.get(system.passed), context.get(system.failed)])

    simulate(system, bench)
    assert lights == [is_right, not is_right]


def test_reset_lasts_ten_microseconds_past_the_lock():
    hold, seen = ResetHold(48), []

    async def bench(context):
        for locked, clocks in ((0, 2000), (1, 480), (1, 100), (0, 4)):
            context.set(hold.locked, locked)
            await context.tick().repeat(clocks)
            seen.append(context.get(hold.ready))

    simulate(hold, bench)
    assert seen == [0, 0, 1, 0]


@pytest.mark.parametrize(
    "board", [b for b in BOARDS.values() if b.takes_the_pair], ids=lambda b: b.name
)
def test_the_pll_settings_agree_with_icepll(board):
    said = run("yowasp-icepll", "-i", 12, "-o", board.clock_mhz).out
    dividers = find_dividers(12, board.clock_mhz)
    expected = dividers._asdict() | {"FILTER_RANGE": dividers.filter_range(12)}
    lines = [line.split()[:2] for line in said.splitlines()]
    assert all([f"{name}:", str(value)] in lines for name, value in expected.items())
