"""The list of cores, and functions that write a core's options as text."""

from typing import Any

from fhtcore.checks import flag_of, wrong_object

from .base import Spec
from .decoders import DecoderSpec, NoncoherentSpec
from .fht import FHTSpec
from .is95 import CorrelatorSpec, DespreaderSpec, EncoderSpec, LongCodeSpec
from .mls import MLSSpec
from .rotate import RotateSpec
from .short_block import ShortBlockSpec

KINDS: dict[str, type[Spec]] = {
    "fht": FHTSpec,
    "decoder": DecoderSpec,
    "noncoherent": NoncoherentSpec,
    "encoder": EncoderSpec,
    "correlator": CorrelatorSpec,
    "longcode": LongCodeSpec,
    "despreader": DespreaderSpec,
    "shortblock": ShortBlockSpec,
    "mls": MLSSpec,
    "rotate": RotateSpec,
}

ABOUT_THE_CHIP = ("ram_depth", "ram_style", "chip", "timescale")


def check_spec(spec: Spec) -> None:
    if type(spec) not in KINDS.values():
        raise wrong_object("spec", spec, "the spec of a core, such as FHT().spec or FHTSpec()")


def kind_of(spec: Spec) -> str:
    check_spec(spec)
    return next(kind for kind, spec_type in KINDS.items() if type(spec) is spec_type)


def stated_options(spec: Spec) -> dict[str, Any]:
    """Returns the core's size, width and lanes, if it has them, and then all changed options."""
    check_spec(spec)
    options = spec.options()
    shape = {name: options[name] for name in ("size", "width", "lanes") if name in options}
    changed = spec.changed()
    last = {name: changed.pop(name) for name in ABOUT_THE_CHIP if name in changed}
    return shape | changed | last


def describe(spec: Spec) -> str:
    """Returns a description such as ``fht, size 64, width 8, lanes 1, framed``."""
    words = [kind_of(spec)]
    for name, value in stated_options(spec).items():
        words.append(name if value is True or isinstance(value, tuple) else f"{name} {value}")
    return ", ".join(words)


def as_flags(spec: Spec) -> list[str]:
    """Returns the arguments with which ``export`` or ``build`` makes this core."""
    return [kind_of(spec), *flags_for(stated_options(spec))]


def flags_for(options: dict[str, Any]) -> list[str]:
    """Returns the flags for ``options``. A table, such as the signs, becomes ``<option>.txt``."""
    words = []
    for name, value in options.items():
        text = f"{name}.txt" if isinstance(value, tuple) else str(value)
        if value is True:
            words.append(flag_of(name))
        else:
            words += [f"{flag_of(name)}={text}"] if text.startswith("-") else [flag_of(name), text]
    return words
