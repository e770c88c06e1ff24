import numpy as np
import pytest
import scipy.linalg
from support import OCTAVE_INPUT, OCTAVE_OUTPUT, as_csv, shared

from fhtcore.model import encode

X = as_csv(OCTAVE_INPUT)


def test_the_simulated_core_decodes_the_hqc_blocks(cli):
    done = cli("decode", shared("data/hqc/chips.csv"), "--biorthogonal")
    assert done.out == shared("data/hqc/symbols.txt").read_text()


def test_transform_reproduces_matlabs_example(cli):
    done = cli(
        "transform", "--order", "sequency", "--normalize", "n", text="19 -1 11 -9 -7 13 -15 5"
    )
    assert done.out == "2,3,0,4,0,0,10,0\n"


@pytest.mark.parametrize("on", ["sim", "model"])
@pytest.mark.parametrize("normalize", ["none", "n", "sqrt"])
@pytest.mark.parametrize(
    ("text", "flags"),
    [
        (X, "--order sequency --width 4"),
        (X, "--order dyadic --lanes 4"),
        ("0.5,-1.25\n", "--fraction-bits 2"),
        ("0,1,1,1\n", "--chips hard"),
        ("2147483647,2147483647,-2147483648,5\n", ""),
    ],
)
def test_inverse_undoes_the_same_command(cli, on, normalize, text, flags):
    flags = [*flags.split(), "--normalize", normalize, "--on", on]
    assert (
        cli("transform", "--inverse", *flags, text=cli("transform", *flags, text=text).out).out
        == text
    )


def test_fractions_need_fraction_bits_or_the_model_except_in_decode(cli):
    assert cli("transform", text="1 0.3").is_refusal("column 2", "--fraction-bits")
    assert cli("transform", "--on", "model", text="1 0.3").out == "1.3,0.7\n"
    assert cli("transform", "--fraction-bits", 2, text="1 0.3").out == "1.25,0.75\n"
    assert cli("transform", "--inverse", text="1 0").out == "0.5,0.5\n"
    done = cli("decode", text=as_csv(encode([5], 8) * 0.002))
    assert done.out == "5\n" and "scaled the fractions of each frame" in done.err


def test_a_sample_too_wide_for_the_core_is_refused_and_the_model_stays_exact(cli):
    assert cli("transform", "--width", 4, text="7 -8\n1 8").is_refusal(
        "line 2, column 2", "-8 to 7"
    )
    assert cli("decode", "--width", 4, text="7 -9").is_refusal("column 2", "--width 4")
    assert cli("transform", "--fraction-bits", 3, "--width", 4, text="0.5 1").is_refusal("column 2")
    assert cli("transform", text="1 2147483648").is_refusal("widest core")
    for big in (2**53 + 1, 2**63 + 1, 10**40 + 1):
        assert cli("transform", "--on", "model", text=f"{big} 2").out == f"{big + 2},{big - 2}\n"


def test_size_splits_samples_into_frames_and_pad_fills_a_short_frame(cli):
    assert cli("transform", "--size", 2, text="1\n2\n3\n5").out == "3,-1\n8,-2\n"
    assert cli("transform", text="1 2 3").is_refusal("power of two", "--pad")
    assert cli("transform", "--pad", text="1 2 3\n4 4 4").out == "6,2,0,-4\n12,4,4,-4\n"
    assert cli("transform", "--size", 2, text="1 2 3").is_refusal("last frame", "--pad")
    assert cli("transform", "--size", 2, "--pad", text="1 2 3").out == "3,-1\n3,3\n"
    assert cli("transform", "--size", 4, text="1 2 3 4 5 6\n" * 2).is_refusal("rows have 6")
    assert cli("transform", "--chips", "hard", "--pad", text="0 1 1").out == "-1,1,1,3\n"
    assert cli("transform", text="5\n" * 40000).is_refusal("power of two", "--size")
    assert cli("decode", text="5\n" * 40000).is_refusal("32768", "--size")


def test_the_chips_flag_selects_hard_or_soft_chips(cli):
    assert cli("decode", "--chips", "soft", text="0 1 0 1") == (0, "0\n", "")
    assert cli("decode", "--width", 8, text="0 1 0 1").out == "1\n"
    assert cli("decode", "--chips", "hard", text="0 1 2 1").is_refusal("column 3")


def test_encode_prints_hadamard_rows_and_refuses_a_bad_symbol(cli):
    rows = scipy.linalg.hadamard(4)
    done = cli("encode", "--size", 4, "--biorthogonal", text="1,2\n7\n")
    assert done.out == as_csv([rows[1], rows[2], -rows[3]])
    assert cli("encode", text="10\n11\n").out == as_csv(encode([10, 11]))
    for bad in ("64", "-1", "2.5"):
        assert cli("encode", text=f"3\n{bad}").is_refusal("line 2", "0 to 63")


