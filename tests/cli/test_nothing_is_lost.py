import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from platforms import needs_posix
from safetensors.numpy import load_file, save_file
from support import COMMAND, run

QUANTIZE = "quantize model.safetensors --variable a.weight --out-format mxfp4 --on model"


@pytest.fixture
def files(cli):
    weights = np.ones((2, 32), np.float32)
    save_file({"a.weight": weights, "b.weight": weights}, "model.safetensors")
    np.save("x.npy", np.eye(4, dtype=int))
    np.savez("x.npz", a=np.ones(4), b=np.ones(4))
    Path("log.csv").write_text("time,x\n0,5\n1,6\n")
    Path("signs.csv").write_text("1,-1,1,1\n")
    Path("indexed.csv").write_text("0,5,6,7,8\n1,6,1,1,1\n")
    Path("numbered.csv").write_text("400,500\n1,6\n")
    save_file({"w": weights}, "noted.safetensors", metadata={"config": "precious"})
    Path("noted.hex").write_text("// The calibration of board 7\n07\n04\n")
    Path("rate.coe").write_text("radix=10;\ncoefdata=7,4; taps for fs=48k")
    Path("noted.coe").write_text("; 2024\nradix=10; coefdata=7,4;")
    Path("noted.mif").write_text("WIDTH=8;DEPTH=2;CONTENT BEGIN 0:3f 10; -- 2024\nEND;")
    for suffix in ("hex", "mif"):
        Path(f"ila.{suffix}").write_text("Sample in Buffer,d[7:0]\nRadix,HEX\n0,07\n1,04\n")
    pages = [Image.new("L", (8, 8), shade) for shade in (0, 99)]
    pages[0].save("pages.tiff", save_all=True, append_images=pages[1:])


@pytest.mark.usefixtures("files")
@pytest.mark.parametrize(
    "through", ["its name", "a hard link", pytest.param("a link", marks=needs_posix("links"))]
)
@pytest.mark.parametrize(
    ("command", "name", "lost"),
    [
        (QUANTIZE, "model.safetensors", "its other tensors"),
        ("quantize noted.safetensors --out-format mxfp4", "noted.safetensors", "its metadata"),
        ("transform noted.hex --width 8", "noted.hex", "comments"),
        ("transform rate.coe", "rate.coe", "comments"),
        ("transform noted.coe", "noted.coe", "comments"),
        ("transform noted.mif", "noted.mif", "comments"),
        ("transform ila.hex", "ila.hex", "headings"),
        ("transform ila.mif", "ila.mif", "headings"),
        ("transform log.csv --column x", "log.csv", "--column leaves out"),
        ("transform log.csv", "log.csv", "headings"),
        ("transform indexed.csv", "indexed.csv", "index column"),
        ("transform numbered.csv --header yes", "numbered.csv", "its header"),
        ("compress pages.tiff --keep 4", "pages.tiff", "frames after the first"),
        ("export fht --size 4 --signs x.npz:a", "x.npz", "the file of --signs"),
        ("deconvolve x.npy --sequence signs.csv", "signs.csv", "the file of --sequence"),
        ("is95 long-code --state 1 --mask 1 --despread log.csv", "log.csv", "headings"),
        ("decode log.csv", "log.csv", "headings"),
        ("encode log.csv", "log.csv", "headings"),
        ("dequantize model.safetensors", "model.safetensors", "its other tensors"),
        ("transform x.npy --skip 4", "x.npy", "--skip leaves out"),
        ("transform x.npz --variable a", "x.npz", "other arrays"),
        ("transform x.npy --signs signs.csv", "signs.csv", "the file of --signs"),
        ("export fht --size 4 --signs signs.csv", "signs.csv", "the file of --signs"),
    ],
)
def test_an_output_never_destroys_other_data_of_an_input(cli, command, name, lost, through):
    before, output = Path(name).read_bytes(), name
    if through == "a link":
        Path(output := f"link{Path(name).suffix}").symlink_to(name)
    elif through == "a hard link":
        Path(output := f"link{Path(name).suffix}").hardlink_to(name)
    assert cli(*command.split(), "-o", output).is_refusal(lost)
    assert Path(name).read_bytes() == before


@pytest.mark.usefixtures("files")
def test_a_file_of_samples_alone_may_be_replaced_by_its_result(cli):
    assert cli("transform", "signs.csv", "-o", "signs.csv", "--on", "model").status == 0
    assert Path("signs.csv").read_text() == "2,2,-2,2\n"
    save_file({"a.weight": np.ones((2, 32), np.float32)}, "model.safetensors")
    assert cli(*QUANTIZE.split(), "-o", "model.safetensors").status == 0
    assert cli("dequantize", "model.safetensors", "-o", "model.safetensors").status == 0
    assert list(load_file("model.safetensors")) == ["values"]


