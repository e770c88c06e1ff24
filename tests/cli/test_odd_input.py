"""Sends odd files and odd flags to the commands. The ``cli`` fixture fails if one meets a bug.

Set FHTCORE_ODD_SEED and FHTCORE_ODD_RUNS to search further than the usual run does.
"""

import io
import json
import os
import random
from pathlib import Path

import numpy as np
import pytest
import soundfile
from PIL import Image
from platforms import needs_posix
from scipy.io import savemat

from fhtcore import apps
from fhtcore.cli.arguments import COMMANDS, make_parser
from fhtcore.cli.commands import walsh
from fhtcore.cli.main import main
from fhtcore.errors import BadValue
from fhtcore.specs import FHTSpec
from fhtcore.verify import __main__ as verify

SEED = os.environ.get("FHTCORE_ODD_SEED", "0")
RUNS = int(os.environ.get("FHTCORE_ODD_RUNS", "25"))
NEED_SLOW_TOOLS = {"choose", "build", "hil", "bench"}
# Each run begins as one of these valid commands, and IN stands for the odd file.
VALID = {
    "transform": ["IN", "IN --size 8 --pad", "IN --size 4 --stream", "x.npy --signs IN"],
    "decode": ["IN", "IN --size 8", "IN --size 4 --align", "IN --code nr --bits 5"],
    "encode": ["IN --size 64", "IN --code nr --bits 11"],
    "export": [f"{core} --size 4" for core in ("fht", "decoder", "encoder")] + ["mls --order 3"],
    "quantize": ["IN --bits 4", "IN --out-format mxfp4", "IN --out-format int8 -o o.safetensors"],
    "dequantize": ["IN -o out.npy", "x.safetensors -o out.csv"],
    "mls": ["--order 3", "--order 3 -o out.wav"],
    "deconvolve": ["IN --sequence sequence.txt", "sequence.txt --sequence IN"],
    "is95 forward": ["--bits 4", "--bits 4 --rows 1,2 --gains 1,2"],
    "is95 reverse": ["--message a", "--symbols 4"],
    "is95 error-rate": ["--symbols 4 --ebn0 3"],
    "is95 long-code": ["--state 1 --mask 1 --count 8", "--state 1 --mask 1 --despread IN"],
    "compress": ["IN --keep 4 -o out.png", "IN --keep 4 -o out.csv", "IN --keep 4 -o out.wav"],
    "walsh": ["--plot missing/out.png"],
}
# The first three flags choose a simulator or a device, and a plot takes seconds to draw.
LEFT_ALONE = {"--on", "--board", "--bitstream", "--plot", "--help"}
INTEGERS = [*"0 1 2 3 4 7 8 12 32 33 64 65 -1 -8".split(), str(2**63), "9" * 20, "-" + "9" * 400]
FLOATS = "0.5 -0.0 1e-320 1e308 -1e308 400 -4000 nan inf -inf 1,2 0,0 1,nan".split()
TEXTS = ["", " ", ".", ",", "x", "é", "²", "\udcff", "a\nb", "%s{}$_$", "x" * 300, "9" * 5000]
NAMES = ["IN", "IN:x", "x.npy", "missing/out.csv", "hex", "bits", "bf16", "cs8", "f32", "dao"]
NAMES += [f"out.{end}" for end in "csv npy wav mat hex coe mif json png safetensors".split()]
SHAPES = [(), (0,), (1,), (7,), (8,), (14,), (64,), (0, 8), (8, 0), (2, 32), (8, 8), (2, 2, 32)]
DTYPES = "? i1 u1 >i2 i8 u8 f2 f4 f8 f8 g c8 c16 U2 m8[s]".split()
EXTREMES = [0, 1, -1, 0.5, 5e-324, 1e-40, 2.0**53, 2.0**63, -(2.0**63), 1e38, 1.7e308, np.nan]
CELLS = [*'x nan 1e999 1e-999 0x1f 1+2j ² ٣ - " [ ] @9 # 1,5 \x00 \n'.split(" "), "9" * 30, ""]


