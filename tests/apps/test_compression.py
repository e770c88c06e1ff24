import numpy as np
import pytest
from PIL import Image
from skimage import data, metrics
from support import as_csv

from fhtcore.apps import compress_array
from fhtcore.sim.engines import Engine

NOISE = np.random.default_rng(0).integers(0, 256, (13, 21, 4), np.uint8)


@pytest.mark.long
@pytest.mark.parametrize(
    ("picture", "table"),
    [(data.moon, [40.08, 45.96, np.inf]), (data.camera, [26.90, 29.49, 33.04])],
)
def test_the_gateware_reaches_the_published_psnr(picture, table):
    results = [compress_array(picture(), keep) for keep in (4, 8, 16)]
    assert [result.psnr_db for result in results] == pytest.approx(table, abs=0.006)
    outside = metrics.peak_signal_noise_ratio(picture(), results[0].restored)
    assert results[0].psnr_db == pytest.approx(outside)


@pytest.mark.parametrize("mode", ["1", "L", "LA", "P", "RGB", "RGBA", "CMYK", "I;16", "I;16B", "I"])
def test_keeping_everything_loses_nothing_in_any_mode(cli, mode):
    if mode.startswith("I"):
        image = Image.fromarray(NOISE[..., 0].astype(np.int32) * 257).convert(mode)
    else:
        image = Image.fromarray(NOISE).convert("RGBA" if "A" in mode else "RGB").convert(mode)
    image.save("in.tiff")
    done = cli("compress", "in.tiff", "--keep", 64, "-o", "out.png", "--on", "model")
    with Image.open("out.png") as made:
        expected = image if mode.startswith("I") else image.convert(made.mode)
        assert "lossless" in done.out and np.array_equal(made, expected)
        assert ("A" in made.mode) == ("A" in mode)


def test_exif_rotation_is_honoured_and_the_plot_is_drawn(cli):
    exif = Image.Exif()
    exif[0x0112] = 6
    Image.fromarray(NOISE[..., :3]).save("in.png", exif=exif)
    assert cli("compress", "in.png", "--keep", 64, "-o", "out.png", "--plot", "p.png").status == 0
    with Image.open("out.png") as made, Image.open("p.png") as plot:
        assert np.array_equal(made, np.rot90(NOISE[..., :3], -1)) and plot.width > plot.height
        assert 0x0112 not in made.getexif()


def test_bad_images_and_targets_are_refused(cli, tmp_path):
    Image.fromarray(NOISE).save("alpha.png")
    Image.new("1", (20000, 8000)).save("huge.png")
    (tmp_path / "cut.png").write_bytes((tmp_path / "alpha.png").read_bytes()[:300])
    (tmp_path / "text.png").write_text("hello")
    cases = {
        "huge.png": "pixels",
        "cut.png": "truncated",
        "text.png": "not an image",
        "no.png": "No such",
    }
    for name, cause in cases.items():
        assert cli("compress", name, "--keep", 4, "-o", "out.png").is_refusal(name, cause)
    assert cli("compress", "alpha.png", "--keep", 4, "-o", "out.jpg").is_refusal("JPEG cannot")
    assert cli("compress", "alpha.png", "--keep", 65, "-o", "out.png").is_refusal("--keep", "65")
    assert not list(tmp_path.glob("out*"))


def test_a_signal_of_two_rows_needs_two_coefficients(cli):
    signal = np.tile([7, 7, -1, -1], 40)
    done = cli("compress", "--keep", 2, "-o", "out.csv", "--plot", "p.svg", text=as_csv(signal))
    assert done.status == 0 and np.array_equal(np.loadtxt("out.csv")[:128], signal[:128])


def test_fractions_keep_sixteen_bits():
    signal = np.sin(np.arange(200) / 9) / 1000
    assert compress_array(signal, 64, engine=Engine()).psnr_db > 95


def test_a_signal_that_does_not_fit_its_width_is_refused(cli):
    done = cli("compress", "--keep", 64, "--width", 4, "-o", "out.hex", text="7 -8 100 1")
    assert done.is_refusal("column 3", "--width 4")
