"""Finds the cores that meet a rate and a latency, without synthesis."""

from dataclasses import replace
from itertools import groupby, product
from typing import Any

from fhtcore.boards.fit import buffers_need
from fhtcore.checks import counted, log2, spelled
from fhtcore.errors import BadValue, Failure
from fhtcore.model import latency
from fhtcore.model.timing import samples_a_clock
from fhtcore.specs import KINDS, Spec
from fhtcore.specs.families.family import Device
from fhtcore.specs.families.ice40 import ICE40
from fhtcore.specs.limits import ARCHITECTURES, MAX_LANES
from fhtcore.specs.stages import USUAL_RAM_DEPTH

_ROUNDING = 1e-9  # This tolerance makes 491.52M at 122.88 MHz count as four samples a clock.


def by_lanes(
    kind: str,
    options: dict[str, Any],
    need: float,
    most_clocks: int | None,
    device: Device | None = None,
) -> list[list[Spec]]:
    """Returns the cores that accept ``need`` samples a clock, grouped by lanes, fewest first."""
    allowed = _allowed(kind, options)
    if device and device.sprams and "ram_style" not in options:
        allowed = sorted(allowed + _in_spram(allowed, device), key=lambda spec: spec.lanes)
    fast = [spec for spec in allowed if samples_a_clock(spec) >= need * (1 - _ROUNDING)]
    if not fast:
        raise Failure(
            f"no core keeps up with {spelled('rate')}: that is {need:.4g} samples a clock, and "
            f"the fastest with these options takes {max(map(samples_a_clock, allowed)):.4g}"
        )
    prompt = [spec for spec in fast if most_clocks is None or latency(spec)[1] <= most_clocks]
    if not prompt:
        least = counted(min(latency(spec)[1] for spec in fast), "clock")
        raise Failure(
            f"no core meets {spelled('latency', most_clocks)}: "
            f"of those that keep up, the quickest takes {least}"
        )
    return [list(group) for _, group in groupby(prompt, lambda spec: spec.lanes)]


def _allowed(kind: str, options: dict[str, Any]) -> list[Spec]:
    """Returns a spec for each architecture and lane count that the user's options allow."""
    counts = [1 << bit for bit in range(log2(MAX_LANES) + 1)]
    allowed, refusals = [], []
    for lanes, architecture in product(counts, ARCHITECTURES):
        shape: dict[str, Any] = {"lanes": lanes, "architecture": architecture}
        try:
            allowed.append(KINDS[kind](**shape | options))
        except BadValue as refusal:
            refusals.append(refusal)
    if not allowed:
        # Burst allows the most sizes and options, so its error names the real problem.
        is_wide = options.get("lanes", 1) != 1
        raise refusals[ARCHITECTURES.index("direct" if is_wide else "burst")]
    return list(dict.fromkeys(allowed))


def _in_spram(specs: list[Spec], device: Device) -> list[Spec]:
    """Returns the ``burst`` cores that outgrow the device's block RAM, with their frames in SPRAM.

    SPRAM halves the rate, so it is tried only if the estimated block RAMs exceed the device's.
    """
    in_spram: dict[str, Any] = {"ram_style": "spram"}
    return [
        replace(spec, **in_spram)
        for spec in specs
        if spec.stages
        and spec.stages.lowers_ready
        and buffers_need(spec).block_rams > device.block_rams
    ]


def with_ram_depths(specs: list[Spec]) -> list[Spec]:
    """Returns each iCE40 spec, with variants that move ever deeper buffers into logic cells.

    Such a buffer takes one cell for each bit, and frees one block RAM for each 16 bits of its
    width. The variants stop at the depth where the cells would cost more than the RAM.
    """
    block_ram, variants = ICE40.block_ram, []
    for spec in specs:
        options, depth = spec.options(), USUAL_RAM_DEPTH
        bits_a_ram = min(max(bits for _, bits in block_ram.shapes), options["width"] * spec.lanes)
        variants.append(spec)
        while depth * bits_a_ram < block_ram.luts:
            depth *= 2
            options["ram_depth"] = depth
            variants.append(type(spec)(**options))
    return variants
