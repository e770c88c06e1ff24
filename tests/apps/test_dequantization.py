from pathlib import Path

import ml_dtypes
import numpy as np
import pytest
from safetensors.numpy import load_file, save_file
from scipy.linalg import hadamard
from support import COMMAND, as_csv, run

from fhtcore.apps import dequantize

X = np.random.default_rng(0).normal(size=(2, 3, 96)).astype(np.float32)
BASE = -hadamard(4)[[2, 0, 3, 1]]  # This base is not symmetric.


@pytest.fixture
def quantized(cli):
    def make(*flags):
        np.save("x.npy", X)
        Path("base.csv").write_text(as_csv(BASE))
        Path("signs.csv").write_text(as_csv(np.random.default_rng(1).choice([1, -1], 16)))
        done = cli(
            "quantize", "x.npy", "--out-format", *flags, "--on", "model", "-o", "y.safetensors"
        )
        return float(done.out.split(",")[-1])

    return make


def snr_db(restored):
    return (10 * np.log10((X**2).sum(axis=-1) / ((restored - X) ** 2).sum(axis=-1))).mean()


@pytest.mark.parametrize(
    "flags",
    [
        "mxfp4",
        "mxfp8 --size 96 --base dao --scale-rule ceil",
        "mxint8 --size 16 --base base.csv --signs signs.csv --normalize none --width 12",
        "bf16 --size 24 --base quarot",
        "int4 --size 96 --base dao --block 96",
        "int8 --block 16 --in-format fp32",
        "mxfp4 --size 4 --block 4 --scale-rule even",
    ],
)
def test_dequantize_restores_a_tensor_with_the_snr_that_quantize_printed(cli, quantized, flags):
    promised = quantized(*flags.split())
    assert cli("dequantize", "y.safetensors", "-o", "z.npy") == (0, "", "")
    assert cli("dequantize", "y.safetensors", "-o", "z.safetensors").status == 0
    restored = np.load("z.npy")
    assert restored.dtype == np.float32 and restored.shape == X.shape
    # The printed SNR counts the rounding of 1 / sqrt(N) as an error, but dequantize undoes it.
    assert promised - 0.05 < snr_db(restored) < promised + (3 if "bf16" in flags else 0.1)
    assert np.array_equal(restored, load_file("z.safetensors")["values"])
    assert np.array_equal(restored, dequantize("y.safetensors"))


def test_the_values_are_those_of_ml_dtypes_and_scipy(quantized):
    quantized("mxfp4")
    stored = load_file("y.safetensors")
    codes = np.stack([stored["elements"] & 15, stored["elements"] >> 4], axis=-1).reshape(-1, 32)
    values = codes.view(ml_dtypes.float4_e2m1fn).astype(float)
    values *= stored["scales"].view(ml_dtypes.float8_e8m0fnu).astype(float).reshape(-1, 1)
    right = values @ hadamard(32) / 32 / (181 / 1024)
    assert np.array_equal(dequantize("y.safetensors").ravel(), right.astype(np.float32).ravel())


def test_a_block_of_nan_stays_nan_and_no_value_overflows(cli):
    tensors = {"elements": np.full((2, 32), 0x7E, np.uint8), "scales": np.uint8([[255], [254]])}
    save_file(tensors, "y.safetensors", {"format": "mxfp8", "hadamard_size": "32"})
    restored = dequantize("y.safetensors")
    assert np.isnan(restored[0]).all() and restored[1, 0] == np.finfo(np.float32).max


def test_dequantize_reads_standard_input(quantized):
    quantized("mxfp4")
    with Path("y.safetensors").open("rb") as file:
        assert run(*COMMAND, "dequantize", "-", "-o", "z.npy", stdin=file).status == 0
    assert np.array_equal(np.load("z.npy"), dequantize("y.safetensors"))


def test_flags_may_agree_with_the_file_but_not_overrule_its_metadata(cli, quantized):
    quantized("mxfp4", "--size", 96, "--base", "dao")
    back = ("dequantize", "y.safetensors", "-o", "z.npy")
    assert cli(*back, "--base", "quarot").is_refusal("--base is not what the file records")
    assert not Path("z.npy").exists() and cli(*back, "--base", "dao").status == 0


@pytest.mark.parametrize(
    ("shape", "facts", "cause"),
    [
        ((1, 16), {"format": "pt"}, "not a file of fhtcore quantize"),
        ((1, 32), {}, "do not suit mxfp4"),
        ((1, 16), {"hadamard_size": "64"}, "not a multiple of its frame size, 64"),
        ((1, 16), {"signs": "+-"}, "must hold 32 values"),
        ((1, 16), {"block": "0"}, "block must be a positive integer"),
        ((1, 16), {"shape": "3,1"}, "does not suit"),
        ((1, 16), {"base": "other"}, "base must be + and -"),
    ],
)
def test_a_file_that_quantize_could_not_have_written_is_refused(cli, shape, facts, cause):
    tensors = {"elements": np.zeros(shape, np.uint8), "scales": np.zeros((1, 1), np.uint8)}
    save_file(tensors, "y.safetensors", {"format": "mxfp4", "hadamard_size": "32"} | facts)
    assert cli("dequantize", "y.safetensors", "-o", "z.npy").is_refusal("y.safetensors", cause)


def test_a_missing_or_malformed_file_is_refused(cli):
    assert cli("dequantize", "-o", "z.npy", text="1 2").is_refusal("not a whole safetensors")
    assert cli("dequantize", "-o", "z.csv", text="1 2").is_refusal(".npy or .safetensors")
    assert cli("dequantize", "gone.safetensors", "-o", "z.npy").is_refusal("gone.safetensors")
    with pytest.raises(ValueError, match="no such file"):
        dequantize("gone.safetensors")


@pytest.mark.parametrize("shape", [(256, 1), (1, 256), (256,), (4, 64, 1)])
@pytest.mark.parametrize("name", ["int8", "fp16", "fp32"])
def test_a_single_column_keeps_its_shape(cli, shape, name):
    x = X.ravel()[:256].reshape(shape)
    np.save("x.npy", x)
    cli("quantize", "x.npy", "--out-format", name, "--on", "model", "-o", "y.safetensors")
    restored = dequantize("y.safetensors")
    assert restored.shape == shape and abs(restored - x).max() < 0.05


@pytest.mark.parametrize("name", ["mxfp4", "int4", "bf16"])
def test_a_tensor_of_zeros_is_written_and_comes_back(cli, name):
    np.save("x.npy", np.zeros((2, 64), np.float32))
    done = cli("quantize", "x.npy", "--out-format", name, "-o", "y.safetensors")
    assert (done.status, done.out) == (0, "rotation,snr_db\nnone,inf\nhadamard,inf\n")
    assert done.err.count("\n") == 1 and "fhtcore export rotate" in done.err
    assert np.array_equal(dequantize("y.safetensors"), np.zeros((2, 64)))
