"""Every public function that takes samples gives the right answer, or refuses them by name."""

from fractions import Fraction

import ml_dtypes
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import circulant, hadamard

from fhtcore import apps, model, sim
from fhtcore.boards.engine import BoardEngine
from fhtcore.rtl import FHT
from fhtcore.sim.engines import Engine, SimEngine
from fhtcore.specs import FHTSpec

H, MODEL, SPEC = hadamard(4), Engine(), FHTSpec(size=4, architecture="direct")
SEQUENCE = [1, 1, 0]
LAGS = circulant([1, 1, -1]).T
BOOK = model.encode_short_block(np.arange(8), 3, 4)


def transformed(x):
    return H @ x


def symbol(x):
    return np.argmax(abs(H @ x) if np.iscomplexobj(x) else H @ x)


def enveloped_symbol(x):
    """Returns the best symbol. For complex chips it uses the core's estimate of each magnitude."""
    y = H @ x
    if not np.iscomplexobj(y):
        return np.argmax(y)
    parts = np.array([y.real, y.imag])
    return np.argmax(model.envelope(*(parts if (x.imag % 1).any() else np.int64(parts))))


def margins(x):
    return [max(x[::2]) - max(x[1::2]), max(x[:2]) - max(x[2:])]


def engine_cases(name, engine):
    return {
        f"{name}.transform": ("frames", engine.transform, transformed),
        f"{name}.decode": ("frames", lambda x: engine.decode(x)["symbol"], enveloped_symbol),
        f"{name}.run": ("data", lambda x: engine.run(SPEC, {"data": x})["data"], transformed),
    }


# Each case has the name of the argument, a call on four samples, and the right answer.
CASES = {
    "model.fht": ("x", model.fht, transformed),
    "model.ifht": ("y", model.ifht, lambda y: H @ y / 4),
    "model.decode": ("chips", model.decode, symbol),
    "model.decide": ("coefficients", model.decide, lambda x: [np.argmax(x), max(x)]),
    "model.soft_bits": ("coefficients", model.soft_bits, margins),
    "model.envelope": ("in_phase", lambda x: model.envelope(x, [0] * 4), abs),
    "model.encode": ("symbols", lambda x: model.encode(x, 64)[..., 1], lambda x: 1 - x % 2 * 2),
    "model.encode_short_block": (
        "messages",
        lambda x: model.encode_short_block(x, 6, 1),
        lambda x: (-1.0) ** np.bitwise_count(np.int64(x) & 0b11),
    ),
    "model.decode_short_block": (
        "words",
        lambda x: model.decode_short_block(x, 3)[1],
        lambda x: max(BOOK @ x),
    ),
    "model.is_word": ("score", lambda x: model.is_word(x, [32] * 4, 4), lambda x: x > 23),
    "model.rotate": ("x", lambda x: model.rotate(x, 4, "fp16", "bf16").values, lambda x: H @ x / 2),
    "model.results": ("data", lambda x: model.results(SPEC, {"data": x})["data"], transformed),
    "model.predict": (
        "data",
        lambda x: model.predict(SPEC, {"data": x}).outputs["data"],
        transformed,
    ),
    "sim.simulate": ("data", lambda x: sim.simulate(FHT(4), x).frames, transformed),
    "sim.Simulation": ("data", lambda x: sim.Simulation(FHT(4)).run(x).frames, transformed),
    **engine_cases("Engine", MODEL),
    **engine_cases("SimEngine", SimEngine()),
    "apps.transform": ("x", lambda x: apps.transform(x, engine=MODEL), transformed),
    "apps.transform on a core": ("x", lambda x: apps.transform(x, fraction_bits=2), transformed),
    "apps.decode": ("chips", lambda x: apps.decode(x, width=16, engine=MODEL), enveloped_symbol),
    "apps.encode": (
        "symbols",
        lambda x: apps.encode(x, engine=MODEL)[:, 1],
        lambda x: 1 - x % 2 * 2,
    ),
    "apps.quantize": (
        "values",
        lambda x: apps.quantize(x, 8, engine=MODEL)["hadamard"].exact,
        lambda x: H @ x / 2,
    ),
    "apps.compress_array": (
        "values",
        lambda x: np.round(apps.compress_array(x, 64, engine=MODEL).restored.astype(float), 2),
        lambda x: x,
    ),
    "apps.forward_link": (
        "gain",
        lambda x: apps.forward_link(range(4), x, bits=1, engine=MODEL).gains,
        lambda x: x,
    ),
}
ON_THREE_SAMPLES = {
    "apps.deconvolve": (
        "recording",
        lambda y: apps.deconvolve(y, SEQUENCE, engine=MODEL),
        lambda y: LAGS @ y,
    ),
    "model.mls_correlate": ("y", lambda y: model.mls_correlate(y, SEQUENCE), lambda y: LAGS @ y),
}
ALL = CASES | ON_THREE_SAMPLES
TAKE_NO_SAMPLES = """Fields Prediction detection_threshold hard_threshold
hadamard hadamard_direct latency long_code mls natural_index
sequency sequency_by_recursion Mismatch Run block_error_rate compress_image error_rate_with_mobiles
choose dequantize measure_error_rate reverse_link theory""".split()
TESTED_BELOW = ["find_alignment"]

