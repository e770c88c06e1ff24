"""Directed tests of the cores at their default widths and at their largest widths.

The formal proofs use narrow words, so they cannot see a comparison, a reduction or a slice that
ignores the upper bits of a wide word. Random samples rarely show such a fault either. These tests
therefore put a lone one, a tie or a near tie at each bit position. Building a simulator is the main
cost, so each test sends many frames through one core.
"""

from itertools import combinations, product

import gfloat
import ml_dtypes
import numpy as np
import pytest
from gfloat import formats
from scipy.linalg import hadamard

from fhtcore.model import encode_short_block, fht
from fhtcore.rtl import FHT, Correlator, Decoder, NoncoherentDecoder, Rotator, ShortBlockDecoder
from fhtcore.sim import simulate

FLOATS = {"bf16": ml_dtypes.bfloat16, "fp32": np.float32}
MX_ELEMENTS = {
    "mxfp4": (formats.format_info_ocp_e2m1, ml_dtypes.float4_e2m1fn),
    "mxfp8": (formats.format_info_ocp_e4m3, ml_dtypes.float8_e4m3fn),
}
assert_equal = np.testing.assert_array_equal


def clipped(values, width):
    return np.clip(values, -(2 ** (width - 1)), 2 ** (width - 1) - 1)


def full_scale_frames(signs, width):
    """Returns each row of signs, and its negative, as the largest and the most negative samples."""
    return clipped(np.vstack([signs, -signs]).astype(np.int64) << width, width)


def shares(totals, count):
    """Splits each total into a row of ``count`` integers that differ by at most one."""
    return (np.asarray(totals, np.int64)[:, None] + np.arange(count)) // count


def as_bits(floats):
    return floats.view(f"u{floats.itemsize}").astype(np.int64)


# The rotate core.


def rotator_frames(in_format, width):
    """Returns frames of 32 floats, whose results have their leading one at each bit position.

    The core aligns a frame to its largest sample, so small results need a large sample that
    cancels. Samples 0 and 16 are therefore equal and large, and they cancel in the last 16 results.
    """
    random, top = np.random.default_rng(0), width - 2
    small = [[0, 0, 0]]
    for high in range(top + 1):
        small += [[2**high, 0, 0], [2**high, 0, 1]]
        # Two unequal samples give magnitudes that differ in one low bit, and opposite peaks.
        small += [[2**high, -(2**low), 0] for low in range(high)]
        # The aligner must cut a full significand toward zero, for each length of its shift.
        small += [[2**high * (2 - 2**-7), 0, 0], *random.uniform(0, 2 ** (high + 1), (4, 3))]
    # The aligner must turn a sample that is below the integers' last bit into zero.
    small += [[1.5 * 2.0**-below, 0, 0] for below in range(1, 100)]
    cancelling = np.zeros((len(small), 32))
    cancelling[:, [0, 16]], cancelling[:, [1, 2, 4]] = 2**top, small
    # The first result of k equal samples is k times as large as a sample.
    runs = np.tri(32) * 2**top
    integers = np.vstack([cancelling, runs, runs * (2 - 2**-7), hadamard(32) * 2**top])
    # The two exponents bring both the smallest and the largest scale into float16's normal range.
    return np.vstack([integers * 2.0**-4, integers * -(2.0**-22)]).astype(FLOATS[in_format])


def exact_rotation(frames, width):
    """Returns the aligned frames' integer transforms, and the weight of each frame's last bit."""
    x, size = frames.astype(float), frames.shape[1]
    exponents = np.frexp(abs(x).max(axis=1, keepdims=True))[1] - 1
    units = np.ldexp(1.0, np.maximum(exponents, -126) + 2 - width)
    results = np.trunc(x / units).astype(np.int64) @ hadamard(size)
    return results, units * float(ml_dtypes.bfloat16(size**-0.5))


