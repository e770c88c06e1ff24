"""Each part of a core runs alone in Amaranth's simulator, and outputs the right values."""

import ast
import sys
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from alone import coin_flips, flow_of, signed_values, simulate
from amaranth import Module
from amaranth.lib import data
from scipy.linalg import hadamard
from support import ROOT, run

from fhtcore.model.rotation import rotate_codes
from fhtcore.rtl import FHT
from fhtcore.rtl.architectures import transform_for
from fhtcore.rtl.argmax.argmax import Argmax, Comparator, RunningMaximum
from fhtcore.rtl.argmax.fold import HalfRateMaximum, LaneFold, SerialFold
from fhtcore.rtl.argmax.margins import Margins
from fhtcore.rtl.argmax.scores import Envelopes, Scores
from fhtcore.rtl.basics.ports import numbers
from fhtcore.rtl.fpga.families import forms_for
from fhtcore.rtl.fpga.memories import Memories
from fhtcore.rtl.parts.base import BaseStage
from fhtcore.rtl.parts.block_float import BlockFloat
from fhtcore.rtl.parts.dma import Dma
from fhtcore.rtl.parts.dma.filler import FrameFiller
from fhtcore.rtl.parts.dma.marker import TransferMarker
from fhtcore.rtl.parts.dma.splitter import ScaleSplitter
from fhtcore.rtl.parts.frame_ends import FrameEnds
from fhtcore.rtl.parts.intake import Intake
from fhtcore.rtl.parts.packets import Packets
from fhtcore.rtl.parts.queue import FrameQueue
from fhtcore.rtl.parts.reorder import Reorder
from fhtcore.rtl.parts.rounder import Rounder
from fhtcore.rtl.parts.signs import SignFlipper
from fhtcore.rtl.parts.sizes import SizeCounter
from fhtcore.rtl.parts.skid import SkidBuffer
from fhtcore.rtl.parts.tags import Tags
from fhtcore.rtl.rotate.aligner import Aligner
from fhtcore.rtl.rotate.rotator import quantizer_for
from fhtcore.rtl.transform.chip_counter import ChipCounter
from fhtcore.rtl.transform.frame_buffer import FrameBuffer
from fhtcore.specs import DecoderSpec, FHTSpec, NoncoherentSpec, RotateSpec, Stages
from fhtcore.specs.families import FAMILIES

WORD = data.StructLayout({"data": 8})


def output_of(part, inputs, *others, wait=40):
    """Returns the clocks on which ``o`` is valid, and then each named port on those clocks."""
    valid, *traces = simulate(part, len(inputs["i.valid"]) + wait, inputs, "o.valid", *others)
    at = np.flatnonzero(valid)
    return at, *(trace[at] for trace in traces)


def check_frames(part, inputs, expected, wait=40):
    """Checks that ``o`` carries the rows of ``expected``. Returns the latency of the last row.

    The latency runs from the last input beat to the first output beat of that row.
    """
    at, beats, last = output_of(part, inputs, "o.payload.data", "o.payload.last", wait=wait)
    assert beats.ravel().tolist() == expected.ravel().tolist()
    length = len(beats) // len(expected)
    assert last.tolist() == ([0] * (length - 1) + [1]) * len(expected)
    return at[-length] - np.flatnonzero(inputs["i.valid"])[-1]


def accepted(part, offers, *fields, inputs=None, clocks=150):
    """Returns the fields of each beat that a sink accepts. The sink stalls at random."""
    inputs = {"o.ready": coin_flips(clocks)} | (inputs or {})
    names = [f"o.payload.{field}" for field in fields]
    valid, ready, *traces = simulate(
        part, clocks, inputs, "o.valid", "o.ready", *names, offers=offers
    )
    return [trace[valid & ready == 1].ravel().tolist() for trace in traces]


