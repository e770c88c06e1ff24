# amaranth: UnusedElaboratable=no
import numpy as np
import pytest
from amaranth import Module
from amaranth.back import verilog
from amaranth.sim import Simulator

from fhtcore.rtl import FHT, Decoder, Despreader, WalshEncoder, chain


def test_symbols_come_back_through_a_chain():
    m = Module()
    m.submodules += (cores := [WalshEncoder(8), FHT(8, 3), FHT(8, 8, framed=True), Decoder(8, 12)])
    chain(m, *cores)
    sent, received = [5, 0, 6], []

    async def source(context):
        for symbol in sent:
            context.set(cores[0].i.payload.symbol, symbol)
            context.set(cores[0].i.valid, 1)
            await context.tick().until(cores[0].i.ready)
        context.set(cores[0].i.valid, 0)

    async def sink(context):
        context.set(cores[-1].o.ready, 1)
        for _ in sent:
            fields = cores[-1].o.payload.symbol, cores[-1].o.payload.score
            received.append(await context.tick().sample(*fields).until(cores[-1].o.valid))

    simulator = Simulator(m)
    simulator.add_clock(1e-6)
    simulator.add_testbench(source)
    simulator.add_testbench(sink)
    simulator.run_until(1e-3)
    assert np.array_equal(received, [(symbol, 64) for symbol in sent])


@pytest.mark.parametrize(
    ("cores", "cause"),
    [
        ((FHT(), FHT()), "width 8, and the one before gives signed numbers of width 14"),
        ((FHT(), FHT(width=1)), "width 1"),
        ((FHT(), FHT(width=14, lanes=2)), "lanes=2"),
        ((Despreader(4), Decoder(framed=True)), "takes last"),
    ],
)
def test_a_link_that_would_lose_something_is_refused(cores, cause):
    with pytest.raises(ValueError, match=cause):
        chain(Module(), *cores)


@pytest.mark.long
def test_amaranths_own_back_end_finds_a_yosys(monkeypatch):
    monkeypatch.setenv("AMARANTH_USE_YOSYS", "builtin")
    assert "module top" in verilog.convert(FHT(4))
