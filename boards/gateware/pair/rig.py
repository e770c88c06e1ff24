"""The two cores of protocol 1, fed either by the host or by a generator at full speed."""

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
from fhtcore.rtl.basics.ports import AnyPlatform


class Rig(wiring.Component):
    """Holds a transform and a decoder, and drives one of them with single beats or at full speed.

    The host loads an input beat into a shift register, one byte at a time. In a *run*, the same
    register is an LFSR that generates the beats, and the two bytes that were shifted in first count
    the remaining frames. After reset, the register holds ``first_run``.

    Latency: a beat is offered to the core one clock after ``push``. An output beat reaches
    ``result`` one clock after the core's handshake.

    Ports
    -----
    live : high to keep the cores out of reset. A run also keeps them out of reset.
    decoder : high to use the decoder, and low to use the transform.
    shift : a pulse that shifts ``byte`` into the top of the register, which is the input beat.
    byte : the byte that ``shift`` loads.
    push : a pulse that offers the input beat to the core.
    pull : high to read an output beat into ``result``.
    fresh : a pulse that announces a new ``result``.
    result, ends_frame : the latest output beat, and whether it is the last of its frame.
    start : a pulse that begins a run.
    pauses : high if a run should have gaps and stalls.
    running : high during a run.
    digest, clocks : the 32-bit signature of a run's results, and the run's length in clocks.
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
            # Both cores get the same input, and a multiplexer selects one core's outputs.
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
        """Returns two flags for the next clock of a run: the source sends, and the sink accepts."""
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
            # A run ends one clock after its last beat, so the count starts at -1.
            m.d.sync += [self.running.eq(1), self.digest.eq(0), self.clocks.eq(-1)]
        with m.Elif(self.running):
            m.d.sync += self.clocks.eq(self.clocks + 1)
            with m.If(self.fresh):
                m.d.sync += self.digest.eq(reduce(xor, words, self.digest[1:] ^ feedback))
