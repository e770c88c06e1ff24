"""Tests the C header, and the example that turns a core into a C model."""

import re
import shlex
import shutil

import numpy as np
import pytest
from scipy.linalg import hadamard
from support import ROOT, need, run

from fhtcore import model
from fhtcore.ip.c_header import export_c_header
from fhtcore.rtl import FHT, Decoder, MLSCorrelator, NoncoherentDecoder, Rotator

STRICT = ["-Wall", "-Wextra", "-Wconversion", "-pedantic", "-Werror"]
DUMP = """
#include <stdio.h>
#include "core.h"
#include "core.h"
#define DUMP(array) { FILE *f = fopen(#array, "wb"); fwrite(array, sizeof array, 1, f); fclose(f); }
int main(void) {
  DUMP(core_test_in) DUMP(core_test_out)
#ifdef CORE_TEST_SCALES_LENGTH
  DUMP(core_test_scales)
#endif
  return sizeof core_test_in != CORE_TEST_FRAMES * CORE_IN_FRAME_BYTES
      || sizeof core_test_out != CORE_TEST_OUT_LENGTH * sizeof(core_out_t);
}
"""


def compiled_buffers(core, folder):
    """Compiles the header as C99 and as C++, and returns the bytes of its arrays."""
    need("gcc", "g++")
    (folder / "core.h").write_text(export_c_header(core, "core"))
    (folder / "dump.c").write_text(DUMP)
    for command in (["g++", "-std=c++11", "-x", "c++"], ["gcc", "-std=c99"]):
        assert run(*command, *STRICT, "dump.c", "-o", "dump", cwd=folder) == (0, "", "")
    assert run(folder / "dump", cwd=folder).status == 0
    return {path.name.split("_")[-1]: path.read_bytes() for path in folder.glob("core_test_*")}


@pytest.mark.parametrize(("width", "given", "result"), [(8, "i1", "<i2"), (32, "<i4", "<i8")])
def test_the_test_transfer_of_a_transform_matches_scipy(width, given, result, tmp_path):
    buffers = compiled_buffers(FHT(16, width, 2, dma=True), tmp_path)
    right = np.frombuffer(buffers["in"], given).reshape(2, 16) @ hadamard(16)
    assert buffers["out"] == right.astype(result).tobytes() and right.any()


@pytest.mark.parametrize(("packet", "frames"), [(1, 1), (5, 5), (1000, 250), (257, 1)])
def test_the_test_frames_make_up_a_packet(packet, frames, tmp_path):
    buffers = compiled_buffers(FHT(256, 12, dma=True, packet=packet), tmp_path)
    right = np.frombuffer(buffers["in"], "<i2").reshape(frames, 256) @ hadamard(256)
    assert buffers["out"] == right.astype("<i4").tobytes()
    assert f"#define CORE_PACKET_FRAMES {packet}\n" in (tmp_path / "core.h").read_text()


def test_the_header_holds_the_test_transfer_of_a_decoder_of_hard_chips(tmp_path):
    buffers = compiled_buffers(Decoder(16, 1, 8, dma=True), tmp_path)
    bits = np.unpackbits(np.frombuffer(buffers["in"], "u1"), bitorder="little")
    scores = (1 - 2 * bits.astype(int)).reshape(2, 16) @ hadamard(16)
    right = np.stack([scores.argmax(axis=1), scores.max(axis=1)], axis=1)
    assert buffers["out"] == right.astype("<i4").tobytes()


def test_the_transfer_of_rotate_has_its_scales(tmp_path):
    buffers = compiled_buffers(Rotator(64, 2, "fp16", "int8", dma=True), tmp_path)
    right = model.rotate(np.frombuffer(buffers["in"], "<f2"), 64, "fp16", "int8")
    assert (buffers["out"], buffers["scales"]) == (right.elements.tobytes(), right.scales.tobytes())


@pytest.mark.parametrize(
    ("core", "sizes"),
    [
        (NoncoherentDecoder(8, soft_output=True, dma=True), {"in": 32, "out": 64}),
        (MLSCorrelator(3, dma=True), {"in": 28, "out": 56}),
        (FHT(4, architecture="burst", variable_size=True, dma=True), {"in": 8, "out": 16}),
        (FHT(4, out_width=4, block_float=True, dma=True), {"in": 8, "out": 8, "scales": 2}),
    ],
)
def test_the_header_of_each_remaining_core_compiles_and_holds_two_frames(core, sizes, tmp_path):
    assert {name: len(raw) for name, raw in compiled_buffers(core, tmp_path).items()} == sizes


@pytest.mark.parametrize(
    ("core", "name", "cause"),
    [(FHT(), None, "needs dma"), (FHT(dma=True), "a$b", "contains a \\$")],
)
def test_a_header_that_cannot_be_written_is_refused(core, name, cause):
    with pytest.raises(ValueError, match=cause):
        export_c_header(core, name)


@pytest.mark.long
def test_the_verilator_example_passes_by_its_own_commands(tmp_path):
    need("verilator", "g++")
    source = ROOT / "examples/verilator/model.cc"
    shutil.copy(source, tmp_path)
    *build, program = re.findall(r"^//     (.*)", source.read_text("utf-8"), re.MULTILINE)
    for command in build:
        assert (done := run(*shlex.split(command), cwd=tmp_path)).status == 0, done.err
    assert run(tmp_path / program, cwd=tmp_path) == (0, "PASS: 64 bytes of results\n", "")
