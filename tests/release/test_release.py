"""Tests that released features keep working. Each release made the files in its own folder."""

import json
import tarfile
from pathlib import Path

import numpy as np
import pytest
from release import surface
from safetensors import safe_open
from support import OCTAVE_INPUT, OCTAVE_OUTPUT, as_csv, need

from fhtcore.bench.measure import device_named
from fhtcore.formats import read_frames
from fhtcore.model import latency
from fhtcore.specs import KINDS
from fhtcore.specs.families import check_chip

HERE = Path(__file__).parent
RELEASES = [json.loads(path.read_bytes()) for path in sorted(HERE.glob("*/pins.json"))]


@pytest.mark.parametrize(
    ("name", "released"), [pin for pins in RELEASES for pin in pins["names"].items()]
)
def test_names_keep_their_parameters(name, released):
    now = surface.parameters(name)
    # The default None leaves these options to the chip, and the default chip picks the released
    # values.
    chosen = {"ram_depth KEYWORD_ONLY 4": "ram_depth KEYWORD_ONLY None"}
    chosen |= {"ram_style KEYWORD_ONLY 'block'": "ram_style KEYWORD_ONLY None"}
    released = [chosen.get(parameter, parameter) for parameter in released]
    # A parameter that was required may gain a default.
    as_required = [" ".join([*parameter.split()[:2], "-"]) for parameter in now]
    now = [old if old in released else new for old, new in zip(as_required, now, strict=True)]
    by_position = [p for p in released if "POSITIONAL" in p and "VAR_" not in p]
    assert now[: len(by_position)] == by_position and set(released) <= set(now)
    assert all(not p.endswith(" -") or "VAR_" in p for p in set(now) - set(released))


def test_every_flag_and_choice_is_still_there():
    unlisted = {flag for pins in RELEASES for flag in pins["flags"]} - set(surface.flags())
    # --chip lists no choices, as it takes many names.
    assert all(flag.split()[1:-1] == ["--chip"] for flag in unlisted)
    for name in {flag.split()[-1] for flag in unlisted}:
        assert name in (check_chip("chip", name), device_named(name))


CORES = {json.dumps(core): core for pins in RELEASES for core in pins["cores"]}
FIRST_CORES = json.loads((HERE / "c1baba9/pins.json").read_bytes())["cores"]


@pytest.mark.parametrize(
    ("kind", "options", "ports", "timing"),
    [
        core if core in FIRST_CORES else pytest.param(*core, marks=pytest.mark.long)
        for core in CORES.values()
    ],
)
def test_cores_keep_their_ports_and_timing(kind, options, ports, timing):
    assert surface.ports(kind, options) == ports
    assert surface.timing(kind, options) == timing


def test_the_large_cores_keep_their_latency():
    pins = [pin for pins in RELEASES for pin in pins.get("latencies", [])]
    assert pins and pins == [[kind, o, list(latency(KINDS[kind](**o)))] for kind, o, _ in pins]


@pytest.mark.long
@pytest.mark.parametrize("release", ["c1baba9", "c01f28d"], ids=["protocol 1", "protocol 2"])
def test_a_released_bitstream_still_passes(cli, release):
    need("icebox_vlog")
    board = ("--board", "icestick", "--virtual", "--bitstream", HERE / release / "icestick.bin")
    assert cli("hil", *board, "--frames", 2).out.startswith("PASS")


@pytest.mark.long
@pytest.mark.parametrize(
    ("build", "board", "bitstream"),
    [
        ("c01f28d/spram", "icebreaker", "top.bin"),
        ("bab2567/ecp5", "ulx3s-12f", "top.bit"),
        ("bab2567/gowin", "tang-nano-9k", "top.fs"),
    ],
)
def test_a_released_netlist_still_passes(cli, build, board, bitstream):
    with tarfile.open(HERE / f"{build}.tar.xz") as archive:
        archive.extractall(filter="data")
    flags = ("--board", board, "--virtual", "--bitstream", bitstream)
    assert cli("hil", *flags, "--frames", 2).out.startswith("PASS")


@pytest.mark.long
def test_a_report_keeps_its_keys(cli):
    Path("signs.txt").write_text("1 -1 -1 1 1 1 -1 1")
    core = "fht --size 8 --width 4 --architecture direct --signs signs.txt"
    assert cli("build", *core.split(), "--board", "icestick", "--mhz", 96, "-o", ".").status == 0
    now, released = (
        json.loads((f / "report.json").read_bytes()) for f in (Path(), HERE / "c01f28d")
    )
    for measured in ("logic_cells", "block_rams", "mhz"):
        assert type(now[measured]) is type(released.pop(measured))
    assert released.items() <= now.items()


@pytest.mark.parametrize("suffix", ["csv", "npy", "hex", "coe", "mif", "wav"])
def test_stored_results_open_and_are_written_as_before(cli, suffix):
    stored = HERE / f"c01f28d/result.{suffix}"
    width = 7 if suffix == "hex" else None
    assert as_csv(read_frames(stored, width=width)) == OCTAVE_OUTPUT
    cli("transform", "--on", "model", "-o", stored.name, text=as_csv(OCTAVE_INPUT))
    assert Path(stored.name).read_bytes() == stored.read_bytes()


MX_FILES = {
    "mxfp4": ("--out-format", "mxfp4"),
    "mxfp8-dao": ("--out-format", "mxfp8", "--size", 96, "--base", "dao"),
}


@pytest.mark.parametrize("name", MX_FILES)
def test_an_mx_file_keeps_its_tensors_and_its_metadata(cli, name):
    folder = HERE / "bab2567"
    cli(
        "quantize", folder / "tensor.npy", *MX_FILES[name], "--on", "model", "-o", "now.safetensors"
    )
    with (
        safe_open("now.safetensors", "np") as now,
        safe_open(folder / f"{name}.safetensors", "np") as released,
    ):
        assert released.metadata().items() <= now.metadata().items()
        assert now.keys() == released.keys() == ["elements", "scales"]
        assert all(np.array_equal(now.get_tensor(k), released.get_tensor(k)) for k in now.keys())


def test_a_released_mx_file_is_dequantized_once_its_base_is_given(cli):
    folder = HERE / "bab2567"
    tensor, back = np.load(folder / "tensor.npy"), ("dequantize", "-o", "z.npy")
    done = cli(*back, folder / "mxfp4.safetensors")
    assert "records no base or signs" in done.err and abs(np.load("z.npy") - tensor).max() < 0.5
    assert cli(*back, folder / "mxfp8-dao.safetensors").is_refusal("needs a base", "--base")
    assert cli(*back, folder / "mxfp8-dao.safetensors", "--base", "dao").status == 0
    assert abs(np.load("z.npy") - tensor).max() < 0.15
