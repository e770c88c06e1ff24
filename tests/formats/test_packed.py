"""Tests words that hold several samples, as the words on a core's ports do."""

import numpy as np
import pytest
from support import INPUTS, as_csv

from fhtcore.errors import BadValue
from fhtcore.formats import read_frames
from fhtcore.model import fht

ILA = "Sample in Buffer,TRIGGER,u/s_tdata[{}:0],u/s_tvalid\nRadix - UNSIGNED,UNSIGNED,{},HEX\n"
DUMP = "// memory data file\n// format=mti addressradix=d dataradix={} version=1.0\n"
MIF = "WIDTH={};DEPTH={};ADDRESS_RADIX=UNS;DATA_RADIX=HEX;CONTENT BEGIN 0:{}; END;"
VCD = '$var wire 1 ! clk $end $var wire {} " data $end $enddefinitions $end\n'


def beats(samples, lanes, width, order="low"):
    """Returns the words and their width. Every bit that pads a lane is 1."""
    stride = 1 if width == 1 else -(-width // 8) * 8
    rows = np.reshape(samples, (-1, lanes))[:, :: 1 if order == "low" else -1].tolist()
    padding = 2**stride - 2**width
    words = [sum((v % 2**width | padding) << at * stride for at, v in enumerate(r)) for r in rows]
    return words, -(-lanes * stride // 8) * 8


def files_of(words, bits):
    def lines(form, values=words):
        return "".join(form.format(at=at, w=word) + "\n" for at, word in enumerate(values))

    signed = [word - (word >> bits - 1 << bits) for word in words]
    in_hex, in_binary = f"{{w:0{bits // 4}x}}", f"{{w:0{bits}b}}"
    files = {
        "x.hex": lines(in_hex),
        "hex.txt": lines(in_hex),
        "prefixed.csv": lines("0x{w:x}"),
        "binary.txt": lines(in_binary),
        "binary.mem": lines(in_binary),
        "hex_dump.mem": DUMP.format("h") + lines("{at}: {w:x}"),
        "binary_dump.mem": DUMP.format("b") + lines("{at}: {w:b}"),
        "x.coe": "radix=16;\ncoefdata=" + lines("{w:x}") + ";",
        "hex_ila.csv": ILA.format(bits - 1, "HEX") + lines("{at},0,{w:x},1"),
        "binary_ila.csv": ILA.format(bits - 1, "BINARY") + lines("{at},0,{w:b},1"),
        "x.vcd": VCD.format(bits) + lines('#{at}0\n0!\nb{w:b} "\n#{at}5\n1!'),
    }
    if bits <= 200:
        files["unsigned.txt"], files["signed.txt"] = lines("{w}"), lines("{w}", signed)
        files["signed_ila.csv"] = ILA.format(bits - 1, "SIGNED") + lines("{at},0,{w},1", signed)
        files["x.mif"] = MIF.format(bits, len(words), lines("{w:x}"))
    return files


@pytest.mark.parametrize("order", ["low", "high"])
@pytest.mark.parametrize(
    ("lanes", "width"), [(1, 12), (4, 8), (4, 16), (2, 32), (8, 12), (64, 17), (4, 1), (128, 1)]
)
def test_every_kind_of_file_gives_the_same_samples(tmp_path, order, lanes, width):
    low, high = (0, 2) if width == 1 else (-(2 ** (width - 1)), 2 ** (width - 1))
    samples = np.random.default_rng(lanes).integers(low, high, 16 * lanes)
    samples[:2] = low, high - 1
    for name, text in files_of(*beats(samples, lanes, width, order)).items():
        (tmp_path / name).write_text(text)
        read = read_frames(tmp_path / name, packed=order, lanes=lanes, width=width)
        assert read.tolist() == [samples.tolist()], name


@pytest.mark.parametrize("dtype", [np.uint64, np.int64])
def test_each_row_of_an_array_stays_a_frame(tmp_path, dtype):
    samples = np.arange(-8, 8).reshape(2, 8)
    words = np.array(beats(samples, 4, 16)[0], np.uint64).view(dtype)
    np.save(tmp_path / "x.npy", words.reshape(2, 2))
    assert (read_frames(tmp_path / "x.npy", packed="low", lanes=4, width=16) == samples).all()


@pytest.mark.parametrize(
    ("words", "result"),
    [
        (
            "transform beats.hex --size 8 --width 8 --lanes 4 --packed low",
            "-134,252,-150,-252,-96,-94,-380,102 -195,179,-191,239,171,-275,-165,205",
        ),
        (
            "transform ila_lanes.csv --size 8 --width 12 --lanes 2 --column s_axis_tdata "
            "--packed low",
            "4905,1217,2793,1285,5775,123,-1961,-5801 2069,3185,-1249,899,1011,911,-87,-8587",
        ),
        (
            "decode code_words.hex --size 16 --lanes 16 --biorthogonal --chips hard --packed high",
            "7 21 14 16 30 26 26 17 31 31 4 6 9 17 26 15",
        ),
        (
            "transform unsigned_log.txt --width 16 --packed low",
            "-20805,7849,-14529,14897,-639,19079,-3463,-27421",
        ),
        (
            "transform stream.vcd --column s_axis_tdata --size 8",
            "-106,138,32,-420,-394,-218,-72,32 62,280,318,148,-206,-72,-194,528",
        ),
        ("transform results.hex --inverse --width 10", "75,49,33,43"),
    ],
)
def test_the_words_of_real_ports_give_their_results(cli, words, result):
    command, name, *flags = words.split()
    outcome = cli(command, INPUTS / "words" / name, *flags, "--on", "model")
    assert outcome.out.split() == result.split() and "give --" not in outcome.err


@pytest.mark.parametrize(
    ("words", "status", "advice"),
    [
        ("ila_lanes.csv --size 8 --lanes 2 --column s_axis_tdata", 0, "--packed"),
        ("ila_lanes.csv --size 8 --lanes 2 --width 12", 2, "--packed"),
        ("beats.hex --size 8 --lanes 4 --width 8", 2, "--packed"),
        ("beats.hex --size 8 --lanes 8 --width 8 --packed low", 0, "check --lanes"),
        ("unsigned_log.txt --width 16", 2, "--packed"),
        ("binary_rows.txt", 0, "--format bin"),
        ("results.hex --inverse --width 8", 0, "--width 10"),
    ],
)
def test_words_that_seem_misread_name_the_flag(cli, words, status, advice):
    name, *flags = words.split()
    outcome = cli("transform", INPUTS / "words" / name, *flags, "--on", "model")
    assert outcome.status == status and advice in outcome.err


@pytest.mark.parametrize(("core", "bits"), [("--width 6", 9), ("--width 14", 17), ("--width 1", 5)])
def test_the_inverse_reads_the_output_port_of_the_same_core(cli, core, bits):
    samples = np.array([1, 0, 0, 1, 1, 1, 0, 1] if bits == 5 else [-32, -32, 9, -30, 31, -5, -7, 0])
    words, _ = beats(fht(1 - 2 * samples if bits == 5 else samples), 2, bits)
    flags = f"--inverse --packed low --lanes 2 --size 8 --on model {core}".split()
    text = "".join(f"{word:x}\n" for word in words)
    assert cli("transform", *flags, text=text, name="x.hex").out == as_csv(samples)


@pytest.mark.parametrize("name", ["x.hex", "unsigned.txt", "binary.txt", "hex_ila.csv"])
def test_a_stream_takes_packed_words(cli, name):
    samples = np.arange(-100, 124, 7).reshape(-1, 8)
    flags = "--stream --packed low --lanes 4 --size 8 --width 8 --on model".split()
    text = files_of(*beats(samples, 4, 8))[name]
    assert cli("transform", *flags, text=text, name=name).out == as_csv(fht(samples))


@pytest.mark.parametrize(
    ("text", "flags", "reason"),
    [
        ("1\n65536\n", "--width 8 --lanes 2", "line 2, column 1: this word is wider"),
        ("1\n-32769\n", "--width 8 --lanes 2", "wider than the 16-bit beat"),
        ("1\n2.5\n", "--width 8", "not an exact integer"),
        ("1+2j\n3\n", "--width 8", "complex"),
        ("1\n2\n", "", "--width"),
        ("1\n2\n", "--width 8 --inverse", "--size"),
        ("1,2\n3,4\n", "--width 8 --column 1,2", "one column"),
        ("1\n2\n", "--width 8 --format u8", "--format s8"),
        ("1\n2\n", "--width 16 --format bf16", "bf16"),
        ("01\n10\n", "--width 8", "--format bin or hex"),
        (ILA.format(23, "HEX") + "0,0,1,1\n", "--width 12 --lanes 2", "24 bits, too few"),
    ],
)
def test_words_that_cannot_be_packed_beats_are_refused(cli, text, flags, reason):
    assert cli("transform", "--packed", "low", *flags.split(), text=text).is_refusal(reason)


def test_the_order_must_be_low_or_high(tmp_path):
    with pytest.raises(BadValue, match="packed"):
        read_frames(tmp_path / "x.hex", packed=True, width=8)
