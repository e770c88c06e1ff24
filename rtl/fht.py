"""The transform core."""

from typing import Unpack

from amaranth import Module, Value
from amaranth.lib import data, wiring

from fhtcore.rtl.basics.ports import numbers, samples
from fhtcore.rtl.core import Core, Layout
from fhtcore.rtl.parts.block_float import EXPONENT_BITS, BlockFloat
from fhtcore.rtl.parts.intake import add_transform, sideband
from fhtcore.rtl.parts.reorder import Reorder
from fhtcore.rtl.parts.rotation import rotation_parts
from fhtcore.rtl.parts.rounder import Rounder
from fhtcore.specs import FHTSpec
from fhtcore.specs.fht import FHTOptions


def fht_parts(spec: FHTSpec) -> dict[str, wiring.Component]:
    """Returns the parts of an ``FHT`` by name, in the order in which a frame passes them."""
    parts, out_width = rotation_parts(spec), spec.coefficient_width - spec.dropped_bits
    if spec.dropped_bits and not spec.block_float:
        parts["rounder"] = Rounder(spec.coefficient_width, out_width, spec.lanes)
    if spec.order != spec.stages.order:
        parts["reorder"] = Reorder(spec, spec.coefficient_width if spec.block_float else out_width)
    if spec.dropped_bits and spec.block_float:
        parts["scale"] = BlockFloat(spec)
    return parts


class FHT(Core):
    """The fast Hadamard transform: ``scipy.linalg.hadamard(size) @ frame``, exact and unscaled.

        i ► [intake] ► [signs] ► [base] ► transform ► [rounder] ► [reorder] ► [block float] ► o

    The transform has log2 ``size`` stages of sums and differences, and ``architecture`` selects how
    they are built. Each part in brackets is present only if an option needs it.

    Latency and cost: in this table, n is log2 ``size``, and B is ``size / lanes``, the beats in a
    frame. The latency runs from a frame's last input beat to its first output beat.

    ============  ========================  =================  =============  ==============
    architecture  latency, clocks           clocks a frame     words of RAM   cells grow with
    ============  ========================  =================  =============  ==============
    buffered      B/2 + n + 2 to B + n + 1  B                  2.5 size       n x width x lanes
    direct        n + 1                     B                  size           n x width x lanes
    burst         (n - 1) (size + 4) + 10   (n + 1)(size + 4)  size           n + width
    ============  ========================  =================  =============  ==============

    ``fhtcore.model.latency(core.spec)`` also counts the clocks that the optional parts add.

    Ports
    -----
    i : ``data`` holds one sample in each lane. With ``framed``, ``last`` marks a frame's last beat.
        With ``variable_size``, ``log2_size`` on a frame's first beat sets the frame's length.
    o : ``data`` holds one coefficient in each lane, of ``width + log2 size`` bits unless
        ``out_width`` is set. ``last`` marks a frame's last beat. With ``framed``, ``bad`` on that
        beat flags an input frame of the wrong length. With ``block_float``, ``exponent`` is the
        frame's shared exponent.
    """

    spec: FHTSpec

    def __init__(
        self, size: int = 64, width: int = 8, lanes: int = 1, **options: Unpack[FHTOptions]
    ) -> None:
        # The spec turns signs and a base of any type into tuples.
        spec = FHTSpec(size=size, width=width, lanes=lanes, **options)  # type: ignore[arg-type]
        out_width = spec.coefficient_width - spec.dropped_bits
        gives: Layout = {"data": numbers(out_width, spec.lanes), "last": 1}
        if spec.framed:
            gives["bad"] = 1
        if spec.block_float:
            gives["exponent"] = EXPONENT_BITS
        super().__init__(spec, {"data": samples(spec.width, spec.lanes)} | sideband(spec), gives)

    def pipeline(self, m: Module, result: data.View) -> tuple[Value, Value]:
        spec = self.spec
        parts = fht_parts(spec)
        ready, beats = add_transform(m, self, self.i.payload.data.as_value(), parts)

        m.d.comb += [out.eq(x) for out, x in zip(result.data, beats.payload.data, strict=True)]
        m.d.comb += result.last.eq(beats.payload.last)
        if spec.framed:
            m.d.comb += result.bad.eq(beats.payload.bad & beats.payload.last)
        if "scale" in parts:
            m.d.comb += result.exponent.eq(parts["scale"].exponent)
        return ready, beats.valid
