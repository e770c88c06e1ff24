"""The board's end of protocol 1, which sends one reply for each request."""

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import crc, wiring
from amaranth.lib.wiring import In, Out

from fhtcore.boards import protocol
from fhtcore.boards.gateware.link.stuffing import PACKETS
from fhtcore.boards.gateware.pair.one_hot import OneHot
from fhtcore.boards.gateware.pair.rig import Rig
from fhtcore.boards.gateware.registers import registered
from fhtcore.boards.protocol import Design, Kind, RunPlan
from fhtcore.rtl.basics.ports import AnyPlatform


class Server(wiring.Component):
    """Runs a self-test after reset, and then answers the requests of protocol 1.

    A one-hot state machine parses each request and controls the ``Rig`` that holds the cores. A
    frame flows into the core as it arrives, before its CRC is known, so no packet buffer is needed.
    That is safe, because the cores are reset after every request, and a request with a wrong CRC
    gets no results.

    Latency: a reply starts once its request has ended and any run is complete. Each byte is
    followed by a pause of 16 clocks.

    Ports
    -----
    i : the request packets.
    o : the reply packets.
    overrun : high if the receive buffer has overflowed. It is reported in the reply to INFO.
    passed, failed : the result of the self-test. Both are low until the test is complete.
    """

    def __init__(self, design: Design, self_test: RunPlan) -> None:
        self.design, self.self_test = design, self_test
        super().__init__(
            {
                "i": In(PACKETS),
                "o": Out(PACKETS),
                "overrun": In(1),
                "passed": Out(1),
                "failed": Out(1),
            }
        )

    def elaborate(self, platform: AnyPlatform) -> Module:
        m = Module()
        m.submodules.rig = rig = Rig(self.design, self.self_test.body)
        m.submodules.crc = check = crc.catalog.CRC32_ISO_HDLC(data_width=1).create()
        header = Signal(8 * protocol.HEADER_BYTES, init=self.self_test.kind)
        kind = header[:8]
        sound = Signal()
        tested = self.passed | self.failed
        is_frame, is_run = (kind & Kind.FRAME).any(), (kind & Kind.RUN).any()
        status = Cat(Const(self.design.biorthogonal, 1), self.passed, self.overrun, Const(0, 5))
        report = Cat(rig.digest, rig.clocks)

        # These states move bytes. `received` holds the number of bytes that each state receives,
        # and `sent` holds the word that each state sends.
        received = {
            "header": protocol.HEADER_BYTES,
            "beat": rig.beat_bytes,
            "settings": len(self.self_test.body),
            "crc": protocol.CRC_BYTES,
        }
        sent = {
            "reply": Cat(kind[:6], ~sound, 1, header[8:]),
            "info": Cat(*(Const(byte, 8) for byte in self.design.identity), status),
            "coefficients": rig.result[: 8 * rig.result_bytes[0]],
            "symbol": rig.result[: 8 * rig.result_bytes[1]],
            "report": report,
            "reply_crc": check.crc,
        }
        lengths = received | {state: len(word) // 8 for state, word in sent.items()}
        others = "start run judge restart dispatch end discard answer pull reply_end"
        during = OneHot(m, " ".join([others, *lengths]))

        # Three pulses follow a handshake by one clock: `moved` for any byte, `done` for a state's
        # last byte, and `ended` for the end of a packet.
        byte = Signal(8, reset_less=True)
        moved = Signal()
        ended = Signal()
        done = Signal()
        part = Signal(range(max(lengths.values())))
        beat = Signal(range(self.design.size // self.design.lanes))
        last_part = registered(
            m, Cat(during(s) & (part == n - 1) for s, n in lengths.items()).any()
        )
        last_beat = registered(m, beat.all())
        good = registered(m, check.match_detected & registered(m, kind.matches(*protocol.REQUESTS)))
        took = self.i.valid & self.i.ready
        moves = took & ~self.i.payload.end | self.o.valid & self.o.ready
        m.d.sync += [
            moved.eq(moves),
            done.eq(moves & last_part),
            ended.eq(took & self.i.payload.end),
            self.o.payload.end.eq(during("reply_end")),
            self.o.payload.byte.eq(_select([(during(s), word) for s, word in sent.items()], part)),
            rig.push.eq(during("beat") & done),
        ]
        m.d.comb += [
            rig.decoder.eq((kind & Kind.DECODER).any()),
            rig.pauses.eq((kind & Kind.PAUSES).any()),
            rig.start.eq(during("start")),
            rig.pull.eq(during("pull") & ~rig.fresh),
            rig.byte.eq(byte),
            rig.shift.eq(moved & during("beat", "settings")),
        ]

        during.connect(
            {
                "start": {"run": 1},
                "run": {"judge": ~rig.running},
                "judge": {"answer": tested, "restart": ~tested},
                "restart": {"header": 1},
                "header": {"dispatch": done, "restart": ended},
                "dispatch": {
                    "beat": is_frame,
                    "settings": ~is_frame & is_run,
                    "crc": ~is_frame & ~is_run,
                },
                "beat": {"crc": done & last_beat, "answer": ended},
                "settings": {"crc": done, "answer": ended},
                "crc": {"end": done, "answer": ended},
                "end": {
                    "discard": moved,
                    "start": ended & good & is_run,
                    "answer": ended & ~(good & is_run),
                },
                "discard": {"answer": ended},
                "answer": {"reply": 1},
                "reply": {
                    "reply_crc": done & ~sound,
                    "pull": done & sound & is_frame,
                    "report": done & sound & is_run,
                    "info": done & sound & ~is_frame & ~is_run,
                },
                "pull": {
                    "symbol": rig.fresh & rig.decoder,
                    "coefficients": rig.fresh & ~rig.decoder,
                },
                "coefficients": {
                    "reply_crc": done & rig.ends_frame,
                    "pull": done & ~rig.ends_frame,
                },
                "symbol": {"reply_crc": done},
                "report": {"reply_crc": done},
                "info": {"reply_crc": done},
                "reply_crc": {"reply_end": done},
                "reply_end": {"restart": moved},
            }
        )

        with m.If(moved):
            m.d.sync += part.eq(part + 1)
        with m.If(done | ended | during("restart", "answer")):
            m.d.sync += part.eq(0)
        with m.If(during("header") & moved):
            m.d.sync += header.eq(Cat(header[8:], byte))
        with m.If(rig.push):
            m.d.sync += beat.eq(beat + 1)
        with m.If(during("dispatch")):
            m.d.sync += rig.live.eq(is_frame)
        with m.If(during("end") & ended):
            m.d.sync += sound.eq(good)
        with m.If(during("restart")):
            m.d.sync += [beat.eq(0), sound.eq(0), rig.live.eq(0)]
        matches = registered(m, report == int.from_bytes(self.self_test.report, "little"))
        with m.If(during("judge") & ~tested):
            m.d.sync += [self.passed.eq(matches), self.failed.eq(~matches)]

        # A bit-serial CRC takes a third of the cells of a byte-wide CRC. After each handshake, the
        # server pauses while the byte shifts through. All registered decisions settle in that
        # pause.
        pause = Signal(4)
        counts = Signal()
        m.d.comb += [
            check.start.eq(during("restart", "answer")),
            check.data.eq(byte[0]),
            check.valid.eq(counts),
        ]
        in_handshake = self.i.ready | self.o.valid
        with m.If(in_handshake):
            m.d.sync += [
                byte.eq(Mux(self.o.valid, self.o.payload.byte, self.i.payload.byte)),
                pause.eq(0),
                counts.eq(moves & ~during("reply_crc", "reply_end")),
            ]
        with m.Else():
            m.d.sync += [byte.eq(byte[1:]), pause.eq(pause + 1)]
            with m.If(pause[:3].all()):
                m.d.sync += counts.eq(0)
        with m.If(rig.fresh | during("answer")):
            m.d.sync += pause[3].eq(0)
        settled = pause.all()
        listening, talking = during(*received, "end", "discard"), during(*sent, "reply_end")
        m.d.sync += [
            self.i.ready.eq(Mux(self.i.ready, ~self.i.valid, settled & listening)),
            self.o.valid.eq(Mux(self.o.valid, ~self.o.ready, settled & talking)),
        ]
        return m


def _select(words: list[tuple[Value, Value]], part: Value) -> Value:
    """Returns byte ``part`` of the word whose flag is high."""
    chosen: Value = Const(0, 8)
    for active, word in words:
        bits = (len(word) // 8 - 1).bit_length()
        chosen |= word.word_select(part[:bits], 8) & active.replicate(8)
    return chosen
