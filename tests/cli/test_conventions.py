"""Tests files that follow the conventions of other tools, such as signs and headings."""

import pytest
from support import INPUTS


@pytest.fixture
def command(cli, monkeypatch):
    """Runs a command line on the model, in the folder that holds the input files."""
    monkeypatch.chdir(INPUTS / "conventions")
    return lambda words: cli(*words.split(), "--on", "model")


@pytest.mark.parametrize(
    ("words", "lines"),
    [
        (
            "deconvolve room_decay.txt --sequence sequence.txt --skip 7 --periods 2",
            "0 0 40 0 16 0 0",
        ),
        ("deconvolve room_cut.txt --sequence sequence.txt --skip 7 --periods 1", "0 0 20 0 8 0 0"),
        (
            "deconvolve mls_one_is_minus_rec.txt --sequence mls_one_is_minus.txt",
            "-5 -5 35 -5 -5 -5 -5",
        ),
        (
            "deconvolve smatrix7_readings.txt --sequence smatrix7_row.txt --shift left",
            "0 40 12 0 0 0 0",
        ),
        ("decode iq_units.csv", "5"),
        ("decode bits.u8", "5"),
        ("decode llr_positive_is_one.txt --code nr --bits 4 --negate", "6"),
        ("decode llr_two_certain.csv --code nr --bits 4", "6"),
        (
            "encode message_bits.txt --code nr --bits 11 --length 12 --format bits",
            "1,-1,1,-1,1,-1,1,-1,-1,-1,-1,-1",
        ),
        ("transform fp8.safetensors --fraction-bits 1", "4.5,-0.5,3.5,-3.5,-3.5,-8.5,7.5,8.5"),
        ("transform dump.mem --width 8", "156,-4,-8,0,-16,0,0,0"),
        ("transform x8.txt --signs signs_plus_minus.txt", "-4,2,-4,10,8,6,-12,2"),
        ("transform x8.txt --signs signs_idx.csv", "-2,0,-2,8,6,8,-14,4"),
        ("transform x8.txt --base base_plus_minus.txt", "4,-14,8,-2,8,6,0,2"),
        ("transform x8.txt --base bases.safetensors:4", "4,-14,8,-2,8,6,0,2"),
        ("quantize one_exact_row.csv --bits 4", "rotation,snr_db none,15.50 hadamard,17.37"),
    ],
)
def test_a_file_in_another_convention_gives_its_known_result(command, words, lines):
    assert command(words).out.splitlines() == lines.split()


@pytest.mark.parametrize(
    "words",
    [
        "deconvolve heard44k.wav --sequence play48k.wav",
        "deconvolve rec_empty_signal.csv --sequence sequence.txt",
        "encode message_bits.txt --code nr --bits 11 --length 12",
        "transform comma_col.txt --stream --size 4 --width 8",
    ],
)
def test_a_file_that_would_be_misread_is_refused(command, words):
    assert command(words).is_refusal()


@pytest.mark.parametrize(
    ("words", "note"),
    [
        ("deconvolve room_cut.txt --sequence sequence.txt --skip 7", "--periods"),
        ("deconvolve rec_pd0.csv --sequence sequence.txt", "--periods"),
        ("decode k11_e16.csv --code nr --bits 11", "cannot tell"),
    ],
)
def test_a_doubtful_result_comes_with_a_note(command, words, note):
    done = command(words)
    assert done.status == 0 and note in done.err
