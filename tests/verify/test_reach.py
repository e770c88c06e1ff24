"""Every line of rtl/ that builds hardware must be reached by a proof of values."""

from fnmatch import fnmatchcase

import pytest

from fhtcore.specs import FHTSpec
from fhtcore.verify.catalogue import PROOFS
from fhtcore.verify.proofs import Proof
from fhtcore.verify.reach import lines_of, unreached

pytestmark = pytest.mark.long

# Each pattern matches "file:function: statement", and its value is the reason for the exception.
NO_HARDWARE = {
    "axis.py:Slot.array_shape: *": "It gives the shape of a simulation's arrays.",
    "axis.py:beat_bytes: *": "It gives a size to the host's software.",
    "axis.py:AxiStream.to_rtlil: *": "It writes out the design, which the export proofs cover.",
    "fpga/buffers.py:*": "It lists the buffers, to tell whether a core fits a device.",
    "catalogue.py:buffers_of: *": "It lists the buffers, to tell whether a core fits a device.",
    "core.py:Core.__init_subclass__: *": "It registers a class when its module is imported.",
    "keywords.py:*": "It builds the signature that help() shows.",
    "short_block/code.py:_basis_bits: *": "It fills a table when it is imported.",
    "fpga/memories.py:Memories.buffer_kind: return *": "It names a kind of RAM. Each is proven.",
    "fpga/*Forms.note: *": "It is a comment for the Verilog.",
}
BAD_FLAG = (
    "It carries the flag of a bad frame. The wiring proofs of framed cores prove that flag, but "
    "are not counted for the transform, because they say nothing of its sums."
)
REFERENCE = "No core builds this plain form. The tests compare each tuned form with it."
EXCEPTIONS = NO_HARDWARE | {
    "transform/butterfly.py:Butterfly.*": REFERENCE,
    "transform/lanes.py:plain_butterflies: *": REFERENCE,
    "argmax/argmax.py:RunningMaximum.*": REFERENCE,
    "transform/frame_buffer.py:FrameFlags.elaborate: *bad*": BAD_FLAG,
    "transform/direct.py:Direct._add_flags: *bad*": BAD_FLAG,
    "transform/direct.py:Direct._bad: *": BAD_FLAG,
    "chain.py:*": "It joins a user's cores with plain wires, outside any core. It is only tested.",
    "rotate/integers/quantizer.py:*: shifted(m, scale.o, scale_waits*": (
        "In int4 and int8 the scale is never ready before the elements, so this delay is empty."
    ),
}
SPEC = FHTSpec(size=8, chip="ecp5")


def named(statements):
    return [f"{statement.place}: {statement.text}" for statement in statements]


def test_every_line_that_builds_hardware_is_reached_by_a_proof_of_values():
    # The longest stages only repeat the lines of the shorter stages, and are slow to build.
    proofs = [p for p in PROOFS.values() if p.kind != "stage" or p.spec.span <= 8]
    missed = named(unreached(proofs))
    assert not [line for line in missed if not any(fnmatchcase(line, e) for e in EXCEPTIONS)]
    needless = [e for e in EXCEPTIONS if not any(fnmatchcase(line, e) for line in missed)]
    assert not needless


def test_a_delay_of_no_steps_is_not_reached():
    register = "rotate/aligner.py:Aligner._ring: staged(m, stored, after, name='floats')"
    assert register in named(unreached([PROOFS["rotate-aligner-delayed-write"]]))
    assert register not in named(unreached([PROOFS["rotate-aligner-block-ram"]]))


@pytest.mark.parametrize(
    ("name", "counts"),
    [("decoder-lanes-search", True), ("wiring-decoder", False), ("direct-decoder", False)],
)
def test_only_a_proof_of_the_search_reaches_the_search(name, counts):
    assert any(line.file == "argmax/argmax.py" for line in lines_of(PROOFS[name])) == counts


@pytest.mark.parametrize(
    ("kind", "counts"), [("values", True), ("wiring", False), ("handshake", False)]
)
def test_only_a_proof_of_its_values_reaches_a_stage(kind, counts):
    places = {statement.place for statement in unreached([Proof(kind, SPEC)])}
    assert ("fpga/one_adder.py:HalvesButterfly.elaborate" not in places) == counts
