import csv

import numpy as np
import pytest
from support import as_csv, shared

from fhtcore.apps import block_error_rate
from fhtcore.model import encode_short_block, latency
from fhtcore.rtl import ShortBlockDecoder
from fhtcore.sim import simulate
from fhtcore.sim.engines import Engine


def decoded(core, words, bits, **pauses):
    lengths = list(map(len, words))
    last = np.isin(np.arange(sum(lengths)) + 1, np.cumsum(lengths))
    # The core reads the number of message bits only on a word's first beat.
    sizes = np.concatenate([[k] + [7] * (n - 1) for k, n in zip(bits, lengths, strict=True)])
    return simulate(core, {"data": np.concatenate(words), "last": last, "bits": sizes}, **pauses)


def brute_force(word, bits):
    scores = encode_short_block(np.arange(2**bits), bits, len(word)) @ word
    return int(scores.argmax()), int(scores.max())


def test_encode_gives_the_published_words(cli):
    with shared("data/short-block/vectors.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 9
    for row in rows:
        chips = as_csv([1 - 2 * int(bit) for bit in row["coded"]])
        assert (
            cli("encode", "--code", "nr", "--bits", row["bits"], text=row["message"]).out == chips
        )


@pytest.mark.parametrize(("bits", "distance"), [(6, 16), (7, 12), (10, 12), (11, 10)])
def test_the_code_has_its_known_minimum_distance(bits, distance):
    assert (encode_short_block(np.arange(1, 2**bits), bits) < 0).sum(axis=1).min() == distance


@pytest.mark.long
def test_the_decoder_equals_a_brute_force_search_even_with_ties():
    random = np.random.default_rng(0)
    bits, lengths = random.integers(3, 12, 300), random.choice([1, 7, 20, 31, 32, 33, 64, 100], 300)
    words = [
        random.integers(-top, top, n)
        for n, top in zip(lengths, random.choice([1, 2, 128], 300), strict=True)
    ]
    run = decoded(ShortBlockDecoder(), words, bits, gaps=0.1, stalls=0.3)
    assert list(zip(run["symbol"], run["score"], strict=True)) == list(
        map(brute_force, words, bits)
    )


def test_a_word_out_of_range_is_clamped_and_the_longest_word_does_not_overflow():
    word = np.random.default_rng(0).integers(-128, 128, 90)
    run = decoded(
        ShortBlockDecoder(length=64), [word, word[:32], np.full(64, -128), word[:32]], [4, 0, 3, 15]
    )
    expected = [
        brute_force(word[:64], 4),
        brute_force(word[:32], 3),
        (1, 8192),
        brute_force(word[:32], 11),
    ]
    assert list(zip(run["symbol"], run["score"], strict=True)) == expected


def test_an_11_bit_word_takes_1100_clocks_and_a_3_bit_word_takes_80():
    least, most = latency(ShortBlockDecoder().spec)
    assert (32 + least, 32 + most) == (80, 1100)


def test_the_decode_command_inverts_the_encode_command_and_both_refuse_bad_input(cli):
    code = ("--code", "nr", "--bits", 9)
    words = cli("encode", *code, "--length", 45, text="0 300 511").out
    assert cli("decode", *code, text=words).out == "0\n300\n511\n"
    assert (
        cli("decode", *code, "--on", "model", text=words.replace("1", "0.25")).out
        == "0\n300\n511\n"
    )
    assert cli("encode", *code, text="512").is_refusal("0 to 511")
    assert cli("decode", "--code", "nr", text=words).is_refusal("--bits")
    assert cli("decode", "--code", "nr", "--bits", 12, text=words).is_refusal("3 to 11")
    assert cli("decode", *code, "--biorthogonal", text=words).is_refusal("--biorthogonal")


def test_the_error_rate_lies_below_the_union_bound():
    from scipy.stats import norm

    weights = (encode_short_block(np.arange(1, 64), 6) < 0).sum(axis=1)
    bound = norm.sf(np.sqrt(2 * weights * 10**-0.5)).sum()
    assert 0.4 * bound < block_error_rate(6, -5, 20_000, engine=Engine()) < bound
