# amaranth: UnusedElaboratable=no
"""The proof that a stall only repeats a state. It suits any core, as it names no register.

The core runs beside its *twin*, which is the same core with ``always_ready``. Both start in the
same, arbitrary state:

    clock 0   Both take a step with the same inputs, and the core's sink refuses nothing. Their
              states stay equal. The first step after a reset is such a step, as it has no result.
    clock 1   Both take another step, and the core's sink refuses the result.
    clock 2   The core stalls. Its inputs are arbitrary.
    clock 3   If the sink refused again, the core's state has not changed. Otherwise, the core is
              in the state that its twin had after the step.

So a run with stalls is the twin's run with some clocks repeated, and whatever is proven of the twin
also holds for the core.
"""

from dataclasses import replace
from typing import NamedTuple

from amaranth import Cat, Const, Module, Signal, Value

from fhtcore.elaboration.design import RamInstance
from fhtcore.errors import Failure
from fhtcore.rtl import core_for
from fhtcore.rtl.axis import AxiStream
from fhtcore.rtl.parts.skid import SkidBuffer
from fhtcore.specs import Spec

from .claims import Claims
from .methods import starting_low

CLOCKS = 4


class Side(NamedTuple):
    top: AxiStream
    state: Value  # Each RAM's output, and every register but those of the skid buffer.
    skid: Value  # The registers of the skid buffer, which the twin does not have.
    rams: list[RamInstance]

    def ports(self, prefix: str, names: dict[str, Signal]) -> Value:
        return Cat(self.top.ports[name] for name in names if name.startswith(prefix))


class Twins(Claims):
    arbitrary, searches_for_covers = "all", True

    def __init__(self, spec: Spec) -> None:
        both, clock = Module(), Signal()
        tops = [AxiStream(core_for(replace(spec, always_ready=flag))) for flag in (False, True)]
        both.submodules.core, both.submodules.twin = tops
        super().__init__(both, clock, Const(0))
        self._free.append(clock)
        self._words: dict[int, Signal] = {}
        self.core, self.twin = self._side(tops[0], "core"), self._side(tops[1], "twin")
        for name, port in tops[0].inputs.items():
            value = clock if name == "aclk" else self.any_value(len(port))
            self.m.d.comb += [top.inputs[name].eq(value) for top in tops if name in top.inputs]

    def _side(self, top: AxiStream, name: str) -> Side:
        state, skid, rams = list[Signal](), list[Signal](), list[RamInstance]()
        for path in list(self.design.paths(name)):
            if ram := self.design.ram(path):
                # Both RAMs get the same inputs, so they return the same word, which is arbitrary.
                word = self._words.setdefault(len(rams), self.any_value(len(ram.read.data)))
                output = Module()
                with output.If(ram.read.en):
                    output.d.sync += ram.read.data.eq(word)
                self.design.replace(path, output)
                rams.append(ram)
            is_in_skid = f"{path}.".startswith(f"{name}.core.skid.")
            (skid if is_in_skid else state).extend(self.design.registers(path))
        return Side(top, self.named(Cat(state)), Cat(skid), rams)


def claim_stalls_repeat(spec: Spec) -> Claims:
    twins = Twins(spec)
    core, twin, claim, before = twins.core, twins.twin, twins.claim, twins.earlier
    ports, outputs = core.top.ports, core.top.outputs
    if len(core.state) != len(twin.state) or len(core.rams) != len(twin.rams):
        raise Failure("outside its skid buffer, the core has state that its twin lacks")
    skid: SkidBuffer = twins.part("core.skid")
    is_flowing = skid.steps.now & skid.running

    clock, assumptions_hold = starting_low(2), starting_low(1)
    refuses = ports["m_axis_tvalid"] & ~ports["m_axis_tready"]
    starts_alike = (clock == 0) & (core.state == twin.state) & is_flowing & ~refuses
    twins.counts = twins.named((starts_alike | assumptions_hold) & ports["aresetn"])
    twins.m.d.sync += [clock.eq(clock + 1), assumptions_hold.eq(twins.counts)]
    is_step = clock < 2
    stalls, has_stalled = before(refuses) & (clock == 2), before(refuses, 2) & (clock == 3)

    claim(core.ports("", outputs) == twin.ports("", outputs), when=is_step)
    claim(is_flowing & (core.state == twin.state), when=is_step)
    shown = core.ports("m_axis", outputs)
    claim((shown == before(shown)) & ~ports["s_axis_tready"], when=stalls)
    whole = Cat(core.state, core.skid)
    claim(whole == before(whole), when=has_stalled & before(refuses))
    claim(is_flowing & (core.state == before(twin.state)), when=has_stalled & ~before(refuses))

    for ram, twins_ram in zip(core.rams, twin.rams, strict=True):
        asked, twin_asked = (Cat(*r.write, r.read.en, r.read.addr) for r in (ram, twins_ram))
        claim(asked == twin_asked, when=is_step)
        enables, address, _ = ram.write
        if spec.chip == "ice40" and ram.attributes["ram_style"] == "block":
            # An iCE40's block RAM may write during a stall, but only if the next step writes to the
            # same place again.
            is_repeated = (before(enables) & ~enables == 0) & (before(address) == address)
            claim(is_repeated, when=has_stalled & before(enables).any())
        else:
            claim(enables == 0, when=stalls)

    twins.covers.append(twins.named(twins.counts & has_stalled))

    # A reset ends any stall, whatever the registers hold.
    twins.counts = Const(1)
    claim(is_flowing & ~ports["m_axis_tvalid"], when=(clock == 1) & ~before(ports["aresetn"]))
    claim(~ports["s_axis_tready"] & ~ports["m_axis_tvalid"], when=~ports["aresetn"])
    return twins
