"""The best open-source alternative: maia-hdl's radix-2 FFT stages, without twiddle factors."""

from importlib import metadata, util

from amaranth import Module, Signal

from fhtcore.rtl.basics.ports import AnyPlatform

from .baseline import Baseline

WIDTH = 8


def peer_version() -> str | None:
    return metadata.version("maia-hdl") if util.find_spec("maia_hdl") else None


class PeerChain(Baseline):
    """A chain of maia-hdl's R2SDF stages, whose control signals are registered as ours are.

    The latency and the ports are those of ``Baseline``, with one lane.
    """

    def __init__(self, order: int, ram_from_order: int) -> None:
        super().__init__(2**order, WIDTH, lanes=1)
        self.order, self.ram_from_order = order, ram_from_order

    def elaborate(self, platform: AnyPlatform) -> Module:
        from maia_hdl.fft import R2SDF

        m = self.clocked_module()
        count, value, lag = Signal(self.order), self.sample[0], 0
        with m.If(self.enable):
            m.d.sync += count.eq(count + 1)
        for order in range(self.order, 0, -1):
            storage = "bram" if order >= self.ram_from_order else "distributed"
            stage = R2SDF(order, len(value), storage=storage, use_bram_reg=True)
            m.submodules[f"order{order}"] = stage
            select = Signal(init=-lag >> order - 1 & 1, name=f"select{order}")
            result = Signal.like(stage.re_out, name=f"result{order}")
            with m.If(self.enable):
                m.d.sync += [select.eq((count + 1 - lag)[order - 1]), result.eq(stage.re_out)]
            m.d.comb += [
                stage.clken.eq(self.enable),
                stage.mux_control.eq(select),
                stage.re_in.eq(value),
            ]
            if storage == "bram":
                m.d.comb += [stage.bram_waddr.eq(count), stage.bram_raddr.eq(count + 2)]
            value, lag = result, lag + stage.delay + 1
        m.d.comb += self.coefficient.eq(value)
        return m
