"""A task file comes from the other party, so its parameters may be anything."""

import math

import mpmath
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from augshuffle import Collection, InputError, calibrate
from augshuffle.mechanisms.composition import exact_epsilon
from augshuffle.mechanisms.laws import AsymmetricGeometric
from augshuffle.mechanisms.noise import Noise
from augshuffle.toml_text import parse_toml, to_toml
from support.tasks import make_collection

RATIOS = st.floats(0, 1) | st.floats(0, 7).map(lambda digits: 1 - 10**-digits)


@pytest.mark.parametrize(
    ("nu", "q_left", "q_right"),
    [(0, 0.9999999, 0.6), (1, 0.9999999, 0.6), (5000, 0.9999999, 0.99), (53, 0.6, 5e-324)],
)
def test_a_degenerate_distribution_is_refused(nu, q_left, q_right):
    with pytest.raises(InputError, match=r"q_left|q_right"):
        AsymmetricGeometric(nu, q_left, q_right)


@given(nu=st.integers(0, 9) | st.integers(0, 10**7), q_left=RATIOS, q_right=RATIOS)
def test_any_other_has_the_right_moments_and_can_be_composed(nu, q_left, q_right):
    try:
        law = AsymmetricGeometric(nu, q_left, q_right)
    except InputError:
        assume(False)
    with mpmath.workdps(120):
        left, right = mpmath.mpf(q_left), mpmath.mpf(q_right)

        def log_generating(t):
            step = left * mpmath.exp(-t)
            return mpmath.log(step * (1 - step**nu) / (1 - step) + 1 / (1 - right * mpmath.exp(t)))

        mean, variance = (float(mpmath.diff(log_generating, 0, order)) for order in (1, 2))
    assert law.mean == pytest.approx(nu + mean, rel=1e-6, abs=1e-12)
    assert law.variance == pytest.approx(variance, rel=1e-6, abs=1e-12)
    assert law.variance >= 0
    assert not math.isnan(exact_epsilon([(Noise(0.5, law), 1)], 1e-9))


@pytest.mark.parametrize("calibration", ["exact", "paper"])
@pytest.mark.parametrize("beta", [1e-6, 1e-3, 0.5, 1])
@pytest.mark.parametrize("epsilon", [0.001, 1, 30])
def test_what_calibration_makes_at_its_own_extremes_is_accepted(epsilon, beta, calibration):
    if calibration == "paper":
        beta = max(beta, -math.expm1(-epsilon / 2))
    for delta in (1e-24, 0.9):
        assert calibrate(epsilon, delta, beta=beta, calibration=calibration).dummies.variance >= 0


def test_a_collection_that_would_take_minutes_to_check_is_refused_unchecked():
    raw = parse_toml(make_collection().to_toml())
    task = raw["tasks"]["theme"]
    task["privacy"] |= {"mechanism": "sbin", "dummies": {"trials": 20_000_000}}
    raw["tasks"] = {f"metric_{number}": task for number in range(200)}
    with pytest.raises(InputError, match="the limit is 500,000"):
        Collection.from_toml(to_toml(raw))
