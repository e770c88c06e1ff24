"""The core that rotates floats, and quantizes them."""

from typing import Unpack

from amaranth import Module, Value
from amaranth.lib import data, wiring

from fhtcore.rtl.basics.ports import add_part, add_parts, numbers
from fhtcore.rtl.core import Core, Layout
from fhtcore.rtl.fpga.memories import Memories
from fhtcore.rtl.parts.frame_ends import FrameEnds
from fhtcore.rtl.parts.queue import FrameQueue
from fhtcore.rtl.parts.rotation import rotation_parts
from fhtcore.rtl.rotate.aligner import Aligner
from fhtcore.rtl.rotate.integers.quantizer import IntegerQuantizer
from fhtcore.rtl.rotate.mx import MxQuantizer
from fhtcore.rtl.rotate.plain import FloatQuantizer
from fhtcore.rtl.rotate.quantizer import Quantizer
from fhtcore.specs import RotateSpec
from fhtcore.specs.floats import FloatFormat, Format, IntegerFormat, MxFormat
from fhtcore.specs.rotate import RotateOptions

_QUANTIZERS: dict[type[Format], type[Quantizer]] = {
    FloatFormat: FloatQuantizer,
    IntegerFormat: IntegerQuantizer,
    MxFormat: MxQuantizer,
}


def quantizer_for(spec: RotateSpec) -> Quantizer:
    return _QUANTIZERS[type(spec.gives)](spec)


class Rotator(Core):
    """Rotates frames of floats, and quantizes them: ``hadamard(size) @ frame / sqrt(size)``.

        i ──► aligner ──► [signs] ──► [base] ──► transform ──► quantizer ──► o
                 └──────────── each frame's exponent ─────────────┘

    The aligner turns each frame into integers that share one exponent. The transform works on those
    integers, and the quantizer scales its results and rounds them to a smaller format.

    The output is in an MX format, in integers with a float16 scale, or in plain floats.
    ``fhtcore.model.rotate`` has the same arithmetic. With ``normalize="none"``, the core does not
    divide. If ``block`` is larger than ``size``, a frame is one block of several transforms.

    Latency: the latency of :class:`FHT`, plus one clock for each beat of a frame, plus the entries
    ``largest_exponent``, ``aligner`` and ``quantizer`` of ``spec.latencies``.

    Ports
    -----
    i : ``data`` holds the bits of a float in each lane.
    o : ``data`` holds the bits of an element in each lane, and ``last`` marks a frame's last beat.
        If the format has blocks, ``scale`` holds the scale of each block in the beat.
    """

    spec: RotateSpec

    def __init__(
        self,
        size: int = 32,
        lanes: int = 1,
        in_format: str = "bf16",
        out_format: str = "mxfp4",
        width: int = 16,
        **options: Unpack[RotateOptions],
    ) -> None:
        formats = {"in_format": in_format, "out_format": out_format}
        # The spec turns signs and a base of any type into tuples.
        spec = RotateSpec(size=size, lanes=lanes, width=width, **formats, **options)  # type: ignore[arg-type]
        gives: Layout = {"data": data.ArrayLayout(spec.gives.bits, spec.lanes), "last": 1}
        if spec.has_blocks:
            gives["scale"] = data.ArrayLayout(spec.gives.scale_bits, spec.blocks_a_beat)
        super().__init__(spec, {"data": data.ArrayLayout(spec.takes.bits, spec.lanes)}, gives)

    def pipeline(self, m: Module, result: data.View) -> tuple[Value, Value]:
        spec, integers = self.spec, self.spec.integers
        m.submodules.aligner = aligner = Aligner(spec)
        parts = rotation_parts(integers)
        if spec.transforms_a_frame > 1:
            results = numbers(integers.coefficient_width, spec.lanes)
            parts["block"] = FrameEnds(results, spec.transforms_a_frame)
        quantizer = quantizer_for(spec)
        transform = parts["transform"]
        beats = add_parts(m, aligner.o, parts | {"quantizer": quantizer})
        bits, frames = len(aligner.exponent), spec.frames_in_the_transform + 1
        exponents = FrameQueue(bits, frames, Memories.of_core(spec), has_bypass=False)
        add_part(m, "exponents", exponents, "Each frame's exponent, while it is in the transform")
        wiring.connect(m, self.steps, transform.steps)
        m.d.comb += [
            aligner.i.valid.eq(self.i.valid),
            aligner.i.payload.eq(self.i.payload.data),
            aligner.ready_rises.eq(transform.ready_rises),
            exponents.i.eq(aligner.exponent),
            exponents.push.eq(aligner.starts),
            exponents.pop.eq(quantizer.exponent_is_done),
            quantizer.exponent.eq(exponents.o),
            result.data.eq(beats.payload.data),
            result.last.eq(beats.payload.last),
        ]
        if spec.has_blocks:
            m.d.comb += result.scale.eq(quantizer.scale)
        return aligner.i.ready, beats.valid