def integer_blocks(frames, width, out_format, block):
    """Returns the elements' bits and the scales' bits, by the definition of int4 or int8."""
    results, weights = exact_rotation(frames, width)
    y = results.reshape(len(frames), -1, block)
    peaks = np.take_along_axis(y, abs(y).argmax(axis=2, keepdims=True), axis=2)
    divisors = np.where(peaks == 0, 1, peaks)
    if out_format == "int4":
        elements = np.minimum((divisors - 16 * y) // (2 * divisors), 7) % 16
        scales = -peaks[..., 0] * weights / 8
    else:
        elements = np.sign(y) * ((254 * abs(y) + abs(divisors)) // (2 * abs(divisors))) % 256
        scales = abs(peaks[..., 0]) * weights / 127
    with np.errstate(over="ignore"):
        return elements.ravel(), as_bits(scales.astype(np.float16)).ravel()


def mx_blocks(frames, width, out_format, block):
    """Returns the elements' bits and the scales' bytes, by the definition of an MX format."""
    (element, dtype), (results, weights) = MX_ELEMENTS[out_format], exact_rotation(frames, width)
    y = (results * weights).reshape(-1, block)
    peaks = abs(y).max(axis=1, keepdims=True)
    exponents = np.where(peaks, np.frexp(peaks)[1] - 1 - element.emax, -127).clip(-127, 127)
    elements = gfloat.round_ndarray(element, np.ldexp(y, -exponents), sat=True)
    return as_bits(elements.astype(dtype)).ravel(), exponents.ravel() + 127


def quantized(frames, width, out_format, block):
    blocks = mx_blocks if out_format in MX_ELEMENTS else integer_blocks
    return blocks(frames, width, out_format, block)


@pytest.mark.parametrize(
    ("in_format", "width", "out_format", "block", "lanes", "chip"),
    [
        ("bf16", 16, "int4", 32, 1, "ice40"),
        ("bf16", 16, "int8", 32, 1, "xilinx"),
        ("fp32", 32, "int4", 16, 2, "xilinx"),
        ("fp32", 32, "int8", 16, 1, "ice40"),
        ("bf16", 16, "mxfp4", 32, 1, "ice40"),
        ("fp32", 32, "mxfp8", 16, 2, "xilinx"),
    ],
)
def test_a_block_is_quantized_with_its_peak_at_each_bit_position(
    in_format, width, out_format, block, lanes, chip
):
    frames = rotator_frames(in_format, width)
    core = Rotator(32, lanes, in_format, out_format, width, block=block, chip=chip)
    run = simulate(core, as_bits(frames), backend="compiled")
    elements, scales = quantized(frames, width, out_format, block)
    assert_equal(run["data"].ravel(), elements)
    assert_equal(run["scale"].ravel(), np.repeat(scales, block // lanes))


def test_a_float_result_is_rounded_with_its_leading_one_at_each_bit_position():
    frames = rotator_frames("fp32", 32)
    run = simulate(Rotator(32, 1, "fp32", "fp32", 32), as_bits(frames), backend="compiled")
    results, weights = exact_rotation(frames, 32)
    assert_equal(run.frames, as_bits((results * weights).astype(np.float32)))


@pytest.mark.parametrize(
    ("out_format", "stored_as", "exponents"),
    [("mxfp4", "u1", range(-120, 120, 11)), ("int4", "<u2", range(-22, 18, 2))],
)
def test_both_scales_of_a_beat_reach_the_dma_stream(out_format, stored_as, exponents):
    x = np.random.default_rng(0).normal(size=(len(exponents), 32))
    # Halves that are nearly equal make the second block much smaller than the first.
    x[::2, 16:] += 4 * x[::2, :16]
    x[::2, :16] *= 4
    frames = np.ldexp(x, np.array(exponents)[:, None]).astype(ml_dtypes.bfloat16)
    core = Rotator(32, 32, "bf16", out_format, 5, block=16, dma=True)
    trace = simulate(core, as_bits(frames), stalls=0.2, backend="python").trace
    moves = (trace["m_axis_scale_tvalid"] & trace["m_axis_scale_tready"])[:, 0] == 1
    _, scales = quantized(frames, 5, out_format, 16)
    assert_equal(trace["m_axis_scale_tdata"][moves].view(stored_as).ravel(), scales)


# The decoders.


def frames_with_scores(size, width, pairs, scores):
    """Returns a frame for each pair of indices and each pair of scores for those indices.

    The two scores must have the same parity, as all coefficients of a frame do. The chips where the
    two rows agree carry the scores' sum, and the other chips carry the scores' difference.
    """
    rows, (first, second), frames = hadamard(size), np.transpose(scores), []
    for i, j in pairs:
        chips = np.zeros((len(scores), size), np.int64)
        chips[:, rows[i] == rows[j]] = shares((first + second) // 2, size // 2)
        chips[:, rows[i] != rows[j]] = shares((first - second) // 2, size // 2)
        frames.append(chips * rows[i])
    return clipped(np.vstack(frames), width)


def contests(size, width, lanes):
    """Returns frames in which two scores tie or nearly tie, at each bit and in each comparator."""
    largest = size // 2 * (2 ** (width - 1) - 1)  # Two scores cannot tie above this value.
    top = 2 ** (largest.bit_length() - 1)
    scores = [(2 * largest, 0), (largest, largest - 2), (largest - 1, largest - 1)]
    for bit in (2**place for place in range(1, top.bit_length())):
        scores += [(bit, bit), (bit, -bit), (bit, bit - 2), (top + bit, top), (top + bit, bit - 2)]
    scores += [(b, a) for a, b in scores if a != b]
    scores += [(-a, -b) for a, b in scores]
    # Each node of the comparator tree gets a pair of lanes that meet in that node.
    pairs = [(lane - (lane & -lane), lane) for lane in range(1, lanes)]
    # The running maximum treats the previous beat differently from the beats before that beat.
    pairs += [(lanes - 1, later) for later in (lanes, 2 * lanes, size - 1) if lanes <= later < size]
    every_tie = frames_with_scores(size, width, combinations(range(size), 2), [(largest, largest)])
    close = frames_with_scores(size, width, pairs, scores)
    return np.vstack([close, every_tie, full_scale_frames(hadamard(size), width)])


@pytest.mark.parametrize(
    ("size", "width", "lanes", "biorthogonal"),
    [
        (64, 8, 8, False),
        (64, 8, 8, True),
        (32, 8, 32, False),
        (16, 32, 4, False),
        (16, 32, 4, True),
    ],
)
def test_the_decoder_picks_the_first_largest_score_at_each_bit(size, width, lanes, biorthogonal):
    frames = contests(size, width, lanes)
    run = simulate(Decoder(size, width, lanes, biorthogonal), frames, backend="compiled")
    y = frames @ hadamard(size)
    scores = abs(y) if biorthogonal else y
    winners = scores.argmax(axis=1)
    is_negative = y[np.arange(len(y)), winners] < 0
    assert_equal(run["symbol"], winners + size * (is_negative & biorthogonal))
    assert_equal(run["score"], scores.max(axis=1))


def test_the_noncoherent_decoder_picks_the_first_largest_envelope_at_each_bit():
    frames = contests(16, 32, 4)
    # Reversed chips give the same magnitudes, so Q is nearly as large as I after a small change.
    nearly = clipped(frames[:, ::-1] + 2 * (np.arange(16) == 5), 32)
    # The coefficients of two lone chips are 0 and 2, which break a tie in the envelope's bit 0.
    lone = [np.broadcast_to([1, *[0] * 14, sign], frames.shape) for sign in (1, -1)]
    i, q = np.vstack([0 * frames, frames, frames, frames]), np.vstack([frames, nearly, *lone])
    parts = {"in_phase": i, "quadrature": q}
    run = simulate(NoncoherentDecoder(16, 32, 4), parts, backend="compiled")
    smaller, larger = np.sort(abs(np.stack([i, q]) @ hadamard(16)), axis=0)
    envelopes = larger + smaller // 2
    assert_equal(run["symbol"], envelopes.argmax(axis=1))
    assert_equal(run["score"], envelopes.max(axis=1))


def test_the_short_block_decoder_sums_the_longest_words_at_full_scale():
    bits, length = 7, 128
    code = encode_short_block(np.arange(2**bits), bits, length).astype(np.int64)
    # The sum of two code words is a tie, and a change of one value then breaks that tie.
    ties = np.array([(code[5] + code[98]) << place for place in (0, 15, 29)])
    nudge = code[98] * (np.arange(length) == (code[5] != code[98]).argmax())
    words = np.vstack([full_scale_frames(code[[0, 2, 77, 127]], 32), ties, ties + nudge])
    last = np.arange(words.size) % length == length - 1
    beats = {"data": words, "last": last, "bits": np.full(words.size, bits)}
    run = simulate(ShortBlockDecoder(32, length=length, detect=True), beats, backend="compiled")
    scores = words @ code.T
    assert_equal(run["symbol"], scores.argmax(axis=1))
    assert_equal(run["score"], scores.max(axis=1))
    assert_equal(run["magnitude"], abs(words.reshape(len(words), -1, 32).sum(axis=1)).sum(axis=1))


def test_the_correlator_sums_every_row_at_full_scale():
    frames, rows = full_scale_frames(hadamard(64), 32), np.tile(np.arange(64), 2)
    beats = {"data": frames, "row": np.repeat(rows, 8)}
    run = simulate(Correlator(64, 32, 8), beats, backend="compiled")
    assert_equal(run["score"], (frames * hadamard(64)[rows]).sum(axis=1))


# The transform.


def wide_frames(signs, width):
    """Returns full-scale frames with the given signs, and random frames that use every bit."""
    limit, size = 2 ** (width - 1), signs.shape[1]
    noise = np.random.default_rng(0).integers(-limit, limit, (8, size))
    return np.vstack([full_scale_frames(signs, width), noise])


@pytest.mark.parametrize(("chip", "width"), [("xilinx", 8), ("ecp5", 32)])
def test_the_base_stage_stores_every_bit_of_a_wide_column(chip, width):
    base = fht(np.eye(12, dtype=int), base="dao").T
    matrix = np.kron(base, hadamard(64))
    frames = wide_frames(matrix[[0, 65, 767]], width)
    core = FHT(768, width, base="dao", chip=chip)
    run = simulate(core, frames, gaps=0.1, stalls=0.1, backend="compiled")
    assert_equal(run.frames, frames @ matrix.T)


def test_tiled_rams_sign_flips_and_tags_keep_all_32_bits():
    signs = np.random.default_rng(0).choice([1, -1], 256)
    frames = wide_frames(np.vstack([np.ones(256, int), hadamard(256)[::23] * signs]), 32)
    tags = np.append(1 << np.arange(32), [0, 2**32 - 1])
    core = FHT(256, 32, 2, signs=signs, tag_bits=32, chip="intel", ram_style="distributed")
    beats = {"data": frames, "tag": np.repeat(tags, 128)}
    run = simulate(core, beats, gaps=0.1, stalls=0.1, backend="compiled")
    assert_equal(run.frames, frames * signs @ hadamard(256))
    assert_equal(run["tag"], beats["tag"])


def frames_to_round():
    """Returns frames of eight 32-bit samples, in which one result has few ones or few zeros."""
    powers = [1 << place for place in range(34)]
    sparse = [sum(ones) for count in range(4) for ones in combinations(powers, count)]
    nearly_full = [2**34 - 1 - sum(zeros) for zeros in product([0, *powers], repeat=2)]
    values = np.array([*sparse, *nearly_full])
    values = np.concatenate([values, -values, ~values])
    # The result takes each position in turn, so that it visits every lane and every beat.
    rows = hadamard(8)[np.arange(len(values)) % 8]
    frames = clipped(shares(values, 8) * rows, 32)
    return np.vstack([frames, full_scale_frames(hadamard(8), 32)])


@pytest.mark.parametrize("out_width", [4, 31])
def test_the_rounder_sees_every_dropped_bit_and_every_kept_bit(out_width):
    frames = frames_to_round()
    run = simulate(FHT(8, 32, 2, out_width=out_width), frames, backend="compiled")
    rounded = np.round(frames @ hadamard(8) / 2 ** (35 - out_width))
    assert_equal(run.frames, clipped(rounded, out_width))


def test_the_block_exponent_follows_the_leading_one_at_each_bit_position():
    frames = frames_to_round()
    run = simulate(FHT(8, 32, 2, out_width=4, block_float=True), frames, backend="compiled")
    y = frames @ hadamard(8)
    fits = [(clipped(y >> shift, 4) == y >> shift).all(axis=1) for shift in range(32)]
    exponents = np.argmax(fits, axis=0)
    assert set(exponents) == set(range(32))
    assert_equal(run["exponent"], np.repeat(exponents, 4))
    assert_equal(run.frames, clipped(np.round(y / 2.0 ** exponents[:, None]), 4))
