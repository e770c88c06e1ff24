"""Compares the WebAssembly simulator with Amaranth's own simulator and with plain integers."""

import errno
import random
from itertools import islice
from pathlib import Path

import numpy as np
import pytest
from amaranth import Cat, ClockDomain, Elaboratable, Module, Mux, Signal
from amaranth.hdl import CombinationalCycle
from amaranth.lib import memory
from support import OCTAVE_INPUT, OCTAVE_OUTPUT, as_csv

from fhtcore import specs
from fhtcore.elaboration.design import MayGoUnused, to_rtlil
from fhtcore.errors import ToolError
from fhtcore.rtl import FHT, core_for
from fhtcore.rtl.axis import AxiStream
from fhtcore.sim import Simulation, simulate
from fhtcore.sim.compiled import CompiledSimulator, YosysDesign
from fhtcore.sim.interpreted import InterpretedSimulator
from fhtcore.sim.stimulus import random_runs

WIDE = [
    specs.FHTSpec(size=64, width=32, lanes=8, order="sequency", framed=True, tag_bits=32),
    specs.FHTSpec(
        size=48, lanes=4, base="dao", signs=(1, -1, -1) * 16, out_width=4, block_float=True
    ),
    specs.FHTSpec(size=108, base="quarot", architecture="direct", chip="intel"),
    specs.FHTSpec(size=16, architecture="burst", ram_style="spram", variable_size=True),
    specs.DecoderSpec(size=32, width=1, lanes=8, soft_output=True, architecture="direct", packet=3),
    specs.RotateSpec(lanes=4, out_format="mxfp8", chip="xilinx"),
    specs.CorrelatorSpec(lanes=16),
    specs.EncoderSpec(lanes=64),
]
EVERY_KIND = [kind(order=4) if name == "mls" else kind() for name, kind in specs.KINDS.items()]


@pytest.mark.parametrize(
    "spec",
    [*EVERY_KIND, *(pytest.param(spec, marks=pytest.mark.long) for spec in WIDE)],
    ids=specs.describe,
)
def test_both_back_ends_give_the_same_trace(spec):
    slow, fast = (Simulation(core_for(spec), backend) for backend in ("python", "compiled"))
    results = 0
    for beats, options in islice(random_runs(fast.top, 3, 1), 20):
        expected, found = slow.run(beats, **options), fast.run(beats, **options)
        assert all(np.array_equal(expected.trace[port], found.trace[port]) for port in found.trace)
        if (results := results + int(found.trace["m_axis_tvalid"].any())) == 2:
            break
    assert (expected.backend, found.backend, results) == ("python", "compiled", 2)


class Arithmetic(MayGoUnused, Elaboratable):
    """A design with the operators that a user's own core might hold, at one width."""

    def __init__(self, width):
        widths = {"aclk": 1, "aresetn": 1, "a": width, "b": width}
        self.inputs = {name: Signal(bits, name=name) for name, bits in widths.items()}
        self.outputs = {"y": Signal(24 * (width + 80), name="y")}

    def to_rtlil(self):
        return to_rtlil(self, [*self.inputs.values(), *self.outputs.values()])

    def elaborate(self, platform):
        m, a, b = Module(), self.inputs["a"].as_signed(), self.inputs["b"]
        m.domains.sync = domain = ClockDomain(local=True)
        m.d.comb += domain.clk.eq(self.inputs["aclk"])
        total = Signal.like(b, init=2 ** len(b) - 3)
        m.d.sync += total.eq(total + b)
        values = [total, a + b, a - b, -a, a[:9].as_signed() * b[:7], a ^ b, ~a | b]
        for depth in (3, 4):  # The first RAM also gets addresses past its end.
            m.submodules[f"ram{depth}"] = ram = memory.Memory(shape=len(b), depth=depth, init=[])
            write = ram.write_port()
            read = ram.read_port(transparent_for=[write] if depth == 4 else [])
            m.d.comb += [write.addr.eq(a), write.data.eq(b), write.en.eq(b[-1]), read.addr.eq(b)]
            values.append(read.data)
        values += [a < b, a < b.as_signed(), b < total, a >= 0, a[:2] == b[:2], a[:3] != b[:3]]
        values += [a.any(), b.all(), b.xor(), a >> b[:7], b << a[:3], Mux(b[0], a, b)]
        values += [b.bit_select(a[:8], 1), b.word_select(a[:2], 5), Cat(a[-1].replicate(70), b)]
        m.d.comb += self.outputs["y"].eq(Cat(values))
        return m


