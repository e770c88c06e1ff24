"""Describes the public interface. Run under a release, this script prints the file pins.json."""

import argparse
import importlib
import inspect
import json
import re
import zlib

import numpy as np

from fhtcore.cli.arguments import make_parser
from fhtcore.ip import export_verilog
from fhtcore.model import latency
from fhtcore.rtl import core_for
from fhtcore.sim import Simulation
from fhtcore.specs import KINDS

PACKAGES = """
specs model formats rtl rtl.architectures sim ip boards.flow verify.invariants apps
""".split()
IN_THE_MANUAL = """
errors:Failure sim.engines:Engine sim.engines:SimEngine sim.engines:Engine.transform
sim.engines:Engine.decode sim.engines:Engine.run sim:Simulation.run boards.catalogue:BOARDS
boards.engine:BoardEngine.on_port boards.engine:BoardEngine.virtual boards.flow:build
apps.reverse:symbols_for apps.reverse:to_message apps.reverse:to_symbols cli.main:main
apps.plots:forward_figure apps.plots:error_rate_figure apps.plots:mobiles_figure
apps.plots:alignment_figure apps.plots:compression_figure apps.plots:walsh_figure
apps.plots:quantization_figure apps.plots:deconvolution_figure apps.plots:block_error_figure
boards.flow.bitstream:build figures:save_figure verify.equivalence:export_is_equivalent
apps.is95.reverse:symbols_for apps.is95.reverse:to_message apps.is95.reverse:to_symbols
apps.short_block:missed_word_rates verify.proofs:Proof verify.proofs:prove
""".split()
CORES = [(kind, {}) for kind in KINDS] + [
    ("fht", {"size": 16, "lanes": 2, "order": "sequency", "out_width": 7, "framed": True}),
    ("fht", {"size": 4, "width": 1, "lanes": 4}),
    ("fht", {"size": 32, "ram_depth": 99, "order": "dyadic"}),
    ("decoder", {"size": 16, "width": 3, "lanes": 2, "biorthogonal": True, "framed": True}),
    ("decoder", {"size": 8, "width": 1, "lanes": 8, "soft_output": True}),
    ("noncoherent", {"size": 8, "lanes": 2, "framed": True, "soft_output": True}),
    ("encoder", {"size": 8, "lanes": 8, "biorthogonal": True}),
    ("correlator", {"size": 8, "width": 1, "lanes": 4}),
    ("fht", {"size": 32, "architecture": "direct"}),
    ("fht", {"size": 32, "lanes": 2, "architecture": "direct", "ram_depth": 99, "packet": 2}),
    ("fht", {"size": 16, "architecture": "direct", "ram_style": "distributed", "framed": True}),
    ("fht", {"size": 8, "architecture": "burst", "order": "sequency"}),
    ("fht", {"size": 8, "architecture": "burst", "ram_style": "spram"}),
    ("fht", {"size": 16, "architecture": "burst", "variable_size": True, "framed": True}),
    ("fht", {"size": 8, "lanes": 2, "signs": [1, -1, -1, 1, 1, 1, -1, 1]}),
    ("fht", {"size": 24, "base": "dao", "out_width": 4, "block_float": True}),
    ("fht", {"size": 24, "base": "quarot", "architecture": "burst"}),
    ("fht", {"size": 16, "lanes": 4, "out_width": 5, "block_float": True, "framed": True}),
    ("decoder", {"size": 16, "architecture": "direct", "packet": 3}),
    ("decoder", {"size": 8, "architecture": "burst", "biorthogonal": True}),
    ("noncoherent", {"size": 8, "architecture": "direct"}),
    ("shortblock", {"width": 4, "length": 48}),
    ("mls", {"order": 4, "width": 6, "state": 5}),
    ("mls", {"order": 3, "ram_style": "spram", "packet": 2}),
    ("fht", {"size": 16, "lanes": 2, "tag_bits": 3, "framed": True, "packet": 2}),
    ("fht", {"size": 16, "chip": "xilinx"}),
    ("fht", {"size": 32, "chip": "intel", "ram_style": "block"}),
    ("fht", {"size": 16, "chip": "ecp5", "architecture": "direct", "tag_bits": 9}),
    ("fht", {"size": 8, "chip": "gowin", "architecture": "burst"}),
    ("fht", {"size": 12, "base": "dao", "architecture": "burst"}),
    ("fht", {"size": 48, "base": "dao", "framed": True}),
    ("fht", {"size": 80, "width": 1, "lanes": 2, "base": "quarot"}),
    ("fht", {"size": 48, "base": "quarot", "architecture": "direct", "chip": "xilinx"}),
    ("fht", {"size": 72, "base": "quarot", "architecture": "direct", "chip": "ecp5"}),
    ("fht", {"size": 24, "base": "dao", "architecture": "burst", "framed": True, "tag_bits": 2}),
    ("decoder", {"size": 8, "chip": "xilinx", "tag_bits": 4}),
    ("encoder", {"size": 8, "tag_bits": 2}),
    ("shortblock", {"search_lanes": 8, "detect": True, "tag_bits": 4, "chip": "ecp5"}),
    ("shortblock", {"search_lanes": 32, "length": 32, "chip": "xilinx"}),
    ("rotate", {"lanes": 8, "architecture": "direct", "chip": "xilinx", "tag_bits": 2}),
    ("rotate", {"lanes": 4, "width": 9, "out_format": "mxfp8", "chip": "ecp5"}),
    ("rotate", {"size": 64, "lanes": 2, "in_format": "fp16", "out_format": "mxint8"}),
    ("rotate", {"size": 96, "lanes": 4, "base": "dao", "architecture": "direct"}),
    ("rotate", {"size": 4, "out_format": "bf16", "signs": [1, -1, -1, -1], "packet": 2}),
    ("rotate", {"size": 24, "out_format": "bf16", "base": "dao", "architecture": "burst"}),
    ("rotate", {"size": 16, "lanes": 2, "width": 6, "out_format": "int4", "block": 16}),
    ("rotate", {"size": 16, "lanes": 4, "width": 5, "out_format": "int8", "dma": True}),
    ("fht", {"size": 16, "lanes": 2, "architecture": "direct", "variable_size": True}),
    ("fht", {"size": 8, "out_width": 4, "block_float": True, "dma": True}),
    ("decoder", {"size": 8, "lanes": 2, "chip": "ecp5", "dma": True}),
    ("noncoherent", {"size": 4, "chip": "intel", "dma": True}),
    ("mls", {"order": 3, "dma": True}),
    ("decoder", {"width": 1}),
    ("decoder", {"width": 1, "lanes": 64}),
    ("decoder", {"size": 128, "width": 3, "lanes": 2, "biorthogonal": True}),
]
# These cores are too large to simulate here. Other tests compare the gateware's latency with the
# model's latency.
TIMED = [
    ("fht", {"size": size, "lanes": lanes, "base": "quarot", "architecture": architecture})
    for size in (768, 11008, 14336)
    for architecture, lanes in (("buffered", 1), ("direct", 1), ("direct", 8), ("burst", 1))
] + [
    ("rotate", {"size": size, "lanes": 8, "width": width, "out_format": form, "in_format": given})
    for size in (32, 64, 4096)
    for width in (5, 9, 16)
    for form, given in (("mxfp4", "bf16"), ("mxfp8", "bf16"), ("mxint8", "fp16"), ("bf16", "fp16"))
]


