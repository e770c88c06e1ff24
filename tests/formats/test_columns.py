"""Tests how a column is picked, and what a single column may hold."""

import numpy as np
import pytest

from fhtcore import apps
from fhtcore.formats import read_frames

LEVELS, RESULT = [3, -7, 0, 12], "8,-2,-16,22\n"


def table(header, row):
    return header + "\n" + "".join(row.format(level) + "\n" for level in LEVELS)


@pytest.mark.parametrize(
    ("text", "column", "told"),
    [
        (table("site,2019,2020", "north,2,{}"), "2020", ""),
        (table("2019,2020", "2,{}"), "2020", ""),
        (table(",0,1", "9,{},5"), "0", ""),
        (table("gain,-3,0.5", "9,{},5"), "-3", ""),
        (table("gain,1,2", "9,5,{}"), '"2"', ""),
        (table("gain,1,2", "9,{},5"), '"1"', ""),
        (table("a,b,2", "9,{},5"), "2", "for the one headed 2"),
        (table('time,"level, dB"', "0,{}"), "level, dB", ""),
        (table('level,dB,"level, dB"', "1,2,{}"), "level, dB", ""),
        (table("time;level, peak, dB", "0;{}"), "level, peak, dB", ""),
        (table("note,level", '"two\r\n""long""\n# lines",{}'), "level", ""),
        (table('note;"level\n(dB)"', "ok;{}"), "level", ""),
        (table('# a,"b\nnote,level', "ok,{}") + '# c"', "level", ""),
        (table("day,level\nyyyy-mm-dd,dB", "2024-01-01,{}"), "level", "yyyy"),
    ],
)
def test_any_heading_can_be_picked(cli, text, column, told):
    done = cli("transform", "--on", "model", f"--column={column}", text=text)
    assert done.out == RESULT and told in done.err


@pytest.mark.parametrize(
    ("text", "flags", "cause"),
    [
        (table("0,5", "1,{}"), "--column 0", "numbered from 1"),
        (table("1,5", "1,{}"), "--column 5 --header no", "cannot be 5"),
        (table("a,b", "1,{}"), "--column 2020", "cannot be 2020"),
        (table("a,b,c", "1,2,{}"), "--column a,b,c", "no column is headed 'a,b,c'"),
        (table("level\nError 5", "{}"), "", "Error 5"),
        ('a,b\n"x\ny",1\nz,?', "--column b", "line 4"),
        (table("site,level\nnorth,OVERLOAD", "east,{}"), "--column level", "OVERLOAD"),
    ],
)
def test_a_column_in_doubt_is_refused(cli, text, flags, cause):
    assert cli("transform", *flags.split(), text=text).is_refusal(cause)


def test_a_cell_of_two_lines_may_lie_anywhere_in_a_long_file(tmp_path):
    path = tmp_path / "long.csv"
    note = '"' + "word\n" * 1000 + '"'
    path.write_text("note,level\n" + "".join(f"{note},{level}\n" for level in range(256)))
    assert read_frames(path, column="level").tolist() == [list(range(256))]


class DataFrame:
    """Imitates the two members that the data frames of pandas and Polars share."""

    def __init__(self, columns):
        self.columns, self._values = list(columns), columns

    def __getitem__(self, label):
        return self._values[label]


def test_a_column_of_a_data_frame_is_picked_by_heading_or_number():
    frame = DataFrame({"site": list("nsew"), "y": LEVELS, 2020: LEVELS, "q": [1, 0, 0, 0]})
    fields = np.array([("n", level) for level in LEVELS], [("site", "U1"), ("y", int)])
    for given, column in [(frame, "y"), (frame, 2), (frame, 2020), (fields, "y")]:
        assert apps.transform(given, column=column).tolist() == [[8, -2, -16, 22]]
    assert apps.transform(frame, column="y,q").imag.tolist() == [[1, 1, 1, 1]]
    assert apps.decode(frame, column="y").tolist() == [3]
    with pytest.raises(ValueError, match="its headings are 'site', 'y'"):
        apps.transform(frame, column="z")


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        (table("level\nOVERLOAD\nOVERLOAD", "{}"), ""),
        (table("Scope export\nlevel (dB)\nOVERLOAD", "{}"), ""),
        (table("ch1\n<OVERLOAD>", "{}"), ""),
        (table("site,level\nnorth,OVERLOAD", "east,{}"), "--column 2"),
    ],
)
def test_a_bad_first_reading_is_not_taken_for_a_header(cli, text, flags):
    flags = ["--on", "model", *flags.split()]
    assert cli("transform", *flags, text=text).is_refusal("OVERLOAD", "--header yes")
    assert cli("transform", *flags, "--header", "yes", text=text).out == RESULT


@pytest.mark.parametrize("header", ["My scope\nlevel", "Scope\nRate 1000\nlevel", "level\n(dB)"])
def test_a_single_column_may_have_a_title_and_a_unit(cli, header):
    assert cli("transform", "--on", "model", text=table(header, "{}")).out == RESULT


@pytest.mark.parametrize(
    ("text", "flags", "line"),
    [
        ("3\n\n-7\n0\n12\n", "", 2),
        ("3\r\n-7\r\n \r\n0\r\n12", "", 3),
        ("level\n\n3\n-7\n0\n12\n", "", 2),
        ("a,b\nx,3\nx,-7\nx,0\n,\nx,12\n", "--column b", 5),
        ("3\n# a comment\n-7\n/* and\n\nmore */\n0\n12\n\n\n", "", None),
    ],
)
def test_an_empty_cell_of_a_single_column_gets_a_note(cli, text, flags, line):
    done = cli("transform", "--on", "model", *flags.split(), text=text)
    assert done.out == RESULT
    assert f"line {line}, which is empty" in done.err if line else not done.err
