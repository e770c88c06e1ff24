import shlex
import tracemalloc
from pathlib import Path

import gguf
import ml_dtypes
import numpy as np
import pytest
from safetensors import safe_open
from safetensors.numpy import load_file, save_file
from scipy.linalg import hadamard
from support import as_csv, shared

from fhtcore.apps import dequantize, quantize
from fhtcore.errors import BadType, BadValue
from fhtcore.model import rotate
from fhtcore.rtl import core_for
from fhtcore.sim.engines import Engine
from fhtcore.specs.catalogue import flags_for

MODEL = ("--on", "model")


def notes(err):
    """Returns the lines of standard error, apart from the export command."""
    return [line for line in err.splitlines() if "fhtcore export rotate" not in line]


@pytest.mark.parametrize(
    ("name", "ratios"),
    [("mxfp4", [16.41, 19.02]), ("mxfp8", [30.61, 30.71]), ("mxint8", [37.24, 43.39])],
)
def test_the_mx_formats_reach_their_published_snr(cli, name, ratios):
    done = cli("quantize", shared("data/activations/distilgpt2.npy"), "--out-format", name, *MODEL)
    assert done.out == "rotation,snr_db\nnone,{:.2f}\nhadamard,{:.2f}\n".format(*ratios)


@pytest.mark.parametrize(
    "dtype", [np.float16, np.float32, ml_dtypes.bfloat16, ml_dtypes.float8_e4m3fn]
)
def test_the_file_keeps_the_shape_and_packs_the_first_element_low(cli, dtype):
    x = np.random.default_rng(0).normal(size=(2, 3, 64)).astype(dtype)
    save_file({"w": x}, "x.safetensors")
    assert (
        cli("quantize", "x.safetensors", "--out-format", "mxfp4", "-o", "y.safetensors").status == 0
    )
    found, right = (
        load_file("y.safetensors"),
        rotate(x, in_format="fp16" if dtype is np.float16 else "bf16"),
    )
    assert np.array_equal(found["scales"], right.scales) and found["elements"].shape == (2, 3, 32)
    assert np.array_equal(
        found["elements"], right.elements[..., ::2] + 16 * right.elements[..., 1::2]
    )


def test_bf16_output_with_a_base_equals_the_model(cli):
    x = np.random.default_rng(0).normal(size=(2, 72))
    np.save("x.npy", x)
    flags = ("--out-format", "bf16", "--size", 36, "--base", "quarot", "--plot", "p.png", *MODEL)
    assert cli("quantize", "x.npy", *flags, "-o", "y.safetensors").status == 0
    right = rotate(x, 36, out_format="bf16", base="quarot").values
    assert np.array_equal(load_file("y.safetensors")["elements"].astype(float), right)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("", "--out-format or --bits"),
        ("--bits 4 --scale-rule ceil", "--scale-rule goes with --out-format"),
        ("--out-format mxfp4 --size 40", "nearest"),
        ("--out-format mxfp4 --size 64", "must divide"),
        ("--out-format mxfp4 -o y.npy", ".safetensors"),
        ("--out-format mxfp4", "too large for bfloat16"),
    ],
)
def test_quantize_refuses_bad_flags_and_values_with_the_cause(cli, flags, cause):
    assert cli("quantize", *flags.split(), *MODEL, text="1e39 " * 32).is_refusal(cause)


def test_nine_bits_cost_little_snr_and_the_ceil_rule_improves_mxfp8(cli):
    def ratios(*flags):
        done = cli("quantize", shared("data/activations/distilgpt2.npy"), *flags, *MODEL)
        return [float(line.split(",")[1]) for line in done.out.splitlines()[1:]]

    lean = ratios("--out-format", "mxfp4", "--width", 9, "--normalize", "none")
    assert lean[0] == 16.41 and 18.7 < lean[1] < 19.02
    assert ratios("--out-format", "mxfp8", "--scale-rule", "ceil")[1] > 30.71 + 0.7


def test_the_cores_options_reach_the_file(cli):
    x = np.random.default_rng(0).normal(size=(2, 160)).astype(np.float32)
    np.save("x.npy", x)
    flags = "--size 16 --width 5 --normalize none --scale-rule ceil -o y.safetensors".split()
    assert cli("quantize", "x.npy", "--out-format", "mxfp8", *flags).status == 0
    right = rotate(x, 16, out_format="mxfp8", width=5, normalize="none", scale_rule="ceil")
    assert np.array_equal(load_file("y.safetensors")["elements"], right.elements)