def odd_array(rng):
    shape = rng.choice(rng.choice([SHAPES, [(64,), (2, 32), (28,)]]))
    pool = rng.choice([[0, 1], [-1, 1], range(-9, 9), range(60), *[rng.sample(EXTREMES, 2)] * 3])
    values = np.reshape(rng.choices(pool, k=int(np.prod(shape))), shape)
    with np.errstate(all="ignore"):
        return values.astype(rng.choice(DTYPES))


def odd_text(rng):
    rows = [list(map(str, row.flat)) for row in np.atleast_2d(odd_array(rng))]
    if rows and rng.random() < 0.4:
        row = rng.choice(rows)
        row.insert(rng.randint(0, len(row)), rng.choice(CELLS))
    text = "\n".join(map(rng.choice(",; \t\n").join, rows))
    return text.encode(rng.choice(["utf-8", "utf-8", "utf-16"]))


def odd_rotated_file(rng):
    """Returns the file of ``quantize``, with one odd value in its metadata."""
    whole = Path("x.safetensors").read_bytes()
    end = 8 + int.from_bytes(whole[:8], "little")
    header = json.loads(whole[8:end])
    key = rng.choice([*header["__metadata__"], "shape"])
    header["__metadata__"][key] = rng.choice([*INTEGERS, *TEXTS, "+-", "++ +", "1," * 70 + "64"])
    text = json.dumps(header).encode()
    return len(text).to_bytes(8, "little") + text + whole[end:]


def odd_file(rng, command):
    """Writes a file whose values are odd or whose bytes are damaged, and returns its name."""
    kinds = {"dequantize": ["safetensors"], "compress": ["png", "tiff", "npy", "csv", "wav"]}
    usual = "npy npy npy csv csv csv hex npz mat wav cf32 safetensors".split()
    kind, file = rng.choice(kinds.get(command, usual)), io.BytesIO()
    if kind == "npy":
        np.save(file, odd_array(rng))
    elif kind == "npz":
        np.savez(file, x=odd_array(rng))
    elif kind == "mat":
        savemat(file, {"x": rng.choices(EXTREMES[:4], k=8)})
    elif kind == "wav":
        samples = np.resize(rng.sample(EXTREMES, 2), (rng.choice([0, 7, 64]), rng.randint(1, 3)))
        soundfile.write(file, 1.0 * samples, 8000, rng.choice(["PCM_16", "DOUBLE"]), format="WAV")
    elif kind in ("png", "tiff"):
        modes = ["1", "L", "P", "LA", "RGB", "I;16"] + ["F", "I", "CMYK", "LAB"] * (kind == "tiff")
        size = rng.choice([1, 8, 9]), rng.choice([1, 8])
        Image.frombytes(rng.choice(modes), size, rng.randbytes(288)).save(file, kind)
    elif kind == "safetensors":
        file.write(odd_rotated_file(rng))
    else:
        file.write(rng.randbytes(64) if kind == "cf32" else odd_text(rng))
    content = bytearray(file.getvalue())
    if content and rng.random() < 0.2:
        start = rng.randrange(len(content))
        content[start : start + rng.choice([1, 1, len(content)])] = rng.randbytes(1)
    Path(f"odd.{kind}").write_bytes(content)
    return f"odd.{kind}"


def flags_of(command):
    parser = make_parser(command.split())
    for word in command.split():
        parser = parser._subparsers._group_actions[0].choices[word]
    return {each.option_strings[-1]: each for each in parser._actions if each.option_strings}


def odd_flag(rng, flags):
    name = rng.choice(sorted(flags.keys() - LEFT_ALONE))
    flag = flags[name]
    if flag.nargs == 0:
        return name
    values = INTEGERS + FLOATS + TEXTS + (NAMES * 2 if flag.type in (None, Path) else [])
    return f"{name}={rng.choice(list(flag.choices or (INTEGERS if flag.type is int else values)))}"


def odd_command(rng, command, flags):
    words = rng.choice(VALID[command]).split()
    words += [odd_flag(rng, flags) for _ in range(rng.choice([0, 0, 1, 1, 2]))]
    words += ["--on", "model"] if "--on" in flags else []
    name = odd_file(rng, command)
    return [*command.split(), *(word.replace("IN", name) for word in words)]


