import numpy as np
import pytest

from fhtcore import apps
from fhtcore.apps.is95.error_rate import loss_db
from fhtcore.apps.is95.reverse import to_symbols
from fhtcore.model import encode, fht
from fhtcore.sim.engines import Engine

PUBLISHED = {
    "coherent": [0.1521, 0.03385, 0.002458, 0.0000299],
    "noncoherent": [0.2964, 0.09010, 0.009516, 0.0001696],
}


@pytest.mark.parametrize("detector", PUBLISHED)
def test_theory_matches_the_published_rates(detector):
    found = [apps.theory(detector, db) for db in (0, 2, 4, 6)]
    assert found == pytest.approx(PUBLISHED[detector], rel=2e-3)


def test_theory_keeps_the_shape_of_an_array_and_checks_each_ratio():
    found = apps.theory("coherent", np.array([[0, 2], [4, 6]]))
    assert found == pytest.approx(np.reshape(PUBLISHED["coherent"], (2, 2)), rel=2e-3)
    assert apps.theory("coherent", []).shape == (0,)
    assert type(apps.theory("coherent", 2)) is float
    with pytest.raises(ValueError, match="not nan"):
        apps.theory("coherent", [0, np.nan])


@pytest.mark.long
@pytest.mark.parametrize(("detector", "limit"), [("coherent", 0.3), ("noncoherent", 0.5)])
def test_the_gateware_is_near_theory(detector, limit):
    point = apps.measure_error_rate(detector, 2, 20000)
    low, high = point.interval
    assert -0.1 < loss_db(detector, point) < limit and low < point.rate < high


def test_hard_chips_cost_about_two_decibels():
    point = apps.measure_error_rate("coherent", 4, 20000, width=1, engine=Engine())
    assert 1.7 < loss_db("coherent", point) < 2.5


@pytest.mark.long
def test_no_forward_user_disturbs_another():
    gains = np.arange(1, 65) * 0.25
    link = apps.forward_link(range(64), gains, bits=8, listener=17)
    symbols = (1 - 2 * link.sent) * gains
    assert np.array_equal(link.scores, symbols) and np.array_equal(link.correlated, symbols[:, 17])
    assert np.array_equal(link.chips, fht(symbols))


def test_forward_noise_gives_the_rate_of_antipodal_signals():
    link = apps.forward_link(range(64), bits=1000, ebn0_db=4, engine=Engine())
    assert link.bit_errors.sum() / link.sent.size == pytest.approx(0.0125, rel=0.15)


def test_the_earliest_bit_is_the_lowest_bit_of_a_symbol():
    assert to_symbols(bytes([0b11000001, 0b0010]), 3).tolist() == [1, 0b001011, 0]


@pytest.mark.long
def test_each_mobile_is_recovered_and_a_wrong_mask_gives_nothing():
    messages = [b"first mobile, with the longest message of all", b"second", "dritté".encode()]
    link = apps.reverse_link(messages)
    assert link.messages == messages and (link.with_wrong_mask == link.sent).mean() < 0.08


def test_errors_grow_with_mobiles_as_noise_would():
    few, many = (apps.error_rate_with_mobiles(n, 1000, engine=Engine()) for n in (2, 32))
    assert few.errors == 0 and many.rate == pytest.approx(many.theory, rel=0.3)


@pytest.mark.parametrize("offset", [0, 1, 32, 63])
def test_alignment_finds_the_boundary_in_noise(offset):
    random = np.random.default_rng(offset)
    chips = encode(random.integers(0, 64, 30)).ravel()[64 - offset :]
    noisy = np.rint(16 * (chips + random.normal(0, 1.2, len(chips)))).astype(int)
    assert apps.find_alignment(noisy, engine=Engine()).offset == offset


def test_alignment_is_ambiguous_for_a_repeated_row_or_for_noise():
    noise = [np.random.default_rng(seed).integers(-50, 50, 2000) for seed in range(20)]
    for chips in (encode([0] * 20), encode([1] * 20), encode([21] * 20), *noise):
        assert apps.find_alignment(chips, engine=Engine()).offset is None
