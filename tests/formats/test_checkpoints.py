"""Tests the tensors of neural networks: stacks of matrices, and tensors that are quantized."""

import ml_dtypes
import numpy as np
import pytest
from safetensors.numpy import save_file
from scipy.linalg import hadamard
from support import INPUTS, as_csv

from fhtcore import apps

LAYER = "model.language_model.layers.2.mlp.experts.down_proj"
CODES = np.arange(64).reshape(2, 32)
QUANTIZE = ["--bits", "4", "--on", "model"]


def quantize(cli, codes, dtype, *others):
    tensors = {LAYER + name: np.ones((2, 1), "f4") for name in others}
    save_file(tensors | {LAYER + codes: CODES.astype(dtype)}, "model.safetensors")
    return cli("quantize", "model.safetensors", "--variable", LAYER + codes, *QUANTIZE)


@pytest.mark.parametrize(
    ("codes", "dtype", "scale"),
    [
        (".weight_packed", "u1", ".weight_scale"),
        (".weight_packed", "i1", ".weight_scale"),
        ("_blocks", "u1", "_scales"),
        (".qweight", "i4", ".scales"),
        (".weight", "u4", ".scales"),
        (".weight", "u1", ".weight.absmax"),
    ],
)
def test_packed_codes_are_refused(cli, codes, dtype, scale):
    assert quantize(cli, codes, dtype, scale).is_refusal(LAYER + scale, "packed")


@pytest.mark.parametrize(
    ("dtype", "scale"), [(ml_dtypes.float8_e4m3fn, ".weight_scale_inv"), ("i1", ".SCB")]
)
def test_a_scale_tensor_that_is_not_applied_gets_a_note(cli, dtype, scale):
    done = quantize(cli, ".weight", dtype, scale)
    assert done.status == 0 and LAYER + scale in done.err


@pytest.mark.parametrize(("dtype", "other"), [("f2", ".weight_scale"), ("u1", ".input_scale")])
def test_an_unquantized_tensor_gets_no_note_about_scales(cli, dtype, other):
    done = quantize(cli, ".weight", dtype, other)
    assert done.status == 0 and "quantized" not in done.err


@pytest.mark.parametrize("flags", [[], ["--variable", "elements"]])
def test_quantize_refuses_its_own_output_and_points_to_dequantize(cli, flags):
    np.save("x.npy", CODES)
    cli("quantize", "x.npy", "--out-format", "mxfp4", "-o", "x.safetensors", "--on", "model")
    assert cli("quantize", "x.safetensors", *flags, *QUANTIZE).is_refusal("dequantize")


@pytest.mark.parametrize(("save", "name"), [(np.save, "x.npy"), (np.savez, "x.npz")])
def test_bfloat16_that_numpy_saved_gets_a_hint(cli, save, name):
    save(name, CODES.astype(ml_dtypes.bfloat16))
    assert cli("quantize", name, *QUANTIZE).is_refusal("bfloat16", "float32")


def test_each_matrix_of_a_stack_is_transposed_by_itself(cli):
    stack = np.random.default_rng(0).integers(-9, 9, (2, 3, 4, 2))
    expected = stack.swapaxes(-1, -2) @ hadamard(4)
    assert np.array_equal(apps.transform(stack, transpose=True), expected)
    np.save("stack.npy", stack)
    printed = as_csv(expected.reshape(-1, 4))
    assert cli("transform", "stack.npy", "--transpose").out == printed
    assert cli("transform", "--transpose", text=str(stack.tolist())).out == printed
    ragged = "[[[1, 2], [3, 4]], [[5, 6]]]"
    assert cli("transform", "--transpose", text=ragged).is_refusal("differ in size")


def test_a_transposed_stack_of_experts_reaches_its_known_snr(cli):
    path = INPUTS / "arrays/experts.safetensors"
    done = cli("quantize", path, "--transpose", "--out-format", "mxfp4", "--on", "model")
    assert done.out == "rotation,snr_db\nnone,19.07\nhadamard,19.25\n"


def test_an_untyped_array_beside_the_only_numeric_one_is_passed_over(cli):
    np.savez("x.npz", x=CODES, other=CODES.astype(ml_dtypes.bfloat16))
    assert cli("quantize", "x.npz", *QUANTIZE).status == 0
    assert cli("quantize", "x.npz", "--variable", "other", *QUANTIZE).is_refusal("bfloat16")