def write_valid_files(cli):
    np.save("x.npy", np.arange(64).reshape(2, 32))
    Path("sequence.txt").write_text("1 1 1 0 1 0 0\n", encoding="utf-8")
    flags = "--out-format mxfp4 -o x.safetensors --on model".split()
    assert cli("quantize", "x.npy", *flags).status == 0


@pytest.mark.parametrize("command", [name for name in COMMANDS if name not in NEED_SLOW_TOOLS])
def test_odd_input_is_accepted_or_refused_but_meets_no_bug(cli, command):
    write_valid_files(cli)
    flags = flags_of(command)
    for run in range(RUNS):
        words = odd_command(random.Random(f"{SEED} {command} {run}"), command, flags)
        assert cli(*words).status in (0, 1, 2), words


@pytest.mark.parametrize("bug", [lambda _: 1 + None, lambda _: int("x"), lambda _: {}[0]])
def test_a_bug_prints_its_traceback_and_asks_for_a_report(bug, monkeypatch, capsys):
    monkeypatch.setattr(walsh, "run", bug)
    assert main(["walsh", "--plot", "unused.png"]) == 70
    lines = capsys.readouterr().err.splitlines()
    assert lines[0].startswith("Traceback") and "please report it" in lines[-1]


def test_a_bug_in_a_proof_exits_with_status_70(monkeypatch, capsys):
    monkeypatch.setattr(verify, "run_proofs", lambda _: 1 + None)
    monkeypatch.setattr(verify.signal, "signal", lambda *_: None)
    monkeypatch.setattr("sys.argv", ["verify", "prove"])
    assert verify.main() == 70 and "Traceback" in capsys.readouterr().err


@needs_posix("symbolic links")
@pytest.mark.parametrize("output", ["loop", "loop/out.csv"])
def test_an_output_behind_a_loop_of_links_is_refused(cli, output):
    Path("loop").symlink_to("loop")
    assert cli("mls", "--order", 3, "-o", output).is_refusal(f"cannot write {output}")


def test_an_array_of_too_many_dimensions_is_refused(cli):
    with Path("x.npy").open("wb") as file:
        header = {"descr": "i1", "shape": (1,) * 32 + (8,), "fortran_order": False}
        np.lib.format.write_array_header_1_0(file, header)
        file.write(bytes(8))
    assert cli("transform", "x.npy", "--on", "model").is_refusal("33 dimensions")


def transform_sigmf(cli, facts, *flags):
    """Transforms a recording of the bytes 1 to 4, with ``facts`` in its metadata."""
    Path("x.sigmf-data").write_bytes(bytes([1, 2, 3, 4]))
    text = json.dumps({"global": {"core:datatype": "ri8"} | facts})
    return cli("transform", "--on", "model", *flags, text=text, name="x.sigmf-meta")


def test_a_sigmf_byte_count_must_be_whole_but_may_have_a_point(cli):
    assert transform_sigmf(cli, {"core:trailing_bytes": 2.0}).out == "3,-1\n"
    for count in (1.5, -4):
        assert transform_sigmf(cli, {"core:trailing_bytes": count}).is_refusal("trailing_bytes")


def test_a_negative_sigmf_rate_counts_as_no_rate(cli):
    outcomes = [transform_sigmf(cli, {"core:sample_rate": r}, "-o", "x.wav") for r in (0, -8)]
    assert outcomes[0] == outcomes[1]


def test_a_table_in_an_archive_is_picked_by_name_even_by_a_command_with_no_file_flags(cli):
    np.savez("signs.npz", a=[1, -1], b=[1, 1])
    assert cli("export", "fht", "--size", 2, "--signs", "signs.npz").is_refusal("signs.npz:NAME")


@pytest.mark.parametrize(
    "call",
    [
        lambda: FHTSpec(size=12),
        lambda: FHTSpec(size=92),
        lambda: apps.encode([110], code="nr", bits=4),
    ],
)
def test_a_message_in_python_names_no_flag(call):
    with pytest.raises(BadValue) as refusal:
        call()
    assert "--" not in str(refusal.value)
