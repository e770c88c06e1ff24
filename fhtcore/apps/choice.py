"""Finds the smallest core that meets a sample rate, a clock rate and a latency."""

import math
import numbers
import re
from collections.abc import Callable
from typing import Any

from fhtcore.bench import candidates
from fhtcore.bench.measure import DEVICES, device_named
from fhtcore.bench.ranking import Choice, Ranking, one_of_each_architecture
from fhtcore.checks import check_choice, check_flag, check_integer, counted, spelled
from fhtcore.errors import BadType, BadValue, Failure
from fhtcore.specs import Spec
from fhtcore.specs.families import normalized, part_named
from fhtcore.tools import TOOL_SECONDS, log

from .core_notes import rate_notes, sink_note

CORES = ("fht", "decoder", "noncoherent", "rotate")
_PREFIXES = {"": 1, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9}
_MOST_MHZ = 2000


def choose(
    core: str,
    *,
    chip: str,
    rate: float | str,
    mhz: float,
    latency: int | None = None,
    route: bool = True,
    seconds: float = TOOL_SECONDS,
    progress: Callable[[], object] = lambda: None,
    **options: Any,
) -> list[Choice]:
    """Returns the cores that accept ``rate`` samples a second at ``mhz``, the smallest first.

    If ``chip`` names a device of known capacity, cores that do not fit it are left out. Each extra
    lane repeats every adder, so only the cores with the fewest lanes are measured. If all of those
    miss the clock, the cores with twice as many lanes are tried. ``options`` are options of the
    core, which every candidate keeps. ``progress`` is called after each run of a tool, and
    ``seconds`` limits each run.
    """
    check_choice("core", core, CORES)
    need = _samples_a_second(rate) / (_positive("mhz", mhz, _MOST_MHZ) * 1e6)
    if latency is not None:
        check_integer("latency", latency, 0)
    part, route = part_named(chip), check_flag("route", route)
    if normalized(chip) == "ice40":
        part = part_named("hx8k")  # This is the largest iCE40, and it is used for routing.
    tools = Ranking(part, device_named(chip), _positive("seconds", seconds, 1e6), progress)
    options = {name: value for name, value in options.items() if value is not None}
    groups = candidates.by_lanes(core, options | {"chip": chip}, need, latency, part.device)
    if tools.device in DEVICES and "ram_depth" not in options:
        groups = list(map(candidates.with_ram_depths, groups))
    found = _smallest_that_will_do(tools, groups, mhz, route and tools.can_route)
    if part.device is None:
        log.info(
            "the capacity of %s is not known, so no fit was checked; "
            "the manual lists the part numbers whose capacity is known",
            chip,
        )
    for choice in found:
        if choice.sprams:
            sprams = counted(choice.sprams, "SPRAM")
            log.info("the %s core uses %s, which its area leaves out", choice.architecture, sprams)
        for note in rate_notes(choice.spec, need):
            log.info("%s", note)
    for note in dict.fromkeys(sink_note(choice.spec, need) for choice in found):
        log.info("%s", note)
    return found


def _smallest_that_will_do(
    tools: Ranking, groups: list[list[Spec]], mhz: float, route: bool
) -> list[Choice]:
    for group in groups[:2]:
        found = tools.synthesized(group, mhz)
        found = tools.routed(found, mhz) if route else one_of_each_architecture(found)
        if found and not route:
            log.info(
                "no clock rate was checked: your own tools must show that it reaches %g MHz", mhz
            )
        if found:
            return found
        # Every core was too large, and more lanes would only make it larger.
        if not tools.clock_rates:
            device = tools.part.device.title if tools.part.device else tools.device
            architecture, missing = tools.shortages.popitem()
            raise Failure(
                f"no core that is fast enough fits the {device}: the {architecture} core needs "
                f"{missing}"
            )
    raise Failure(
        f"no core reaches {spelled('mhz', int(mhz) if mhz % 1 == 0 else mhz)}: the fastest core "
        f"that was measured has a clock rate of {max(tools.clock_rates):g} MHz at most; "
        "a slower clock with more lanes may keep up"
    )


def _samples_a_second(rate: Any) -> float:
    if not isinstance(rate, str):
        return _positive("rate", rate, math.inf)
    found = re.fullmatch(r"\s*([\d.]+(?:[eE][-+]?\d+)?) ?([kKMG]?)(?i:S/s|sps|Hz)?\s*", rate)
    try:
        number = float(found[1]) * _PREFIXES[found[2]] if found else math.nan
    except ValueError:
        number = math.nan
    if not 0 < number < math.inf:
        raise BadValue(
            f"{spelled('rate')} must be samples a second, such as 5e8, 500M or 48k, not {rate!r}"
        )
    return number


def _positive(name: str, value: Any, below: float) -> float:
    allowed = "a number above 0" + (f" and below {below:g}" if below < math.inf else "")
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise BadType(f"{spelled(name)} must be {allowed}, not {value!r}")
    if not 0 < float(value) < below:
        raise BadValue(f"{spelled(name)} must be {allowed}, not {value}")
    return float(value)
