"""Tests the files of simulators, logic analyzers and oscilloscopes, and their flags."""

import ml_dtypes
import numpy as np
import pytest
from safetensors.numpy import save_file
from support import INPUTS

from fhtcore.formats import read_frames
from fhtcore.formats.text import lines
from fhtcore.formats.text.table import rows

SAMPLES = [7, 4, -2, 3]
RESULT = "12,-2,10,8\n"
TWELVE = [-74, 0, 59, -1, 18, 20, 42, -95, 127, -128, 1, 10]
DIGITS = {"b": "08b", "s": "08b", "o": "03o", "h": "02x"}
DUMP = "// memory data file\n// format=mti addressradix={} dataradix={} version=1.0\n"
ILA = (
    "Sample in Buffer,Sample in Window,TRIGGER,u/s_tdata[7:0],u/s_tvalid,u/s_tready\n"
    "Radix - UNSIGNED,UNSIGNED,UNSIGNED,HEX,HEX,HEX\n"
    "0,0,1,55,0,1\n1,1,0,07,1,1\n2,2,0,04,1,0\n3,3,0,04,1,1\n4,4,0,fe,1,1\n5,5,0,03,1,1\n"
)
SIGNALTAP = (
    "Groups:\nadc:u|v[3..0] =, adc:u|v[3], adc:u|v[2], adc:u|v[1], adc:u|v[0],  {}\n\nData:\n"
    "time unit: ns, adc:u|v[3..0], adc:u|v[3], adc:u|v[2], adc:u|v[1], adc:u|v[0], \n"
    "0, X, X, X, X, X, \n1, {}, 0, 1, 1, 1, \n2, {}, 0, 1, 0, 0, \n"
    "3, {}, 1, 1, 1, 0, \n4, {}, 0, 0, 1, 1, \n"
)
MIF = "WIDTH=8;DEPTH=2;ADDRESS_RADIX=UNS;DATA_RADIX={};CONTENT BEGIN 0:{}; END;"
ROWS = "0,7\n1,4\n2,-2\n3,3\n"
DATED = "2024-01-01,7\n2024-01-02,4\n2024-01-03,-2\n2024-01-04,3\n"
SETTINGS = "Model,MSO54\nRecord Length,4\nSample Interval,1e-9\n\n"
MARKED = "t,v,ok\n0,7,1\n1,9,0\n2,4,1\n3,-2,1\n4,3,1\n"


@pytest.fixture
def read(tmp_path):
    def samples(text, name="x.csv", **options):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return read_frames(tmp_path / name, **options).ravel().tolist()

    return samples


@pytest.mark.parametrize(
    ("command", "result"),
    [
        ("transform modelsim_radix.mem --width 8", "-106,196,-116,-198,-76,-74,-298,80"),
        ("transform modelsim_descending.mem", "-751,701,-751,929,673,-1079,-643,801"),
        (
            "transform ila_handshake.csv --column 4 --size 8",
            "1747,-3131,-5441,-2807,139,1921,3719,-1947",
        ),
        ("transform signaltap.csv --column 2", "-40,-4,-22,118,18,74,72,16"),
        ("transform unsigned_decimal.mif --width 9", "1369,-75,-143,-7,-335,45,93,13"),
        ("transform scope_preamble.csv --column CH1", "12,-2,10,8"),
        ("transform scope_preamble.csv --header-line 5 --column 2", "12,-2,10,8"),
        ("transform scope_units.csv --column CH1", "12,-2,10,8"),
        ("transform savetxt_header.csv --column x", "12,-2,10,8"),
        (
            "quantize bf16_bits.npy --out-format mxfp4 --format bf16",
            "rotation,snr_db none,17.36 hadamard,19.57",
        ),
        ("quantize big_endian.npy --out-format bf16", "rotation,snr_db none,55.22 hadamard,56.24"),
    ],
)
def test_a_sample_capture_gives_its_known_result(cli, command, result):
    verb, name, *flags = command.split()
    done = cli(verb, INPUTS / "captures" / name, *flags, "--on", "model")
    assert done.out.split() == result.split(), done.err


