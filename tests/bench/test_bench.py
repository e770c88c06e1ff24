import json
import sys

import pytest
from scipy.linalg import hadamard
from support import ROOT, random_frames, run, shared

from fhtcore.bench import baseline, peer, textbook
from fhtcore.bench.suite import CORES, DECODERS, Bench, Row, decoder_table, module_of, ratio_to_peer
from fhtcore.bench.textbook import TextbookDecoder
from fhtcore.errors import Failure, ToolError
from fhtcore.specs import DecoderSpec, FHTSpec

LANDED = json.loads((ROOT / "docs/efficiency.json").read_text())


@pytest.mark.long
@pytest.mark.parametrize("name", LANDED)
def test_efficiency_stays_within_five_percent(name):
    assert Bench().core(name, CORES[name]).efficiency >= 0.95 * LANDED[name]


@pytest.mark.long
def test_the_ice40_figures_agree_with_the_yardstick_script(tmp_path):
    (tmp_path / "fht.v").write_text(module_of(CORES["fht"]).verilog)
    script = shared("bench/measure_ice40.py")
    theirs = json.loads(run(sys.executable, script, tmp_path / "fht.v", "--top", "fht").out)
    ours = Bench().core("fht", CORES["fht"])
    assert all(getattr(ours, key) == theirs[key] for key in ("logic_cells", "block_rams", "mhz"))


@pytest.mark.long
def test_bench_prints_our_core_beside_the_peer(cli):
    ours, theirs = json.loads(cli("bench", "--only", "fht,peer", "--json").out)
    assert ours["ratio_to_peer"] == round(ours["efficiency"] / theirs["efficiency"], 2) >= 1.5
    assert all(ours["critical_path"]) and theirs["block_rams"] == 3


def row(name, shape, rams, efficiency):
    return Row(name, shape, 1, rams, 1, 1, efficiency, (1, 1), ("", ""), 0, "hx8k")


def test_a_ratio_is_only_between_cores_of_one_shape():
    peers = [row("peer", "64/8/1", 3, 0.4), row("peer-no-ram", "64/8/1", 0, 0.2)]
    ours = [
        ("direct", "64/8/1", 3),
        ("direct-no-ram", "64/8/1", 0),
        ("fht-8-lanes", "64/8/8", 8),
        ("decoder", "64/8/1", 4),
    ]
    assert [ratio_to_peer(row(*each, 0.8), peers) for each in ours] == [2, 4, None, None]


def test_each_decoder_has_a_ratio_to_its_own_textbook_decoder():
    rows = [row(name, "", 1, 1.2) for name in DECODERS]
    rows += [row(f"textbook-{name}", "", 3, 0.1 * at) for at, name in enumerate(DECODERS, 1)]
    assert [line[-1] for line in decoder_table(rows)] == ["ratio", "12.00", "6.00", "4.00"]


@pytest.mark.parametrize("biorthogonal", [False, True])
@pytest.mark.parametrize(("width", "lanes"), [(3, 1), (1, 1), (2, 2), (2, 8), (1, 16)])
def test_the_textbook_decoder_equals_the_model_even_with_ties(width, lanes, biorthogonal):
    spec = DecoderSpec(size=16, width=width, lanes=lanes, biorthogonal=biorthogonal)
    frames = random_frames(spec, 24)
    frames[0] = 1 if spec.hard else -(2 ** (width - 1))
    coefficients = (1 - 2 * frames if spec.hard else frames) @ hadamard(16)
    scores = abs(coefficients) if biorthogonal else coefficients
    assert ((scores == scores.max(1, keepdims=True)).sum(1) > 1).any()
    core = TextbookDecoder(spec)
    seen = baseline.outputs_for(core, frames)
    assert core.is_right(frames, seen)
    assert (seen[:: spec.beats, 0] % 16).tolist() == scores.argmax(1).tolist()


def test_a_textbook_decoder_with_wrong_output_is_not_measured(monkeypatch):
    monkeypatch.setattr(textbook, "fht", lambda chips: -chips)
    with pytest.raises(Failure, match="does not compute the decoder's"):
        baseline.checked_verilog(lambda: TextbookDecoder(DecoderSpec(size=8)), "textbook")


def test_a_peer_with_wrong_output_is_not_measured(monkeypatch):
    monkeypatch.setattr(baseline, "fht", lambda frames: frames)
    with pytest.raises(Failure, match="does not compute"):
        baseline.checked_verilog(lambda: peer.PeerChain(6, 4), "peer")


def test_a_tool_run_has_a_time_limit():
    with pytest.raises(ToolError, match="did not finish"):
        Bench(seconds=0.01).core("small", FHTSpec(size=4, width=5))
