"""LiteX's own DMA reader and writer move a buffer through an exported core, in Icarus."""

import numpy as np
import pytest
from litex.soc.cores.dma import WishboneDMAReader, WishboneDMAWriter
from litex.soc.interconnect import wishbone
from migen import ClockSignal, Instance, Memory, Module, ResetSignal, Signal
from migen.fhdl.verilog import convert
from scipy.linalg import hadamard
from support import need, run

from fhtcore.files import write_texts
from fhtcore.ip import export_verilog
from fhtcore.rtl import FHT
from fhtcore.tools import yosys

BENCH = """
module bench;
  reg clock = 0, reset = 1;
  wire done;
  integer at;
  top top (.sys_clk(clock), .sys_rst(reset), .done(done));
  always #5 clock = !clock;
  initial begin #20 reset = 0; #100000 $finish; end
  always @(posedge done) begin
    for (at = 0; at < 32; at = at + 1) $display("%0d", top.results[at]);
    $finish;
  end
endmodule
"""


def system(words):
    """Returns a system with two memories, and DMA engines around the core.

    The endianness "big" stops the engines from swapping bytes. The writer's buffer is longer than
    the results.
    """
    top, buses = Module(), [wishbone.Interface(), wishbone.Interface()]
    results = Memory(32, 32, init=[0] * 32, name="results")
    top.submodules += wishbone.SRAM(Memory(32, 32, init=words, name="samples"), bus=buses[0])
    top.submodules += wishbone.SRAM(results, bus=buses[1])
    reader = WishboneDMAReader(buses[0], endianness="big")
    writer = WishboneDMAWriter(buses[1], endianness="big")
    reader.add_ctrl(default_length=4 * len(words), default_enable=1)
    writer.add_ctrl(default_length=4 * 32, default_enable=1)
    top.submodules += reader, writer
    top.specials += Instance(
        "fht",
        i_aclk=ClockSignal(),
        i_aresetn=~ResetSignal(),
        i_s_axis_tvalid=reader.source.valid,
        o_s_axis_tready=reader.source.ready,
        i_s_axis_tdata=reader.source.data,
        i_s_axis_tlast=reader.source.last,
        o_m_axis_tvalid=writer.sink.valid,
        i_m_axis_tready=writer.sink.ready,
        o_m_axis_tdata=writer.sink.data,
        o_m_axis_tlast=writer.sink.last,
    )
    done = Signal(name_override="done")
    top.sync += done.eq(writer.done)
    return convert(top, {done})


@pytest.mark.parametrize("count", [48, 22])
def test_a_buffer_goes_from_memory_to_memory(count, tmp_path):
    need("iverilog")
    samples = np.random.default_rng(0).integers(-2048, 2048, count).astype("<i2")
    top = system(samples.view("<u4").tolist())
    files = {"litex.v": top.main_source, "bench.v": BENCH}
    files["fht.v"] = export_verilog(FHT(16, 12, 2, dma=True))
    write_texts(tmp_path, files | top.data_files)
    # Migen's combinational blocks can trigger each other for ever in Icarus. Yosys rewrites them.
    yosys("read_verilog -nomem2reg litex.v; proc; write_verilog top.v", tmp_path)
    assert run("iverilog", "top.v", "bench.v", "fht.v", cwd=tmp_path).status == 0
    printed = run("vvp", "a.out", cwd=tmp_path, timeout=30).out.splitlines()
    stored = np.array([line for line in printed if line.isdecimal()], "<u4").view("<i2")
    right = (np.pad(samples, (0, -count % 16)).reshape(-1, 16) @ hadamard(16)).ravel()
    assert stored.tolist() == [*right, *[0] * (64 - len(right))]
