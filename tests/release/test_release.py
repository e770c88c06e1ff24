"""What was released keeps working. Each release made the files in the folder of its name."""

import importlib
import json
import tarfile
from pathlib import Path

import pytest
from release import surface
from support import OCTAVE_INPUT, OCTAVE_OUTPUT, as_csv, need

from fhtcore.formats import read_frames

HERE = Path(__file__).parent
RELEASES = [json.loads(path.read_bytes()) for path in sorted(HERE.glob("*/pins.json"))]


@pytest.mark.parametrize(
    ("name", "released"), [pin for pins in RELEASES for pin in pins["names"].items()]
)
def test_names_keep_their_parameters(name, released):
    now = surface.parameters(name)
    # None now leaves these to the chip. The default chip's choice is the one that was released.
    chosen = {"ram_depth KEYWORD_ONLY None": "ram_depth KEYWORD_ONLY 4"}
    chosen |= {"ram_style KEYWORD_ONLY None": "ram_style KEYWORD_ONLY 'block'"}
    now = [chosen.get(parameter, parameter) for parameter in now]
    by_position = [p for p in released if "POSITIONAL" in p and "VAR_" not in p]
    assert now[: len(by_position)] == by_position and set(released) <= set(now)
    assert all(not p.endswith(" -") or "VAR_" in p for p in set(now) - set(released))


def test_every_module_still_imports():
    """The command line's modules hold nothing for other programs to use."""
    names = [n for pins in RELEASES for n in pins.get("modules", []) if ".cli." not in n]
    assert len(names) > 100 and all(map(importlib.import_module, names))


def test_every_flag_and_choice_is_still_there():
    assert not {flag for pins in RELEASES for flag in pins["flags"]} - set(surface.flags())


CORES = {json.dumps(core): core for pins in RELEASES for core in pins["cores"]}


@pytest.mark.parametrize(("kind", "options", "ports", "timing"), CORES.values())
def test_cores_keep_their_ports_and_timing(kind, options, ports, timing):
    assert surface.ports(kind, options) == ports
    assert surface.timing(kind, options) == timing


@pytest.mark.long
@pytest.mark.parametrize("release", ["c1baba9", "c01f28d"], ids=["protocol 1", "protocol 2"])
def test_a_released_bitstream_still_passes(cli, release):
    need("g++", "icebox_vlog")
    board = ("--board", "icestick", "--virtual", "--bitstream", HERE / release / "icestick.bin")
    assert cli("hil", *board, "--frames", 2).out.startswith("PASS")


@pytest.mark.long
def test_a_released_netlist_still_passes(cli):
    need("g++")
    with tarfile.open(HERE / "c01f28d/spram.tar.xz") as archive:
        archive.extractall(filter="data")
    board = ("--board", "icebreaker", "--virtual", "--bitstream", "top.bin")
    assert cli("hil", *board, "--frames", 2).out.startswith("PASS")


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
