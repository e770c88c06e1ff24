import re

import numpy as np
import pytest
import scipy.linalg
from support import as_csv, random_frames, shared

from fhtcore.ip import export_verilog
from fhtcore.model import fht, ifht
from fhtcore.rtl import FHT
from fhtcore.sim import simulate
from fhtcore.specs.bases import BASE_NAMES, named_base
from fhtcore.specs.limits import ARCHITECTURES

each_architecture = pytest.mark.parametrize("architecture", ARCHITECTURES)


@pytest.mark.parametrize("name", BASE_NAMES)
@pytest.mark.parametrize("order", [12, 20, 28, 40])
def test_the_named_bases_equal_the_published_matrices(name, order):
    assert np.array_equal(
        named_base(name, order), np.loadtxt(shared(f"data/bases/{name}-{order}.csv"), delimiter=",")
    )


@pytest.mark.parametrize(
    ("name", "size", "order"),
    [("dao", 12, 12), ("dao", 80, 20), ("quarot", 80, 40), ("quarot", 20, 20), ("dao", 56, 28)],
)
def test_the_model_is_the_kronecker_product_and_ifht_its_transpose(name, size, order):
    random = np.random.default_rng(0)
    x, signs = random.integers(-99, 99, (2, size)), random.choice([1, -1], size)
    matrix = np.kron(named_base(name, order), scipy.linalg.hadamard(size // order))
    y = fht(x, base=name, signs=signs)
    assert np.array_equal(y, (x * signs) @ matrix.T)
    assert np.array_equal(ifht(y, base=name, signs=signs), x)


@each_architecture
@pytest.mark.parametrize("size", [20, 80])
def test_a_core_with_a_base_and_signs_is_exact_at_full_scale(architecture, size):
    signs = np.random.default_rng(0).choice([1, -1], size)
    matrix = np.kron(named_base("dao", 20), scipy.linalg.hadamard(size // 20)) * signs
    frames = np.vstack([np.where(matrix[[0, -1]] > 0, -128, 127), np.full(size, -128)])
    core = FHT(size, base="dao", signs=signs, architecture=architecture)
    assert np.array_equal(simulate(core, frames, gaps=0.1, stalls=0.1).frames, frames @ matrix.T)


def test_a_base_with_a_row_of_minus_ones_does_not_wrap():
    run = simulate(FHT(4, 4, base=[[-1, -1], [1, -1]]), [-8] * 4)
    assert run.frames.tolist() == [[32, 0, 0, 0]]


@each_architecture
def test_block_float_takes_the_least_exponent(architecture):
    core = FHT(8, 8, out_width=4, block_float=True, architecture=architecture)
    frames = random_frames(core.spec, 16) >> np.arange(16)[:, None] // 2
    run = simulate(core, frames, stalls=0.2)
    for y, found, shown in zip(
        frames @ scipy.linalg.hadamard(8), run.frames, run["exponent"].reshape(-1, 8), strict=True
    ):
        exponent = next(e for e in range(9) if all(-8 <= value >> e <= 7 for value in y))
        assert set(shown) == {exponent}
        assert found.tolist() == [min(7, round(value / 2**exponent)) for value in y.tolist()]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"size": 768}, "dao or quarot"),
        ({"size": 88}, "order 44"),
        ({"size": 72, "base": "dao"}, "12, 20 or 28"),
        ({"size": 24, "base": "dao", "lanes": 4}, "lanes"),
        ({"size": 24, "base": "dao", "order": "sequency"}, "natural"),
        ({"base": [[1, 1], [1, 1]]}, "rows 0 and 1"),
        ({"base": [[1, 2], [1, -1]]}, "only"),
        ({"signs": [1, -1]}, "64 values"),
        ({"size": 2, "signs": [1, 0]}, "0 at index 1"),
        ({"block_float": True}, "out_width"),
    ],
)
def test_a_bad_rotation_is_refused(options, cause):
    with pytest.raises(ValueError, match=cause):
        FHT(**options)


@pytest.mark.parametrize("on", ["sim", "model"])
def test_transform_applies_signs_and_a_base_and_inverse_undoes_both(cli, tmp_path, on):
    x, signs, base = (
        np.arange(24) % 7 - 3,
        np.where(np.arange(24) % 5, 1, -1),
        named_base("quarot", 12),
    )
    (tmp_path / "signs.txt").write_text(as_csv(signs))
    (tmp_path / "base.csv").write_text(as_csv(base))
    flags = ["--signs", "signs.txt", "--base", "base.csv", "--on", on]
    y = cli("transform", *flags, text=as_csv(x)).out
    assert y == as_csv(np.kron(base, [[1, 1], [1, -1]]) @ (x * signs))
    assert cli("transform", "--inverse", *flags, text=y).out == as_csv(x)
    assert cli("transform", text=as_csv(x)).is_refusal("dao or quarot")


@pytest.mark.parametrize("order", [36, 52, 60, 108, 140, 156, 172])
def test_the_larger_bases_of_quarot_equal_the_published_matrices(order):
    published = np.loadtxt(shared(f"data/bases/quarot-{order}.csv"), int, delimiter=",")
    x = np.arange(4 * order)
    assert np.array_equal(fht(x, base="quarot"), np.kron(published, scipy.linalg.hadamard(4)) @ x)


def test_a_size_with_no_base_is_refused_with_the_nearest_valid_size():
    with pytest.raises(ValueError, match=r"needs a base: quarot .*the nearest is 640"):
        FHT(576, base="dao")


@pytest.mark.long
@pytest.mark.parametrize("chip", ["ice40", "ecp5", "xilinx"])
@pytest.mark.parametrize("beats", [1, 2, 4, 32])
def test_a_frame_that_follows_at_once_never_overwrites_the_frame_that_drains(chip, beats):
    base = -scipy.linalg.hadamard(4)[[2, 0, 3, 1]]
    memories = {"ram_depth": 1} if chip == "xilinx" else {}
    core = FHT(4 * beats, 5, base=base, architecture="direct", chip=chip, **memories)
    frames = random_frames(core.spec, 4)
    matrix = np.kron(base, scipy.linalg.hadamard(beats))
    for gaps in (0, 0.4):
        assert np.array_equal(simulate(core, frames, gaps=gaps).frames, frames @ matrix.T)


def test_the_base_stores_two_blocks_less_than_two_frames_of_samples():
    text = export_verilog(FHT(768, base="dao", architecture="direct", chip="ecp5"))
    rams = re.findall(r"reg \[(\d+):0\] base_\w+ \[0:(\d+)\]", text)
    assert sum((int(top) + 1) * (int(last) + 1) for top, last in rams) == 22 * 64 * 8
