import json
import wave
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import sigmf
from support import OCTAVE_INPUT, OCTAVE_OUTPUT

from fhtcore.model import encode

X = np.array(OCTAVE_INPUT)
SYMBOLS = [3, 60, 17]
IQ = np.rint((100 * encode(SYMBOLS) * np.exp([[2j], [4j], [5.5j]])).ravel().view(float))
DECODED = "3\n60\n17\n"


def cut_short(name, by):
    Path(name).write_bytes(Path(name).read_bytes()[:-by])


def write_wav(samples, channels, width):
    with wave.open("a.wav", "wb") as file:
        file.setparams((channels, width, 8000, 0, "NONE", ""))
        shifted = np.asarray(samples, "<i4") + 128 * (width == 1)
        file.writeframes(shifted.view(np.uint8).reshape(-1, 4)[:, :width].tobytes())


@pytest.mark.parametrize(
    "array",
    [X.astype(dtype) for dtype in ("i1", ">i4", "f2", "f8")]
    + [X[:, None], np.asfortranarray([X, X]), np.array([[X], [X]])],
)
def test_an_npy_file_is_read(cli, array):
    np.save("a.npy", array)
    assert cli("transform", "a.npy").out == OCTAVE_OUTPUT * (array.size // 8)


def test_an_npy_file_that_is_pickled_cut_short_or_not_finite_is_refused(cli):
    np.save("a.npy", np.array([1, None]))
    assert cli("transform", "a.npy").is_refusal("pickled")
    np.save("a.npy", [[1, 2], [np.nan, 4]])
    assert cli("transform", "a.npy").is_refusal("row 2, column 1")
    cut_short("a.npy", 3)
    assert cli("transform", "a.npy").is_refusal("claims 32 bytes")
    cut_short("a.npy", 100)
    assert cli("transform", "a.npy").is_refusal("not a whole .npy")


@pytest.mark.parametrize("settings", [{}, {"do_compression": True}, {"format": "4"}])
def test_a_mat_file_is_read_unless_it_is_ambiguous_or_cut_short(cli, settings):
    scipy.io.savemat("a.mat", {"x": X * 1.0, "fs": 8000.0, "note": "hello"}, **settings)
    assert cli("transform", "a.mat").out == OCTAVE_OUTPUT
    scipy.io.savemat("a.mat", {"x": X * 1.0, "y": np.ones(4)}, **settings)
    assert cli("transform", "a.mat").is_refusal("--variable", "'x', 'y'")
    assert cli("transform", "a.mat", "--variable", "y").out == "4,0,0,0\n"
    cut_short("a.mat", 9)
    assert cli("transform", "a.mat", "--variable", "y").is_refusal("not a whole .mat")


def test_a_mat_file_that_would_unpack_to_too_many_samples_is_refused(cli):
    scipy.io.savemat("a.mat", {"x": np.zeros(2**25 + 1, np.int8)}, do_compression=True)
    assert cli("transform", "a.mat").is_refusal("more than")


@pytest.mark.parametrize("width", [1, 2, 3, 4])
def test_a_wav_file_is_read_unless_it_is_cut_short(cli, width):
    write_wav(X, 1, width)
    assert cli("transform", "a.wav").out == OCTAVE_OUTPUT
    write_wav(IQ, 2, width)
    assert cli("decode", "a.wav", "--size", 64).out == DECODED
    cut_short("a.wav", 128 * width)
    assert cli("decode", "a.wav", "--size", 64).is_refusal("claims")


@pytest.mark.parametrize(
    ("kind", "samples"),
    [
        ("cs8", IQ.astype("i1")),
        ("cu8", (IQ + 128).astype("u1")),
        ("cs16", IQ.astype("<i2") * 99),
        ("cf32", IQ.astype("<f4") / 999),
    ],
)
def test_raw_complex_samples_are_read_by_their_suffix_or_by_format(cli, kind, samples):
    done = cli("decode", "--size", 64, text=samples.tobytes(), name=f"a.{kind}")
    assert done.out == DECODED and "noncoherent" in done.err
    assert cli("decode", "--size", 64, "--format", kind, text=samples.tobytes()).out == DECODED
    assert cli("decode", "--format", kind, text=samples.tobytes()[1:]).is_refusal("ends within")


@pytest.mark.parametrize(("datatype", "dtype"), [("ci16_be", ">i2"), ("cf32_le", "<f4")])
def test_a_sigmf_recording_is_read_from_either_file_or_from_an_archive(cli, datatype, dtype):
    IQ.astype(dtype).tofile("a.sigmf-data")
    recording = sigmf.SigMFFile(data_file="a.sigmf-data", global_info={"core:datatype": datatype})
    recording.add_capture(0)
    recording.add_annotation(0, 192)
    recording.tofile("a.sigmf-meta")
    recording.archive("b.sigmf")
    for name in ("a.sigmf-meta", "a.sigmf-data", "b.sigmf"):
        assert cli("decode", name, "--size", 64, "--on", "model").out == DECODED
    cut_short("a.sigmf-data", 64)
    assert cli("decode", "a.sigmf-meta", "--size", 8).is_refusal("SigMF")
    Path("a.sigmf-data").unlink()
    assert cli("decode", "a.sigmf-meta").is_refusal("missing")
    assert cli("decode", text=json.dumps([1]), name="c.sigmf-meta").is_refusal("SigMF")


def test_an_output_file_is_read_back_and_survives_a_failed_run(cli, tmp_path):
    for name, flags in {"y.csv": [], "y.npy": [], "y.hex": ["--width", 7]}.items():
        assert cli("transform", "-o", name, text=str(X))[:2] == (0, "")
        assert cli("transform", name, "--inverse", *flags).out == "1,4,-2,3,0,1,4,-1\n"
    assert np.load("y.npy").tolist() == [[10, -4, 2, -4, 2, -12, 6, 8]]
    assert cli("transform", "-o", "y.csv", text="1 x").is_refusal("column 2")
    assert (tmp_path / "y.csv").read_text() == OCTAVE_OUTPUT
    assert cli("transform", "-o", "z.hex", "--normalize", "n", text="1 2").is_refusal("integers")
    assert cli("transform", "-o", "z.xls", text="1 2").is_refusal(".npy")
    assert cli("transform", "-o", "none/z.csv", text="1 2").is_refusal("does not exist")


def test_an_arrays_row_can_be_the_bits_of_a_message(cli):
    flags = ["--code", "nr", "--bits", "3", "--length", "12", "--on", "model"]
    message = cli("encode", *flags, text="6").out
    scipy.io.savemat("bits.mat", {"message": [[0.0, 1.0, 1.0]]})
    assert cli("encode", "bits.mat", *flags, "--format", "bits").out == message
    assert "--format bits" in cli("encode", "bits.mat", *flags).err
    np.save("two.npy", [0, 2, 1])
    assert cli("encode", "two.npy", *flags, "--format", "bits").is_refusal("sample 2", "not a bit")
