"""Tests results that are written as raw little-endian samples."""

import numpy as np
import pytest

from fhtcore.errors import BadValue
from fhtcore.formats import read_frames, write_results


@pytest.mark.parametrize(
    ("name", "dtype"), [("y.s8", "i1"), ("y.s16", "<i2"), ("y.s32", "<i4"), ("y.f32", "<f4")]
)
def test_raw_results_are_read_back(cli, tmp_path, name, dtype):
    assert cli("transform", "--on", "model", "-o", name, text="7,4,-2,3").status == 0
    assert (tmp_path / name).read_bytes() == np.array([12, -2, 10, 8], dtype).tobytes()
    assert read_frames(tmp_path / name).tolist() == [[12, -2, 10, 8]]


def test_only_floats_hold_fractions(cli, tmp_path):
    flags = ("transform", "--on", "model", "--normalize", "n", "-o")
    assert cli(*flags, "y.f32", text="1,2").status == cli(*flags, "y.s8", text="1,3").status == 0
    assert np.fromfile(tmp_path / "y.f32", "<f4").tolist() == [1.5, -0.5]
    assert np.fromfile(tmp_path / "y.s8", "i1").tolist() == [2, -1]


@pytest.mark.parametrize(
    ("text", "name", "reason"),
    [
        ("64,64", "y.s8", "128 does not fit"),
        ("-32768,1", "y.s16", "-32769 does not fit"),
        (f"{2**70},0", "y.s32", "does not fit"),
        ("0.5,1", "y.s16", "1.5 does not fit"),
        ("16777216,1", "y.f32", "16777217 does not fit"),
        ("1e39,0.5", "y.f32", "does not fit"),
        ("1+2j,3", "y.f32", "complex"),
    ],
)
def test_a_result_that_does_not_fit_is_refused(cli, tmp_path, text, name, reason):
    assert cli("transform", "--on", "model", "-o", name, text=text).is_refusal(reason)
    assert [path.name for path in tmp_path.iterdir()] == ["input.txt"]


def test_a_late_refusal_keeps_the_earlier_file(tmp_path):
    (path := tmp_path / "y.s8").write_bytes(b"old")
    with pytest.raises(BadValue, match="300"):
        write_results(str(path), [np.array([[1]]), np.array([[300]])], (2, 1), np.int64, 10)
    assert path.read_bytes() == b"old" and list(tmp_path.iterdir()) == [path]


def test_a_wav_file_refuses_a_rate_that_it_cannot_hold(cli, tmp_path):
    description = '{"global": {"core:datatype": "ri8", "core:sample_rate": 1e30}}'
    (tmp_path / "x.sigmf-meta").write_text(description)
    (tmp_path / "x.sigmf-data").write_bytes(bytes(range(8)))
    done = cli("transform", "x.sigmf-meta", "--on", "model", "-o", "y.wav")
    assert done.is_refusal("sample rate of 1e+30 Hz") and not (tmp_path / "y.wav").exists()
