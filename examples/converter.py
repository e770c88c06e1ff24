"""Connects a converter on its own clock to a transform that feeds a DMA engine, and tests both."""

import numpy as np
from amaranth import ClockDomain, Module, Signal
from amaranth.lib import cdc, fifo, wiring
from amaranth.lib.wiring import In, Out
from amaranth.sim import Simulator

from fhtcore.model import fht
from fhtcore.rtl import FHT

SIZE, BITS, PACKET = 16, 12, 4


class ConverterFrontEnd(wiring.Component):
    """Transforms the samples of a converter, and ends a transfer after every ``PACKET`` frames.

        code ──► invert the top bit ──► asynchronous FIFO ──► FHT ──► o
                 (domain "converter")          │        (domain "sync")
                                               └──► overrun

    The converter cannot wait, so the FIFO must hold all the samples that arrive while the DMA
    engine stalls. If the FIFO is full, a sample is lost, and every later frame is misaligned.

    Ports
    -----
    code : an offset-binary code on every clock of the domain ``converter``.
    o : the coefficients, with ``last`` at the end of each transfer.
    overrun : high from the first lost sample until the next reset.
    """

    def __init__(self):
        self.core = FHT(SIZE, BITS, dma=True, packet=PACKET)
        super().__init__({"code": In(BITS), "o": Out(self.core.o.signature), "overrun": Out(1)})

    def elaborate(self, platform):
        m = Module()
        m.submodules.core = core = self.core
        m.submodules.queue = queue = fifo.AsyncFIFO(
            width=BITS, depth=32, w_domain="converter", r_domain="sync"
        )
        # Inverting the top bit turns offset binary into two's complement.
        m.d.comb += [queue.w_data.eq(self.code ^ (1 << BITS - 1)), queue.w_en.eq(1)]
        m.d.comb += [
            core.i.payload.data[0].eq(queue.r_data),
            core.i.valid.eq(queue.r_rdy),
            queue.r_en.eq(core.i.ready),
        ]
        wiring.connect(m, core.o, wiring.flipped(self.o))

        has_lost_a_sample = Signal()
        with m.If(~queue.w_rdy):
            m.d.converter += has_lost_a_sample.eq(1)
        m.submodules.overrun = cdc.FFSynchronizer(has_lost_a_sample, self.overrun)
        return m


def capture(codes, transfers, pause):
    """Returns some transfers and the overrun flag. The engine waits ``pause`` clocks after each."""
    top, received, flags = Module(), [], []
    top.domains.converter = ClockDomain()
    top.submodules.front_end = front_end = ConverterFrontEnd()

    async def converter(context):
        for code in codes.tolist():
            context.set(front_end.code, code)
            await context.tick("converter")

    async def dma_engine(context):
        o = front_end.o
        for _ in range(transfers):
            context.set(o.ready, 1)
            beats = []
            while not (beats and beats[-1].last):
                beats += await context.tick().sample(o.payload).until(o.valid)
            received.append([beat.data[0] for beat in beats])
            context.set(o.ready, 0)
            await context.tick().repeat(pause)
        flags.append(context.get(front_end.overrun))

    simulator = Simulator(top)
    simulator.add_clock(1 / 100e6)
    simulator.add_clock(1 / 65e6, domain="converter")
    simulator.add_testbench(converter, background=True)
    simulator.add_testbench(dma_engine)
    simulator.run()
    return np.array(received), flags[0]


codes = np.random.default_rng(0).integers(0, 2**BITS, 5 * PACKET * SIZE)
expected = fht(codes.reshape(-1, SIZE) - 2 ** (BITS - 1)).reshape(-1, PACKET * SIZE)

received, overrun = capture(codes, transfers=5, pause=20)
assert np.array_equal(received, expected) and not overrun
print(f"with short pauses, {len(received)} transfers of {PACKET} frames match the model")

received, overrun = capture(codes, transfers=3, pause=200)
assert overrun and not np.array_equal(received, expected[:3])
print("with long pauses, samples are lost, and the overrun flag says so")
