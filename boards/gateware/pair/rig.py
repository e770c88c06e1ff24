"""Protocol 1's two cores, fed by bytes from the host or by a generator at full speed."""

from functools import reduce
from operator import xor

from amaranth import Cat, Module, Mux, ResetInserter, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from fhtcore.boards import protocol
from fhtcore.boards.gateware.registers import advanced
from fhtcore.boards.protocol import Design
from fhtcore.rtl import core_for
from fhtcore.rtl.axis import beat_bytes, slots, wires
from fhtcore.rtl.parts import AnyPlatform


class Rig(wiring.Component):
    """Runs the transform or the ``decoder``, while ``live``, and holds both in reset otherwise.

    ``shift`` moves ``byte`` into a register whose top is the input beat. ``push`` offers that
    beat, and ``pull`` takes an output beat into ``result``, which ``fresh`` then announces.

    ``start`` begins a run. The same register then generates the beats, and the two bytes that
    were shifted in first count the frames that are left. ``first_run`` is what it holds after
    reset. ``digest`` is the signature of the results.
    """

    def __init__(self, design: Design, first_run: bytes) -> None:
        self._cores = [core_for(design.spec(decoder=decoder)) for decoder in (False, True)]
        self._first_run = int.from_bytes(first_run, "little")
        self.beat_bytes = beat_bytes(slots(self._cores[0].i.payload.shape()))
        self.result_bytes = [beat_bytes(slots(core.o.payload.shape())) for core in self._cores]
        controls = ("live", "decoder", "pauses", "shift", "push", "pull", "start")
        super().__init__(
            {name: In(1) for name in controls}
            | {name: Out(1) for name in ("running", "fresh", "ends_frame")}
            | {
                "byte": In(8),
                "result": Out(8 * max(self.result_bytes)),
                "digest": Out(32),
                "clocks": Out(protocol.CLOCK_COUNT_BITS),
            }
        )

    def elaborate(self, platform: AnyPlatform) -> Module:
        m = Module()
        beat_bits = 8 * self.beat_bytes
        loaded = Signal(16 + 8 * protocol.seed_bytes(self.beat_bytes), init=self._first_run)
        frames_left, generator = loaded[:16], loaded[16:]
        sends_next, drains_next = self._pauses(m)

        asleep = Signal(init=1)
        offers = Signal()
        drains = Signal()
        m.d.sync += [asleep.eq(~(self.live | self.start | self.running)), drains.eq(drains_next)]
        accepts = self.pull | drains
        outputs = []
        for name, core in zip(("fht", "decoder"), self._cores, strict=True):
            m.submodules[name] = ResetInserter(asleep)(core)
            tdata = Signal.like(self.result)
            tlast = Signal(init=1)
            inputs = wires(core.i.payload, {"tdata": generator[-beat_bits:]})
            m.d.comb += [number.eq(bits) for number, bits in inputs]
            results = wires(core.o.payload, {"tdata": tdata, "tlast": tlast})
            m.d.comb += [bits.eq(number) for number, bits in results]
            # Both cores get the same input. A multiplexer picks the chosen one's outputs.
            m.d.comb += [core.i.valid.eq(offers), core.o.ready.eq(accepts)]
            outputs.append((core.i.ready, core.o.valid, Cat(tdata, tlast)))
        ready, valid, payload = (Mux(self.decoder, b, a) for a, b in zip(*outputs, strict=True))

        m.d.sync += [
            offers.eq(self.push | sends_next | self.running & offers & ~ready),
            self.fresh.eq(valid & accepts),
        ]
        with m.If(accepts):
            m.d.sync += Cat(self.result, self.ends_frame).eq(payload)
        with m.If(self.shift):
            m.d.sync += loaded.eq(Cat(loaded[8:], self.byte))
        with m.If(self.running & offers & ready):
            m.d.sync += generator.eq(advanced(generator, protocol.DATA_TAPS, beat_bits))
        with m.If(self.running & self.fresh & self.ends_frame):
            m.d.sync += [frames_left.eq(frames_left - 1), self.running.eq(frames_left != 1)]
        self._measure(m)
        return m

    def _pauses(self, m: Module) -> tuple[Value, Value]:
        """Whether a run's source, and its sink, are active on the next clock."""
        state = Signal(protocol.PAUSE_TAPS[0], init=protocol.PAUSE_SEED)
        active = self.start | self.running
        m.d.sync += state.eq(Mux(active, advanced(state, protocol.PAUSE_TAPS, 1), state.init))
        source, sink = (
            active & ~(self.pauses & state[a] & state[b])
            for a, b in (protocol.GAP_BITS, protocol.STALL_BITS)
        )
        return source, sink

    def _measure(self, m: Module) -> None:
        words = [self.result[at : at + 32] for at in range(0, len(self.result), 32)]
        feedback = Mux(self.digest[0], protocol.SIGNATURE_POLYNOMIAL, 0)
        with m.If(self.start):
            # A run ends a clock after its last beat, so the count starts one low.
            m.d.sync += [self.running.eq(1), self.digest.eq(0), self.clocks.eq(-1)]
        with m.Elif(self.running):
            m.d.sync += self.clocks.eq(self.clocks + 1)
            with m.If(self.fresh):
                m.d.sync += self.digest.eq(reduce(xor, words, self.digest[1:] ^ feedback))