@pytest.mark.parametrize(("lanes", "beats"), [(1, 8), (2, 2), (4, 4), (8, 1)])
@pytest.mark.parametrize("is_signed", [False, True])
def test_the_plain_argmax_equals_numpy_argmax_even_with_ties(lanes, beats, is_signed):
    frames = signed_values(4, 12, lanes * beats) + (0 if is_signed else 8)
    argmax = Argmax(numbers(4, lanes) if is_signed else data.ArrayLayout(4, lanes), beats)
    inputs = flow_of(frames, lanes)
    at, index, score = output_of(argmax, inputs, "o.payload.index", "o.payload.score")
    assert index.tolist() == frames.argmax(1).tolist()
    assert score.tolist() == frames.max(1).tolist()
    assert at.tolist() == (np.flatnonzero(inputs["i.payload.last"]) + argmax.latency).tolist()


@pytest.mark.parametrize("biorthogonal", [False, True])
def test_the_scores_are_the_coefficients_or_their_magnitudes(biorthogonal):
    spec = DecoderSpec(size=8, width=4, lanes=2, biorthogonal=biorthogonal)
    frames = signed_values(spec.coefficient_width, 4, 8)
    expected = abs(frames) if biorthogonal else frames
    check_frames(Scores(spec, Comparator()), flow_of(frames, 2), expected)


def every_pair(stages):
    """Returns every pair (a, b) that a fold can receive. The results of hard chips are even."""
    limit = 2 ** (stages.out_width - 1)
    return np.array(list(product(range(-limit, limit, 1 + (stages.width == 1)), repeat=2)))


def folded(pairs, stages, biorthogonal):
    """Returns the better score of each pair, and its tag, from the stage that the fold replaces."""
    coefficients = pairs @ hadamard(2) >> (stages.width == 1)
    scores = abs(coefficients) if biorthogonal else coefficients
    is_odd = scores.argmax(1)
    is_negative = coefficients[np.arange(len(pairs)), is_odd] < 0
    return scores.max(1), is_odd + 2 * (is_negative & biorthogonal)


@pytest.mark.parametrize("chip", ["ice40", "xilinx"])
@pytest.mark.parametrize("width", [1, 2])
@pytest.mark.parametrize("biorthogonal", [False, True])
def test_the_lane_fold_outputs_the_better_score_of_every_pair(biorthogonal, width, chip):
    stages = Stages(size=4, width=width, lanes=2, groups=2, architecture="direct", chip=chip)
    fold, pairs = LaneFold(stages, biorthogonal, forms_for(Memories.of(stages))), every_pair(stages)
    scores, tags = folded(pairs, stages, biorthogonal)
    inputs = flow_of(pairs.reshape(-1, 2, 2).swapaxes(1, 2).reshape(-1, 8), 4)
    check_frames(fold, inputs, scores.reshape(-1, 4))
    at, found = output_of(fold, inputs, "tags")
    assert found.ravel().tolist() == tags.tolist()
    assert at.tolist() == (np.flatnonzero(inputs["i.valid"]) + fold.latency).tolist()


@pytest.mark.parametrize("swaps_pairs", [False, True])
@pytest.mark.parametrize("width", [1, 2])
@pytest.mark.parametrize("biorthogonal", [False, True])
def test_the_serial_fold_holds_the_better_score_for_two_beats(biorthogonal, width, swaps_pairs):
    stages = Stages(size=8, width=width, architecture="buffered", omits_last_stage=True)
    stages, pairs = replace(stages, swaps_pairs=swaps_pairs), every_pair(stages)
    fold = SerialFold(stages, biorthogonal, forms_for(Memories.of(stages)))
    scores, tags = folded(pairs, stages, biorthogonal)
    inputs = flow_of((pairs[:, ::-1] if swaps_pairs else pairs).reshape(-1, 8), 1)
    check_frames(fold, inputs, scores.repeat(2).reshape(-1, 8))
    at, found = output_of(fold, inputs, "tags")
    assert found.ravel().tolist() == tags.repeat(2).tolist()
    assert at.tolist() == (np.flatnonzero(inputs["i.valid"]) + fold.latency).tolist()


