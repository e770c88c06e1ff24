"""Tests the Platform Designer script under tclsh, and the Avalon-ST wrapper under Icarus."""

import json
import re

import numpy as np
import pytest
from scipy.linalg import hadamard
from support import need, run

from fhtcore import ip, specs
from fhtcore.files import write_texts
from fhtcore.rtl import FHT, core_for
from fhtcore.tools import yosys

WITH_SCALES = specs.RotateSpec(lanes=4, width=6, architecture="direct", dma=True, chip="cyclone5")
CORES = [kind() for kind in specs.KINDS.values()] + [
    specs.FHTSpec(size=8, width=20, framed=True, tag_bits=3, always_ready=True),
    specs.FHTSpec(size=8, architecture="burst", variable_size=True, dma=True),
    WITH_SCALES,
]
# Each stand-in takes the same arguments as the tool's command, and prints them on one line.
STAND_INS = r"""
package provide qsys 16.1
foreach {command parameters} {
    set_module_property {property value}
    add_fileset {name kind callback title}
    set_fileset_property {fileset property value}
    add_fileset_file {name kind source path {attributes {}}}
    add_interface {name kind side}
    set_interface_property {interface property value}
    add_interface_port {interface name role direction bits}
} {
    proc $command $parameters {puts [join [info level 0] \t]}
}
source [lindex $argv 0]
"""


def calls_of(script):
    """Runs a script, and returns the arguments of each call by the name of its command."""
    need("tclsh")
    (script.parent / "stand_ins.tcl").write_text(STAND_INS)
    done = run("tclsh", "stand_ins.tcl", script.name, cwd=script.parent)
    assert (done.status, done.err) == (0, "")
    calls = {}
    for command, *arguments in (line.split("\t") for line in done.out.splitlines()):
        calls.setdefault(command, []).append(arguments)
    return calls


def checked_calls(script):
    """Checks that the script's files lint clean, and that their top module has its ports."""
    calls, folder = calls_of(script), script.parent
    (top,) = {value for _, _, value in calls["set_fileset_property"]}
    files = sorted({arguments[3] for arguments in calls["add_fileset_file"]})
    yosys(f"read_verilog -lib {top}.v\nwrite_json ports.json", folder)
    ports = json.loads((folder / "ports.json").read_text())["modules"][top]["ports"]
    assert [
        (name, direction.lower(), int(bits))
        for _, name, _, direction, bits in calls["add_interface_port"]
    ] == [(name, port["direction"], len(port["bits"])) for name, port in ports.items()]
    declared = {name for name, _, _ in calls["add_interface"]}
    assert declared == {arguments[0] for arguments in calls["add_interface_port"]}
    need("verilator")
    lint = ["verilator", "--lint-only", "-Wall", "-Wno-DECLFILENAME", "--top", top, *files]
    assert run(*lint, cwd=folder) == (0, "", "")
    return calls


@pytest.mark.parametrize("spec", CORES, ids=specs.describe)
def test_the_script_runs_and_has_the_ports_of_the_verilog(spec, tmp_path):
    write_texts(tmp_path, ip.export_platform_designer(core_for(spec), "top"))
    checked_calls(tmp_path / "top_hw.tcl")


def test_the_streams_are_those_of_intels_dma_engine(tmp_path):
    write_texts(tmp_path, ip.export_platform_designer(core_for(WITH_SCALES)))
    calls = calls_of(tmp_path / "rotate_hw.tcl")
    assert calls["add_interface"][2:] == [
        ["sink", "avalon_streaming", "end"],
        ["source", "avalon_streaming", "start"],
        ["scale_source", "avalon_streaming", "start"],
    ]
    packets = {"valid": "1", "ready": "1", "startofpacket": "1", "endofpacket": "1"}
    for stream, widths in {
        "sink": {"data": "64", "empty": "3"},
        "source": {"data": "16", "empty": "1"},
        "scale_source": {"data": "8"},
    }.items():
        ports = {role: bits for at, _, role, _, bits in calls["add_interface_port"] if at == stream}
        assert ports == packets | widths
        for setting in ("dataBitsPerSymbol 8", "firstSymbolInHighOrderBits true", "readyLatency 0"):
            assert [stream, *setting.split()] in calls["set_interface_property"]


def test_tcl_does_not_evaluate_a_users_name_or_path(cli, tmp_path):
    folder = "[exit 1] {$x"
    assert cli("export", "encoder", "--name", "a$b", "--platform-designer", folder)[:2] == (0, "")
    properties = dict(checked_calls(tmp_path / folder / "a$b_hw.tcl")["set_module_property"])
    assert (properties["NAME"], properties["DISPLAY_NAME"]) == ("a_b", "a$b")


