from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
from amaranth import Module
from PIL import Image

from fhtcore import apps, ip, model, rtl, specs
from fhtcore.boards import flow
from fhtcore.boards.catalogue import BOARDS
from fhtcore.boards.engine import BoardEngine
from fhtcore.boards.protocol import Design
from fhtcore.errors import BadType, BadValue
from fhtcore.sim.engines import Engine, SimEngine

BOARD, SPEC, BEATS = BOARDS["icebreaker"], specs.FHTSpec(size=2), {"data": [1, 2]}
CORE = rtl.NoncoherentDecoder()

# Each job is listed with the only methods that it needs from a user's own engine.
JOBS = {
    partial(apps.block_error_rate, 3, 0, 2): ["run"],
    partial(apps.compress_array, np.arange(64), 4): ["plan", "transform"],
    partial(apps.error_rate_with_mobiles, 1, 2): ["run", "decode"],
    partial(apps.find_alignment, model.encode([1, 2, 3], 4).ravel(), 4): ["decode"],
    partial(apps.forward_link, [1], bits=2): ["run", "transform"],
    partial(apps.measure_error_rate, "coherent", 3, 2): ["plan", "decode"],
    partial(apps.reverse_link, [b"a"]): ["run", "decode"],
}
CALLS = {
    "engine": [
        *JOBS,
        partial(apps.compress_image, Image.new("L", (8, 8), 9), 4),
        partial(apps.transform, [1, 2]),
        partial(apps.decode, [1, -2]),
        partial(apps.encode, [1]),
        partial(apps.deconvolve, [1, 2, 3], [1, 1, 0]),
    ],
    "board": [
        partial(flow.build, design=Design(), folder="never"),
        partial(flow.compile_design, design=Design()),
        partial(flow.choose_clock, spec=SPEC, mhz=48),
        partial(flow.choose_core, kind="fht"),
        partial(flow.choose_design),
        partial(flow.program, bitstream="missing.bin"),
        partial(BoardEngine.virtual),
    ],
    "design": [partial(flow.build, BOARD, folder="never"), partial(flow.compile_design, BOARD)],
    "core": [partial(getattr(ip, name)) for name in ip.__all__],
    "spec": [
        *map(partial, (model.latency, rtl.core_for, specs.kind_of, specs.describe)),
        *map(partial, (specs.as_flags, specs.stated_options)),
        *(partial(run, beats=BEATS) for run in (model.results, model.predict)),
        *(partial(on.run, beats=BEATS) for on in (Engine(), SimEngine())),
        partial(BoardEngine.virtual(BOARD).run, beats=BEATS),
        partial(flow.choose_clock, BOARD, mhz=48),
    ],
}
# Each argument has words from the description of what is allowed, and some likely mistakes.
MISTAKES = {
    "engine": ("Engine() for the model", ["model", Engine, BOARD]),
    "board": ("BOARDS", ["icebreaker", None, BOARD.platform, SPEC]),
    "design": ("choose_clock", ["decoder", CORE, SPEC, Design]),
    "core": ("fhtcore.rtl", ["fht", Module(), SPEC, rtl.FHT]),
    "spec": ("FHT().spec", ["fht", CORE, specs.FHTSpec, specs.Spec()]),
}


@pytest.mark.parametrize(
    ("name", "call"),
    [
        pytest.param(name, call, id=f"{call.func.__qualname__}-{name}")
        for name, calls in CALLS.items()
        for call in calls
    ],
)
def test_a_wrong_object_is_refused_with_its_name_its_value_and_what_is_allowed(name, call):
    allowed, mistakes = MISTAKES[name]
    for value in mistakes:
        with pytest.raises(BadType, match=f"^{name} must be ") as refusal:
            call(**{name: value})
        assert allowed in str(refusal.value) and f"not {repr(value)[:20]}" in str(refusal.value)


@pytest.mark.parametrize("job", JOBS, ids=lambda job: job.func.__name__)
def test_a_users_own_engine_needs_only_the_methods_that_the_job_calls(job):
    own = SimpleNamespace(**{method: getattr(Engine(), method) for method in JOBS[job]})
    assert repr(job(engine=own)) == repr(job(engine=Engine()))


def test_choose_core_lists_the_kinds_of_core():
    with pytest.raises(BadValue, match=r"kind must be one of fht, decoder, .* not 'fft'"):
        flow.choose_core(BOARD, "fft")
