import pytest

from fhtcore.specs import DecoderSpec, FHTSpec
from fhtcore.verify.equivalence import is_harmless
from fhtcore.verify.mutation import plant_faults
from fhtcore.verify.soak import soak

pytestmark = pytest.mark.long


def test_planted_faults_are_caught_or_harmless():
    netlist, faults = plant_faults(FHTSpec(size=4, width=3), 40, 0, lambda: None)
    caught = [fault for fault in faults if fault.caught]
    assert len(faults) == 40 and len(caught) >= 36
    assert all(is_harmless(netlist, fault.command) for fault in faults if not fault.caught)
    assert is_harmless(netlist, caught[0].command) is False


@pytest.mark.parametrize("architecture", ["buffered", "direct", "burst"])
def test_a_short_soak_passes_and_includes_resets(architecture):
    done = soak(DecoderSpec(size=16, architecture=architecture), 200_000, 0, lambda clocks: None)
    assert done.clocks >= 200_000 and done.resets > 5
