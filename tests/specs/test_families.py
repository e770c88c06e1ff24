import re
from dataclasses import replace

import pytest
from support import ROOT

from fhtcore.ip import export_verilog
from fhtcore.rtl import FHT
from fhtcore.rtl.catalogue import buffers_of
from fhtcore.specs import DecoderSpec, FHTSpec
from fhtcore.specs.families import FAMILIES, part_named


@pytest.mark.parametrize(
    ("name", "family", "device"),
    [
        ("xc7z020clg400-1", "xilinx", "XC7Z020"),
        ("XC7Z020-1CLG400C", "xilinx", "XC7Z020"),
        ("xc7a35t-1cpg236c", "xilinx", "XC7A35T"),
        ("xczu3eg", "xilinx", "XCZU3EG"),
        ("xcvu9p-flga2104-2L-e", "xilinx", None),
        ("5CSEBA6U23I7", "intel", "5CSEA6"),
        ("10M50DAF484C7G", "max10", "10M50"),
        ("EP4CE10E22C8", "cyclone4", "EP4CE10"),
        ("EP4CE115F29C7", "cyclone4", "EP4CE115"),
        ("EP4CGX150DF31C7", "cyclone4", None),
        ("EP3C25F324C8N", "cyclone4", None),
        ("Cyclone III", "cyclone4", None),
        ("10CL025YU256I7G", "cyclone10", "10CL025"),
        ("10CX220YF780I5G", "intel", None),
        ("LFE5U-85F", "ecp5", "LFE5U-85F"),
        ("LFE5UM5G-45F-8BG381C", "ecp5", "LFE5U-45F"),
        ("iCE40HX1K", "ice40", "HX1K"),
        ("iCE40LP1K-CM36", "ice40", "LP1K"),
        ("ice40", "ice40", None),
        ("iCE40UL1K", "ice40", "UL1K"),
        ("LAE5UM-25F", "ecp5", "LFE5U-25F"),
        ("xc7a35", "xilinx", "XC7A35T"),
        ("xcu250", "xilinx", None),
        ("GW1NSR-4C", "gw1n-small", "GW1N-4"),
        ("GW1NSR-LV4CQN48PC6/I5", "gw1n-small", "GW1N-4"),
        ("GW1NR-LV9QN88PC6/I5", "gowin", "GW1N-9"),
        ("GW1NZ-LV1QN48C6/I5", "gowin", "GW1NZ-1"),
        ("GW5AST-LV138PG484AC1/I0", "gowin", "GW5AST-138"),
        ("GW5A-LV25MG121NC1/I0", "gw5a", "GW5A-25"),
    ],
)
def test_a_part_number_gives_its_family_and_device(name, family, device):
    part = part_named(name)
    assert (FHTSpec(chip=name).chip, part.device and part.device.title) == (family, device)


@pytest.mark.parametrize("name", ["hx2k", "LFE5U-95F", "xc7", "xc7z0200"])
def test_a_part_that_does_not_exist_gets_no_capacity(name):
    try:
        assert part_named(name).device is None
    except ValueError as refusal:
        assert "part number" in str(refusal)


def test_an_unknown_intel_part_is_refused_with_both_families_that_may_suit_it():
    with pytest.raises(ValueError, match=r"give intel if .* cyclone4 if"):
        part_named("EP2C5T144C8")


@pytest.mark.parametrize("family", FAMILIES.values(), ids=FAMILIES)
def test_each_device_name_finds_its_record_and_is_listed_in_the_manual(family):
    assert part_named(family.name).family is family
    assert [part_named(device.title).device for device in family.devices] == list(family.devices)
    manual = (ROOT / "docs/verilog.md").read_text("utf-8")
    (listed,) = re.findall(rf"^\| `{family.name}` \|.*\| (.*) \|$", manual, re.MULTILINE)
    assert listed.split(", ") == [device.title for device in family.devices]


def test_replace_keeps_only_the_memories_that_the_user_chose():
    assert replace(FHTSpec(), chip="xilinx") == FHTSpec(chip="xilinx")
    assert replace(DecoderSpec(chip="ecp5"), chip="ice40") == DecoderSpec()
    assert replace(FHTSpec(ram_depth=4), chip="xilinx") == FHTSpec(chip="xilinx", ram_depth=4)
    assert (FHTSpec().ram_depth, FHTSpec().ram_style) == (4, "block")


@pytest.mark.parametrize("chip", ["cyclone4", "cyclone10", "max10"])
def test_families_with_four_input_luts_get_the_stages_of_ecp5(chip):
    ours, ecp5, intel = (FAMILIES[name].carry_chain for name in (chip, "ecp5", "intel"))
    assert ours == ecp5 != intel


def test_each_vendors_tool_is_told_in_its_own_words_that_no_bypass_is_needed():
    for chip in ("ice40", "ecp5"):
        text = export_verilog(FHT(16, chip=chip, ram_style="block"))
        assert 'syn_ramstyle = "block_ram,no_rw_check"' in text
    outside_strings = re.sub(r'".*?"', "", export_verilog(FHT(256, chip="intel")))
    assert "ramstyle" in outside_strings and "no_rw_check" not in outside_strings


@pytest.mark.parametrize(
    ("options", "claim"),
    [
        ({}, "holding its output until the next read"),
        ({"ram_depth": 64}, "It uses no RAM"),
        ({"chip": "ecp5"}, "need no bypass logic"),
    ],
)
def test_the_header_says_what_the_memories_must_do(options, claim):
    assert claim in export_verilog(FHT(16, **options))


def test_a_long_delay_on_ecp5_goes_into_block_ram():
    buffers = buffers_of(FHTSpec(size=1024, width=16, architecture="direct", chip="ecp5"))
    assert [buffer.depth for buffer in buffers if buffer.kind == "block"] == [512, 256]


def test_an_intel_frame_buffer_is_counted_as_two_rams():
    halves = [each for each in buffers_of(FHTSpec(size=256, chip="intel")) if each.depth == 256]
    assert halves == [("distributed", 256, 8)] * 2