def test_the_width_of_hex_words_does_not_set_the_width_of_the_core(cli):
    values = np.random.default_rng(0).integers(-8, 8, 32) | 1
    flags = ("--out-format", "mxint8", *MODEL)
    words = "".join(f"{value % 16:x}\n" for value in values)
    done = cli("quantize", *flags, "--width", 4, text=words, name="x.hex")
    assert done.out == cli("quantize", *flags, text=" ".join(map(str, values))).out
    assert "the core has its default width of 16" in done.err


@pytest.mark.parametrize(
    ("flags", "ratios"),
    [
        ("int4 --size 64", [17.1, 22.3]),
        ("int4 --size 128 --block 128 --width 9", [12.1, 20.6]),
        ("int8 --size 64 --width 12", [40.8, 45.6]),
        ("mxfp4 --scale-rule even", [None, 19.4]),
    ],
)
def test_the_integer_formats_and_the_even_rule_reach_their_published_snr(cli, flags, ratios):
    path = shared("data/activations/distilgpt2.npy")
    done = cli("quantize", path, "--out-format", *flags.split(), *MODEL)
    found = [float(line.split(",")[1]) for line in done.out.splitlines()[1:]]
    assert all(abs(a - b) < 0.06 for a, b in zip(found, ratios, strict=True) if b)


def test_a_width_that_costs_half_a_decibel_gets_a_note(cli):
    def warning(name, width):
        path = shared("data/activations/distilgpt2.npy")
        return cli(
            "quantize", path, "--out-format", name, "--size", 64, "--width", width, *MODEL
        ).err

    assert "--width 10 loses 6.6 dB" in warning("int8", 10)
    assert notes(warning("int8", 16)) == notes(warning("int4", 9)) == []


def test_a_scale_that_overflows_gets_a_note(cli):
    done = cli("quantize", "--out-format", "int4", *MODEL, text="3e9 " * 31 + "1e9")
    assert (
        done.status == 0
        and "32 rotated values or their scales" in done.err
        and "nan" not in done.out
    )


def test_the_file_of_integers_has_float16_scales_and_records_its_block(cli):
    x = np.random.default_rng(0).normal(size=(4, 2, 80)).astype(np.float32)
    np.save("x.npy", x)
    words = ["quantize", "x.npy", "--out-format", "int4", "--size", 16, "-o", "y.safetensors"]
    assert cli(*words[:4]).is_refusal("--size 16 --block 16")
    assert cli(*words).is_refusal("80", "--block 16")
    assert cli(*words, "--block", 16, "--in-format", "fp32").status == 0
    found, right = load_file("y.safetensors"), rotate(x, 16, "fp32", "int4", block=16)
    assert found["scales"].dtype == np.float16 and np.array_equal(found["scales"], right.scales)
    assert np.array_equal(
        found["elements"], right.elements[..., ::2] | right.elements[..., 1::2] << 4
    )
    with safe_open("y.safetensors", "numpy") as file:
        assert file.metadata()["block"] == "16"


def test_a_value_that_is_too_large_for_the_input_format_is_refused(cli):
    done = cli("quantize", "--out-format", "int8", "--in-format", "fp16", text="7e4 " * 32)
    assert done.is_refusal("too large for float16")


def test_a_scale_that_underflows_gets_a_note(cli):
    done = cli("quantize", "--out-format", "int8", *MODEL, text="3e-9 " * 31 + "1e-9")
    assert done.status == 0 and "1 row became all zeros" in done.err


def test_a_width_that_spoils_an_exact_result_gets_a_note(cli):
    np.save("x.npy", np.random.default_rng(0).integers(-100, 100, (4, 64)))
    words = ["quantize", "x.npy", "--out-format", "fp32", "--size", 64, *MODEL]
    assert "4 rows that --width 32 keeps exact" in cli(*words, "--width", 4).err
    assert notes(cli(*words).err) == []


def test_the_rounded_factor_does_not_hide_the_loss_of_a_width(cli):
    np.save("x.npy", np.random.default_rng(0).normal(size=(8, 32)).astype(np.float32))
    formats = ("--in-format", "fp32", "--out-format", "fp32")
    assert "--width 20 loses 4" in cli("quantize", "x.npy", *formats, "--width", 20, *MODEL).err


