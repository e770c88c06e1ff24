"""Tests the files that instruments and FPGA tools write."""

import json
import subprocess
import tarfile
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse
import soundfile
from support import COMMAND, INPUTS, OCTAVE_INPUT, OCTAVE_OUTPUT, as_csv

from fhtcore.formats import read_frames
from fhtcore.model import encode

X = np.array(OCTAVE_INPUT)
FOUR = "7,7,-3,1\n"  # This is the transform of 3, -1, 4, 1.
IQ = "7+16j,7-14j,-3+2j,1+4j\n8+3j,-22+3j,0-15j,-6+17j\n"
ILA = "Sample in Buffer,Sample in Window,TRIGGER,top/adc[3:0]\n"
ILA += "{}0,0,1,{}\n1,1,0,{}\n2,2,0,{}\n3,3,0,{}\n"
MIF = "-- A note\nDEPTH = 4; WIDTH = 4; % another %\nDATA_RADIX = {};\nCONTENT\nBEGIN\n{}\nEND;\n"


@pytest.mark.parametrize(
    ("words", "expected", "told"),
    [
        ("radix2.coe", FOUR, ""),
        ("ila_signed.csv", FOUR, ""),
        ("ila_hex.csv --column adc", "173,-43,-67,1\n", ""),
        ("time_ms.csv", "13,-5,11,1\n", "as time"),
        ("time_value.dat --column 2", FOUR, ""),
        ("time_value.dat --on model", "3,-3\n", "even steps"),
        ("short_header.wav --size 4", IQ, "32 follow"),
        ("zero_header.wav --size 4", IQ, ""),
        ("groups.csv --size 4", FOUR + "8,-22,0,-6\n11,-11,5,15\n16,-14,2,4\n", ""),
        ("columns.csv --transpose", FOUR + "16,-14,2,4\n", ""),
        *((name, "15,-15,-3,-5,-1,29,-3,7\n", "") for name in ("real.s16", "v73.mat")),
        *((n, OCTAVE_OUTPUT, "") for n in ("stream_sox.wav", "opaque.mat", "offset.sigmf-meta")),
    ],
)
def test_each_stored_lab_file_gives_its_known_result(cli, words, expected, told):
    name, *flags = words.split()
    done = cli("transform", INPUTS / "lab" / name, *flags)
    assert done.out.startswith(expected) and told in done.err


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        *((f"{name},v\n0,3\n10,-1\n20,4\n35,1\n", "") for name in ("Time (s)", "t_us", "timeMs")),
        (
            "date,time,v\n2024-01-01,10:00,3\n2024-01-01,10:01,-1\n2024-01-01,10:02,4\n2024-01-01,10:03,1",
            "",
        ),
        (
            "when;state;Volts [mV]\n1 Jan;on;3,0\n2 Jan;on;-1,0\n3 Jan;;4,0\n4 Jan;off;1,0",
            "--column volts",
        ),
        ("A title\nwhen,state,v\nMon,on,3\nTue,on,-1\nWed,on,4\nThu,off,1", "--column 3"),
        ("Mon on 3\nTue on -1\nWed on 4\nThu off 1", "--column 3"),
        ("x,ch1\nsecond,Volt\n0,3\n1,-1\n2,4\n3,1", "--column ch1"),
        ("time,ch1\nms,Volt\n0,3\n1,-1\n3,4\n7,1", ""),
        ("My capture\n" + ILA.format("Radix - HEX,HEX,HEX,HEX\n", 3, "f", 4, 1), ""),
        (ILA.format("Radix - HEX,HEX,HEX,HEX\n", 3, "f", 4, 1).replace(",", " , "), ""),
        (",0\n0,3\n1,-1\n2,4\n3,1", "--column 2"),
        ("[[9, 3], [9, -1], [9, 4], [9, 1]]", "--column 2"),
        ("8 8 3 -1 4 1", "--skip 2"),
        (
            ILA.format(
                "Radix - UNSIGNED,UNSIGNED,UNSIGNED,BINARY\n", "0011", "1111", "0100", "0001"
            ),
            "",
        ),
        (ILA.format("", 3, "f", 4, 1), "--format hex --column adc"),
        (
            "; note\nmemory_initialization_radix = 16;\n"
            "memory_initialization_vector = 03 ff\n04, 01;",
            "",
        ),
        ("radix=10; coefdata=3,-1,4,1;", ""),
        (MIF.format("HEX", "[0..3] : 1; 0 : 3 F 4;"), ""),
        (MIF.format("DEC", "3 : 1;\n0 : 3;\n1 : -1;\n2 : 4;"), ""),
    ],
)
def test_one_signal_is_picked_from_a_file_that_holds_other_data(cli, text, flags):
    done = cli("transform", "--on", "model", *flags.split(), text=text)
    assert done.out == FOUR, done.err


