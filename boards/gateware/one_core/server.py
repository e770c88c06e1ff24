"""The board's end of protocol 2: a bridge between packets and any single core."""

from amaranth import Cat, Const, Module, Signal, Value
from amaranth.lib import crc, memory, wiring
from amaranth.lib.wiring import In, Out

from fhtcore.boards import protocol
from fhtcore.boards.gateware.link.stuffing import PACKETS
from fhtcore.boards.gateware.one_core.crossing import Crossing
from fhtcore.boards.gateware.one_core.harness import Harness
from fhtcore.boards.protocol import Command, OneCore, RunPlan
from fhtcore.model import latency
from fhtcore.rtl.basics.ports import AnyPlatform


class Bridge(wiring.Component):
    """Runs a self-test after reset, and then answers the requests of protocol 2.

    A state machine turns each request into commands for the core's ``Harness``. It needs to know
    only the width of the core's beats. Beats flow into the core as they arrive, before the CRC is
    known, so no packet is stored. After a refused request, the host starts again from a reset.

    Latency: a reply starts once its request has ended and any run is complete. Each byte takes at
    least 9 clocks, because the CRC is bit-serial.

    Ports
    -----
    i : the request packets.
    o : the reply packets.
    overrun : high if the receive buffer has overflowed. It is reported in the reply to INFO.
    passed, failed : the result of the self-test. Both are low until the test is complete.
    """

    def __init__(self, design: OneCore, self_test: RunPlan) -> None:
        self.design, self.self_test = design, self_test
        status = {"overrun": In(1), "passed": Out(1), "failed": Out(1)}
        super().__init__({"i": In(PACKETS), "o": Out(PACKETS)} | status)

    def elaborate(self, platform: AnyPlatform) -> Module:
        m, description = Module(), self.design.description
        harness = Harness(self.design, self.self_test.body)
        m.submodules.core = core = Crossing(harness)
        m.submodules.crc = check = crc.catalog.CRC32_ISO_HDLC(data_width=1).create()
        m.submodules.description = rom = memory.Memory(
            shape=8,
            depth=max(256, len(description)),
            init=description,
            attrs={"ram_style": "block"},
        )
        described = rom.read_port()

        header = Signal(8 * protocol.HEADER_BYTES, init=self.self_test.kind)
        kind, tested = header[:8], self.passed | self.failed
        is_exchange, is_run = (kind & Command.EXCHANGE).any(), (kind & Command.RUN).any()
        longest = max(len(description), len(self.self_test.body), harness.result_bytes)
        part = Signal(range(longest))  # This is the index of the next byte within its field.
        beats = Signal(8 * self.design.count_bytes)
        byte = Signal(8, reset_less=True)
        sound = Signal()
        m.d.comb += [core.byte.eq(byte), core.pauses.eq(kind[0]), described.addr.eq(part)]

        # After each byte, the state machine waits while the byte shifts through the bit-serial CRC.
        # That wait also keeps the pulses to the core far enough apart.
        bit = Signal(range(9), init=8)
        counts = Signal()
        idle = bit[-1]
        m.d.comb += [check.data.eq(byte.bit_select(bit[:3], 1)), check.valid.eq(counts & ~idle)]
        m.d.sync += bit.eq(bit + ~idle)

        # A core that never answers must not hang the link.
        spec = self.design.spec
        waited = Signal(range(2 * (2 * latency(spec)[1] + spec.usual_beats + 16)))
        gives_up = waited[-1] & ~is_run  # A run needs no timeout, because its own timer ends it.
        m.d.sync += waited.eq(0)

        def moved(value: Value, length: int, then: str, *, checked: bool = True) -> None:
            m.d.sync += [byte.eq(value), bit.eq(0), counts.eq(checked), part.eq(part + 1)]
            with m.If(part == length - 1):
                m.d.sync += part.eq(0)
                m.next = then

        def receive(
            state: str, length: int, then: str, into: Signal | None = None, *, shifts: bool = False
        ) -> None:
            with m.State(state):
                m.d.comb += self.i.ready.eq(idle)
                with m.If(idle & self.i.valid & self.i.payload.end):
                    m.next = "restart" if state == "header" else "answer"
                with m.Elif(idle & self.i.valid):
                    moved(self.i.payload.byte, length, then)
                    m.d.comb += core.shift.eq(shifts)
                    if into is not None:
                        m.d.sync += into.eq(Cat(into[8:], self.i.payload.byte))

        def send(
            state: str, word: Value, then: str, length: int = 0, *, checked: bool = True
        ) -> None:
            bytes_in_word = len(word) // 8
            with m.State(state):
                chosen = word.word_select(part[: (bytes_in_word - 1).bit_length()], 8)
                m.d.comb += [self.o.valid.eq(idle), self.o.payload.byte.eq(chosen)]
                with m.If(idle & self.o.ready):
                    moved(self.o.payload.byte, length or bytes_in_word, then, checked=checked)

        def command(state: str, pulse: Signal, then: str, otherwise: str) -> None:
            with m.State(state), m.If(idle):
                m.d.comb += pulse.eq(1)
                m.next = f"{state} wait"
            with m.State(f"{state} wait"):
                m.d.sync += waited.eq(waited + 1)
                with m.If(core.done):
                    m.next = then
                with m.Elif(gives_up):
                    m.next = otherwise

        def each_beat(state: str, then: str, otherwise: str) -> None:
            with m.State(state):
                m.d.sync += beats.eq(beats - 1)
                m.next = then
                with m.If(beats == 0):
                    m.next = otherwise

        with m.FSM(init="clear"):
            with m.State("restart"), m.If(idle):
                m.d.comb += check.start.eq(1)
                m.d.sync += [part.eq(0), sound.eq(0)]
                m.next = "header"
            receive("header", protocol.HEADER_BYTES, "dispatch", header)
            with m.State("dispatch"):
                m.next = "crc"
                with m.If(is_run | is_exchange & kind[0]):
                    m.next = "clear"
                with m.Elif(is_exchange):
                    m.next = "given"
            with m.State("clear"):
                m.d.comb += core.clear.eq(1)
                m.d.sync += waited.eq(waited + 1)
                with m.If(waited[2]):
                    m.next = "cleared"
            with m.State("cleared"):
                m.d.sync += waited.eq(waited + 1)
                with m.If(waited[3]):
                    m.next = "given"
                    with m.If(~tested):
                        m.next = "run"
                    with m.Elif(is_run):
                        m.next = "settings"

            receive("given", self.design.count_bytes, "next in", beats)
            each_beat("next in", "beat", "wanted")
            receive("beat", harness.beat_bytes, "push", shifts=True)
            command("push", core.push, "next in", "discard")
            receive("wanted", self.design.count_bytes, "crc", beats)
            receive("settings", len(self.self_test.body), "crc", shifts=True)
            receive("crc", protocol.CRC_BYTES, "end")
            with m.State("end"), m.If(idle & self.i.valid):
                good = self.i.payload.end & check.match_detected & kind.matches(*map(int, Command))
                m.d.comb += self.i.ready.eq(good)
                m.d.sync += sound.eq(good)
                m.next = "discard"
                with m.If(good):
                    m.next = "answer"
                    with m.If(is_run):
                        m.next = "run"
            with m.State("discard"):
                m.d.comb += self.i.ready.eq(1)
                with m.If(self.i.valid & self.i.payload.end):
                    m.next = "answer"

            command("run", core.start, "judge", "judge")
            with m.State("judge"):
                m.next = "answer"
                with m.If(~tested):
                    matches = core.digest == int.from_bytes(self.self_test.report, "little")
                    m.d.sync += [self.passed.eq(matches), self.failed.eq(~matches)]
                    m.next = "restart"
            with m.State("answer"), m.If(idle):
                m.d.comb += check.start.eq(1)
                m.d.sync += part.eq(0)
                m.next = "reply"
            send("reply", Cat(kind[:6], ~sound, 1, header[8:]), "body")
            with m.State("body"):
                m.next = "status"
                with m.If(~sound):
                    m.next = "reply crc"
                with m.Elif(is_run):
                    m.next = "digest"
                with m.Elif(is_exchange):
                    m.next = "next out"
            status = Cat(
                Const(protocol.ONE_CORE_VERSION, 8), 0, self.passed, self.overrun, Const(0, 5)
            )
            send("status", status, "description")
            send("description", described.data, "reply crc", len(description))
            send("digest", core.digest, "reply crc")
            each_beat("next out", "pull", "reply crc")
            command("pull", core.pull, "result", "reply crc")
            send("result", core.result, "next out")
            send("reply crc", check.crc, "reply end", checked=False)
            with m.State("reply end"):
                m.d.comb += [self.o.valid.eq(1), self.o.payload.end.eq(1)]
                with m.If(self.o.ready):
                    m.next = "restart"
        return m
