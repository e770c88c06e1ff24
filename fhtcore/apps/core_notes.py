"""Notes for the user about a core's options, its rate, and its fit on a device."""

import math
from collections.abc import Iterator
from dataclasses import replace

from fhtcore.boards.fit import (
    Needs,
    buffers_need,
    least_need,
    memory_flags,
    moved_to_block_ram,
    shortage,
)
from fhtcore.checks import counted, log2, no_effect, spelled
from fhtcore.model import latency
from fhtcore.model.timing import clocks_a_frame, longest_not_ready
from fhtcore.rtl.catalogue import buffers_of
from fhtcore.specs import DecoderSpec, NoncoherentSpec, Spec
from fhtcore.specs.base import MemorySpec
from fhtcore.specs.bases import idle_base
from fhtcore.specs.families import Part
from fhtcore.specs.stages import USUAL_RAM_DEPTH


def option_notes(spec: Spec, part: Part | None = None) -> Iterator[str]:
    """Yields a note for each option that did nothing, or that did not do what its name says."""
    options = spec.options()
    if note := idle_base(options.get("base"), options.get("size", 0)):
        yield note
    if spec.stages and options.get("architecture") == "burst" != spec.stages.architecture:
        yield no_effect(spelled("architecture", "burst"), "a block holds several transforms")
    if isinstance(spec, MemorySpec) and spec.asked_memories():
        yield from _memory_notes(spec, part)


def _memory_notes(spec: MemorySpec, part: Part | None) -> Iterator[str]:
    asked, buffers = spec.asked_memories(), buffers_of(spec)
    style = asked.get("ram_style")
    is_style_used = any(buffer.kind == style for buffer in buffers)
    if style == "spram":
        yield from _spram_notes(spec, part, is_style_used)
    elif style:
        yield from _style_notes(spec, part, is_style_used)
    if "ram_depth" in spec.changed() and buffers == buffers_of(replace(spec, ram_depth=None)):
        reason = "every buffer gets the same kind of memory without it"
        yield no_effect(spelled("ram_depth", spec.ram_depth), reason)


def _style_notes(spec: MemorySpec, part: Part | None, is_used: bool) -> Iterator[str]:
    flag = spelled("ram_style", spec.ram_style)
    changes_nothing = buffers_of(spec) == buffers_of(replace(spec, ram_style=None))
    if not is_used:
        reason = f"every buffer has fewer than {spec.ram_depth or USUAL_RAM_DEPTH} words"
        unused = f"{flag} puts no buffer into RAM, because {reason}"
        yield no_effect(flag, reason) if changes_nothing else unused
    # On iCE40, "block" is the documented default, so asking for it needs no note.
    elif changes_nothing and spec.ram_depth is None:
        yield no_effect(flag, f"the default memories for {spec.chip} are the same")
    elif spec.ram_style == "distributed" and part and part.device and not part.family.lut_ram:
        yield f"the {part.device.title} has no LUT RAM, so synthesis will fail with {flag}"


def _spram_notes(spec: MemorySpec, part: Part | None, is_used: bool) -> Iterator[str]:
    """Yields a note if the style "spram" gains nothing.

    A core with that style takes two clocks for each access, whatever RAM it really gets.
    """
    if spec.chip != "ice40" or (part and part.device and not part.device.sprams):
        reason = "only an iCE40 UltraPlus has SPRAM"
    elif not is_used:
        reason = "no buffer goes into SPRAM"
    else:
        return
    slow, usual = latency(spec)[1], latency(replace(spec, ram_style=None))[1]
    yield (
        f"{reason}, so {spelled('ram_style', 'spram')} gains nothing: the latency is {slow} "
        f"clocks, and would be {usual} without it"
    )


def fit_warning(spec: Spec, part: Part) -> str | None:
    """Returns a warning if the core's buffers alone need more than the device has."""
    if part.device is None:
        return None  # A family has no one capacity, and the estimate would elaborate the core.
    if not (missing := shortage(buffers_need(spec), part)):
        return None
    # Synthesis may pack the buffers into fewer RAMs than the estimate.
    is_certain = shortage(least_need(spec), part)
    warning = f"the core {'will' if is_certain else 'may'} not fit: it needs about {missing}"
    if moved := moved_to_block_ram(spec, part, Needs()):
        warning += f"; {memory_flags(moved)} moves enough buffers to block RAM"
    return warning


def rate_notes(spec: Spec, samples_a_clock: float) -> Iterator[str]:
    """Yields a note for each way in which a core can hold up a source of that steady rate."""
    stages = spec.stages
    if stages and stages.lowers_ready:
        closed = longest_not_ready(spec)
        yield (
            f"the burst core closes its input (s_axis_tready is low) for {closed} clocks while it "
            "computes, so a steady source needs a FIFO of "
            f"{counted(fifo_depth(spec, samples_a_clock), 'sample')}"
        )
    if stages and stages.skips_stages:
        yield (
            "in the direct core, each change of size closes the input for up to "
            f"{stages.beats + log2(stages.size)} clocks, so frames that alternate between two "
            "sizes get half the rate or less; the rate was checked for frames of one size"
        )
    elif stages and stages.variable_size:
        yield (
            "in the burst core, a change of size costs no further clocks, but the rate depends on "
            f"the size; the rate was checked for frames of {stages.size} points"
        )


def sink_note(spec: Spec, samples_a_clock: float) -> str:
    """Says that the rate holds for a sink that never stalls, and what a slower sink costs."""
    note = "these figures assume that the sink never stalls"
    if spec.always_ready:
        return note
    most = slowest_sink(spec, samples_a_clock)
    if most == 1:
        return f"{note}; each clock of a stall holds s_axis_tready low for a clock"
    if spec.stages and spec.stages.lowers_ready:
        samples = counted(math.ceil(fifo_growth(spec, samples_a_clock)), "sample")
        cost = f"each clock of a stall at every result adds up to {samples} to the FIFO"
    else:
        cost = "a stall holds s_axis_tready low for as long, so a steady source needs a FIFO"
    core = f"the {spec.options()['architecture']} core"
    return f"{note}; {cost}, and {core} keeps up if a result takes at most {most} clocks"


def _result_beats(spec: Spec) -> int:
    """Returns the number of output beats for each frame."""
    return 1 if isinstance(spec, DecoderSpec | NoncoherentSpec) else spec.usual_beats


def slowest_sink(spec: Spec, samples_a_clock: float) -> int:
    """Returns the most clocks that a sink may take for each output beat, at that input rate.

    Each clock of a stall stops the whole core, so the stalls must fit into its idle clocks.
    """
    idle = spec.usual_beats * spec.lanes / samples_a_clock - clocks_a_frame(spec)
    return 1 + max(math.floor(round(idle / _result_beats(spec), 6)), 0)


def fifo_growth(spec: Spec, samples_a_clock: float) -> float:
    """Returns the samples that a burst core's FIFO gains if each result takes one more clock."""
    return samples_a_clock * _result_beats(spec)


def fifo_depth(spec: Spec, samples_a_clock: float) -> int:
    """Returns the number of samples that a steady source sends while ``ready`` is low."""
    return math.ceil(samples_a_clock * longest_not_ready(spec))