@pytest.mark.parametrize(
    ("dtype", "flags", "in_format", "width"),
    [
        (np.float16, "mxfp4", "fp16", "16"),
        (np.float32, "int4 --size 16 --block 16 --width 10 --normalize none", "bf16", "10"),
        (np.float16, "mxfp8 --size 24 --block 24 --base dao --scale-rule ceil", "fp16", "16"),
        (np.float16, "bf16 --size 8 --signs 'my signs.csv' --base=-b.csv", "fp16", "16"),
        (np.float16, "fp16 --size 4 --in-format fp32", "fp32", "16"),
    ],
)
def test_the_printed_command_exports_the_core_that_ran(
    cli, monkeypatch, dtype, flags, in_format, width
):
    ran, exported, run = [], [], Engine.run
    monkeypatch.setattr(
        Engine, "run", lambda self, spec, beats: ran.append(spec) or run(self, spec, beats)
    )
    monkeypatch.setattr(
        "fhtcore.cli.commands.export.core_for", lambda spec: exported.append(spec) or core_for(spec)
    )
    np.save("x.npy", np.random.default_rng(0).normal(size=(2, 96)).astype(dtype))
    Path("my signs.csv").write_text("1,-1,-1,1,1,1,-1,1\n")
    Path("-b.csv").write_text(as_csv(hadamard(4)[[2, 0, 3, 1]]))
    words = ["--out-format", *shlex.split(flags), *MODEL, "-o", "y.safetensors"]
    done = cli("quantize", "x.npy", *words)
    command = shlex.split(done.err.splitlines()[-1].partition("run: ")[2])
    assert command[:3] == ["fhtcore", "export", "rotate"] and "export" not in done.out
    assert cli(*command[1:], "-o", "rotate.v").status == 0 and exported == ran
    with safe_open("y.safetensors", "numpy") as file:
        assert (file.metadata()["in_format"], file.metadata()["width"]) == (in_format, width)


@pytest.mark.parametrize(
    ("shape", "dtype", "options"),
    [
        ((2, 3, 64), "f2", {"out_format": "int4", "size": 64, "width": 10}),
        ((2, 64), ">f2", {"out_format": "mxfp4", "scale_rule": "even"}),
        ((64, 1), "f4", {"out_format": "int8", "size": 16, "block": 16, "in_format": "fp32"}),
        ((96,), "f8", {"out_format": "bf16", "size": 24, "base": "dao", "normalize": "none"}),
        ((1, 32), "i4", {"out_format": "fp16"}),
        ((32, 3), "f2", {"out_format": "fp32", "transpose": True}),
        ((1100, 512), "f2", {"out_format": "mxfp4"}),
    ],
)
def test_python_returns_what_the_commands_write(cli, shape, dtype, options):
    x = np.random.default_rng(0).normal(0, 9, shape).astype(dtype)
    np.save("x.npy", x)
    assert cli("quantize", "x.npy", *flags_for(options), *MODEL, "-o", "y.safetensors").status == 0
    stored, packed = load_file("y.safetensors"), quantize(x, engine=Engine(), **options)
    assert (packed.scales is None) == ("scales" not in stored)
    for name, right in stored.items():
        found = getattr(packed, name)
        assert found.dtype == right.dtype and np.array_equal(found, right)
    restored, right = dequantize(packed), x.T if "transpose" in options else x
    assert restored.dtype == np.float32 and restored.shape == right.shape
    assert np.array_equal(restored, dequantize("y.safetensors"))
    assert np.std(restored - right) < 0.15 * np.std(x, dtype=float)