def test_the_doubtful_sample_captures_are_not_read_in_silence(cli):
    folder = INPUTS / "captures"
    assert cli("transform", folder / "first_reading.csv").is_refusal("OVLD")
    done = cli("quantize", folder / "bf16_bits.npy", "--out-format", "mxfp4", "--on", "model")
    assert done.status == 0 and "--format bf16" in done.err


@pytest.mark.parametrize("radix", "bsohd")
@pytest.mark.parametrize("address_radix", "dh")
@pytest.mark.parametrize("per_line", [1, 5, 12])
@pytest.mark.parametrize("step", [1, -1])
def test_each_word_of_a_dump_goes_to_its_address(read, radix, address_radix, per_line, step):
    words = [format(v % 256, DIGITS[radix]) if radix in DIGITS else str(v) for v in TWELVE]
    order, text = range(12)[::step], DUMP.format(address_radix, radix)
    for start in range(0, 12, per_line):
        line = order[start : start + per_line]
        address = format(line[0], "x" if address_radix == "h" else "d")
        text += f"{address:>3}: {' '.join(words[at] for at in line)}\n"
    assert read(text, "x.mem", width=8) == TWELVE


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (DUMP.format("h", "b") + "0111 0100\n1110 0011\n", {}),
        (DUMP.format("h", "h") + "@2 e 3\n@0 7 4\n", {"width": 4}),
        (DUMP.format("d", "s") + "1: 7\n2: 4\n3: -2\n4: 3\n", {}),
        (DUMP.format("d", "d") + "0: 7\n1: 4\n2: -2\n3: 3\n", {"column": 2}),
        (DUMP.format("d", "d") + "-2: 7\n-1: 4\n0: -2\n1: 3\n", {}),
        (DUMP.format("d", "d") + "1: 3 -2\n-1: 4 7\n", {}),
        (DUMP.format("s", "s") + "0: 7.0\n1: 4.0\n2: -2.0\n3: 0.3e+01\n", {}),
        (DUMP.format("b", "default") + "11: 0011\n10: 1110\n01: 0100\n00: 0111\n", {}),
        ("@2 fe 03\n@0 07 04\n", {"width": 8}),
        ("3: 3\n2: -2\n1: 4\n0: 7\n", {}),
        ("@3 3\n@2 -2\n@1 4\n@0 7\n", {"format": "decimal"}),
        ("@3 3\n@2 -2\n@1 4\n@0 7\n", {}),
        ("@0 7\n4\n-2\n3\n", {"format": "decimal"}),
        ("@0 7\n@4 4\n@8 -2\n@c 3\n", {"format": "decimal"}),
        ("@8 7\n@9 4\n@10 -2\n@11 3\n", {"format": "decimal"}),
        ("@0 07 04 fe 03\n@4\n", {"width": 8}),
        ("A title\n@1 7\n@2 4\n@3 -2\n@4 3\n", {"format": "decimal", "column": 2}),
        ("2: fe 03\n0: 07 04\n", {"width": 8, "format": "hex"}),
    ],
)
def test_each_dialect_of_memory_file_gives_the_same_samples(read, text, options):
    assert read(text, "x.mem", **options) == SAMPLES


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (DUMP.format("d", "d") + "0: 1\n1: 2\n3: 4\n", "line 5.*address 2 is missing"),
        (DUMP.format("d", "d") + "0: 1 2\n1: 3 4\n", "line 4.*address 1 is repeated"),
        (DUMP.format("d", "s") + "0: 0110\n1: 0xz0\n", "line 4.*X, U or Z"),
        (DUMP.format("d", "d") + "0: 1\nq: 2\n", "line 4.*not an address"),
        (DUMP.format("d", "h") + "0: 1f\n", "width="),
        (DUMP.format("d", "a") + "0: a\n", "radix 'a' cannot be read"),
        (DUMP.format("d", "d"), "no numbers"),
        ("0: 1011\n1: 1100\n", "format="),
        ("@1 07 04\n", "address 0"),
        (DUMP.format("d", "d") + "0: 1\n1: 2\n2:\n", "line 5.*'2' has no word"),
        ("xx\n11\n12\n", "line 1.*X, U or Z"),
        ("// 0x00000000\nz\n1\n2\n", "line 2.*X, U or Z"),
    ],
)
def test_a_faulty_dump_is_refused(read, text, cause):
    with pytest.raises(ValueError, match=cause):
        read(text, "x.mem")


