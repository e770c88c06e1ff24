import io
import json

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given, settings
from hypothesis import strategies as st
from support import INPUTS, OCTAVE_INPUT, OCTAVE_OUTPUT, as_csv

from fhtcore.formats.reading import Options
from fhtcore.formats.sources import open_recording

X = np.array(OCTAVE_INPUT)
ROW = "1,4,-2,3,0,1,4,-1"


def joined(separator, pattern="{}"):
    return separator.join(pattern.format(value) for value in OCTAVE_INPUT)


def saved(array, **settings):
    text = io.StringIO()
    np.savetxt(text, array, **settings)
    return text.getvalue()


ONE_FRAME = [
    *(joined(separator) for separator in (" ", "\t", ";", "|", ", ", " ; ")),
    *(joined(separator) for separator in ("\n", "\r", "\r\n", ",\n", ";\n", "\n\n")),
    *(joined("\r\n").encode(name) for name in ("utf-8-sig", "utf-16", "utf-32")),
    *(joined("\r\n").encode(name) for name in ("utf-16-le", "utf-16-be")),
    ("März\n" + ROW.replace("-", "\u2013")).encode("cp1252"),
    ROW.replace("-", "\u2212").replace(",", "\u00a0"),
    *(joined(separator, "{},00") for separator in (";", "\t", " ", "\n")),
    joined(",", '"{},0"'),
    joined(",", '"{}"'),
    joined(" ", "'{}'"),
    joined(",", "{:+.1e}") + ",,\n,,,,\n",
    f"# a\n% b\n// c\n/* d\n1,2 */\n{ROW} # e\n",
    f"```csv\n{ROW}\n```",
    ROW.replace("4", "\uff14"),
    json.dumps(list(map(str, X))),
    f"A title of just seven plain words\n{joined(' ')}",
    f"sep=;\n{joined(';')}",
    f"Run 3, taken 2024-05-01\n\na,b,c,d,e,f,g,h\n{ROW}\n",
    f"8-point test\nrate,8000\n{ROW}\n",
    f"x[0],x[1],x[2],x[3],x[4],x[5],x[6],x[7]\n{ROW}",
    "value\n" + joined("\n"),
    'A title\n""\n""\nvalue\n' + joined("\n"),
    "Wert\n" + joined("\n", "{},0"),
    f"\t0\t1\t2\t3\t4\t5\t6\t7\n0\t{joined(chr(9))}\n",
    f"   0  1  2  3  4  5  6  7\n0  {joined('  ')}\n",
    f"frame,a,b,c,d,e,f,g,h\n17,{ROW}",
    f'"","V1","V2","V3","V4","V5","V6","V7","V8"\n"1",{ROW}',
    f"name,a,b,c,d,e,f,g,h\nprobe,{ROW}",
    f",title\n,{ROW}",
    ",0\n" + "".join(f"{n},{x}\n" for n, x in enumerate(X)),
    "   0\n" + "".join(f"{n} {x:2}\n" for n, x in enumerate(X)),
    "time (s),volts\n" + "".join(f"{n / 8},{x}\n" for n, x in enumerate(X)),
    str(X), repr(X), repr(X.astype(np.int8)), str(X * 1.0), repr(X[:, None]), repr(list(X)),
    str(tuple(OCTAVE_INPUT)), json.dumps(OCTAVE_INPUT, indent=2),
    json.dumps({"rate": 8000, "name": "a [b]", "samples": OCTAVE_INPUT}),
    f"x = [{joined('; ')}];", f"x = [{ROW}]';", "x = [1 4 -2 3 ... \n 0 1 4 -1]; % note",
    f"x = int8([{ROW}])", f"x = np.array([{ROW}], dtype=np.int16)",
    f"#include <stdint.h>\nstatic const float x[8] = {{\n  {joined(', ', '{}.0f')},\n}};",
    f">> x\n\nx =\n\n   {joined('   ')}\n\n>> ",
    "x =\n\n  Columns 1 through 6\n\n  1 4 -2 3 0 1\n\n  Columns 7 and 8:\n\n  4 -1\n",
    "ans =\n\n  1.0e+03 *\n\n" + " ".join(f"{x / 1000:.4f}" for x in X),
    f"# Created by Octave\n# name: x\n# type: matrix\n# rows: 1\n# columns: 8\n {joined(' ')}\n\n",
    "# name: x\n# type: int8 matrix\n# ndims: 2\n 1 8\n  " + joined("\n  "),
]  # fmt: skip