def parameters(name):
    """Returns each parameter as 'name kind default'. An import error means the name is gone."""
    module, _, path = name.partition(":")
    found = importlib.import_module(f"fhtcore.{module}")
    for attribute in path.split("."):
        found = getattr(found, attribute)
    try:
        listed = inspect.signature(found).parameters.values()
    except (TypeError, ValueError):
        return []
    return [
        f"{p.name} {p.kind.name} " + ("-" if p.default is p.empty else shown(p.default))
        for p in listed
    ]


def shown(default):
    """Returns a default's repr without any address, because addresses differ from run to run."""
    return re.sub(r" at 0x\w+", "", repr(default))


def flags(parser=None, command=""):
    """Lists each command's flags, with each of their choices."""
    for action in (parser or make_parser())._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, inner in action.choices.items():
                yield from flags(inner, f"{command} {name}".strip())
        else:
            for flag in action.option_strings or [action.dest]:
                yield f"{command} {flag}"
                yield from (f"{command} {flag} {choice}" for choice in action.choices or [])


def ports(kind, options):
    """Lists each port's direction, top bit and name, in the order of the module's header."""
    text = re.sub(r"//.*|\(\* .*? \*\)", "", export_verilog(core_for(KINDS[kind](**options))))
    header = re.search(r"^module \w+ ?\((.*?)\);", text, re.M | re.S)[1]
    declared = re.findall(r"(input|output)\s+(?:wire\s+)?(?:\[(\d+):0\]\s+)?(\w+)", text)
    shapes = {name: f"{direction} {top or 0} {name}" for direction, top, name in declared}
    return [shapes[word] for word in re.findall(r"\w+", header) if word in shapes]


def timing(kind, options):
    """Returns a checksum of the handshake and the results on each clock, under fixed pauses."""
    simulation = Simulation(core_for(KINDS[kind](**options)), "python")
    count = 5 if kind == "encoder" else 150
    beats = {}
    for slot in simulation.top.takes:
        steps = np.arange(count * slot.lanes) ** 2 * 7 // 5 % 2 ** min(slot.shape.width, 12)
        beats[slot.field] = steps - 2 ** (slot.shape.width - 1) * slot.shape.signed
    run = simulation.run(beats, gaps=[0, 0, 0, 1, 0, 0, 0], stalls=[0] * 9 + [1, 1])
    handshake = [run.trace[port][1:, 0].tolist() for port in ("s_axis_tready", "m_axis_tvalid")]
    results = {name: values.tolist() for name, values in run.beats.items()}
    return zlib.crc32(json.dumps([handshake, results]).encode())


def one_pin_a_line(pins):
    groups = []
    for name, group in pins.items():
        items = [{key: group[key]} if isinstance(group, dict) else [key] for key in group]
        lines = ",\n".join(f"  {json.dumps(item)[1:-1]}" for item in items)
        opening, closing = "{}" if isinstance(group, dict) else "[]"
        groups.append(f' "{name}": {opening}\n{lines}\n {closing}')
    return "{\n" + ",\n".join(groups) + "\n}"


if __name__ == "__main__":
    public = [f"{p}:{n}" for p in PACKAGES for n in importlib.import_module(f"fhtcore.{p}").__all__]
    pins = {
        "names": {name: parameters(name) for name in public + IN_THE_MANUAL},
        "flags": sorted(set(flags())),
        "cores": [[*core, ports(*core), timing(*core)] for core in CORES],
        "latencies": [[kind, options, latency(KINDS[kind](**options))] for kind, options in TIMED],
    }
    print(one_pin_a_line(pins))