@pytest.mark.parametrize(
    ("radix", "words"), [("signed", [10, 11]), ("sfixed", [1.5, -0.25]), ("s", [1.5, 2.5])]
)
def test_a_dump_may_hold_decimals_in_other_radixes(read, radix, words):
    assert read(DUMP.format("d", radix) + "1: {1}\n0: {0}\n".format(*words), "x.mem") == words


def test_addresses_may_jump_anywhere_in_a_file(read):
    assert read("01\n" * 300 + "@12d 03\n@12c 02\n", "x.mem", width=8)[-3:] == [1, 2, 3]


@pytest.mark.parametrize(
    ("text", "flags", "told"),
    [
        (DUMP.format("d", "d") + "3: 1 2 3 4\n", "", "taken to descend"),
        (DUMP.format("d", "d") + "4: 1 2 3 4\n", "", "taken to ascend"),
        (DUMP.format("d", "d") + "2: 3 4\n0: 1 2\n", "", "taken to ascend"),
        (DUMP.format("d", "d") + "4: 5 6\n2: 3 4\n", "", "taken to descend"),
        (ILA, "--format decimal", "--format decimal has no effect"),
        (MIF.format("HEX", "1 2"), "--format bin", "--format bin has no effect"),
        ("radix=16; coefdata=08,09;", "--format decimal", "--format decimal has no effect"),
        (ILA, "--width 16", "if they are unsigned, give --width 9"),
        ("Record Length,4\nSample Interval,1e-9\n" + ROWS, "--column 2", "--header-line 2"),
        ("Record Length,4\n" + ROWS, "--index yes", "--header-line 1"),
        (DUMP.format("d", "b") + "0: 1110\n1: 0001\n", "--width 8", "4-bit words as unsigned"),
        (ILA.replace("u/s_tdata", "v/s_tdata"), "--column 4", "if 'u/s_tvalid' marks"),
        ("tdata,tvalid\n7,1\n4,0\n", "--column tdata", "if 'tvalid' marks"),
        (ILA.replace("u/", "system_ila_0/inst/" * 3), "", "inst/s_tdata[7:0]'"),
    ],
)
def test_a_choice_that_the_file_leaves_open_gets_a_note(cli, text, flags, told):
    done = cli("transform", "--on", "model", "--pad", *flags.split(), text=text)
    assert done.status == 0 and told in done.err, done.err


@pytest.mark.parametrize(
    ("text", "signed"),
    [
        (MIF.format("DEC", "120 255"), [120, -1]),
        (MIF.format("HEX", "78 FF"), [120, -1]),
        (MIF.format("BIN", "01111000 11111111"), [120, -1]),
        (MIF.format("UNS", "120 255"), [120, 255]),
        ("Sample in Buffer,d[7:0]\nRadix - UNSIGNED,HEX\n0,78\n1,ff\n", [120, -1]),
        ("Groups:\nd[7..0] =, hex\nData:\ntime unit: s, d[7..0]\n0, 78\n1, FF\n", [120, -1]),
        ("radix=16; coefficient_width=8; coefdata=78,ff;", [120, -1]),
        ("memory_initialization_radix=16; memory_initialization_vector=78,ff;", [120, -1]),
    ],
)
def test_a_width_of_one_more_bit_reads_words_as_unsigned(read, text, signed):
    assert read(text, width=9) == [120, 255]
    assert read(text) == read(text, width=8) == signed


def test_a_much_wider_core_leaves_hex_words_signed(read):
    assert read(MIF.format("HEX", "78 FF"), width=16) == [120, -1]


