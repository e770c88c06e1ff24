import ml_dtypes
import numpy as np
import pytest
from safetensors.numpy import save_file
from support import shared

from fhtcore.apps import quantize
from fhtcore.sim.engines import Engine


def ratios(done):
    heading, *rows = done.out.splitlines()
    assert heading == "rotation,snr_db" and [row.split(",")[0] for row in rows] == [
        "none",
        "hadamard",
    ]
    return [float(row.split(",")[1]) for row in rows]


@pytest.mark.long
@pytest.mark.parametrize(
    ("flags", "table"), [("--size 32", [14.2, 19.3]), ("--base dao", [4.3, 17.2])]
)
def test_a_language_models_activations_reach_their_known_snr(cli, tmp_path, flags, table):
    done = cli(
        "quantize",
        shared("data/activations/distilgpt2.npy"),
        "--bits",
        4,
        *flags.split(),
        "--plot",
        "p.png",
    )
    assert np.allclose(ratios(done), table, atol=0.3) and (tmp_path / "p.png").exists()


def test_a_bfloat16_tensor_gives_the_same_snr_as_its_values_in_float64(cli):
    values = np.random.default_rng(0).standard_t(2, (4, 16)).astype(ml_dtypes.bfloat16)
    save_file({"x": values, "y": np.ones(4, np.float32)}, "a.safetensors")
    np.save("a.npy", values.astype(float))
    assert cli("quantize", "a.safetensors", "--bits", 4).is_refusal("--variable")
    found = cli("quantize", "a.safetensors", "--bits", 4, "--variable", "x")
    assert ratios(found) == ratios(cli("quantize", "a.npy", "--bits", 4, "--on", "model"))


@pytest.mark.parametrize("scale", [2.0**-100, 1, 2.0**100])
def test_each_bit_buys_six_decibels_at_any_scale(scale):
    values = np.random.default_rng(0).normal(0, scale, (40, 64))
    values[3] = 0
    low, high = (quantize(values, bits, engine=Engine())["hadamard"].row_snr_db for bits in (6, 12))
    assert len(low) == 39 and abs((high - low).mean() - 6 * 6.02) < 0.5


@pytest.mark.parametrize("exponent", [-1000, -600, 100])
def test_the_ratios_do_not_depend_on_the_scale_of_the_values(cli, exponent):
    values = np.random.default_rng(0).normal(size=(2, 32))
    np.save("usual.npy", values)
    np.save("scaled.npy", np.ldexp(values, exponent))
    flags = ["--bits", 4, "--on", "model"]
    usual = cli("quantize", "usual.npy", *flags)
    assert usual.status == 0 and cli("quantize", "scaled.npy", *flags, "--plot", "p.png") == usual
