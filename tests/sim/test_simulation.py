import ml_dtypes
import numpy as np
import pytest
from support import OCTAVE_INPUT

from fhtcore.rtl import FHT, Decoder, Rotator
from fhtcore.sim import Mismatch, Simulation, simulate
from fhtcore.sim.engines import Engine, SimEngine
from fhtcore.sim.interpreted import InterpretedSimulator


class Damaged(InterpretedSimulator):
    def __init__(self, top, port, clock):
        super().__init__(top)
        self.port, self.row = port, clock + 1

    def run(self, drive):
        seen = {name: rows.copy() for name, rows in super().run(drive).items()}
        seen[self.port][self.row, 0] ^= 1
        return seen


@pytest.mark.parametrize(
    ("port", "clock", "message"),
    [
        (
            "m_axis_tdata",
            16,
            "clock 16: o.payload.data[0] is 11 in the gateware, and 10 in the model",
        ),
        ("s_axis_tready", 3, "clock 3: i.ready is 0 in the gateware, and 1 in the model"),
        ("m_axis_tvalid", 30, "clock 30: o.valid is 1 in the gateware, and 0 in the model"),
        ("m_axis_tlast", 23, "clock 23: o.payload.last is 0 in the gateware, and 1 in the model"),
    ],
)
def test_a_mismatch_names_the_clock_the_signal_and_both_values(port, clock, message, tmp_path):
    core = FHT(8)
    simulation = Simulation(core, Damaged(Simulation(core).top, port, clock))
    with pytest.raises(Mismatch) as raised:
        simulation.run(OCTAVE_INPUT, vcd=tmp_path / "failed.vcd")
    assert message in str(raised.value) and (tmp_path / "failed.vcd").exists()


@pytest.mark.parametrize("in_format", ["bf16", "fp16", "fp32"])
def test_a_rotator_warns_of_float_input_and_the_advised_conversion_works(in_format):
    x, core = np.ones(32), Rotator(in_format=in_format, out_format="fp32", normalize="none")
    with pytest.warns(UserWarning, match="bit patterns") as warned:
        simulate(core, x)
    assert [warning.filename for warning in warned] == [__file__]
    advice = str(warned[0].message).partition("give ")[2]
    patterns = eval(advice, {"np": np, "ml_dtypes": ml_dtypes, "x": x})
    results = simulate(core, patterns).frames.astype(np.uint32).view(np.float32)
    assert results.tolist() == [[32] + [0] * 31]


@pytest.mark.parametrize("frames", [[128] * 64, [0.5] * 64, [1j] * 64, {"other": [0]}])
def test_samples_that_do_not_fit_are_refused(frames):
    with pytest.raises((ValueError, TypeError), match="must"):
        simulate(Decoder(), frames)


def test_an_engine_slices_samples_that_no_core_holds():
    frames = np.array([[2**70, -5], [-(2**40), 2**33]], object)
    expected = [[a + b, a - b] for a, b in frames]
    assert SimEngine().transform(frames).tolist() == Engine().transform(frames).tolist() == expected


def test_a_last_partial_frame_gets_a_note():
    with pytest.warns(UserWarning, match="last 3 input beats"):
        assert simulate(FHT(4), [1] * 7).frames.tolist() == [[4, 0, 0, 0]]