def test_a_capture_of_a_stream_gives_its_beats(read):
    assert read(ILA) == read(ILA, column=4) == read(ILA.replace("55", "XX")) == SAMPLES
    assert read(ILA, valid="none") == [85, 7, 4, 4, -2, 3]
    assert read(ILA, column="s_tdata", valid="s_tvalid") == [7, 4, 4, -2, 3]
    assert read(ILA.replace("s_tready", "m_tready"), column=4) == [7, 4, 4, -2, 3]
    assert read(ILA.replace("s_tvalid", "s_tvalid_1[0:0]"), column=4) == SAMPLES


@pytest.mark.parametrize(("own", "other"), [("_in", "_out"), ("", "_1")])
def test_the_handshake_of_another_stream_is_not_borrowed(read, own, other):
    text = f"Sample in Buffer,tdata{own},tvalid{own},tdata{other},tready{other}\n"
    text += "".join(f"{at},{value},1,0,{at % 2}\n" for at, value in enumerate(SAMPLES))
    assert read(text, column=2, format="decimal") == SAMPLES


def test_a_state_named_radix_is_no_row_of_radixes(read):
    text = "Sample in Buffer,d[3:0],state\nRadix - UNSIGNED,HEX,ASCII\n"
    assert read(text + "0,7,RADIX2\n1,4,IDLE\n2,e,IDLE\n3,3,RADIX4\n", column="d") == SAMPLES


def test_a_signaltap_capture_may_list_many_buses(read):
    buses = "".join(f"b{at}[1..0] =, b{at}[1], b{at}[0], binary\n" for at in range(3000))
    text = SIGNALTAP.format("binary", "0111", "0100", "1110", "0011")
    assert read(text.replace("Groups:\n", "Groups:\n" + buses), column="v") == SAMPLES


@pytest.mark.parametrize("width", [None, 4, 8])
def test_a_named_group_is_as_wide_as_its_list_of_bits(read, width):
    text = SIGNALTAP.format("binary", "0111", "0100", "1110", "0011")
    assert read(text.replace("adc:u|v[3..0]", "sample"), width=width) == SAMPLES


def test_a_decimal_dump_with_no_radix_is_read_with_a_note(cli):
    done = cli("transform", "--on", "model", text="0: 10\n1: 20\n", name="x.mem")
    assert done.out == "30,-10\n" and "read as decimal; see --format" in done.err


@pytest.mark.parametrize(("gap", "is_told"), [("", False), (",", True)])
def test_a_blank_line_under_the_units_is_no_missing_sample(cli, gap, is_told):
    done = cli("transform", "--on", "model", "--column", 2, text=f"t,v\n(s),(V)\n{gap}\n{ROWS}")
    assert done.out == RESULT and ("move up" in done.err) == is_told