@pytest.mark.parametrize("width", [9, 63, 64, 130])
def test_every_operator_agrees_with_amaranth_even_above_64_bits(width):
    numbers = random.Random(width)
    corners = [0, 1, 2**width - 1, 2 ** (width - 1), 2 ** min(width, 64) - 1]
    drive = {"aresetn": np.ones((200, 1), np.uint8)}
    for name in "ab":
        values = [numbers.choice([numbers.getrandbits(width)] * 4 + corners) for _ in range(200)]
        drive[name] = np.array([list(v.to_bytes(-(-width // 8), "little")) for v in values], "u1")
    expected = InterpretedSimulator(Arithmetic(width)).run(drive)["y"]
    assert np.array_equal(
        CompiledSimulator(YosysDesign.of(Arithmetic(width))).run(drive)["y"], expected
    )


def of_verilog(body, fast_ratio=0.0):
    text = "(* blackbox *) module fast_clock(output clock); endmodule\n"
    text += f"module top(input clock, input [7:0] x, output [7:0] y); {body} endmodule"
    script = "read_verilog top.v; hierarchy -top top; proc; opt_clean"
    return YosysDesign({"top.v": text}, script, "clock", {"x": 8}, {"y": 8}, fast_ratio)


def outputs_for(netlist, inputs):
    return CompiledSimulator(netlist).run({"x": np.array(inputs, np.uint8)})["y"][:, 0].tolist()


def test_a_second_clock_runs_at_its_ratio():
    counter = "wire fast; fast_clock source(fast); reg [7:0] n = 0; assign y = n;"
    netlist = of_verilog(f"{counter} always @(posedge fast) n <= n + x;", fast_ratio=2.5)
    assert outputs_for(netlist, [1, 1, 1, 1, 10, 0]) == [0, 2, 5, 7, 10, 30]


def test_a_ram_starts_with_its_contents():
    rom = "reg [7:0] words [0:3]; initial begin words[1] = 7; words[2] = 200; end"
    assert outputs_for(of_verilog(f"{rom} assign y = words[x[1:0]];"), [2, 1]) == [200, 7]


def test_a_word_may_depend_on_its_own_other_bits():
    gray_decoder = of_verilog("assign y = ~x ~^ (y >> 1);")
    assert outputs_for(gray_decoder, [n ^ n >> 1 for n in range(256)]) == list(range(256))


@pytest.mark.parametrize("through", [lambda wire: wire, lambda wire: ~wire], ids=["wires", "gates"])
def test_a_combinational_loop_in_a_core_is_refused(through):
    m, a, b = Module(), Signal(), Signal()
    m.d.comb += [a.eq(b), b.eq(through(a))]
    with pytest.raises(CombinationalCycle):
        to_rtlil(m, [a])


def test_a_larger_design_runs_fewer_clocks_between_two_chances_for_ctrl_c():
    small, large = (YosysDesign.of(AxiStream(FHT(16, lanes=lanes))) for lanes in (1, 16))
    assert 1000 < CompiledSimulator(large).clocks_a_call < CompiledSimulator(small).clocks_a_call


def test_a_loop_of_gates_does_not_hang():
    ring = "wire a, b; assign a = b | x[0]; assign b = a & x[1]; assign y = b;"
    assert outputs_for(of_verilog(ring), [3, 3, 2, 2, 0, 0])[1::2] == [1, 1, 0]


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("reg [7:0] n; always @(negedge clock) n <= x; assign y = n;", "falling-edge"),
        (
            "reg [7:0] words [0:2**29-1]; reg [28:0] at; assign y = words[at];"
            "always @(posedge clock) begin at <= at + 1; words[at] <= x; end",
            "too large to simulate: its state takes 409. MiB",
        ),
    ],
)
def test_a_design_that_cannot_be_simulated_is_refused(body, cause):
    with pytest.raises(ToolError, match=cause):
        CompiledSimulator(of_verilog(body))


def test_a_word_that_is_too_wide_for_amaranth_is_refused():
    m, wide = Module(), Signal(65_537)
    m.d.sync += wide.eq(0)
    with pytest.raises(ValueError, match=r"too large.*fewer lanes"):
        to_rtlil(m, [])


def test_a_damaged_simulator_in_the_cache_is_compiled_again(monkeypatch, tmp_path):
    monkeypatch.setenv("FHTCORE_CACHE", str(tmp_path))
    first = simulate(FHT(8), OCTAVE_INPUT, backend="compiled").frames
    (cached,) = tmp_path.glob("simulators/*/[!.]*")
    whole = cached.read_bytes()
    cached.write_bytes(whole[: len(whole) // 2])
    second = simulate(FHT(8), OCTAVE_INPUT, backend="compiled").frames
    assert as_csv(first) == as_csv(second) == OCTAVE_OUTPUT and cached.read_bytes() == whole


def test_a_cache_that_cannot_be_written_only_costs_a_warning(monkeypatch, tmp_path, caplog):
    (tmp_path / "file").touch()
    monkeypatch.setenv("FHTCORE_CACHE", str(tmp_path / "file"))
    run = Simulation(FHT(8), planned_clocks=10**6).run(OCTAVE_INPUT)
    assert (run.backend, as_csv(run.frames)) == ("compiled", OCTAVE_OUTPUT)
    assert "FHTCORE_CACHE" in caplog.text


def test_a_full_cache_disk_only_costs_a_warning(monkeypatch, tmp_path, caplog):
    write_bytes = Path.write_bytes

    def write_unless_in_the_cache(path, content):
        if path.is_relative_to(tmp_path):
            path.touch()
            raise OSError(errno.ENOSPC, "No space left on device")
        return write_bytes(path, content)

    monkeypatch.setenv("FHTCORE_CACHE", str(tmp_path))
    monkeypatch.setattr(Path, "write_bytes", write_unless_in_the_cache)
    run = Simulation(FHT(8), planned_clocks=10**6).run(OCTAVE_INPUT)
    assert (run.backend, as_csv(run.frames)) == ("compiled", OCTAVE_OUTPUT)
    assert "No space left on device; set FHTCORE_CACHE" in caplog.text
    assert not list(tmp_path.glob("simulators/*"))
