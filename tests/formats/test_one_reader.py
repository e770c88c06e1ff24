"""Tests that streams, symbols and tables are read by the same rules as any file."""

from pathlib import Path

import ml_dtypes
import numpy as np
import pytest
from safetensors.numpy import save_file
from scipy.linalg import hadamard
from support import OCTAVE_INPUT, OCTAVE_OUTPUT, as_csv

from fhtcore.formats import read_frames
from fhtcore.model import encode, encode_short_block

MODEL = ("--on", "model")
SIGNS = [1, -1, -1, 1, 1, 1, -1, 1]


@pytest.mark.parametrize(
    "text",
    [
        "time_ms,volts\n0,3\n1,-1\n2,4\n3,1\n",
        ",0\n0,3\n1,-1\n2,4\n3,1\n",
        "[3, -1, 4, 1]\n[0, 0, 2, 0]\n",
        "3;\u22121;4;1 % a note\n".encode("utf-16"),
        "3\r-1\r4\r1\r",
        "I (V),Q (V)\n3,1\n-1,0\n4,2\n1,0\n",
        "// 0x00000000\n03\nff\n04\n10\n",
        "1,5\n2,5\n3,5\n4,5\n",
        "/* two\nlines */ 3 -1 4 1\n",
    ],
)
def test_a_stream_gives_the_same_results_as_the_whole_file(cli, text):
    flags = ("--size", 4, "--width", 8, *MODEL)
    whole, streamed = (cli("transform", *flags, *more, text=text) for more in ([], ["--stream"]))
    assert streamed[:2] == whole[:2] and (whole.out or "--decimal" in streamed.err)


def test_a_stream_of_floats_needs_no_width_on_the_model(cli):
    raw = np.float32([0.5, 1.5, -0.75, 0.25]).tobytes()
    for width in ([], ["--width", 8]):
        done = cli("transform", "--stream", "--size", 4, *MODEL, *width, text=raw, name="x.f32")
        assert done.out == "1.5,-2,2.5,0\n"


@pytest.mark.parametrize(
    "header", ["I (V),Q (V)", "rx_i[mV],rx_q[mV]", "In-phase,Quadrature", "Q,I"]
)
def test_i_and_q_may_have_units_and_either_order(tmp_path, header):
    (tmp_path / "a.csv").write_text(f"{header}\n1,2\n3,4\n")
    expected = [2 + 1j, 4 + 3j] if header == "Q,I" else [1 + 2j, 3 + 4j]
    assert read_frames(tmp_path / "a.csv").tolist() == [expected]


@pytest.mark.parametrize("flags", [[], ["--stream", "--size", 8, "--chips", "hard"]])
def test_hard_chips_are_read_from_one_bit_in_each_byte(cli, flags):
    assert cli("decode", *MODEL, *flags, text=bytes(encode(5, 8) < 0), name="a.u8").out == "5\n"


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.mem", "10\n11\n"),
        ("a.txt", "// 0x00000000\n10\n11\n"),
        ("a.mem", "00010000\n00010001\n"),
        ("a.txt", "// format=mti addressradix=h dataradix=b version=1.0\n@0 10000 10001\n"),
    ],
)
def test_a_simulators_memory_dump_is_read_in_hex_or_binary(cli, name, text):
    assert cli("transform", "--width", 8, *MODEL, text=text, name=name).out == "33,-1\n"


@pytest.mark.parametrize("dtype", ["float8_e4m3fn", "float8_e5m2", "bfloat16"])
def test_small_floats_in_safetensors_are_read_exactly(tmp_path, dtype):
    values = np.array([[0.5, -1.5], [3, 0]])
    save_file({"w": values.astype(getattr(ml_dtypes, dtype))}, tmp_path / "a.safetensors")
    assert np.array_equal(read_frames(tmp_path / "a.safetensors"), values)


@pytest.mark.parametrize("suffix", ["csv", "npy", "hex", "coe", "mif", "wav"])
def test_each_kind_of_output_file_can_be_read_back(cli, suffix):
    assert cli("mls", "--order", 3, "-o", f"s.{suffix}").status == 0
    heard = cli("mls", "--order", 3).out
    assert cli("deconvolve", "--sequence", f"s.{suffix}", *MODEL, text=heard).out.split()[0] == "4"
    chips = as_csv(encode([7, 0, 5], 8))
    cli("decode", *MODEL, "-o", f"symbols.{suffix}", text=chips)
    assert cli("encode", f"symbols.{suffix}", "--size", 8, *MODEL).out == chips
    cli("transform", *MODEL, "-o", f"y.{suffix}", text=as_csv(OCTAVE_INPUT))
    assert as_csv(read_frames(f"y.{suffix}")) == OCTAVE_OUTPUT


def test_a_row_of_bits_is_one_message(cli):
    code = ("--code", "nr", "--bits", 4, *MODEL)
    assert cli("encode", *code, text="0110\n").is_refusal("--format bits")
    assert cli("encode", *code, text="1100\n").is_refusal("--format bits")
    done = cli("encode", *code, "--format", "bits", text="0110\n1100\n")
    assert done.out == as_csv(encode_short_block([6, 3], 4))
    assert cli("encode", *code, "--format", "bits", text="011\n110\n").is_refusal("3 bits")


@pytest.mark.parametrize(
    "text",
    [
        "+--+++-+\n",
        "+ - - +\n+ + - +\n",
        "".join(f"{at},{sign}\n" for at, sign in enumerate(SIGNS)),
        "0\n" + "".join(f"{sign}\n" for sign in SIGNS),
        "".join(f"{sign % 256:02x}\n" for sign in SIGNS),
    ],
)
def test_signs_are_read_in_any_notation(cli, text):
    Path("s.txt").write_text(text)
    done = cli("transform", "--signs", "s.txt", *MODEL, text=as_csv(OCTAVE_INPUT))
    assert done.out == as_csv(hadamard(8) @ np.multiply(SIGNS, OCTAVE_INPUT))


def test_a_base_is_read_in_any_notation_and_its_refusal_names_no_useless_flag(cli):
    base = 1 - 2 * np.eye(4, dtype=np.int8)[::-1]
    Path("b.txt").write_text("Order 4\n+++-\n++-+\n+-++\n-+++\n")
    save_file({"4": base, "scaled": base / 2}, "b.safetensors")
    for name in ("b.txt", "b.safetensors:4", "b.safetensors:scaled"):
        done = cli("transform", "--base", name, *MODEL, text=as_csv(OCTAVE_INPUT))
        assert done.out == as_csv(np.kron(base, hadamard(2)) @ OCTAVE_INPUT)
    assert cli("transform", "--base", "b.safetensors", text="1 2").is_refusal("b.safetensors:NAME")
    Path("s.txt").write_text("0,1\n1,5\n2,1\n3,1\n")
    done = cli("transform", "--signs", "s.txt", text="1 2 3 4")
    assert done.is_refusal("s.txt") and "--index" not in done.err and "--decimal" not in done.err


@pytest.mark.parametrize("between", [",", "\n"])
@pytest.mark.parametrize(
    ("command", "values"),
    [("transform --on model --signs", "1 1 -1 1 1"), ("deconvolve --sequence", "1 0 1 1")],
)
def test_a_table_with_one_extra_value_is_refused_and_its_length_is_named(
    cli, tmp_path, command, values, between
):
    (tmp_path / "table.csv").write_text(values.replace(" ", between) + "\n")
    done = cli(*command.split(), "table.csv", text="1,2,3,4\n" * 3)
    assert done.is_refusal(str(len(values.split())))