@pytest.mark.parametrize(
    "form",
    [
        ("binary", "0111", "0100", "1110", "0011"),
        ("hex", 7, 4, "E", 3),
        ("signed decimal", *SAMPLES),
    ],
)
@pytest.mark.parametrize("column", [None, 2, "v"])
def test_a_signaltap_capture_is_read_in_its_stated_radix(read, form, column):
    assert read(SIGNALTAP.format(*form), column=column) == SAMPLES


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        (SETTINGS + "TIME,CH1\n" + ROWS, "--column CH1"),
        ("Source,CH1\n" + SETTINGS + "TIME,CH1\ns,V\n" + ROWS, "--column CH1"),
        (SETTINGS + "TIME,CH1\n" + ROWS, "--header-line 5 --column 2"),
        (SETTINGS + "TIME,CH1\ns,V\n" + ROWS, "--header-line 5"),
        ("1,2,3\n" * 300 + "t,v\n" + ROWS, "--header-line 301 --column v"),
        (
            SETTINGS + "TIME,CH1\n" + ROWS,
            "--header-line 5 --column CH1 --stream --size 4 --width 8",
        ),
        ("Rate 5\nwords\n07\n04\nfe\n03\n", "--header-line 2 --width 8"),
        (
            "X,CH1,Start,Step,\nSequence,Volt,-6e-3,1e-5\n" + ROWS.replace("\n", ",\n"),
            "--column CH1",
        ),
        ("Source,B\n" + SETTINGS + "t,A,B\n" + ROWS.replace(",", ",9,"), "--column B"),
        ("t,a,v\ns,V,mV\n" + ROWS.replace(",", ",9,"), "--column v"),
        ("day,v\nname,V\nMon,7\nTue,4\nWed,-2\nThu,3\n", ""),
        ("Ticker,ABC\nDate,Open\n" + DATED, ""),
        ("2024-01-01,Bench A\ntime,v\n" + DATED, ""),
        ("day,v\nunit,volts\nMon,7\nTue,4\nWed,-2\nThu,3\n", ""),
        ("Width=8\nContent,volts\nt,v\n" + ROWS, "--header-line 3"),
        ("# t,x\n" + ROWS, "--column x"),
        ("# t,x\n" + ROWS, "--header-line 1"),
        ("# A run\n# t, x\n# s, V\n" + ROWS.replace(",", " "), "--column x"),
        (MARKED, "--column v --valid ok"),
        (MARKED, "--column 2 --valid 3"),
        (MARKED, "--valid ok"),
        (MARKED, "--valid ok --column v --stream --size 4 --width 8"),
        (MARKED.replace("9,0", "X,False"), "--column v --valid ok"),
        ("[[7,1],[9,0],[4,1],[-2,1],[3,1]]", "--valid 2"),
        ("Groups:\nt,v\n" + ROWS, ""),
        ("My run\nerror\n7\n4\n-2\n3\n", ""),
        ("My run\nX\n7\n4\n-2\n3\n", ""),
        ("Run,A\nux,uz\n" + ROWS, "--column 2"),
        ("Device,Scope\nx,z\n" + ROWS, "--column 2"),
        ("Position,Velocity\nx,u\n" + ROWS, "--column Velocity"),
        ("Run 1,Run 2\nerror,error\n" + ROWS, "--column 2"),
        ("Device,Scope\nTIME,OVF\n" + ROWS, "--column 2"),
        ("Model,MSO\ntime,overflow\n" + ROWS, "--column 2"),
        ("Model,MSO\nOverload,Off\nTime (s),Channel A\n" + ROWS, ""),
        ("t,w\n0,0x07\n1,0x04\n2,0xfe\n3,0x03\n", "--column w --width 8"),
        ("w,ok\n0x07,1\n0x04,1\n0xff,0\n0xfe,1\n0x03,1\n", "--valid ok --width 8"),
        ("t,w\n0,0x40e0\n1,0x4080\n2,0xc000\n3,0x4040\n", "--column w --format bf16"),
        ("x-axis,1\nsecond,Volt\n" + ROWS, "--column 2 --header-line 1"),
        ("Record Length,4\nSample Interval,1e-9\n" + ROWS, "--column 2 --header-line 2"),
        (ILA, "--stream --size 4 --width 8"),
    ],
)
def test_the_samples_are_found_among_the_other_contents_of_a_capture(cli, text, flags):
    done = cli("transform", "--on", "model", *flags.split(), text=text)
    assert done.out == RESULT and "no effect" not in done.err, done.err


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (ILA.replace(",fe", ",ZZ"), {}, "line 7, column 4.*X, U or Z"),
        (ILA.replace("fe,1", "fe,X"), {}, "line 7, column 5"),
        (ILA.replace(",1,1\n", ",1,0\n"), {}, "valid='none'"),
        (ILA, {"valid": 9}, "valid= cannot be 9"),
        (SIGNALTAP.format("hex", 7, "X", "E", 3), {}, "line 8, column 2"),
        (SETTINGS + "TIME,CH1\n" + ROWS, {"column": 2}, "header_line=5"),
        (SETTINGS + "TIME,CH1\n" + ROWS, {}, "header_line=5"),
        (SETTINGS + "TIME,CH1\n" + ROWS, {"header_line": 4}, "line 4 is empty"),
        ("time,v\n", {"column": 1, "header": True}, "line 1"),
        (ROWS, {"header_line": 9}, "ends before line 9"),
        (ROWS, {"header_line": 1, "header": False}, "header=False"),
        (ROWS + "t,v\n" + ROWS, {"column": "v"}, "headed 'v'"),
        ("day,v\nMon,1\nday,v\n" + ROWS, {"column": "v"}, "line 3"),
        (MARKED.replace("9,0", "9,X"), {"valid": "ok"}, "line 3, column 3"),
        (MARKED.replace(",1\n", ",0\n"), {"valid": "ok"}, "valid="),
        ("a,b,ok\n1,2,1\n3,4,1\n", {"valid": "ok"}, "needs column="),
        (MARKED, {"valid": "ok,"}, "valid must"),
        ("time,v\n12:00:00,OVLD\n12:00:01,7\n12:00:02,4\n", {}, "line 2.*OVLD"),
        ("12:00:00,wait\n12:00:01,7\n12:00:02,4\n", {}, "line 1.*wait"),
        ("time,v\n11:59:59 AM,wait\n12:00:00 PM,7\n12:00:01 PM,4\n", {}, "line 2.*wait"),
        ("time,v\n12:00:00,wait\n12:00:00.5,7\n12:00:01,4\n", {}, "line 2.*wait"),
        ("time,v\n12:00:00,OVLD,range\n12:00:02,4\n12:00:03,4\n", {}, "line 2.*OVLD"),
        ("time,v\n12:00:00,wait,range\n12:00:02,4\n12:00:03,4\n", {}, "line 2.*wait"),
        ("ch,v\nCH1,WAIT\nCH1,4\nCH2,4\n", {}, "line 2.*WAIT"),
        ("x-axis,1\nsecond,Volt\n" + ROWS, {"column": 2}, "holds units, give header_line=1"),
        ("t,w\n0,3f80\n1,c000\n", {"column": "w", "format": "bf16"}, "0x before each hex word$"),
        ("t,w\n0,fe\n1,04\n", {"column": "w", "format": "hex"}, "0x.*leave out format='hex'"),
        (ILA + "6,6,0,0", {"valid": "none"}, "line 9 has 4 cells"),
        ("@0 1\n@1 2\n@5 3\n", {"format": "decimal", "name": "x.mem"}, "address 2 is missing"),
        ("@0 1\n@1 2\n@1 3\n", {"format": "decimal", "name": "x.hex"}, "address 1 is repeated"),
        ("v\nOVLD\n7\n4\n", {"header_line": 1}, "line 2.*OVLD"),
        ("4000\n4200\n", {"format": "fp16", "name": "x.txt"}, r"\.hex for hex, in \.csv"),
        ("1.5\n2\n", {"format": "bf16"}, "line 1.*no 16-bit integer"),
        ("3f80\n7fc0\n", {"format": "bf16"}, "line 2.*nan"),
    ],
)
def test_a_doubtful_file_is_refused(read, text, options, cause):
    with pytest.raises(ValueError, match=cause):
        read(text, **options)


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("x.npy", "--header-line 2"),
        ("x.npy", "--valid none"),
        ("x.npy", "--format bf16"),
        ("ila.csv", "--header-line 2"),
    ],
)
def test_a_file_flag_with_no_effect_gets_a_note(cli, tmp_path, name, flags):
    np.save("x.npy", np.array(SAMPLES, float))
    (tmp_path / "ila.csv").write_text(ILA, encoding="utf-8")
    done = cli("transform", name, "--on", "model", *flags.split())
    assert done.out == RESULT and done.err.count("no effect") == 1 and flags.split()[0] in done.err


