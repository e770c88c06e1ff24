"""The skid buffer, which turns back-pressure from the sink into a stall of the whole pipeline."""

from amaranth import Module, Mux, ResetSignal, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from fhtcore.rtl.basics.logic import named
from fhtcore.rtl.basics.ports import AnyPlatform
from fhtcore.rtl.basics.registers import held
from fhtcore.rtl.basics.stalls import STEPS


class SkidBuffer(wiring.Component):
    """A register at a core's output, which holds a result that the sink refuses.

        i ──┬──────────► o
            └─► skid ──►
        running ◄── o.ready

    From the clock after a refusal, the whole pipeline stalls until the sink accepts that result.
    The stall is registered, so there is no combinational path from ``o.ready`` to the core's input.
    No output FIFO is needed.

    Latency: none. Cost: one LUT and one flip-flop for each bit.

    Ports
    -----
    i : the pipeline's results, with no back-pressure. They are ignored during a stall.
    o : the same results, as a stream with back-pressure.
    steps : ``now`` is high if the pipeline advances on this clock, and ``next`` is high if it will
        advance on the next clock.
    running : a copy of ``steps.now`` from a flip-flop of its own, which drives the clock enables of
        the data registers (the ``bulk`` domain).
    """

    title = "Skid buffer: holds a result that the sink refuses"
    prefix = ""  # The Verilog's header names `waiting` and `running`.

    def __init__(self, layout: data.StructLayout, *, ready_at_power_up: bool) -> None:
        self.ready_at_power_up = ready_at_power_up
        ports = {
            "i": In(stream.Signature(layout, always_ready=True)),
            "o": Out(stream.Signature(layout)),
        }
        super().__init__(ports | {"running": Out(1), "steps": Out(STEPS)})

    def elaborate(self, platform: AnyPlatform) -> Module:
        m = Module()
        running = Signal(init=self.ready_at_power_up, reset_less=not self.ready_at_power_up)
        waiting = Signal()
        m.d.sync += [
            waiting.eq(~self.o.ready & (waiting | self.i.valid)),
            running.eq(self.o.ready | running & ~self.i.valid),
        ]
        if running.reset_less:
            with m.If(ResetSignal()):
                m.d.sync += running.eq(1)
        m.d.comb += [
            self.running.eq(running),
            self.steps.now.eq(~waiting),
            self.steps.next.eq(self.o.ready | ~self.o.valid),
            self.o.valid.eq(waiting | self.i.valid),
        ]
        for name, _ in self.i.payload.shape():
            result = Value.cast(self.i.payload[name])
            refused = held(m, result, running, name=f"skid_{name}")
            shown = named(m, Mux(waiting, refused, result), f"out_{name}")
            m.d.comb += self.o.payload[name].eq(shown)
        return m