@pytest.mark.parametrize("text", ONE_FRAME)
def test_a_frame_is_read_however_it_was_saved(cli, text):
    done = cli("transform", "--on", "model", text=text)
    assert (done.status, done.out) == (0, OCTAVE_OUTPUT), done.err


M = np.random.default_rng(0).integers(-99, 99, (3, 32))
MATRICES = [
    str(M), repr(M), repr(M * 1.0), json.dumps(M.tolist()), json.dumps(M.tolist(), indent=1),
    saved(M), saved(M, delimiter=",", fmt="%d", header="a b"),
    "".join(json.dumps(row) + "\n" for row in M.tolist()),
    "m = [" + as_csv(M).replace(",", " ").strip() + "];",
    "m = [" + as_csv(M).strip().replace("\n", ";") + "]",
    "int m[3][32] = " + str(M.tolist()).replace("[", "{").replace("]", "}") + ";",
    as_csv(np.hstack([np.arange(3)[:, None], M])),
    "".join(f"Columns {a + 1} through {a + 8}\n{saved(M[:, a : a + 8])}" for a in range(0, 32, 8)),
    "# name: m\n# type: int8 matrix\n# ndims: 2\n 3 32\n" + saved(M.T.ravel(), fmt="%d"),
]  # fmt: skip


@pytest.mark.parametrize("text", MATRICES, ids=range(len(MATRICES)))
def test_a_matrix_is_read_however_it_was_saved(cli, text):
    done = cli("transform", "--on", "model", text=text)
    assert done.out == as_csv(M @ scipy.linalg.hadamard(32)), done.err


def test_a_wrapped_numpy_row_is_one_frame(cli):
    assert cli("transform", text=str(M[0])).out == as_csv(M[0] @ scipy.linalg.hadamard(32))


@pytest.mark.parametrize(
    "text",
    [
        saved([1 + 2j, 3 - 4j]),
        str(np.array([1 + 2j, 3 - 4j])),
        str([1 + 2j, 3 - 4j]),
        "1.0000 + 2.0000i   3.0000 - 4.0000i",
        "I,Q\n1,2\n3,-4\n",
        "x = [1+2i 3-4i].';",
        "# name: x\n# type: complex matrix\n# rows: 1\n# columns: 2\n (1,2) (3,-4)\n",
        "# name: x\n# type: float complex matrix\n# rows: 2\n# columns: 1\n (1,2)\n (3,-4)\n",
    ],
)
def test_complex_numbers_are_read_from_text(cli, text):
    assert cli("transform", text=text).out == "4-2j,-2+6j\n"


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.hex", "@0 01 04 FE 03\n@4 00 01 04 f_f"),
        ("a.hex", "1\n4\nfe\n3\n0\n1\n4\nff"),
        ("a.mem", "01\n04\nfe\n03\n00\n01\n04\nff"),
        ("a.h", "char x[] = {0x01, 0x04, 0xFE, 0x03, 0x00, 0x01, 0x04, -0x01};"),
    ],
)
def test_hex_needs_its_width(cli, name, text):
    assert cli("transform", "--width", 8, "--size", 8, text=text, name=name).out == OCTAVE_OUTPUT
    assert cli("transform", text=text, name=name).is_refusal("--width")


