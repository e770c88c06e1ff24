"""The proofs that ``make prove`` runs, by name."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from itertools import product

from fhtcore.errors import BadValue
from fhtcore.rtl.fpga.memories import SHORTEST_RAM_LOOP
from fhtcore.specs import DecoderSpec, FHTSpec
from fhtcore.specs.families import CHIPS

from .alone import DELAYS, StageSpec
from .other_proofs import of_the_rest, on_chip
from .proofs import Proof

FORMS = ("ice40", "ecp5", "xilinx")  # Gowin has the ECP5's stages, and Intel has Xilinx's.
# Above a span of 8, a longer span only makes the counters longer. The proofs of whole cores cover
# the spans that lie between these.
SPANS = (1, 2, 4, 8, 64, 512)
# The iCE40's adders change form above 8 bits, above 15 bits, and every 7 bits from there.
WIDTHS = (4, 24)


def _stages(spans: Sequence[int]) -> Iterator[tuple[str, Proof]]:
    for chip, span, width, delay in product(FORMS, spans, WIDTHS, DELAYS):
        if span < SHORTEST_RAM_LOOP and delay != "registers":
            continue
        elastic = StageSpec(chip, False, span, width, delay)
        forms = {"timed": replace(elastic, is_timed=True), "elastic": elastic}
        if chip == "ice40":
            forms["first"] = replace(elastic, first=True)
        for form, spec in forms.items():
            yield f"stage-{chip}-{form}-{delay}-{span}x{width}", Proof("stage", spec)


def _transforms() -> Iterator[tuple[str, FHTSpec]]:
    for architecture in ("buffered", "direct"):
        usual = FHTSpec(architecture=architecture)
        for chip in CHIPS:
            yield f"{architecture}-{chip}-64", on_chip(chip, usual)
        for chip in FORMS:
            yield f"{architecture}-{chip}-8-lanes", on_chip(chip, replace(usual, lanes=8))
            yield f"{architecture}-{chip}-1024", on_chip(chip, replace(usual, size=1024, width=16))
        yield f"{architecture}-intel-128", on_chip("intel", replace(usual, size=128, lanes=2))
        yield f"{architecture}-ice40-3-rams", replace(usual, ram_depth=8)
        yield f"{architecture}-ice40-no-ram", replace(usual, ram_depth=128)
    padded = FHTSpec(size=16, width=12, chip="xilinx", ram_style="block")
    yield "buffered-xilinx-padded-words", padded
    burst = FHTSpec(size=1024, width=16, architecture="burst")
    for chip in FORMS:
        yield f"parallel-{chip}-32", FHTSpec(size=32, width=16, lanes=32, chip=chip)
        yield f"burst-{chip}-1024", on_chip(chip, burst)
        yield f"burst-{chip}-variable", on_chip(chip, replace(burst, variable_size=True))
    yield "burst-spram", replace(burst, ram_style="spram")


def _cores() -> Iterator[tuple[str, Proof]]:
    for name, spec in _transforms():
        yield name, Proof("values", spec)
        yield f"{name}-export", Proof("export", spec)
    yield "decoder", Proof("values", DecoderSpec())
    yield "decoder-export", Proof("export", DecoderSpec())
    yield "decoder-ecp5", Proof("values", DecoderSpec(chip="ecp5"))
    yield "decoder-8-lanes", Proof("values", DecoderSpec(lanes=8))
    yield "decoder-hqc", Proof("values", DecoderSpec(size=128, width=3, lanes=2, biorthogonal=True))
    yield "decoder-hard", Proof("values", DecoderSpec(width=1))
    yield "decoder-hard-ecp5", Proof("values", DecoderSpec(width=1, chip="ecp5"))
    yield "decoder-hard-2-lanes", Proof("values", DecoderSpec(size=16, width=1, lanes=2))
    yield "decoder-hard-export", Proof("export", DecoderSpec(width=1))
    yield "decoder-hard-64-lanes", Proof("values", DecoderSpec(width=1, lanes=64))
    yield "direct-decoder", Proof("handshake", DecoderSpec(size=16, lanes=2, architecture="direct"))
    yield "burst-decoder", Proof("handshake", DecoderSpec(size=8, architecture="burst"))
    yield "buffered-ice40-2-hard", Proof("values", FHTSpec(size=2, width=1))
    yield "whole-fht", Proof("whole", FHTSpec(size=4))
    yield "whole-fht-hard", Proof("whole", FHTSpec(size=16, width=1, lanes=2))
    yield "whole-decoder", Proof("whole", DecoderSpec(size=8, width=2, lanes=2, biorthogonal=True))
    yield "whole-decoder-hard-serial", Proof("whole", DecoderSpec(size=8, width=1))
    yield "whole-decoder-hard-counted", Proof("whole", DecoderSpec(size=16, width=1))
    yield (
        "whole-decoder-direct",
        Proof("whole", DecoderSpec(size=8, width=2, architecture="direct")),
    )
    yield "whole-decoder-hard", Proof("whole", DecoderSpec(size=16, width=1, lanes=16))


# The proof of a delay line of 512 registers takes minutes, and only repeats the proof for 64.
_STAGES = [(name, proof) for name, proof in _stages(SPANS) if "-registers-512x" not in name]
PROOFS = dict([*of_the_rest(), *_cores(), *_STAGES])
# The proofs that this table adds to PROOFS run only if they are asked for by name.
NAMED = PROOFS | dict(_stages([1 << bit for bit in range(10)]))

# These aliases are also accepted as names. Each maps to the proofs that cover the same design.
_COVERED_BY = {
    "fht": "buffered-ice40-64",
    "fht-3-rams": "buffered-ice40-3-rams",
    "fht-128": "buffered-ice40-1024",
    "fht-8-lanes": "buffered-ice40-8-lanes",
    "whole-fht-lanes": "parallel-ice40-32",
    "direct-32": "direct-ice40-3-rams",
    "direct-no-ram": "direct-ice40-no-ram",
    **dict.fromkeys(("direct", "whole-direct"), "direct-ice40-64"),
    **dict.fromkeys(("burst", "burst-16", "whole-burst"), "burst-ice40-1024*"),
}


def names_like(pattern: str) -> list[str]:
    """Returns the names of the proofs that match ``pattern``, which may contain the wildcard *."""
    pattern = _COVERED_BY.get(pattern, re.sub(r"^(burst-.*)-stalls$", r"\1", pattern))
    names = [name for name in PROOFS if fnmatchcase(name, pattern)]
    names = names or [name for name in NAMED if fnmatchcase(name, pattern)]
    if not names:
        raise BadValue(f"no proof is named {pattern!r}; --list gives their names")
    return names
