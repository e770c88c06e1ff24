import json
import sys

import pytest
from support import ROOT, run, shared

from fhtcore.bench import baseline, peer
from fhtcore.bench.suite import CORES, Bench, Row, module_of, ratio_to_peer
from fhtcore.errors import Failure, ToolError
from fhtcore.specs import FHTSpec

LANDED = json.loads((ROOT / "docs/efficiency.json").read_text())


@pytest.mark.long
@pytest.mark.parametrize("name", LANDED)
def test_efficiency_stays_within_five_percent(name):
    assert Bench().core(name, CORES[name]).efficiency >= 0.95 * LANDED[name]


@pytest.mark.long
def test_it_agrees_with_the_yardstick(tmp_path):
    (tmp_path / "fht.v").write_text(module_of(CORES["fht"]).verilog)
    script = shared("bench/measure_ice40.py")
    theirs = json.loads(run(sys.executable, script, tmp_path / "fht.v", "--top", "fht").out)
    ours = Bench().core("fht", CORES["fht"])
    assert all(getattr(ours, key) == theirs[key] for key in ("logic_cells", "block_rams", "mhz"))


@pytest.mark.long
def test_the_command_sets_us_beside_the_peer(cli):
    ours, theirs = json.loads(cli("bench", "--only", "fht,peer", "--json").out)
    assert ours["ratio_to_peer"] == round(ours["efficiency"] / theirs["efficiency"], 2) >= 1.5
    assert all(ours["critical_path"]) and theirs["block_rams"] == 3


def test_a_ratio_is_only_between_cores_of_one_shape():
    def row(name, shape, rams, efficiency):
        return Row(name, shape, 1, rams, 1, 1, efficiency, (1, 1), ("", ""), 0, "hx8k")

    peers = [row("peer", "64/8/1", 3, 0.4), row("peer-no-ram", "64/8/1", 0, 0.2)]
    ours = [
        ("direct", "64/8/1", 3),
        ("direct-no-ram", "64/8/1", 0),
        ("fht-8-lanes", "64/8/8", 8),
        ("decoder", "64/8/1", 4),
    ]
    assert [ratio_to_peer(row(*each, 0.8), peers) for each in ours] == [2, 4, None, None]


def test_a_peer_with_wrong_output_is_not_measured(monkeypatch):
    monkeypatch.setattr(baseline, "fht", lambda frames: frames)
    with pytest.raises(Failure, match="does not compute"):
        baseline.checked_verilog(lambda: peer.PeerChain(6, 4), "peer")


def test_a_tool_run_has_a_time_limit():
    with pytest.raises(ToolError, match="did not finish"):
        Bench(seconds=0.01).core("small", FHTSpec(size=4, width=5))