@pytest.mark.parametrize("suffix", ["csv", "txt", "npy", "hex", "coe", "mif", "wav"])
def test_a_result_may_be_replaced_again(cli, suffix):
    name = f"y.{suffix}"
    assert cli("transform", "--on", "model", "-o", name, text="7 4 -2 3").status == 0
    assert cli("transform", name, "--on", "model", "-o", name).status == 0
    assert cli("transform", name, "--on", "model").out == "48,-8,40,32\n"


@pytest.mark.parametrize("text", ["1+2i,3+1i\n", "\ufeff1+2j,3+1j\n", "[(1+2j), (3+1j)]\n"])
def test_complex_samples_may_be_replaced_by_their_result(cli, text):
    Path("x.csv").write_text(text, encoding="utf-8")
    assert cli("transform", "x.csv", "--on", "model", "-o", "x.csv").status == 0
    assert Path("x.csv").read_text() == "4+3j,-2+1j\n"


def test_samples_to_despread_may_be_replaced_by_their_result(cli):
    Path("x.csv").write_text("1\n" * 64)
    flags = "--state 1 --mask 1 --despread x.csv -o x.csv --on model"
    assert cli("is95", "long-code", *flags.split()).status == 0


def test_neither_file_of_a_sigmf_pair_is_replaced(cli):
    Path("x.sigmf-meta").write_text('{"global": {"core:datatype": "ri8"}}')
    Path("x.sigmf-data").write_bytes(b"1234")
    Path("y.csv").hardlink_to("x.sigmf-data")
    assert cli("transform", "x.sigmf-meta", "-o", "y.csv").is_refusal("same file as the input")


def test_a_plot_never_replaces_the_result(cli):
    done = cli("compress", "x.png", "--keep", 4, "-o", "y.png", "--plot", "./y.png")
    assert done.is_refusal("-o and --plot must name different files")


@needs_posix("signals")
@pytest.mark.parametrize("name", ["SIGHUP", "SIGTERM"])
def test_a_signal_leaves_no_temporary_folder(tmp_path, name):
    command = ["env", f"TMPDIR={tmp_path}", *COMMAND, "transform", "-"]
    with subprocess.Popen(
        command,
        stdin=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL),
    ) as process:
        while process.poll() is None and not list(tmp_path.glob("*/input")):
            time.sleep(0.02)
        process.send_signal(getattr(signal, name))
        assert process.wait(60) == 130 and process.stderr.read().endswith(b"interrupted\n")
    assert list(tmp_path.iterdir()) == []


# This program sends itself Ctrl-C as a module starts to load. Some libraries turn the interrupt
# into an ImportError.
INTERRUPTED_AT_IMPORT = """
import signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
class Finder:
    def find_spec(self, name, *_):
        if name == sys.argv[1]:
            try:
                signal.raise_signal(signal.SIGINT)
            except KeyboardInterrupt as interrupt:
                raise ImportError(name) if name == "numpy" else interrupt
sys.meta_path.insert(0, Finder())
from fhtcore.cli.main import main
sys.exit(main(["transform", "x.csv"]))
"""


@pytest.mark.parametrize(
    "module", ["fhtcore.cli.interruption", "tempfile", "logging", "fhtcore.specs", "numpy"]
)
def test_ctrl_c_during_start_up_prints_no_traceback(module):
    done = run(sys.executable, "-c", INTERRUPTED_AT_IMPORT, module)
    assert done == (130, "", "fhtcore: interrupted\n")


@needs_posix("ulimit")
@pytest.mark.parametrize(
    ("ending", "named"),
    [
        ("big.npy -o y.csv", "y.csv"),
        ("big.npy -o y.npy", "y.npy"),
        ("big.npy -o y.wav", "y.wav"),
        ("big.npy > y.csv", "standard output"),
        ("- < big.npy", "the temporary copy of standard input"),
    ],
)
@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_a_file_that_grows_too_large_is_named(tmp_path, ending, named, unbuffered):
    np.save(tmp_path / "big.npy", np.ones((4000, 64), np.int8))
    script = f'ulimit -f 64; "$@" transform --on model {ending}'
    done = run(
        "sh", "-c", script, "sh", *COMMAND, cwd=tmp_path, env={"PYTHONUNBUFFERED": unbuffered}
    )
    assert done.is_refusal(f"{named}: File too large") and "Exception" not in done.err


@pytest.mark.usefixtures("files")
@pytest.mark.parametrize("size", [99999999999, 1048577])
def test_a_size_above_the_limit_is_answered_with_the_limit(cli, size):
    done = cli(*QUANTIZE.split(), "--size", size)
    assert done.is_refusal("from 2 to 1048576") and "nearest" not in done.err