@pytest.mark.parametrize(("form", "dtype"), [("bf16", ml_dtypes.bfloat16), ("fp16", np.float16)])
def test_bit_patterns_are_read_as_floats(read, tmp_path, form, dtype):
    floats = [1.5, -0.25, 3.0, 0.0]
    bits = np.array(floats, dtype).view(np.uint16)
    for stored in ("<u2", ">u2", "<i2", "<i8"):
        np.save(tmp_path / "x.npy", bits.astype(stored))
        assert read_frames(tmp_path / "x.npy", format=form).tolist() == [floats]
    np.save(tmp_path / "x.npy", bits.view("V2"))
    bits.astype("<u2").tofile(tmp_path / "x.bin")
    for name in ("x.npy", "x.bin"):
        assert read_frames(tmp_path / name, format=form).tolist() == [floats]
    for name, word in [("x.hex", "{:x}"), ("x.txt", "{:04x}"), ("x.txt", "{:#x}"), ("x.csv", "{}")]:
        assert read("\n".join(map(word.format, bits.tolist())), name, format=form) == floats


def test_quantize_recognizes_float16_however_it_is_stored(cli):
    tensor = np.random.default_rng(0).normal(size=(4, 64)).astype(np.float16)
    flags = ["--out-format", "bf16", "--on", "model"]
    np.save("little.npy", tensor.astype("<f2"))
    np.save("big.npy", tensor.astype(">f2"))
    np.save("bits.npy", tensor.view(np.uint16))
    expected = cli("quantize", "little.npy", *flags).out
    assert cli("quantize", "big.npy", *flags).out == expected
    assert cli("quantize", "bits.npy", *flags, "--format", "fp16").out == expected
    assert "--format bf16" in cli("quantize", "bits.npy", *flags).err


