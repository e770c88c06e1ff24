"""Tests the waveforms that simulate and --vcd write."""

import numpy as np
import pytest
from scipy.linalg import hadamard
from support import OCTAVE_INPUT, OCTAVE_OUTPUT, as_csv
from vcd.reader import TokenKind, tokenize

from fhtcore.rtl import FHT, Rotator
from fhtcore.sim import Mismatch, engines, simulate
from fhtcore.sim.vectors import Vectors


def clocks(path):
    """Returns every signal's unsigned value at each rising edge, by pyvcd's reader alone."""
    scope, codes, values, edges = [], {}, {}, []
    with path.open("rb") as file:
        for token in tokenize(file):
            if token.kind is TokenKind.SCOPE:
                scope.append(token.scope.ident)
            elif token.kind is TokenKind.UPSCOPE:
                scope.pop()
            elif token.kind is TokenKind.VAR:
                codes[".".join([*scope[1:], token.var.reference])] = token.var.id_code
            elif token.kind in (TokenKind.CHANGE_SCALAR, TokenKind.CHANGE_VECTOR):
                if token.data == (codes["aclk"], "1"):
                    edges.append({name: int(values[code]) for name, code in codes.items()})
                values[token.data.id_code] = token.data.value
    return edges


def beats(path, *names, stream="m_axis"):
    taken = [c for c in clocks(path) if c[f"{stream}_tvalid"] and c[f"{stream}_tready"]]
    return [[clock[name] for name in names] for clock in taken]


def test_a_decoder_shows_its_symbol_and_its_score(cli, tmp_path):
    done = cli("decode", "--vcd", "run.vcd", text=as_csv(3 * hadamard(64)[[5, 42]]))
    assert done.out == "5\n42\n"
    for scope in ("o", "model.o"):
        found = beats(tmp_path / "run.vcd", f"{scope}.symbol", f"{scope}.score")
        assert found == [[5, 192], [42, 192]]
    assert cli("decode", "run.vcd", "--column", "s_axis_tdata", "--size", 64).out == done.out


def test_each_lane_has_its_own_signal_of_the_width_of_its_field(tmp_path):
    simulate(FHT(8, 4, 2), OCTAVE_INPUT, gaps=0.5, stalls=0.5, vcd=tmp_path / "run.vcd")
    inputs = beats(tmp_path / "run.vcd", "i.data_0", "i.data_1", stream="s_axis")
    assert inputs == [[1, 4], [14, 3], [0, 1], [4, 15]]
    outputs = beats(tmp_path / "run.vcd", "o.data_0", "o.data_1", "o.last")
    assert outputs == [[10, 124, 0], [2, 124, 0], [2, 116, 0], [6, 8, 1]]


def test_a_second_output_stream_has_its_own_fields(tmp_path):
    run = simulate(Rotator(lanes=2, dma=True), [0x3F80] * 32, vcd=tmp_path / "run.vcd")
    scales = beats(tmp_path / "run.vcd", "scales.scale", stream="m_axis_scale")
    assert scales == [[127]] == run["scale"].reshape(-1, 1).tolist()


def test_both_ports_of_a_transform_are_read_again(cli):
    assert cli("transform", "--vcd", "run.vcd", text=as_csv(OCTAVE_INPUT)).out == OCTAVE_OUTPUT
    assert cli("transform", "run.vcd", "--column", "s_axis_tdata").out == OCTAVE_OUTPUT
    back = cli("transform", "run.vcd", "--column", "m_axis_tdata", "--inverse")
    assert back.out == as_csv(OCTAVE_INPUT)


def test_complex_chips_are_read_again_from_their_fields(cli):
    np.save("chips.npy", (2 - 1j) * hadamard(8)[[6, 1]])
    assert cli("decode", "chips.npy", "--vcd", "run.vcd").out == "6\n1\n"
    flags = ["--column", "in_phase,quadrature", "--valid", "s_axis_tvalid,s_axis_tready"]
    assert cli("decode", "run.vcd", *flags, "--size", 8).out == "6\n1\n"


def test_the_waveform_holds_every_batch(cli, monkeypatch):
    monkeypatch.setattr(engines, "BATCH_SAMPLES", 16)
    frames = np.random.default_rng(0).integers(-9, 9, (7, 8))
    assert cli("transform", "--vcd", "run.vcd", text=as_csv(frames)).status == 0
    again = cli("transform", "run.vcd", "--column", "s_axis_tdata", "--size", 8)
    assert again.out == as_csv(frames @ hadamard(8))


def test_a_mismatch_leaves_its_waveform(cli, tmp_path, monkeypatch):
    def disagree(*_):
        raise Mismatch(0, "o.valid", 0, 1)

    monkeypatch.setattr(Vectors, "compare", disagree)
    assert cli("transform", "--vcd", "run.vcd", text="1 2").status == 1
    assert beats(tmp_path / "run.vcd", "o.data") == [[3], [15]]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--vcd run.vcd --on model", "--on sim"),
        ("--vcd run.vcd --stream --size 2 --width 4", "--stream"),
        ("--vcd run.vcd --width 2", "--width 2"),
        ("--vcd -", "name of a file"),
        ("--vcd input.txt", "same file as the input"),
        ("--vcd run.csv -o run.csv", "different files"),
        ("--vcd absent/run.vcd", "does not exist"),
    ],
)
def test_a_refusal_writes_nothing(cli, tmp_path, flags, cause):
    assert cli("transform", *flags.split(), text="1 2").is_refusal(cause)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["1 2"]