# The bench stands in for the DMA engines. It sends each packet from a file with random pauses,
# stalls each source at random, and prints every beat that a source gives.
BENCH = """
module bench;
  reg clk = 0, reset_n = 0, is_pausing = 1;
  reg [{bits} + 1:0] beats [0:{count} - 1];
  integer sent = 0, seed = 1;
  wire sink_ready;
  wire sink_valid = reset_n && sent < {count} && !is_pausing;
  wire [{bits} + 1:0] beat = sink_valid ? beats[sent] : ~0;
  always #5 clk = !clk;
  always @(posedge clk) begin
    if (sink_valid && sink_ready) sent <= sent + 1;
    is_pausing <= $random(seed) % 4 == 0;
  end
  top_avalon dut (
    .clk(clk), .reset_n(reset_n), .sink_valid(sink_valid), .sink_ready(sink_ready),
    .sink_data(beat[{bits} - 1:0]){connections}
  );
  {sources}
  initial begin
    $readmemh("beats.hex", beats);
    #20 reset_n = 1;
    #30000 $finish;
  end
endmodule
"""
# Like the write master of Intel's engine, this sink lets `ready` depend on `startofpacket`.
SOURCE = """
  reg [1:0] {name}_luck = 0;
  wire {name}_ready = {ready};
  always @(posedge clk) begin
    {name}_luck <= $random(seed);
    if (dut.{name}_valid && {name}_ready)
      $display("{name} %b %b %h",
        dut.{name}_startofpacket, dut.{name}_endofpacket, dut.{name}_data);
  end
"""


def simulated(folder, core, packets, beat_bytes):
    """Sends strings of bytes to the wrapper, and returns the packets of bytes from each source."""
    need("iverilog")
    files = ip.export_platform_designer(core, "top")
    wrapper, beats = files["top_avalon.v"], []
    for packet in packets:
        for at in range(0, len(packet), beat_bytes):
            marks = 2 * (at == 0) + (at + beat_bytes == len(packet))
            beats.append(f"{marks}{packet[at : at + beat_bytes].hex()}\n")
    bits, sources = 8 * beat_bytes, re.findall(r"output wire +(\w+)_valid", wrapper)
    inputs = {"sink_startofpacket": f"beat[{bits + 1}]", "sink_endofpacket": f"beat[{bits}]"}
    inputs |= {f"{name}_ready": f"{name}_ready" for name in sources}
    stalling = "{0}_luck > dut.{0}_startofpacket" if "source_ready" in wrapper else "1"
    bench = BENCH.format(
        bits=bits,
        count=len(beats),
        connections="".join(f", .{port}({to})" for port, to in inputs.items() if port in wrapper),
        sources="".join(SOURCE.format(name=name, ready=stalling.format(name)) for name in sources),
    )
    write_texts(folder, files | {"bench.v": bench, "beats.hex": "".join(beats)})
    done = run("iverilog", "-g2005", "bench.v", "top.v", "top_avalon.v", cwd=folder)
    assert done.status == 0, done.err
    received, is_open = {name: [] for name in sources}, dict.fromkeys(sources, False)
    printed = run("vvp", "-n", "a.out", cwd=folder).out
    for name, starts, ends, data in re.findall(r"^(\w*source) (.) (.) (\w+)$", printed, re.M):
        assert starts == ("0" if is_open[name] else "1")
        if starts == "1":
            received[name].append(b"")
        received[name][-1] += bytes.fromhex(data)
        is_open[name] = ends == "0"
    assert not any(is_open.values())
    return received


def test_transfers_of_any_length_keep_the_byte_order_of_memory(tmp_path):
    random, sent, expected = np.random.default_rng(0), [], []
    for samples in (48, 2, 16, 20):
        values = random.integers(-(2**13), 2**13, samples)
        frames = np.pad(values, (0, -samples % 16)).reshape(-1, 16)
        sent.append(values.astype("<i2").tobytes())
        expected.append((frames @ hadamard(16)).astype("<i4").tobytes())
    core = FHT(16, 14, 2, dma=True, chip="cyclone5")
    assert simulated(tmp_path, core, sent, 4) == {"source": expected}


def test_the_test_transfer_of_the_c_header_passes_on_both_sources(tmp_path):
    core, arrays = core_for(WITH_SCALES), {}
    for name, items in re.findall(r"_test_(\w+)\[\].*?{(.*?)}", ip.export_c_header(core), re.S):
        values = [int(item, 0) for item in items.split(",")]
        arrays[name] = np.array(values, "<u2" if name == "in" else "u1").tobytes()
    assert simulated(tmp_path, core, [arrays["in"]] * 3, 8) == {
        "source": [arrays["out"]] * 3,
        "scale_source": [arrays["scales"]] * 3,
    }


def test_an_endless_input_leaves_as_packets_of_whole_frames(tmp_path):
    frames = np.random.default_rng(0).integers(-2048, 2048, (6, 8))
    core = FHT(8, 12, 2, dma=True, packet=3)
    packets = (frames @ hadamard(8)).astype("<i2").reshape(2, -1)
    assert simulated(tmp_path, core, [frames.astype("<i2").tobytes()], 4) == {
        "source": [packet.tobytes() for packet in packets]
    }


@pytest.mark.parametrize("always_ready", [False, True])
def test_without_dma_each_frame_is_a_packet(always_ready, tmp_path):
    frames = np.random.default_rng(0).integers(-128, 128, (3, 8))
    core = FHT(8, lanes=2, always_ready=always_ready)
    assert simulated(tmp_path, core, [frames.astype("i1").tobytes()], 2) == {
        "source": [row.astype("<i2").tobytes() for row in frames @ hadamard(8)]
    }