@pytest.mark.parametrize(
    "text", ["01101001", "0110 1001", "0b0110_1001", "bits\n01101001", "0 1 1 0 1 0 0 1"]
)
def test_a_text_of_bits_is_decoded_as_hard_chips(cli, text):
    done = cli("decode", text=text)
    assert done.out == "7\n" and "hard chips" in done.err


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1,2,3,4\n1,2,,4", "line 2, column 3"),
        ("1,2,3,\n1,2,3,4", "line 1, column 4"),
        ("1,2,3,4\n1,2,3,", "line 2, column 4"),
        (",1,2,3\n4,5,6,7", "line 1, column 1"),
        ("a,b,c,d\nerr,err,err,4\n1,2,3,4", "line 2, column 1"),
        ("0,1,2,\n0,5,6,7", "line 1, column 4"),
        ("0,\n0,5\n1,7", "line 1, column 2"),
        ("0 1\n0 5 6\n9 7 8", "line 2, column 3"),
        (",2,7,4\n1,2,3,4", "line 1, column 1"),
        ("1\t2\t3\t4\n1\t\t3\t4", "line 2, column 2"),
        ("a,b,c,d\n,2,3,4\n,2,3,4", "line 2, column 1"),
        ("1,2,3,4\n1,2,3", "line 2, column 4"),
        ("1,2,3,4\n1,2,3,4,5", "line 2, column 5"),
        ("1,two,3,4\n1,2,3,4", "line 1, column 2"),
        ("one,2,7,4\n1,2,3,4", "line 1, column 1"),
        ("1,2,3,4\na,b,c,d\n1,2,3,4", "line 2, column 1"),
        ("1,2,3,4\ntotal", "line 2, column 1"),
        ("1,2,3,4\n#N/A,2,3,4", "line 2, column 1"),
        ("1,2,3,4\n1,2,#DIV/0!,4", "line 2, column 3"),
        ("nan\n1\n2", "line 1, column 1"),
        ("1O\n1\n2", "line 1, column 1"),
        ('1\n""\n2', "line 2, column 1"),
        ('value\n""\n1\n2', "line 2, column 1"),
        (",0\n0,5\n1,\n2,7", "line 3, column 2"),
        ("1 2 inf 4", "line 1, column 3"),
        ("10%,20%", "line 1, column 1"),
        ("1 1e999", "line 1, column 2"),
        ("1 2 1_0 4", "line 1, column 3"),
        ("[1, 2,, 4]", "line 1, column 3"),
        ("[1, null]", "line 1, column 2"),
        ("[[1, 2], [3]]", "line 1"),
        ("[[1, 2], []]", "empty"),
        ("[1, 2, [3, 4]]", "among numbers"),
        ("[1, 2, 3, 4", "never closes"),
        ("a = [1 2]\nb = [3 4]", "second"),
        ('{"i": [1, 2], "q": [3, 4]}', "second"),
        ("[1 2; 3 4]'", "transposed"),
        ("[1+2i 3-4i]'", "conjugates"),
        ("int x[8] = {1, 2};", "declared"),
        ("int x[] = {1, 007, -010u, 4};", "line 1, column 3: in C, '-010u' is octal"),
        ('{"0": {"0": 1, "1": 4}}', "named fields"),
        (str(np.arange(2048)), "left out"),
        ("[" * 100_000, "nest"),
        ("1 2 /* 3 4", "never closes"),
        ("# name: x\n# type: range\n1 8 1", "save -v7"),
        ("# name: x\n# type: sparse matrix\n1 1 5\n2 2 7", "save -v7"),
        ("# name: x\n# type: diagonal matrix\n5\n7", "save -v7"),
        (b"Octave-1-L\0\1\0\0\0", "save -v7"),
        ("", "no numbers"),
        ("only words here", "not a number"),
        (bytes(range(256)), "not text"),
        (b"PK\x03\x04rest", "workbook"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_damage_is_refused_with_its_place(cli, text, cause):
    assert cli("transform", "--pad", text=text).is_refusal(cause)


@pytest.mark.parametrize(
    ("text", "flags", "expected"),
    [
        ("1,5\n2,5\n3,5\n4,5", "--decimal comma", "12,-2,-4,0\n"),
        ("1,5\n2,5\n7,5\n4,5", "--decimal point", "6,-4\n7,-3\n12,2\n9,-1\n"),
        ("1,000;2,500", "--decimal point", "3500,-1500\n"),
        ("7;1.200", "--decimal comma", "1207,-1193\n"),
        ("0 5\n1 6\n2 7\n3 9", "--index yes", "27,-3,-5,1\n"),
        ("01 10 20 00", "--format decimal", "31,11,-9,-29\n"),
        ("{010, 4}", "--format decimal", "14,6\n"),
        ("int x[2][2] = {1, 2, 3, 4};", "--size 2", "3,-1\n7,-1\n"),
        ("0\n" + joined("\n"), "--header yes", OCTAVE_OUTPUT),
        (f"0,{ROW}", "--index yes", OCTAVE_OUTPUT),
        (
            str(np.arange(16) + 10**7),
            "--size 16",
            "160000120,-8,-16,0,-32,0,0,0,-64" + ",0" * 7 + "\n",
        ),
    ],
)
def test_an_ambiguous_file_is_refused_with_the_flag_that_settles_the_doubt(
    cli, text, flags, expected
):
    assert cli("transform", "--on", "model", text=text).is_refusal(flags.split()[0])
    assert cli("transform", "--on", "model", *flags.split(), text=text).out == expected


@pytest.mark.parametrize(
    ("text", "flag"), [("0\n" + joined("\n"), "--header"), (f"5,{ROW}\n9,{ROW}", "--index")]
)
def test_one_sample_too_many_for_the_size_points_at_the_heading(cli, text, flag):
    assert cli("transform", "--size", 8, text=text).is_refusal(f"{flag} yes")
    assert flag not in cli("transform", "--size", 16, text=text).err


def test_a_skipped_title_header_or_index_gets_a_note(cli):
    done = cli("transform", text=f"My run\n,a,b,c,d,e,f,g,h\n0,{ROW}")
    assert all(
        word in done.err for word in ("line 1 as a title", "line 2 as the header", "as an index")
    )
    ramp = f"0,1,2,3,4,5,6,7\n{ROW}"
    assert "--header yes" in cli("transform", text=ramp).err
    for above in ("0,1,2,3,4,5,6,7", "Title\n10,20,30,40,50,60,70,80", "a,b,c,d,e,f,g,h"):
        assert cli("transform", "--header", "yes", text=f"{above}\n{ROW}").out == OCTAVE_OUTPUT


def test_a_fault_far_into_a_file_prints_nothing(cli):
    text = f"{ROW}\n" * 100_000
    assert cli("transform", text=text + "1,x").is_refusal("line 100001, column 2")
    assert cli("transform", "--width", 4, text=f"{text}\n{ROW}0").is_refusal(
        "line 100002, column 8"
    )


@pytest.mark.long
def test_a_long_line_is_read_and_a_line_above_the_limit_is_refused(cli):
    done = cli("transform", "--size", 8, "--on", "model", text=f"{ROW}," * 300_000)
    assert done.out == OCTAVE_OUTPUT * 300_000
    assert cli("transform", "--size", 8, text="1," * 2**25 + "1," * 2**19).is_refusal("longer than")


@pytest.mark.parametrize(
    "name",
    "matlab_paste.txt numpy_savetxt.txt spreadsheet_semicolons.csv powershell_redirect.txt "
    "pandas_index.csv typeset_minus.txt readmemh.hex".split(),
)
def test_each_stored_text_file_gives_its_known_result(cli, name):
    assert cli("transform", INPUTS / "text" / name, "--width", 8).out == OCTAVE_OUTPUT


def read(folder, content):
    (folder / "fuzz.txt").write_bytes(content)
    with open_recording(str(folder / "fuzz.txt"), Options()) as recording:
        return next(recording.runs(recording.count)).reshape(
            -1, recording.columns or recording.count
        )


TABLES = st.integers(2, 3).flatmap(
    lambda bits: st.lists(
        st.lists(st.integers(-999, 999), min_size=2**bits, max_size=2**bits), min_size=1, max_size=5
    )
)


@settings(max_examples=300)
@given(
    rows=TABLES,
    separator=st.sampled_from([",", ";", "\t", " ", " , "]),
    cell=st.sampled_from(["{}", "{}.0", '"{}"', "{:.6e}"]),
    end=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    title=st.sampled_from(["", "A title", "# note"]),
    encoding=st.sampled_from(["utf-8", "utf-16", "utf-8-sig"]),
    damage=st.none()
    | st.tuples(st.integers(0, 99), st.sampled_from(["oops", "NaN", "1.2.3", "--"])),
)
def test_a_random_table_is_read_exactly_or_refused(
    tmp_path, rows, separator, cell, end, title, encoding, damage
):
    cells = np.array([[cell.format(value) for value in row] for row in rows], object)
    if damage:
        cells.flat[damage[0] % cells.size] = damage[1]
    content = end.join([title, *map(separator.join, cells)]).encode(encoding)
    if damage:
        with pytest.raises(ValueError, match=r"line \d+, column \d+"):
            read(tmp_path, content)
    else:
        assert read(tmp_path, content).tolist() == rows


FRAGMENTS = [
    *"[]{}(),;\t\n \"'#%=.-+ej@_:|\\",
    "0",
    "1",
    "25",
    "0x",
    "ff",
    "x",
    "/*",
    "*/",
    "...",
    "\u0663",
]
FRAGMENTS += ["Columns 1 through 2", "1.0e+03 *", "array(", '"k":', "I,Q\n", "# ndims: 2\n", "\0"]


@settings(max_examples=1500)
@given(st.lists(st.sampled_from(FRAGMENTS), max_size=20).map("".join).map(str.encode) | st.binary())
def test_random_input_gives_numbers_or_a_refusal_that_names_the_file(tmp_path, content):
    try:
        assert np.isfinite(read(tmp_path, content).astype(complex)).all()
    except ValueError as error:
        assert str(error).startswith(str(tmp_path / "fuzz.txt")) and "\n" not in str(error)