def test_python_runs_the_simulated_core_and_undoes_its_signs():
    x, signs = np.random.default_rng(0).normal(size=(2, 32)), np.resize([1, -1, -1], 32)
    packed = quantize(x.tolist(), out_format="mxint8", signs=signs, width=None)
    assert np.array_equal(packed.elements, rotate(x, out_format="mxint8", signs=signs).elements)
    assert abs(dequantize(packed) - x).max() < 0.05
    with pytest.raises(BadValue, match="signs is not what the tensor records"):
        dequantize(packed, signs=-signs)
    with pytest.raises(BadType, match="result of quantize with out_format, not ndarray"):
        dequantize(packed.elements)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"out_format": None}, "either out_format or bits"),
        ({"bits": 4}, "either out_format or bits"),
        ({"out_format": None, "bits": 4, "width": 9}, "width goes with out_format"),
        ({"out_format": "int3"}, "out_format must be one of"),
        ({"size": "32"}, "size must be an integer"),
        ({"size": 128}, "try size=64"),
        ({"base": "dao"}, "base needs size"),
        ({"lanes": 4}, "lanes is not an option"),
        ({"engine": "model"}, "engine must be an engine"),
        ({"values": [np.nan] * 32}, "must be finite"),
        ({"values": [1j] * 32}, "must be real"),
        ({"values": [1e39] * 32}, "too large for bfloat16"),
        ({"values": np.zeros((0, 32))}, "no numbers"),
    ],
)
def test_python_refuses_bad_arguments_by_name(options, cause):
    with pytest.raises((BadValue, BadType), match=cause):
        quantize(**{"values": np.ones((2, 64)), "out_format": "int4"} | options)


def test_the_memory_of_python_grows_by_a_few_bytes_for_each_value():
    def peak(count):
        x = np.ones((count // 1024, 1024), np.float16)
        tracemalloc.start()
        try:
            dequantize(quantize(x, out_format="int4", width=32, engine=Engine()))
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(5 << 20) - peak(3 << 20) < 6 * (2 << 20)


def blocks_equal_to_gguf(x, name, size, in_format, width):
    """Returns the share of blocks whose bytes are those of SciPy's rotation followed by gguf."""
    rotated = x.astype(np.float32).reshape(-1, size) @ np.float32(hadamard(size) / np.sqrt(size))
    kind = gguf.GGMLQuantizationType["Q4_0" if name == "int4" else "Q8_0"]
    theirs = gguf.quants.quantize(rotated.reshape(-1, 32), kind)
    ours = quantize(
        x, out_format=name, size=size, in_format=in_format, width=width, engine=Engine()
    )
    codes = ours.elements.reshape(len(theirs), -1)
    if name == "int4":  # Q4_0 stores q + 8, with elements j and j + 16 in one byte.
        codes = np.stack([codes & 15, codes >> 4], axis=-1).reshape(-1, 32) ^ 8
        codes = codes[:, :16] | codes[:, 16:] << 4
    blocks = np.hstack([ours.scales.reshape(-1, 1).view(np.uint8), codes])
    return (blocks == theirs).all(axis=1).mean()


@pytest.mark.parametrize(
    ("size", "in_format", "width", "percentages"),
    [
        (64, "fp16", 24, [100, 100]),
        (256, "fp16", 24, [100, 100]),
        (64, "fp16", 16, [97.7, 90.8]),
        (64, "fp16", 10, [1.8, 0.1]),
        (64, "bf16", 24, [29.8, 2.9]),
        (32, "fp16", 24, [84.7, 84.0]),
    ],
)
def test_the_share_of_blocks_that_equal_gguf_is_as_published(size, in_format, width, percentages):
    x = np.load(shared("data/activations/distilgpt2.npy"))
    found = [100 * blocks_equal_to_gguf(x, n, size, in_format, width) for n in ("int4", "int8")]
    # At 32 points, the float32 reference depends a little on the order of its sums.
    assert found == pytest.approx(percentages, abs=0.5 if size == 32 else 0.05)


@pytest.mark.parametrize("name", ["int4", "int8"])
def test_the_recipe_for_llama_cpp_also_matches_on_noise(name):
    x = np.random.default_rng(0).normal(size=(512, 768)).astype(np.float16)
    assert blocks_equal_to_gguf(x, name, 64, "fp16", 24) > 0.999


@pytest.mark.parametrize(
    ("name", "published"),
    [
        ("mxfp4", [19.0, 18.9, 19.0, 18.9, 18.9]),
        ("int4", [22.7, 22.3, 22.1, 22.0, 21.8]),
        ("int8", [46.8, 46.5, 46.2, 46.0, 45.5]),
    ],
)
def test_a_transform_longer_than_the_block_gains_nothing(cli, name, published):
    words = ["quantize", shared("data/activations/distilgpt2.npy"), "--out-format", name, *MODEL]
    found = [
        float(cli(*words, "--width", 24, "--size", *size.split()).out.split(",")[-1])
        for size in ("32", "64", "128", "256", "768 --base dao")
    ]
    assert found == pytest.approx(published, abs=0.06) and max(found) == found[0]