FORMS = {
    "list": lambda x: x.tolist(),
    "whole floats": lambda x: x.astype(float),
    "positive": lambda x: tuple(abs(x).tolist()),
    "quarters": lambda x: abs(x) / 4,
    "bfloat16": lambda x: (x / 4).astype(ml_dtypes.bfloat16),
    "fractions": lambda x: [Fraction(value, 4) for value in x.tolist()],
    "floats as objects": lambda x: (x / 4).astype(object),
    "complex": lambda x: x + 1j * x[::-1],
    "complex as objects": lambda x: (x + 0.5j).astype(object),
}
NO_SAMPLES = {
    "text": ["1", "2", "3", "4"],
    "None": [1, None, 3, 4],
    "ragged rows": [[1, 2], [3], [4]],
    "masked": np.ma.array([1, 2, 3, 4], mask=[0, 1, 0, 0]),
}


def test_the_cases_cover_all_that_is_public():
    public = {*model.__all__, *sim.__all__, *apps.__all__}
    assert public - {name.partition(".")[2].split()[0] for name in ALL} == {
        *TAKE_NO_SAMPLES,
        *TESTED_BELOW,
    }


@pytest.mark.parametrize("case", ALL)
@settings(max_examples=3)
@given(st.lists(st.integers(-30, 30).filter(bool), min_size=4, max_size=4, unique=True))
def test_samples_are_handled_or_refused_by_name(case, integers):
    name, call, right = ALL[case]
    handled = []
    for form, convert in FORMS.items():
        samples = convert(np.array(integers[:3] if case in ON_THREE_SAMPLES else integers))
        try:
            found = call(samples)
        except (ValueError, TypeError) as refusal:
            assert name in str(refusal), form
            continue
        exact = np.array(samples).astype(complex if "complex" in form else float)
        assert np.ravel(found).astype(complex).tolist() == np.ravel(right(exact)).tolist(), form
        handled.append(form)
    assert "positive" in handled


@pytest.mark.parametrize("case", ALL)
@pytest.mark.parametrize("form", NO_SAMPLES)
def test_an_argument_that_holds_no_samples_is_refused_by_name(case, form):
    with pytest.raises((ValueError, TypeError), match=ALL[case][0]):
        ALL[case][1](NO_SAMPLES[form])


@pytest.mark.parametrize("case", ALL)
@pytest.mark.parametrize("dtype", [float, object])
def test_nan_is_refused_or_shows_in_the_result(case, dtype):
    name, call, _ = ALL[case]
    try:
        found = call(
            np.array([1, np.nan, 3] if case in ON_THREE_SAMPLES else [1, np.nan, 3, 4], dtype)
        )
    except ValueError as refusal:
        assert name in str(refusal)
    else:
        assert np.isnan(found).any()


@pytest.mark.parametrize("engine", [MODEL, SimEngine(), BoardEngine.on_port("./no-such-port")])
def test_an_engine_refuses_before_it_runs(engine):
    for frames, width, cause in [
        ([0.5, 1.5, -0.75, 0.25], None, "whole numbers"),
        ([1, 2, 3, 200], 8, "from -128 to 127"),
        ([1, -1, 1, 1], 1, "from 0 to 1"),
        (5, None, "one axis"),
    ]:
        for call in (engine.transform, engine.decode):
            with pytest.raises(ValueError, match=f"frames must .*{cause}"):
                call(frames, width)
    with pytest.raises(ValueError, match="data must hold whole"):
        engine.run(SPEC, {"data": [0.5] * 4})


def test_a_missing_field_is_named():
    with pytest.raises(ValueError, match="must have the field last"):
        model.results(FHTSpec(size=4, framed=True), {"data": [1, 2, 3, 4]})


@pytest.mark.parametrize("gain", [1, 0.5, 0.01j, 1e6 + 0.5])
def test_alignment_takes_chips_of_any_scale(gain):
    chips = model.encode(np.random.default_rng(0).integers(0, 16, 40), 16).ravel()[5:] * gain
    assert apps.find_alignment(chips.tolist(), 16, engine=MODEL).offset == 11
    with pytest.raises(ValueError, match="chips must be one stream"):
        apps.find_alignment(np.stack([chips, chips], 1), 16, engine=MODEL)