@pytest.mark.long
def test_align_finds_the_frame_offset_or_refuses_an_ambiguous_stream(cli, tmp_path):
    symbols = np.random.default_rng(1).integers(0, 64, 12)
    done = cli("decode", "--align", "--plot", "a.png", text=as_csv(encode(symbols).ravel()[23:-5]))
    assert done.out.split() == list(map(str, symbols[1:-1])) and "offset 41" in done.err
    assert (tmp_path / "a.png").exists()
    done = cli("decode", "--align", "--on", "model", text=as_csv(encode([1] * 9).ravel()))
    assert done.is_refusal("ambiguous")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("transform x.csv --size 12", "12"),
        ("transform x.csv --size 1073741824", "1048576"),
        ("transform x.csv --width 33", "33"),
        ("transform x.csv --lanes 16", "lanes"),
        ("transform x.csv --fraction-bits -1", "--fraction-bits"),
        ("transform x.csv --on simm", "--on"),
        ("transform x.csv --order gray", "--order"),
        ("transform none.csv", "none.csv"),
        ("transform .", "directory"),
        ("export fht --biorthogonal -o a.v", "only for decoder"),
        ("export decoder --order sequency -o a.v", "only for fht"),
        ("export fht --name wire -o a.v --testbench t", "keyword"),
        ("export fht --lanes 512 --size 1024 -o a.v", "256"),
        ("export fht --vhdl a.vhd --name signal -o a.v", "VHDL"),
        ("export fht --vhdl none/a.vhd -o a.v", "does not exist"),
        ("export fht --signs x.csv -o a.v", "+1 and -1"),
        ("export fht --base paley -o a.v", "dao, quarot or a file"),
        ("export mls --order dyadic -o a.v", "2 to 20"),
        ("export mls --order 4 --taps 15 -o a.v", "maximum-length"),
        ("mls --order 21", "2 to 20"),
        ("quantize x.csv --bits 1", "--bits"),
        ("build --board icestick --framed", "needs a CORE"),
        ("build --board icestick --mhz 100", "needs a CORE"),
        ("build fht --board icestick --mhz 300", "275"),
        ("build fht --board icestick --overclock", "--mhz"),
        ("build fht --board icestick --ram-style distributed", "block"),
        ("build --board arty", "icebreaker"),
        ("hil --board icestick", "--virtual"),
        ("hil --board icestick --virtual --bitstream x.csv", "not an iCE40 bitstream"),
        ("bench --only nothing", "peer"),
        ("is95 forward --users 65", "65"),
        ("is95 forward --rows 1,1", "different"),
        ("is95 reverse --mobiles 0", "--mobiles"),
        ("is95 error-rate --ebn0 nan", "ebn0"),
        ("is95 error-rate --symbols 0", "--symbols"),
        ("is95 error-rate --plot a.doc", ".png"),
        ("is95", "LINK"),
    ],
)
def test_bad_flags_get_one_line_and_write_nothing(cli, tmp_path, words, cause):
    (tmp_path / "x.csv").write_text(X)
    assert cli(*words.split()).is_refusal(cause)
    assert [path.name for path in tmp_path.iterdir()] == ["x.csv"]


def test_export_writes_the_core_and_its_bench(cli, tmp_path):
    assert cli("export", "encoder", "-o", "t/my core.v", "--testbench", "t")[:2] == (0, "")
    assert sorted(path.name for path in (tmp_path / "t").iterdir()) == ["encoder_tb.v", "my core.v"]


@pytest.mark.parametrize(
    ("words", "heading"),
    [
        ("forward --users 3 --bits 20 --ebn0 -3", "row,gain,bits,bit_errors\n"),
        ("reverse --sweep 1,30 --symbols 60", "mobiles,symbol_error_rate,theory\n"),
        ("error-rate --ebn0 -2,1 --symbols 200", "ebn0_db,symbol_error_rate,theory\n-2,"),
    ],
)
def test_a_seed_repeats_a_run_on_any_engine(cli, tmp_path, words, heading):
    def table(*flags):
        return cli("is95", *words.split(), *flags).out

    first = table("--seed", 1, "--plot", "p.png")
    assert first.startswith(heading) and (tmp_path / "p.png").exists()
    assert first == table("--seed", 1, "--on", "model") != table("--seed", 2, "--on", "model")


def test_a_name_that_looks_like_a_command_is_only_a_name(cli):
    assert cli("transform", text=X, name="$(x) 'a';%s.csv").out == OCTAVE_OUTPUT
