import re

import numpy as np
import pytest

from fhtcore.ip import export_verilog
from fhtcore.model import encode, latency
from fhtcore.rtl import FHT, Decoder, LongCode
from fhtcore.sim import simulate


@pytest.mark.parametrize("lanes", [1, 8])
def test_a_tag_is_read_on_the_first_beat_and_leaves_with_the_result(lanes):
    symbols, tags = np.arange(40) % 8, np.arange(40 * 8 // lanes) + 100
    core = Decoder(8, 2, lanes, tag_bits=9)
    run = simulate(core, {"data": encode(symbols, 8), "tag": tags}, gaps=0.1, stalls=0.2)
    assert (run["symbol"] == symbols).all() and (run["tag"] == tags[:: 8 // lanes]).all()
    assert latency(core.spec) == latency(Decoder(8, 2, lanes).spec)


def test_a_transform_outputs_the_frames_tag_on_every_beat():
    for size, lanes in [(4, 1), (2, 2)]:
        tags = np.arange(12)
        run = simulate(FHT(size, 4, lanes, tag_bits=4), {"data": np.ones(12 * lanes), "tag": tags})
        assert (run["tag"] == tags // (size // lanes) * (size // lanes)).all()


@pytest.mark.parametrize("architecture", ["buffered", "direct", "burst"])
def test_the_storage_for_tags_does_not_grow_with_the_latency(architecture):
    text = export_verilog(FHT(4096, architecture=architecture, tag_bits=32))
    assert int(re.search(r"reg \[31:0\] tags_words \[0:(\d+)\]", text)[1]) < 4
    assert re.findall(r"(\w+),? +//", text.partition(");")[0])[-2:] == ["s_axis_tid", "m_axis_tid"]


def test_tags_are_optional_and_only_for_cores_that_take_frames():
    assert "tid" not in export_verilog(FHT())
    with pytest.raises(TypeError, match="tag_bits"):
        LongCode(tag_bits=4)
    with pytest.raises(ValueError, match="tag_bits must"):
        FHT(tag_bits=33)
