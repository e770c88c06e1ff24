"""Tests that a table's layout follows from where a line stands and which cells are numbers."""

import re

import pytest
from support import INPUTS

from fhtcore.formats import read_frames

RESULT, SAMPLES = "12,-2,10,8\n", [7, 4, -2, 3]
COLUMN = "".join(f"{sample}\n" for sample in SAMPLES)


def table(header, row):
    return header + "\n" + "".join(row.format(sample) + "\n" for sample in SAMPLES)


@pytest.mark.parametrize(
    "words",
    [
        ["two_cores.csv", "--column", "top/fht_1/m_axis_tdata"],
        ["amplitude.csv", "--column", "Amplitude (V)"],
        ["one_setting.csv"],
        ["overflow.csv"],
    ],
)
def test_each_stored_table_with_words_gives_its_known_result(cli, words):
    done = cli("transform", INPUTS / "words" / words[0], *words[1:], "--on", "model")
    assert done.out == RESULT


@pytest.mark.parametrize(
    ("text", "quote"),
    [
        ("Overflow\n" + COLUMN, "Overflow"),
        ("OVLD\n" + COLUMN, "OVLD"),
        ("DC Voltage\nERROR\n" + COLUMN, "ERROR"),
        (table("time,v\nERR,ERR", "0.5,{}"), "ERR ERR"),
        (table("Site,North\nchannel,value", "left,{}"), "Site North"),
    ],
)
def test_a_line_of_words_above_the_data_is_skipped_and_quoted(cli, text, quote):
    done = cli("transform", "--on", "model", text=text)
    assert done.out == RESULT and repr(quote) in done.err


def test_units_under_i_and_q_leave_the_samples_complex(tmp_path):
    (tmp_path / "a.csv").write_text("I,Q\nV,V\n1,2\n3,4\n")
    assert read_frames(tmp_path / "a.csv").tolist() == [[1 + 2j, 3 + 4j]]


@pytest.mark.parametrize(
    ("heading", "name"),
    [
        ("V(out)", "V(in)"),
        ("Dev1/ai0", "Dev2/ai0"),
        ("x[0]", "x[1]"),
        ("top/a/tdata[7:0]", "b/tdata"),
        ("tdata[7:0]", "tdata[15:0]"),
        ("level (dB)", "level (V)"),
        ("ai0", "Dev1/ai0"),
        ("V(a)-V(b)", "V(a)"),
        ("V(a)/I(b)", "I(b)"),
        ("m[1][2]", "m[2][1]"),
        ("m[0][1]", "m[1]"),
        ("Speed m/s", "s"),
    ],
)
def test_a_name_with_a_wrong_part_is_refused(cli, heading, name):
    text = table(f"{heading},other", "{},1")
    assert cli("transform", "--column", name, text=text).is_refusal(heading)
    assert cli("transform", "--column", 2, "--valid", name, text=text).is_refusal(heading)


@pytest.mark.parametrize(
    ("header", "name"),
    [
        ("V(out),V(in)", "v(IN)"),
        ("top/a/tdata[7:0],top/b/tdata[7:0]", "b/tdata"),
        ("gen[0]/d[7:0],gen[1]/d[7:0]", "gen[1]/d"),
        ("x[0] (V),x[1] (V)", "x[1]"),
        ("v[0],v[3:0]", "v"),
        ("t,speed (m/s)", "speed"),
        ("t,Flow (l)/min", "flow"),
        ("t,u/d[7:0]", "/u/d"),
        ("Time (s) Level (V)", "Level (V)"),
    ],
)
def test_a_name_may_leave_out_a_path_a_range_or_a_unit(cli, header, name):
    text = table(header, "9,{}" if "," in header else "9 {}")
    assert cli("transform", "--on", "model", "--column", name, text=text).out == RESULT


@pytest.mark.parametrize("heading", ["Amplitude (V)", "Peak level", '"Peak level"'])
def test_the_heading_of_a_single_column_may_hold_spaces(cli, heading):
    flags = ("--on", "model", "--column", heading.strip('"'))
    assert cli("transform", *flags, text=f"{heading}\n{COLUMN}").out == RESULT


def test_a_header_line_far_past_the_end_is_refused(cli):
    assert cli("transform", "--header-line", 10**20, text=COLUMN).is_refusal("ends before line")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-le", "utf-32-le", "cp1252"])
@pytest.mark.parametrize("title", ["µV", "µV.", "µV.."])
def test_a_long_file_is_decoded_wherever_the_sample_for_detecting_its_encoding_ends(
    tmp_path, encoding, title
):
    (tmp_path / "a.csv").write_bytes((f"{title}\n" + "\u20131\n" * 200_000).encode(encoding))
    assert read_frames(tmp_path / "a.csv").tolist() == [[-1] * 200_000]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-be", "utf-32-le", "cp1252"])
@pytest.mark.parametrize("title", ["time,volts", "t,\u00b5V", "\u201cRun 3\u201d\nt,v"])
def test_the_encoding_of_a_tiny_file_is_detected(tmp_path, encoding, title):
    minus = "\u2013" if encoding == "cp1252" else "\u2212"
    (tmp_path / "a.csv").write_bytes(table(title, "0,{}").replace("-", minus).encode(encoding))
    assert read_frames(tmp_path / "a.csv").tolist() == [SAMPLES]


@pytest.mark.parametrize(
    ("text", "options", "advice"),
    [
        ("1,000;2,500", {}, "give decimal='comma' or decimal='point'"),
        ("0 5\n1 6\n2 7\n3 9", {}, "give index=True or index=False"),
        ("a,b\n1,2", {"header_line": 9}, "so header_line= cannot be 9"),
        ("a,b\n1,2", {"column": "a --size 2"}, "no column is headed 'a --size 2'"),
        ("1 2 3", {"size": 2}, "not size=2"),
        ("1 2", {"column": 1, "transpose": True}, "cannot go with transpose="),
    ],
)
def test_a_message_in_python_names_keywords(tmp_path, text, options, advice):
    (tmp_path / "a.csv").write_text(text + "\n" + text * ("size" in options))
    with pytest.raises(ValueError, match=re.escape(advice)):
        read_frames(tmp_path / "a.csv", **options)


@pytest.mark.parametrize("start", ["\ufeff-1\n", "\u22121\n"])
def test_a_stray_byte_costs_a_utf_8_file_no_sample(tmp_path, start):
    (tmp_path / "a.csv").write_bytes(start.encode() + b"\x962\n# \xb5\n")
    assert read_frames(tmp_path / "a.csv").tolist() == [[-1, -2]]
