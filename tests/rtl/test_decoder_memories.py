"""Tests that a decoder's fold and chip counter never cost memory."""

import pytest

from fhtcore.rtl.catalogue import buffers_of
from fhtcore.rtl.fpga.buffers import pieces_of
from fhtcore.specs import DecoderSpec, FHTSpec
from fhtcore.specs.families import FAMILIES


def block_rams(spec):
    return pieces_of(buffers_of(spec), "block", FAMILIES["ice40"].block_ram)


@pytest.mark.parametrize(
    "options",
    [
        {"ram_depth": 128},
        {"lanes": 2, "ram_depth": 64},
        {"width": 1, "ram_style": "distributed"},
        {"size": 512},
        *({"width": 1, "size": size} for size in (16, 1024, 16384)),
    ],
    ids=str,
)
def test_a_decoder_takes_no_more_block_ram_than_its_whole_transform(options):
    assert block_rams(DecoderSpec(**options)) <= block_rams(FHTSpec(**options))
