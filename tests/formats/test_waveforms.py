"""Tests a simulator's VCD file, which is read as a capture."""

import pytest

from fhtcore.errors import BadValue
from fhtcore.formats import read_frames

HEADER = """$date café $end
$scope module tb $end
$var reg 1 ! aclk $end
$var reg 8 " s_tdata [7:0] $end
$var reg 1 # s_tvalid $end
$var real 1 r level $end
$scope module a $end
$var wire 1 ! clock $end
$var wire 8 % s_tdata [7:0] $end
$var wire 8 % q [7:0] $end
$upscope $end
$scope module b $end
$var wire 8 " q [7:0] $end
$upscope $end
$upscope $end
$enddefinitions $end
#0
0!
x#
bx "
b1 %
r0.5 r
"""
# Each change comes at an edge of the clock, so it is first seen at the next edge.
CHANGES = ['b111 "\n1#', 'bx "\n0#', 'b100 "\n1#\nb10 %', 'b11111110 "', 'b11 "', 'b1111 "']
WAVES = HEADER + "".join(f"#{at}5\n{c}\n1!\n#{at}9\n0!\n" for at, c in enumerate(CHANGES))
SAMPLES, INNER = [7, 4, -2, 3], [1, 1, 1, 2, 2, 2]


@pytest.fixture
def read(tmp_path):
    def samples(text=WAVES, **options):
        (tmp_path / "x.vcd").write_text(text, encoding="utf-8")
        return read_frames(tmp_path / "x.vcd", **options).ravel().tolist()

    return samples


@pytest.mark.parametrize(
    ("options", "samples"),
    [
        ({"column": "s_tdata"}, SAMPLES),
        ({"column": "tb.s_tdata[7:0]"}, SAMPLES),
        ({"column": "/tb/s_tdata"}, SAMPLES),
        ({"column": "tb.a.s_tdata"}, INNER),
        ({"column": "a/q"}, INNER),
        ({"column": "b.q", "clock": "tb.aclk", "valid": "tb.s_tvalid"}, SAMPLES),
        ({"column": "s_tdata,a.q"}, [7 + 1j, 4 + 2j, -2 + 2j, 3 + 2j]),
    ],
)
def test_the_rows_are_the_values_before_each_rising_edge(read, options, samples):
    assert read(**options) == samples


def test_a_repeated_timestamp_adds_no_row(read):
    assert read(WAVES.replace('b11 "\n', 'b11 "\n#45\n'), column="s_tdata") == SAMPLES


def test_the_values_of_std_logic_are_read(read):
    text = WAVES.replace("x#", "U#").replace("bx ", "bUUUUUUUU ").replace("b100 ", "bHL0 ")
    assert read(text, column="s_tdata") == SAMPLES


@pytest.mark.parametrize(
    ("text", "options", "reason"),
    [
        (WAVES, {}, "pick one with column="),
        (WAVES, {"column": "q"}, "'tb/a/q.*'tb/b/q"),
        (WAVES, {"column": "c.q"}, "the signals are"),
        (WAVES, {"column": "b.q"}, "name the clock with clock="),
        (WAVES, {"column": "s_tdata", "clock": "a.q"}, "8 bits"),
        (WAVES, {"column": "s_tdata", "valid": "none"}, "unknown"),
        (WAVES.replace("0#", "x#"), {"column": "s_tdata"}, "neither 0 nor 1"),
        (WAVES.replace("# s_tvalid", "# slow_clk"), {"column": "s_tdata"}, "could be the clock"),
        (HEADER, {"column": "s_tdata"}, "never rises"),
        (HEADER[:90], {}, "cut short"),
        (HEADER + "?!\n", {"column": "s_tdata"}, "line 23 is not valid"),
        (HEADER + "b !\n", {"column": "s_tdata"}, "no digits"),
    ],
)
def test_an_unclear_waveform_is_refused(read, text, options, reason):
    with pytest.raises(BadValue, match=reason):
        read(text, **options)


def test_a_stream_refuses_a_waveform(cli):
    flags = "--stream --size 4 --width 8 --column s_tdata --on model".split()
    assert cli("transform", *flags, text=WAVES).is_refusal("--stream", "VCD")


def test_the_clock_flag_has_no_effect_on_a_file_that_is_no_waveform(cli):
    outcome = cli("transform", "--clock", "aclk", "--on", "model", text="1,2")
    assert outcome.out == "3,-1\n" and "--clock has no effect" in outcome.err
