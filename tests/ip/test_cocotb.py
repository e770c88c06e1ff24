from pathlib import Path

import pytest
from cocotb_tools.check_results import get_results
from cocotb_tools.runner import get_runner
from support import need

from fhtcore.ip import export_verilog
from fhtcore.rtl import FHT, Decoder

pytestmark = pytest.mark.long


@pytest.mark.parametrize(
    ("name", "core", "client"),
    [
        ("fht", FHT(lanes=2, framed=True), "axi_client"),
        ("decoder", Decoder(), "axi_client"),
        ("fht", FHT(16, lanes=2, out_width=6, block_float=True, dma=True), "dma_client"),
    ],
)
def test_an_export_passes_with_the_stream_drivers_of_cocotbext_axi(
    name, core, client, tmp_path, monkeypatch
):
    need("iverilog")
    monkeypatch.syspath_prepend(Path(__file__).parent)
    (tmp_path / "core.v").write_text(export_verilog(core))
    runner = get_runner("icarus")
    sources = [tmp_path / "core.v"]
    runner.build(sources=sources, hdl_toplevel=name, build_dir=tmp_path, timescale=("1ns", "1ps"))
    results = runner.test(client, name, extra_env={"CORE": name})
    assert get_results(results) == (1, 0)