@pytest.mark.parametrize("dtype", [ml_dtypes.float8_e4m3fn, ml_dtypes.float8_e5m2])
def test_an_fp8_array_is_refused_with_advice_to_save_float32(cli, dtype):
    np.save("x.npy", np.ones(4, dtype))
    np.savez("x.npz", small=np.ones(4, dtype), plain=np.array(SAMPLES))
    assert cli("transform", "x.npy").is_refusal("FP8", "float32")
    assert cli("transform", "x.npz", "--variable", "small").is_refusal("FP8", "float32")
    assert cli("transform", "x.npz", "--on", "model").out == RESULT


def test_a_misspelt_variable_gets_the_nearest_names(cli):
    name = "model.language_model.layers.{}.self_attn.q_proj.weight"
    save_file({name.format(layer): np.ones(4) for layer in range(60)}, "x.safetensors")
    done = cli("transform", "x.safetensors", "--variable", name.format(57).replace("ei", "ie"))
    assert done.is_refusal(f"the nearest names are '{name.format(57)}'", "--variable")
    np.savez("x.npz", signs=np.ones(4), small=np.ones(4, ml_dtypes.bfloat16))
    assert cli("transform", "x.npz", "--variable", "smal").is_refusal("name is 'small'")
    done = cli("transform", "--signs", "x.npz:sings", text="1 2 3 4")
    assert done.is_refusal("name is 'signs'", "x.npz:NAME")
    assert cli("transform", "x.npz", "--format", "bf16").is_refusal("'small'", "--variable")


@pytest.mark.parametrize("word", ["ok", "12:00:00", "max é", '"a, b"', "", "5% up", "a->b", "o.k."])
@pytest.mark.parametrize("separator", ",;")
def test_unused_words_do_not_need_the_slow_reader(read, monkeypatch, word, separator):
    monkeypatch.delattr(rows._Table, "_picked_cells")
    monkeypatch.delattr(lines, "_MAY_COMMENT_ON_A_LINE")
    text = "t,state,v\n" + "".join(f"{at},{word},{v}\n" for at, v in enumerate(SAMPLES))
    assert read(text.replace(",", separator), column="v") == SAMPLES


@pytest.mark.parametrize("row", ["9,on,5,6", "9,on", "9,on,nan", '9,"on,5', "9,on,1_0"])
def test_a_faulty_row_among_words_is_refused(read, row):
    with pytest.raises(ValueError, match="line 302"):
        read("t,state,v\n" + "0,on,1\n" * 300 + row + "\n1,on,2\n", column="v")