@pytest.mark.parametrize("chip", ["ice40", "xilinx"])
@pytest.mark.parametrize("latency", [1, 2])
def test_the_half_rate_maximum_equals_the_running_maximum_even_with_ties(latency, chip):
    frames, forms = signed_values(3, 30, 4) + 4, forms_for(Memories(FAMILIES[chip]))
    assert ((frames == frames.max(1, keepdims=True)).sum(1) > 1).any()
    steps = np.arange(2 * frames.size)
    inputs = {"score": frames.repeat(2), "tag": steps // 2 % 4, "first": steps % 8 == 0}
    plain, half_rate = (
        np.transpose(simulate(part, len(steps) + 2, inputs, "best", "best_tag"))
        for part in (RunningMaximum(3, 2), HalfRateMaximum(3, 2, forms, latency))
    )
    last = steps[7::8]
    expected = np.transpose([frames.max(1), frames.argmax(1)]).tolist()
    assert half_rate[last + latency].tolist() == expected
    assert plain[last + RunningMaximum.latency].tolist() == expected


def test_the_chip_counter_outputs_half_the_product_of_every_word_with_every_row():
    counter = ChipCounter(Stages(size=64, width=1, architecture="buffered", beats_a_word=8))
    words, rows = np.tile(list(product([0, 1], repeat=8)), (8, 1)), np.arange(8).repeat(256)
    order = np.random.default_rng(0).permutation(len(rows))
    words, rows = words[order], rows[order]
    # The count addresses the frame buffer, so it comes one step before the word that it reads.
    inputs = {"count": rows % 4 * 8, "subtract": np.pad(rows // 4, (1, 0))}
    inputs["word"] = np.pad(-words, ((1, 0), (0, 0)))
    found, following = simulate(counter, len(rows) + 1 + counter.latency, inputs, "o", "next_o")
    expected = ((1 - 2 * words) * hadamard(8)[rows]).sum(1) // 2
    assert found[1 + counter.latency :, 0].tolist() == expected.tolist()
    assert following[:-1].tolist() == found[1:].tolist()


def test_an_envelope_is_the_larger_magnitude_plus_half_the_smaller():
    spec = NoncoherentSpec(size=8, width=4, lanes=2)
    beats = signed_values(spec.coefficient_width, 16, 2, 2)
    expected = abs(beats).max(1) + abs(beats).min(1) // 2
    inputs = flow_of(beats.reshape(4, -1), 4)
    check_frames(Envelopes(spec, Comparator()), inputs, expected.reshape(4, -1))


def test_a_margin_is_the_best_score_with_a_bit_0_less_the_best_score_with_that_bit_1():
    spec = DecoderSpec(size=8, width=4, lanes=2, soft_output=True)
    frames = signed_values(spec.coefficient_width, 6, 8)
    m = Module()
    m.submodules.argmax = argmax = Argmax(numbers(spec.coefficient_width, 2), spec.beats)
    m.submodules.margins = part = Margins(spec, argmax)
    beat = (np.arange(40) - argmax.tree_latency) % spec.beats
    inputs = {"scores": frames.reshape(-1, 2), "beat": beat, "first": beat == 0}
    (margins,) = simulate(m, 40, inputs, "o", ports=part)
    ones = [np.arange(8) >> bit & 1 == 1 for bit in range(3)]
    expected = [[frame[~one].max() - frame[one].max() for one in ones] for frame in frames]
    assert margins[spec.beats + argmax.latency :: spec.beats][:6].tolist() == expected


def test_the_frame_buffer_presents_the_halves_of_each_frame_twice():
    buffer = FrameBuffer(Stages(size=16, width=6, lanes=2, architecture="buffered"))
    frames = signed_values(6, 4, 16)
    inputs = flow_of(frames, 2, gaps=True)
    words, *reads = simulate(buffer, 100, inputs, "word", "summing", "subtract")
    for is_read in reads:
        halves = [half[is_read == 1].reshape(-1, 8) for half in np.hsplit(words, 2)]
        assert np.hstack(halves).tolist() == frames.tolist()


@pytest.mark.parametrize("chip", ["ice40", "ecp5", "xilinx"])
@pytest.mark.parametrize(
    ("architecture", "lanes"), [("buffered", 2), ("direct", 2), ("direct", 16), ("burst", 1)]
)
def test_each_architecture_multiplies_frames_by_the_hadamard_matrix(chip, architecture, lanes):
    stages = Stages(size=16, width=5, lanes=lanes, architecture=architecture, chip=chip)
    # A burst transform refuses input while it computes, so it receives only one frame.
    frames, wait = (signed_values(5, 1, 16), 90) if lanes == 1 else (signed_values(5, 3, 16), 30)
    inputs = flow_of(frames, lanes, gaps=True)
    latency = check_frames(transform_for(stages), inputs, frames @ hadamard(16), wait)
    assert latency in {"buffered": range(10, 14), "direct": [4, 5], "burst": [70]}[architecture]


def test_the_intake_pads_a_short_frame_and_cuts_a_long_frame_and_flags_both():
    frames = [[1, 2, 3, 4], [5, 6], [7, 8, 9, 10, 11, 12], [13, 14, 15, 16]]
    offers = [{"data": [x], "last": x == frame[-1]} for frame in frames for x in frame]
    intake, fields = Intake(FHTSpec(size=4, framed=True)), ("data", "last", "bad")
    names = [f"o.payload.{field}" for field in fields]
    valid, beats, last, bad = simulate(intake, 50, {}, "o.valid", *names, offers=offers)
    assert beats[valid == 1].reshape(-1, 4).tolist() == [[*f, 0, 0][:4] for f in frames]
    assert last[valid == 1].tolist() == [0, 0, 0, 1] * 4
    assert bad[valid & last == 1].tolist() == [0, 1, 1, 0]


def test_the_size_counter_ends_each_frame_at_the_length_that_its_first_beat_requests():
    counter = SizeCounter(Stages(size=8, width=4, architecture="direct", variable_size=True))
    # The request 9 is out of range, and so selects the full size.
    requests, lengths = [2, 1, 1, 3, 9, 2], np.array([4, 2, 2, 8, 8, 4])
    log2_size = np.zeros(lengths.sum(), int)
    log2_size[lengths.cumsum() - lengths] = requests
    inputs = {"passes": [1], "log2_size": log2_size}
    outputs = ("ends_frame", "last_index", "changes")
    ends, last_index, changes = simulate(counter, len(log2_size), inputs, *outputs)
    assert np.flatnonzero(ends).tolist() == (lengths.cumsum() - 1).tolist()
    assert last_index.tolist() == np.repeat(lengths - 1, lengths).tolist()
    assert np.flatnonzero(changes).tolist() == [0, 4, 8, 24]


def test_the_sign_flipper_multiplies_each_sample_by_its_sign():
    signs, frames = 1 - 2 * coin_flips(16), signed_values(4, 3, 16)
    spec = FHTSpec(size=16, width=4, lanes=2, signs=signs.tolist())
    check_frames(SignFlipper(spec, spec.signs), flow_of(frames, 2, gaps=True), frames * signs)


def test_the_base_stage_multiplies_the_blocks_of_a_frame_by_the_base_matrix():
    spec, frames = FHTSpec(size=48, width=4, lanes=2, base="dao"), signed_values(4, 2, 48)
    expected = frames @ np.kron(spec.matrix, np.eye(4, dtype=int)).T
    check_frames(BaseStage(spec, 4, 8), flow_of(frames, 2, gaps=True), expected)


def test_the_rounder_rounds_every_value_half_to_even_and_saturates():
    frames = np.arange(-32, 32).reshape(-1, 2)
    expected = np.round(frames / 8).clip(-4, 3)
    assert check_frames(Rounder(6, 3, 2), flow_of(frames, 2), expected) == Rounder.latency


@pytest.mark.parametrize("lanes", [1, 4, 16])
def test_the_reorder_buffer_sorts_the_coefficients_by_their_number_of_sign_changes(lanes):
    spec, frames = FHTSpec(size=16, lanes=lanes, order="sequency"), signed_values(8, 3, 16)
    order = np.count_nonzero(np.diff(hadamard(16)), axis=1).argsort()
    check_frames(Reorder(spec, 8), flow_of(frames, lanes), frames[:, order])


def test_block_floating_point_shifts_each_frame_by_the_smallest_exponent_that_fits():
    spec = FHTSpec(size=8, width=6, lanes=2, out_width=4, block_float=True)
    frames = signed_values(9, 7, 8) >> np.arange(7)[:, None]
    exponents = np.array(
        [min(e for e in range(6) if -8 <= min(f >> e) and max(f >> e) < 8) for f in frames]
    )
    _, beats, found = output_of(BlockFloat(spec), flow_of(frames, 2), "o.payload.data", "exponent")
    assert found.tolist() == exponents.repeat(spec.beats).tolist()
    expected = np.round(frames / 2 ** exponents[:, None]).clip(-8, 7)
    assert beats.reshape(-1, 8).tolist() == expected.tolist()


def test_frame_ends_keeps_last_only_on_every_third_transform():
    transforms = signed_values(4, 9, 2)
    inputs = flow_of(transforms, 1, gaps=True)
    check_frames(FrameEnds(numbers(4, 1), 3), inputs, transforms.reshape(3, 6))


@pytest.mark.parametrize(("has_bypass", "wait"), [(True, 1), (False, 2), (False, 5)])
def test_the_frame_queue_outputs_its_words_in_order(has_bypass, wait):
    queue = FrameQueue(8, 8, Memories(FAMILIES["ice40"]), has_bypass=has_bypass)
    push = np.append(coin_flips(40), 0)
    inputs = {"i": range(41), "push": push, "pop": np.pad(push, (wait, 0))}
    words, pop = simulate(queue, 50, inputs, "o", "pop")
    assert words[pop == 1].tolist() == np.flatnonzero(push).tolist()


def test_the_tags_part_outputs_the_tag_of_the_first_beat_of_each_frame():
    tags = Tags(FHTSpec(size=4, tag_bits=8), has_frame_ends=False)
    sent = flow_of(np.arange(24).reshape(6, 4), 1, gaps=True)
    ends = np.pad(sent["i.payload.last"], (7, 0))
    inputs = {"i": sent["i.payload.data"].ravel(), "takes": sent["i.valid"], "result_ends": ends}
    (found,) = simulate(tags, len(ends), inputs, "o")
    assert found[ends == 1].tolist() == [0, 4, 8, 12, 16, 20]


def test_the_packets_part_flags_every_third_result():
    ends = coin_flips(40)
    (flags,) = simulate(Packets(3), 40, {"result_ends": ends}, "in_last_result")
    assert flags.tolist() == ((ends.cumsum() - ends) % 3 == 2).tolist()


def test_the_skid_buffer_delivers_exactly_the_results_of_the_clocks_that_are_steps():
    skid = SkidBuffer(WORD, ready_at_power_up=True)
    offered, ready = np.append(coin_flips(60, 1), [0, 0]), np.append(coin_flips(60, 2), [1, 1])
    inputs = {"i.valid": offered, "i.payload.data": range(62), "o.ready": ready}
    outputs = ("o.valid", "o.payload.data", "steps.now", "steps.next", "running")
    valid, words, now, following, running = simulate(skid, 62, inputs, *outputs)
    assert words[valid & ready == 1].tolist() == np.flatnonzero(offered & now).tolist()
    assert now.tolist() == running.tolist() == [1, *following[:-1]]
    assert now[1:].tolist() == (ready | 1 - valid)[:-1].tolist()


def test_the_frame_filler_completes_the_last_frame_of_each_transfer_with_zeros():
    offers = [{"data": x, "last": x in (6, 10)} for x in range(1, 11)]
    (words,) = accepted(FrameFiller(FHTSpec(size=4, dma=True), WORD), offers, "data")
    assert words == [1, 2, 3, 4, 5, 6, 0, 0, 7, 8, 9, 10]


def test_the_transfer_marker_sets_last_on_the_results_of_the_frames_that_end_a_transfer():
    ends = [0, 1, 1, 0, 0, 1]
    # The sink stalls until all six frames have entered the core.
    ready = np.pad(coin_flips(100), (6, 0))
    inputs = {"frames.valid": [1] * 6 + [0], "frames.payload": ends, "o.ready": ready}
    offers = [{"data": x} for x in range(6)]
    words, last = accepted(TransferMarker(WORD, 6), offers, "data", "last", inputs=inputs)
    assert (words, last) == (list(range(6)), ends)


def test_the_scale_splitter_sends_each_exponent_once_on_its_own_stream():
    spec = FHTSpec(size=4, out_width=8, block_float=True, dma=True)
    splitter = ScaleSplitter(spec, data.StructLayout({"data": 8, "exponent": 8}))
    offers = [{"data": x, "exponent": 10 + x // 4} for x in range(12)]
    inputs = {"o.ready": coin_flips(90, 1), "scales.ready": coin_flips(90, 2)}
    outputs = ("o.valid", "o.payload.data", "scales.valid", "scales.payload.exponent")
    valid, words, has_scale, scales = simulate(splitter, 90, inputs, *outputs, offers=offers)
    assert words[valid & inputs["o.ready"] == 1].tolist() == list(range(12))
    assert scales[has_scale & inputs["scales.ready"] == 1].tolist() == [10, 11, 12]


def test_dma_around_a_plain_core_pads_each_transfer_and_marks_its_end():
    core = FHT(4, 8)
    offers = [{"data": [x], "last": x in (6, 10)} for x in range(1, 11)]
    words, last = accepted(Dma(replace(core.spec, dma=True), core), offers, "data", "last")
    frames = np.array([[1, 2, 3, 4], [5, 6, 0, 0], [7, 8, 9, 10]])
    assert words == (frames @ hadamard(4)).ravel().tolist()
    assert np.flatnonzero(last).tolist() == [7, 11]


def bfloat16_frames(spec):
    """Returns three frames of codes, each frame's largest exponent field, and its integers."""
    floats = np.random.default_rng(0).normal(size=(3, spec.size)) * [[1], [300], [0.01]]
    codes = floats.astype(np.float32).view(np.uint32) >> 16
    values = (codes << 16).view(np.float32).astype(float)
    largest = (codes >> 7 & 255).max(1).astype(int)
    integers = np.trunc(np.ldexp(values, spec.width - 2 + 127 - largest[:, None]))
    return codes.astype(int), largest, integers.astype(int)


def test_the_aligner_shifts_each_float_to_the_largest_exponent_of_its_frame():
    spec = RotateSpec(size=32, lanes=2, width=12)
    codes, largest, integers = bfloat16_frames(spec)
    outputs = ("o.valid", "o.payload.data", "starts", "exponent")
    offers = codes.reshape(-1, 2).tolist()
    valid, beats, starts, exponent = simulate(Aligner(spec), 120, {}, *outputs, offers=offers)
    assert exponent[starts == 1].tolist() == largest.tolist()
    assert beats[valid == 1].reshape(3, -1).tolist() == integers.tolist()


@pytest.mark.parametrize("out_format", ["mxfp4", "int8", "bf16"])
def test_each_kind_of_quantizer_equals_the_numpy_model(out_format):
    spec = RotateSpec(size=32, lanes=2, width=12, out_format=out_format)
    codes, largest, integers = bfloat16_frames(spec)
    expected = rotate_codes(codes, spec)
    for frame in range(2):
        inputs = flow_of(integers[[frame]] @ hadamard(32), 2) | {"exponent": [largest[frame]]}
        outputs = ["o.payload.data", *["scale"] * spec.has_blocks]
        latency = spec.latencies.quantizer
        at, elements, *scales = output_of(quantizer_for(spec), inputs, *outputs, wait=latency)
        assert at[0] - inputs["i.valid"].argmax() == latency
        wanted = expected.elements[frame].astype(int) % 2**spec.gives.bits
        assert elements.ravel().tolist() == wanted.tolist()
        if spec.has_blocks:
            scale = expected.scales[frame]
            scale = scale.view(np.uint16) if scale.dtype == np.float16 else scale
            assert scales[0].tolist() == [scale.tolist()] * spec.beats


def test_importing_rtl_in_a_clone_gives_the_same_class_as_importing_fhtcore_rtl():
    script = "import rtl, fhtcore.rtl; print(rtl.FHT is fhtcore.rtl.FHT)"
    assert run(sys.executable, "-c", script, cwd=ROOT) == (0, "True\n", "")


@pytest.mark.parametrize("folder", ["rtl", "sim", "boards"])
def test_the_linked_folders_have_no_relative_import(folder):
    paths = sorted((ROOT / folder).rglob("*.py"))
    relative = [
        f"{path}:{node.lineno}"
        for path in paths
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.ImportFrom) and node.level
    ]
    assert paths
    assert relative == []
