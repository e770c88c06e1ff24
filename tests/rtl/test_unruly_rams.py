"""Tests every kind of core on RAMs that output garbage wherever a vendor's RAM is undefined."""

from itertools import islice
from types import SimpleNamespace

import numpy as np
import pytest
from amaranth import Module, Mux, Signal
from amaranth.lib import memory
from support import random_frames

from fhtcore import specs
from fhtcore.rtl import core_for
from fhtcore.rtl.basics.stalls import unfrozen
from fhtcore.sim import Mismatch, Simulation
from fhtcore.sim.stimulus import random_beats, random_runs


class Unruly(memory.Memory):
    """A RAM that powers up with garbage, and outputs garbage after a collision.

    A collision is a write to the word that was last read, during that read or before the next
    read. In a single-port RAM, every write is a collision.
    """

    # If this is true, a block RAM's output survives any write after the read, as on the iCE40.
    block_ram_holds = False

    def elaborate(self, platform):
        m, (write,), (read,) = Module(), self.write_ports, self.read_ports
        rubbish = np.random.default_rng(0).integers(0, 2, (self.depth, len(read.data)))
        init = [int("".join(map(str, bits)), 2) for bits in rubbish]
        m.submodules.words = words = memory.Memory(shape=self.shape, depth=self.depth, init=init)
        inner_write = words.write_port(domain=write.domain, granularity=write.signature.granularity)
        inner_read = words.read_port(domain=read.domain)
        for name in ("addr", "data", "en"):
            m.d.comb += getattr(inner_write, name).eq(getattr(write, name))
        m.d.comb += [inner_read.addr.eq(read.addr), inner_read.en.eq(read.en)]

        # The two ports have different clock enables, so each port records its own last access.
        reads, held_at = Signal(reset_less=True), Signal.like(read.addr, reset_less=True)
        with m.If(read.en):
            m.d[read.domain] += [reads.eq(~reads), held_at.eq(read.addr)]
        writes, written_at = Signal(reset_less=True), Signal.like(write.addr, reset_less=True)
        with m.If(write.en.any()):
            m.d[write.domain] += [writes.eq(~writes), written_at.eq(write.addr)]
        reads_before, writes_before, was_spoilt = (Signal(reset_less=True) for _ in range(3))
        has_one_port = self.attrs.get("ram_style") == "huge"
        is_hit = (writes != writes_before) & (has_one_port | (written_at == held_at))
        if self.block_ram_holds and self.attrs.get("ram_style") == "block":
            is_hit &= reads != reads_before
        is_spoilt = is_hit | was_spoilt & (reads == reads_before)
        m.d[unfrozen()] += [
            reads_before.eq(reads),
            writes_before.eq(writes),
            was_spoilt.eq(is_spoilt),
        ]
        m.d.comb += read.data.eq(Mux(is_spoilt, ~inner_read.data, inner_read.data))
        return m


@pytest.fixture(autouse=True)
def unruly_rams(monkeypatch):
    monkeypatch.setattr("fhtcore.rtl.fpga.memories.memory", SimpleNamespace(Memory=Unruly))


WITH_RAMS = [
    specs.FHTSpec(size=4, width=4, ram_depth=1, tag_bits=3),
    specs.FHTSpec(size=16, width=4, order="sequency", framed=True),
    specs.FHTSpec(size=16, width=4, architecture="direct", ram_depth=4),
    specs.FHTSpec(size=16, width=4, lanes=2, out_width=3, block_float=True, ram_depth=4),
    specs.FHTSpec(size=8, width=4, lanes=2, order="dyadic", ram_depth=1),
    specs.FHTSpec(size=16, width=4, lanes=4, order="sequency", ram_depth=1),
    specs.FHTSpec(size=24, width=4, base="dao", ram_depth=1),
    specs.FHTSpec(size=48, width=4, base="quarot", architecture="direct", framed=True),
    specs.FHTSpec(size=24, width=4, base="dao", architecture="burst", ram_depth=1),
    specs.FHTSpec(size=2, width=4, architecture="burst", ram_depth=1),
    specs.FHTSpec(size=8, width=4, architecture="burst", variable_size=True, tag_bits=2),
    specs.FHTSpec(size=16, width=4, architecture="direct", variable_size=True, tag_bits=2),
    specs.FHTSpec(size=8, width=4, architecture="burst", ram_style="spram"),
    specs.DecoderSpec(size=8, width=4, tag_bits=2),
    specs.NoncoherentSpec(size=8, width=3, architecture="direct", ram_depth=4),
    specs.EncoderSpec(size=2, lanes=2, tag_bits=3),
    specs.CorrelatorSpec(size=2, tag_bits=3),
    specs.ShortBlockSpec(width=3, length=80, detect=True),
    specs.ShortBlockSpec(width=3, length=32, search_lanes=4, detect=True, tag_bits=2),
    specs.MLSSpec(order=3, width=4, ram_depth=1),
    specs.RotateSpec(lanes=4, width=5, architecture="direct", ram_depth=4),
    specs.RotateSpec(size=4, width=5, out_format="bf16", architecture="burst", ram_depth=1),
]


