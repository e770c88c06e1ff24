"""Carries the harness's ports from the core's clock domain to the link's."""

from amaranth import DomainRenamer, Module, Signal
from amaranth.lib import cdc, wiring

from fhtcore.boards.gateware.one_core.harness import COMMANDS, Harness
from fhtcore.rtl.basics.ports import AnyPlatform

CORE_DOMAIN = "core"


class Crossing(wiring.Component):
    """Runs a ``Harness`` on the core's clock, and presents its ports in the ``sync`` domain.

    Pulses and levels go through synchronizers. The three buses need none, because each is steady
    from before the pulse that announces it until after it has been read. Pulses must be at least
    eight link clocks apart, and the core's clock must be the faster of the two.

    Latency: a few clocks of the receiving domain, in each direction.

    Ports
    -----
    shift, push, pull, start : the command pulses to the harness.
    clear, pauses : the control levels to the harness.
    byte : the byte that ``shift`` loads.
    done : the harness's pulse that a command is complete.
    result, digest : the harness's output beat, and the signature of its run.
    """

    def __init__(self, harness: Harness) -> None:
        self.harness = harness
        super().__init__(harness.signature)

    def elaborate(self, platform: AnyPlatform) -> Module:
        m, harness = Module(), self.harness
        m.submodules.harness = DomainRenamer(CORE_DOMAIN)(harness)
        for name in COMMANDS:
            m.submodules[name] = pulse = cdc.PulseSynchronizer("sync", CORE_DOMAIN)
            m.d.comb += pulse.i.eq(getattr(self, name))
            m.d[CORE_DOMAIN] += getattr(harness, name).eq(pulse.o)
        for name in ("clear", "pauses"):
            # A register comes first, as a synchronizer must not see a glitch.
            level = Signal(name=f"{name}_level")
            m.d.sync += level.eq(getattr(self, name))
            m.submodules[name] = cdc.FFSynchronizer(
                level, getattr(harness, name), o_domain=CORE_DOMAIN
            )
        m.submodules.done = done = cdc.PulseSynchronizer(CORE_DOMAIN, "sync")
        m.d.comb += [
            done.i.eq(harness.done),
            self.done.eq(done.o),
            harness.byte.eq(self.byte),
            self.result.eq(harness.result),
            self.digest.eq(harness.digest),
        ]
        return m
