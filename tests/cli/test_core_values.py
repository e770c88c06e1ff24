"""Tests the results of the cores' options on the command line, and inputs with outliers."""

import numpy as np
import pytest
from scipy.linalg import hadamard
from support import OCTAVE_INPUT, as_csv

from fhtcore import apps, model
from fhtcore.sim.engines import Engine

MODEL = ("--on", "model")


def test_out_width_rounds_the_results_and_block_float_adds_an_exponent(cli):
    y, text = hadamard(8) @ OCTAVE_INPUT, as_csv(OCTAVE_INPUT)
    done = cli("transform", "--width", 4, "--out-width", 5, text=text)
    assert done == (0, as_csv(np.round(y / 4).astype(int)), "")
    done = cli("transform", "--out-width", 4, "--block-float", text=text)
    assert done.out == as_csv([*(y // 2), 1])
    assert cli("transform", "--block-float", text=text).is_refusal(
        "--block-float needs --out-width"
    )
    assert cli("transform", "--out-width", 4, "--inverse", text=text).is_refusal("--inverse")


def test_decode_prints_scores_and_margins_on_request(cli):
    assert cli("decode", "--scores", text="3 -1 2 0").out == "1,6\n"
    # The coefficients are 4, 6, 0 and 2.
    assert cli("decode", "--soft-output", text="3 -1 2 0").out == "1,6,-2,4\n"
    word = as_csv(3 * model.encode_short_block(5, 3))
    assert cli("decode", "--code", "nr", "--bits", 3, "--scores", text=word).out == "5,96\n"


@pytest.mark.parametrize(
    "convert", [lambda c: c > 0, lambda c: -c * 0.3, lambda c: np.where(c > 0, -128, 127)]
)
def test_negate_decodes_chips_of_the_opposite_sign(convert):
    chips = convert(model.encode([5, 9], 8, True))
    assert apps.decode(chips, True, negate=True).tolist() == [5, 9]


def test_is95_prints_the_long_code_and_despreads_with_that_code(cli):
    code, chips = ("--state", "0x38e9ecec314", "--mask", 5), model.long_code(0x38E9ECEC314, 5, 8)[0]
    assert cli("is95", "long-code", *code, "--count", 8).out == as_csv(chips[:, None])
    cli("transform", text=as_csv(3 - 6 * chips))
    assert cli("is95", "long-code", *code, "--despread", "input.txt").out == "12\n12\n"


@pytest.mark.parametrize("certain", [1e3, 1e9, 1e30])
def test_a_few_huge_soft_values_do_not_round_the_others_to_zero(certain):
    random = np.random.default_rng(0)
    sent = random.integers(0, 16, 50)
    words = model.encode_short_block(sent, 4) * 0.7 + random.normal(0, 0.3, (50, 32))
    words[:, :2] = certain * model.encode_short_block(sent, 4, 2)
    assert np.array_equal(apps.decode(words, code="nr", bits=4, engine=Engine()), sent)


def test_a_stated_width_that_rounds_values_to_zero_gets_a_note(cli):
    assert "--width 24" in cli("decode", "--width", 8, *MODEL, text="1000 0.5 -0.5 0.5").err


def test_one_large_float_spoils_no_other_block():
    signal = np.sin(np.arange(128.0))
    signal[0] = 1e9
    restored = apps.compress_array(signal, 64, engine=Engine()).restored
    assert abs(restored - signal)[64:].max() < 1e-4


def test_a_row_that_loses_nothing_is_left_out_of_the_mean(cli):
    rows = np.random.default_rng(0).normal(size=(2, 32))
    alone = cli("quantize", "--bits", 4, *MODEL, text=as_csv(rows))
    done = cli("quantize", "--bits", 4, *MODEL, text=as_csv([*rows, np.eye(32)[3]]))
    assert done.out == alone.out and "1 row that lost nothing" in done.err


@pytest.mark.parametrize("bits", [3, 7, 11])
def test_a_word_too_short_to_tell_its_messages_apart_gets_a_note(cli, bits):
    words = model.encode_short_block(np.arange(2**bits), bits)
    fewest = next(e for e in range(1, 33) if len(np.unique(words[:, :e], axis=0)) == 2**bits)
    code = ("--code", "nr", "--bits", bits, *MODEL)
    for length in (fewest - 1, fewest):
        sent = cli("encode", *code, "--length", length, text="1")
        heard = cli("decode", *code, text=sent.out)
        assert ["cannot tell" in done.err for done in (sent, heard)] == [length < fewest] * 2