@pytest.mark.parametrize(
    ("text", "flags", "cause"),
    [
        ("a,b\n1,2\n3,4", "--column c", "'a', 'b'"),
        ("a,b\n1,2\n3,4", "--column 3", "2 columns"),
        ("a,b\n1,2\n3,4", "--column 0", "numbered from 1"),
        ("a,a\n1,2\n3,4", "--column a", "several"),
        ("a,b\nx,2\ny,\nz,4", "--column b", "line 3, column 2"),
        ("a,b\nx,NaN\ny,2\nz,4", "--column 2", "line 2, column 2"),
        ("a,b\nx,2\ny,5,3\nz,4", "--column b", "line 3"),
        ("1 2", "--skip 2", "after --skip"),
        (ILA.format("", 3, 1, 4, 1), "", "no radix"),
        ("memory_initialization_radix=16;memory_initialization_vector=3ff,001;", "", "--width"),
        ("memory_initialization_radix=2;memory_initialization_vector=01,12;", "", "radix 2"),
        (MIF.format("HEX", "4 : 1;"), "", "does not fit"),
        (MIF.format("HEX", "0 : 1;")[:-5], "", "cut short"),
    ],
)
def test_an_ambiguous_or_faulty_lab_file_is_refused_with_the_cause(cli, text, flags, cause):
    assert cli("transform", *flags.split(), text=text).is_refusal(cause)


def test_columns_named_t0_and_t1_are_not_taken_for_times(cli):
    assert cli("transform", text="t0,t1,t2,t3\n3,-1,4,1").out == FOUR


@pytest.mark.parametrize("name", ["y.coe", "y.mif", "y.wav"])
def test_outputs_read_back_with_no_flag(cli, name):
    assert cli("transform", "-o", name, text=as_csv(X)).status == 0
    assert cli("transform", name, "--inverse").out == as_csv(X)


@pytest.mark.parametrize(
    ("kind", "dtype"), [("s8", "i1"), ("u8", "u1"), ("s32", "<i4"), ("f32", "<f4")]
)
def test_raw_real_samples_are_read_by_their_suffix(cli, kind, dtype):
    raw = (X + 128 * (kind == "u8")).astype(dtype).tobytes()
    assert cli("transform", text=raw, name=f"a.{kind}").out == OCTAVE_OUTPUT


def test_an_npz_file_and_an_npy_file_from_python_2_are_read(cli):
    np.savez_compressed("a.npz", x=X, rate=8000, note="hello")
    assert cli("transform", "a.npz").out == OCTAVE_OUTPUT
    np.savez("a.npz", x=X, y=X[:4], z=np.array([None, 1]))
    assert cli("transform", "a.npz").is_refusal("'x', 'y' with --variable")
    np.save("a.npy", X)
    old = Path("a.npy").read_bytes().replace(b"(8,), } ", b"(8L,), }")
    assert cli("transform", text=old, name="a.npy") == (0, OCTAVE_OUTPUT, "")


def test_a_sparse_matlab_variable_is_read_and_a_hidden_variable_is_ignored(cli):
    scipy.io.savemat("a.mat", {"x": scipy.sparse.csc_array(np.eye(2, dtype=bool))})
    assert cli("transform", "a.mat").out == "1,1\n1,-1\n"
    scipy.io.savemat("a.mat", {"Xxfunction_workspace__": X.astype("u1")})
    hidden = Path("a.mat").read_bytes().replace(b"Xxfunction", b"__function")
    assert cli("transform", text=hidden, name="a.mat").is_refusal("no full array")