def stream_through(spec):
    simulation = Simulation(core_for(spec), "python")
    beats = random_beats(simulation.top, max(96, 4 * spec.usual_beats), np.random.default_rng(0))
    if "bits" in beats:
        beats["bits"] %= 6  # Short messages take few clocks.
    # Frames back to back come nearest to overwriting each other.
    assert len(next(iter(simulation.run(beats, stalls=0.4).beats.values())))
    simulation.run(beats, gaps=0.1, stalls=[0, 1], seed=1)
    for beats, options in islice(random_runs(simulation.top, 2, seed=2), 1):
        simulation.run(beats, **options)


@pytest.mark.long
@pytest.mark.parametrize("chip", ["ice40", "intel"])
@pytest.mark.parametrize("spec", WITH_RAMS, ids=specs.describe)
def test_each_core_is_right_on_unruly_rams(spec, chip, monkeypatch):
    monkeypatch.setattr(Unruly, "block_ram_holds", chip == "ice40")
    stream_through(type(spec)(**spec.changed(), chip=chip))


@pytest.mark.parametrize("architecture", ["buffered", "direct"])
@pytest.mark.parametrize("ram_style", ["block", "distributed"])
def test_the_plain_stages_are_right_on_each_kind_of_unruly_ram(architecture, ram_style):
    shape = {"size": 16, "width": 4, "architecture": architecture, "ram_style": ram_style}
    stream_through(specs.FHTSpec(**shape, chip="ecp5"))


@pytest.mark.parametrize("biorthogonal", [False, True])
@pytest.mark.parametrize(("size", "width"), [(16, 4), (32, 1)])
def test_a_decoder_loses_no_sample_of_back_to_back_frames_at_any_phase_of_the_slot(
    size, width, biorthogonal, monkeypatch
):
    """A frame buffer that is read late, or that swaps each pair, must keep each word for longer.

    After the longest wait for a slot, a buffer of two banks would read sample 0 on the clock that
    overwrites it. A plain simulated RAM hides that fault, because it returns the old word.
    """
    monkeypatch.setattr(Unruly, "block_ram_holds", True)
    spec = specs.DecoderSpec(size=size, width=width, biorthogonal=biorthogonal)
    simulation, frames = Simulation(core_for(spec), "python"), random_frames(spec, 6)
    for phase in range(size // 2):
        run = simulation.run(frames, gaps=[1] * phase + [0] * 2 * frames.size)
        assert len(run["symbol"]) == len(frames)


def test_a_tiled_ram_is_right_when_its_tiles_are_unruly():
    stream_through(specs.FHTSpec(size=64, width=17, chip="intel"))


def test_the_unruly_ram_tests_cover_every_kind_of_core_that_has_a_ram():
    assert set(specs.KINDS) - set(map(specs.kind_of, WITH_RAMS)) == {"longcode", "despreader"}


@pytest.mark.parametrize("spec", [WITH_RAMS[0], WITH_RAMS[3]], ids=["frame buffer", "delay"])
def test_an_unruly_ram_exposes_a_write_during_a_stall(spec):
    with pytest.raises(Mismatch):
        stream_through(spec)
