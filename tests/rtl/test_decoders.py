import json

import numpy as np
import pytest
import scipy.linalg
from support import random_frames

from fhtcore.ip import export_verilog
from fhtcore.rtl import Decoder, NoncoherentDecoder
from fhtcore.sim import simulate
from fhtcore.tools import yosys

BITS = (scipy.linalg.hadamard(64) < 0).astype(int)


def toward(symbol, rival, errors):
    """Returns a symbol's bits with the worst errors, which all move toward the row ``rival``."""
    block = BITS[symbol].copy()
    block[np.flatnonzero(block != BITS[rival])[:errors]] ^= 1
    return block


def test_every_symbol_survives_15_errors_toward_every_rival_and_16_can_fail():
    pairs = [(s, r) for s in range(64) for r in range(64) if s != r]
    blocks = [toward(symbol, rival, 15) for symbol, rival in pairs] + [toward(9, 2, 16)]
    run = simulate(Decoder(width=1), blocks)
    assert run["symbol"].tolist() == [symbol for symbol, _ in pairs] + [2]
    assert run["score"].tolist() == [34] * len(pairs) + [32]


@pytest.mark.parametrize("lanes", [1, 2, 8])
def test_ties_go_to_the_lowest_index(lanes):
    rows = scipy.linalg.hadamard(8)
    frames = [0 * rows[0], rows[6] + rows[3], rows[5] - rows[4], -rows[7] - rows[6]]
    assert simulate(Decoder(8, 3, lanes), frames)["symbol"].tolist() == [0, 3, 5, 0]
    assert simulate(Decoder(8, 3, lanes, True), frames)["symbol"].tolist() == [0, 3, 12, 14]


def test_the_most_negative_frame_has_a_positive_magnitude():
    run = simulate(Decoder(16, 4, 1, True), [-8] * 16)
    assert (run["symbol"].tolist(), run["score"].tolist()) == ([16], [128])


@pytest.mark.parametrize("lanes", [1, 4])
def test_soft_output_is_the_margin_of_each_bit(lanes):
    core = Decoder(16, 5, lanes, soft_output=True)
    frames = random_frames(core.spec, 5)
    expected = [
        [
            max(y[s] for s in range(16) if not s >> b & 1)
            - max(y[s] for s in range(16) if s >> b & 1)
            for b in range(4)
        ]
        for y in frames @ scipy.linalg.hadamard(16)
    ]
    assert simulate(core, frames, stalls=0.3)["soft"].tolist() == expected


def test_the_noncoherent_decoder_ignores_the_carrier_phase():
    chips = 100 * scipy.linalg.hadamard(16) * np.exp(2j * np.pi * np.arange(16) / 16)[:, None]
    parts = {"in_phase": np.rint(chips.real), "quadrature": np.rint(chips.imag)}
    assert simulate(NoncoherentDecoder(16), parts)["symbol"].tolist() == list(range(16))


@pytest.mark.parametrize("core", [NoncoherentDecoder(8), Decoder(8, 8, 2, True)])
def test_no_adder_cell_reads_one_net_twice(core, tmp_path):
    """nextpnr's router can loop for ever on a cell that has one net on two inputs."""
    (tmp_path / "core.v").write_text(export_verilog(core, "core"))
    yosys("read_verilog core.v; synth_ice40 -top core -json netlist.json", tmp_path)
    cells = json.loads((tmp_path / "netlist.json").read_text())["modules"]["core"]["cells"]
    luts = [cell["connections"] for cell in cells.values() if cell["type"] == "SB_LUT4"]
    assert luts and not [pins for pins in luts if pins["I1"] == pins["I2"] != ["0"]]