def test_a_complex_matrix_from_matlab_7_3_is_read(tmp_path):
    values = np.arange(8).reshape(2, 4) * (1 - 2j)
    with h5py.File(tmp_path / "a.mat", "w", userblock_size=512) as file:
        file["z"] = np.ascontiguousarray(values.T).view([("real", float), ("imag", float)])
        file["z"].attrs["MATLAB_class"] = np.bytes_("double")
        file["elsewhere"] = h5py.ExternalLink("b.mat", "z")
    with (tmp_path / "a.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    assert np.array_equal(read_frames(tmp_path / "a.mat"), values)


def test_the_wav_reader_handles_channels_trailing_chunks_and_a_truncated_rf64(cli):
    soundfile.write("a.wav", np.stack([0 * X, X, -X], 1).astype("i2"), 8000)
    assert cli("transform", "a.wav").is_refusal("3 channels", "--column")
    tagged = Path("a.wav").read_bytes() + b"LIST\4\0\0\0INFO"
    assert cli("transform", "--column", 2, text=tagged, name="a.wav") == (0, OCTAVE_OUTPUT, "")
    assert read_frames("a.wav", column=[2, 3]).tolist() == [(X - 1j * X).tolist()]
    soundfile.write("b.wav", X.astype("i2"), 8000, format="RF64")
    assert cli("transform", "b.wav").out == OCTAVE_OUTPUT
    assert cli("transform", text=Path("b.wav").read_bytes()[:-8], name="b.wav").is_refusal(
        "claims 16"
    )


def test_variable_picks_one_of_two_recordings_in_an_archive(cli):
    with tarfile.open("two.sigmf", "w") as archive:
        for name, samples in (("a", X[::-1]), ("b", X)):
            Path(f"{name}.sigmf-meta").write_text(json.dumps({"global": {"core:datatype": "ri8"}}))
            samples.astype("i1").tofile(f"{name}.sigmf-data")
            for suffix in ("meta", "data"):
                archive.add(f"{name}.sigmf-{suffix}")
    assert cli("transform", "two.sigmf").is_refusal("'a', 'b'", "--variable")
    assert cli("transform", "two.sigmf", "--variable", "b").out == OCTAVE_OUTPUT


def test_read_frames_takes_the_file_flags_as_keywords(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("a,b,c\n1,2,3\n4,5,6.5\n")
    assert read_frames(path).tolist() == [[1, 2, 3], [4, 5, 6.5]]
    assert read_frames(str(path), column="b").dtype == np.int64
    assert read_frames(path, transpose=True).tolist() == [[1, 4], [2, 5], [3, 6.5]]
    assert read_frames(path, 4, 1, pad=True).tolist() == [[1, 4, 0, 0]]
    with pytest.raises(TypeError, match="colum is not an option"):
        read_frames(path, colum=1)


@pytest.mark.parametrize(
    ("flags", "frame"),
    [
        ("--width 2", lambda chips: as_csv(chips).encode()),
        ("--width 2", lambda chips: as_csv(chips).replace("\n", " ").encode()),
        ("--width 2 --column 2", lambda chips: "".join(f"9,{c}\n" for c in chips).encode()),
        ("--format bits", lambda chips: bytes(48 + (c < 0) for c in chips.tolist())),
        ("--format cu8", lambda chips: (128 + 90 * chips.repeat(2)).astype("u1").tobytes()),
        ("--format f32", lambda chips: (chips / 7).astype("f4").tobytes()),
    ],
)
def test_a_stream_answers_each_frame_before_the_next(flags, frame):
    command = [
        "timeout",
        "120",
        *COMMAND,
        "decode",
        "-",
        "--stream",
        "--size",
        "8",
        "--on",
        "model",
    ]
    with subprocess.Popen(
        [*command, *flags.split()], stdin=-1, stdout=-1, stderr=-1, bufsize=0
    ) as process:
        for symbol in (3, 0, 6):
            process.stdin.write(frame(encode(symbol, 8)))
            assert process.stdout.readline() == f"{symbol}\n".encode()
        process.stdin.close()
        notes = process.stderr.readlines()
        assert process.wait() == 0 and len(set(notes)) == len(notes)


def test_time_in_a_later_column_gets_a_note(cli):
    done = cli("transform", "--on", "model", text="volts,time\n3,0\n4,1")
    assert done.out == "3,3\n5,3\n" and "column 2 as samples, though headed as time" in done.err


def test_a_stream_needs_its_flags_and_names_a_fault(cli):
    assert cli("transform", "--stream", "--width", 8, text="1 2").is_refusal("--size")
    assert cli("transform", "--stream", "--size", 2, text="1 2").is_refusal("--width")
    flags = ("--stream", "--size", 2, "--width", 4, "--on", "model")
    assert cli("transform", *flags, "--skip", 1, text="volts\n9\n1 # a note\n2\n").out == "3,-1\n"
    assert cli("transform", *flags, text="1 2\n1 x\n").is_refusal("line 2, column 2")
    assert cli("transform", *flags, text="1 2\n1 9\n").is_refusal("line 2, column 2", "--width 4")
    for error in ("#DIV/0!", "#N/A"):
        assert cli("transform", *flags, text=f"{error},2\n1,2\n").is_refusal("line 1, column 1")
    assert cli("transform", *flags, text="").is_refusal("no numbers")
    cut_short = cli("transform", *flags, text="1 2 3")
    assert cut_short[:2] == (2, "3,-1\n") and "--pad" in cut_short.err


def test_a_pipe_that_stays_open_gets_a_note(tmp_path):
    with subprocess.Popen(
        ["timeout", "120", *COMMAND, "transform", "-"], stdin=-1, stderr=-1, stdout=-1
    ) as process:
        assert b"waiting for the end of standard input" in process.stderr.readline()
        assert process.communicate(b"1 2")[0] == b"3,-1\n"
