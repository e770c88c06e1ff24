"""An IS-95 reverse-link receiver as an Amaranth design of your own, tested against the model."""

import numpy as np
from amaranth import Module, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.sim import Simulator

from fhtcore.model import decide, encode, envelope, fht, long_code
from fhtcore.rtl import Despreader, NoncoherentDecoder

WIDTH, STATE, MASK = 5, 0x155_5555_5555, 0x029_F4F6_A53C


class Receiver(wiring.Component):
    """Recovers one mobile's symbols from I and Q samples, at any carrier phase.

        i ──┬─► Despreader (I) ──┬─► NoncoherentDecoder ──► o
            └─► Despreader (Q) ──┘

    Ports
    -----
    i : one sample of ``in_phase`` and ``quadrature`` for each chip of the long code. A beat with
        ``load`` high restarts the code from ``STATE``.
    o : a ``symbol`` and its ``score`` for every 256 samples.
    """

    def __init__(self):
        self.decoder = NoncoherentDecoder(width=WIDTH + 3)  # Despreading adds three bits.
        sample = {"in_phase": signed(WIDTH), "quadrature": signed(WIDTH), "load": 1}
        i = stream.Signature(data.StructLayout(sample))
        super().__init__({"i": In(i), "o": Out(self.decoder.o.signature)})

    def elaborate(self, platform):
        m = Module()
        m.submodules.decoder = decoder = self.decoder
        for channel in ("in_phase", "quadrature"):
            m.submodules[channel] = despreader = Despreader(width=WIDTH)
            m.d.comb += [
                despreader.i.valid.eq(self.i.valid),
                despreader.i.payload.data[0].eq(self.i.payload[channel]),
                despreader.i.payload.load.eq(self.i.payload.load),
                despreader.i.payload.state.eq(STATE),
                despreader.i.payload.mask.eq(MASK),
                decoder.i.payload[channel][0].eq(despreader.o.payload.chip),
                despreader.o.ready.eq(decoder.i.ready),
            ]
        # Both despreaders stay in step, so the `ready` and `valid` of the second serve for both.
        m.d.comb += [self.i.ready.eq(despreader.i.ready), decoder.i.valid.eq(despreader.o.valid)]
        wiring.connect(m, decoder.o, wiring.flipped(self.o))
        return m


# The mobile sends four long-code chips for each Walsh chip. The channel adds a phase and noise.
random = np.random.default_rng(0)
sent = [3, 41, 0, 63, 22, 17]
code = 1 - 2 * long_code(STATE, MASK, 256 * len(sent))[0]
air = 2 * np.exp(2j) * np.repeat(encode(sent), 4) * code
noisy = np.array([air.real, air.imag]) + random.normal(0, 4, (2, len(air)))
samples = np.clip(np.rint(noisy), -(2 ** (WIDTH - 1)), 2 ** (WIDTH - 1) - 1).astype(int)

# The model despreads and transforms both channels, and picks the largest envelope.
chips = (samples * code).reshape(2, -1, 64, 4).sum(axis=-1)
symbols, scores = decide(envelope(*fht(chips)))

receiver, received = Receiver(), []


async def source(context):
    context.set(receiver.i.valid, 1)
    for at, (in_phase, quadrature) in enumerate(samples.T.tolist()):
        beat = {"in_phase": in_phase, "quadrature": quadrature, "load": at == 0}
        context.set(receiver.i.payload, beat)
        await context.tick().until(receiver.i.ready)
    context.set(receiver.i.valid, 0)


async def sink(context):
    await context.tick().repeat(1000)  # A late sink makes the whole receiver stall.
    context.set(receiver.o.ready, 1)
    for _ in sent:
        (beat,) = await context.tick().sample(receiver.o.payload).until(receiver.o.valid)
        received.append((beat.symbol, beat.score))


simulator = Simulator(receiver)
simulator.add_clock(1e-8)
simulator.add_testbench(source)
simulator.add_testbench(sink)
simulator.run()
assert received == list(zip(symbols, scores, strict=True)) and symbols.tolist() == sent
for symbol, score in received:
    print(f"symbol {symbol:2}, score {score}")
