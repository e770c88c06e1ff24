"""Carries the harness's ports from the core's clock domain to the link's."""

from amaranth import DomainRenamer, Module, Signal
from amaranth.lib import cdc, wiring

from fhtcore.rtl.parts import AnyPlatform

from .harness import COMMANDS, Harness

CORE_DOMAIN = "core"


class Crossing(wiring.Component):
    """``harness``, as seen from the sync domain.

    Pulses and levels go through synchronizers. The three buses need none: each is steady from
    before the pulse that announces it until after it has been read. Pulses must come at least
    eight link clocks apart, and the core's clock must be the faster one.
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
            level = Signal(name=f"{name}_level")  # A synchronizer must not see a glitch.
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
