"""The logic on the core's own clock: the core, and a tester that can drive it at full speed."""

import copy
from functools import reduce
from operator import xor

from amaranth import Cat, ClockDomain, ClockSignal, DomainRenamer, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from fhtcore.boards import protocol
from fhtcore.boards.gateware.registers import advanced, registered
from fhtcore.boards.protocol import OneCore
from fhtcore.rtl import core_for
from fhtcore.rtl.basics.ports import AnyPlatform

COMMANDS = ("shift", "push", "pull", "start")


class Harness(wiring.Component):
    """Wraps any core in a test harness, which four command pulses control.

        byte ──► generator ──► core ──► result ──► signature
                     └──► timer ──► pauses, and the end of a run

    The host can move single beats with ``shift``, ``push`` and ``pull``. It can also ``start`` a
    *run*, which tests the core at full speed. In a run, the generator and the timer are both LFSRs.
    The generator makes the input beats, the timer chooses the pauses and ends the run, and the
    results are compressed into a signature.

    Latency: ``done`` follows the core's handshake by 2 clocks. A run lasts until its timer expires.

    Ports
    -----
    shift : a pulse that shifts ``byte`` into the top of the generator, whose top bytes are the
        input beat. The generator's lowest byte moves on into the timer.
    byte : the byte that ``shift`` loads.
    push : a pulse that offers the input beat to the core.
    pull : a pulse that reads one output beat into ``result``.
    start : a pulse that begins a run.
    clear : high to reset the core, and to load the timer and the generator with ``first_run``.
    pauses : high if a run should have gaps and stalls.
    done : a pulse when a ``push``, a ``pull`` or a run is complete.
    result : the payload of the latest output beat.
    digest : the 32-bit signature of the run's results and of their timing.
    """

    def __init__(self, design: OneCore, first_run: bytes) -> None:
        self.design, self._first_run = design, int.from_bytes(first_run, "little")
        self._core = copy.copy(core_for(design.spec))
        self._core.ready_at_power_up = False
        self.beat_bytes, self.result_bytes = (
            -(-port.payload.shape().size // 8) for port in (self._core.i, self._core.o)
        )
        super().__init__(
            dict.fromkeys((*COMMANDS, "clear", "pauses"), In(1))
            | {
                "byte": In(8),
                "done": Out(1),
                "result": Out(8 * self.result_bytes),
                "digest": Out(32),
            }
        )

    def elaborate(self, platform: AnyPlatform) -> Module:
        m, core = Module(), self._core
        running, offers, accepts, awake = (
            Signal(name=n) for n in "running offers accepts awake".split()
        )
        # A run's timing counts from the core's reset, so the reset lasts until the core is first
        # used.
        resetting = registered(m, ~(awake | running | self.push) | self.clear, "resetting")
        m.domains += (domain := ClockDomain("tested", local=True))
        m.d.comb += [domain.clk.eq(ClockSignal()), domain.rst.eq(resetting)]
        m.submodules.core = DomainRenamer("tested")(core)
        timer = self._source(m, running, offers)

        gap, stall = (
            self.pauses & timer[a] & timer[b] for a, b in (protocol.GAP_BITS, protocol.STALL_BITS)
        )
        sends, drains = running & ~gap, running & ~stall
        m.d.comb += [core.i.valid.eq(offers), core.o.ready.eq(accepts)]
        # The run ends when the timer holds 22 zeros in a row. That happens once in the timer's
        # period, and immediately if the timer is stuck at zero.
        fours = Cat(timer[at : at + 4].any() for at in range(2, len(timer), 4))
        ends = registered(m, ~registered(m, fours, "fours").any(), "ends")
        pulling = Signal()
        taken = registered(m, offers & core.i.ready, "taken")
        fresh = registered(m, accepts & core.o.valid, "fresh")
        timed = Signal()  # Once a run has started, `done` reports only the end of the run.
        m.d.sync += [
            awake.eq(awake | running | self.push),
            timed.eq(timed | self.start),
            running.eq(self.start | running & ~ends),
            offers.eq(self.push | sends | offers & ~core.i.ready),
            # A pull raises `ready` on every second clock, so it can stop after one beat.
            pulling.eq(self.pull | pulling & ~fresh),
            accepts.eq(drains | pulling & ~accepts & ~fresh),
        ]
        with m.If(accepts):
            m.d.sync += self.result.eq(core.o.payload)
        finished = self._sign(m, running, fresh)
        m.d.sync += self.done.eq(Mux(timed, finished, taken | fresh))
        with m.If(self.clear):
            m.d.sync += [flag.eq(0) for flag in (awake, timed, running, offers, pulling, accepts)]
        return m

    def _source(self, m: Module, running: Value, offers: Value) -> Value:
        """Drives the core's input payload, and returns the timer."""
        core, beat_bits = self._core, 8 * self.beat_bytes
        timer = Signal(8 * protocol.TIMER_BYTES)
        generator = Signal(8 * protocol.seed_bytes(self.beat_bytes))
        may_end = Signal()
        loads = registered(m, self.shift, "loads")
        with m.If(loads | running):
            m.d.sync += timer.eq(
                Mux(running, advanced(timer, protocol.TIMER_TAPS, 1), Cat(timer[8:], generator))
            )
        generating = registered(m, running, "generating")
        with m.If(loads | generating & offers & core.i.ready):
            following = advanced(generator, protocol.DATA_TAPS, beat_bits)
            m.d.sync += [
                generator.eq(Mux(generating, following, Cat(generator[8:], self.byte))),
                may_end.eq(~generating | generator[: self.design.tlast_bits].all()),
            ]
        with m.If(self.clear):
            m.d.sync += [Cat(timer, generator).eq(self._first_run), may_end.eq(1)]
        layout = core.i.payload.shape()
        beat = layout(generator[-beat_bits:][: layout.size])
        m.d.comb += core.i.payload.eq(beat)
        if "last" in layout.members:
            # Without `may_end`, every second beat of a run would end a frame.
            m.d.comb += core.i.payload.last.eq(beat.last & may_end)
        return timer

    def _sign(self, m: Module, running: Value, fresh: Value) -> Value:
        """Adds the signature register, and returns a pulse that marks the signature as complete.

        The register advances on every clock of a run, so the signature also checks the timing.
        """
        marked = Cat(1, self.result)
        words = [marked[at : at + 32] for at in range(0, len(marked), 32)]
        word = registered(m, reduce(xor, words) & fresh.replicate(32), "word")
        signing = running
        for _ in range(3):
            signing = registered(m, signing, "signing")
        feedback = Mux(self.digest[0], protocol.SIGNATURE_POLYNOMIAL, 0)
        with m.If(signing):
            m.d.sync += self.digest.eq(self.digest[1:] ^ feedback ^ word)
        with m.If(self.clear):
            m.d.sync += self.digest.eq(0)
        return registered(m, signing, "signed") & ~signing
