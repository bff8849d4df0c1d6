"""The accountant beside two that share no code with it."""

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from augshuffle import calibrate
from augshuffle.mechanisms.accountant import tight_delta
from augshuffle.mechanisms.composition import compose
from augshuffle.mechanisms.laws import AsymmetricGeometric, Binomial, WeightTable
from support.accounting import googles, without_and_with


def brute_force(law, beta, epsilon):
    with mpmath.workdps(50):
        pairs, growth = list(zip(*without_and_with(law, beta), strict=True)), mpmath.exp(epsilon)
        return mpmath.fsum(
            max(0, a1 * b0 - growth * a0 * b1) for a0, a1 in pairs for b0, b1 in pairs
        )


@pytest.mark.parametrize(
    ("law", "beta", "epsilon"),
    [
        (Binomial(1), 1, 1),
        (Binomial(103), 1, 2),
        (Binomial(150), 0.3, 0.5),
        (calibrate(2).dummies, 1, 2),
        (calibrate(2).dummies, 1, 1.9),
        (calibrate(2, beta=0.95).dummies, 0.95, 2),
        (AsymmetricGeometric(0, 0.0, 0.4), 0.5, 1),
        (AsymmetricGeometric(3, 0.0, 0.3), 0.9, 3),
    ],
    ids=repr,
)
def test_it_is_the_brute_force_sum_rounded_up(law, beta, epsilon):
    exact = brute_force(law, beta, epsilon)
    assert exact - 1e-33 <= tight_delta(law, beta, epsilon) <= exact * (1 + 1e-15) + 1e-30


@given(
    weights=st.lists(st.integers(0, 1000), min_size=1, max_size=9).filter(any),
    beta=st.just(1.0) | st.floats(0.01, 1),
    epsilon=st.floats(0.01, 8),
)
def test_any_table_gaps_and_all(weights, beta, epsilon):
    law = WeightTable(tuple(weights))
    exact = brute_force(law, beta, epsilon)
    assert exact - 1e-45 <= tight_delta(law, beta, epsilon) <= exact * (1 + 1e-15) + 1e-30


SETTINGS = [
    calibrate(1, 1e-8),
    calibrate(1, 1e-8, beta=0.8),
    calibrate(1, 1e-8, "sbin"),
    calibrate(1, 1e-8, "sbin", beta=0.5),
    calibrate(1, mechanism="s1geo", beta=0.55),
]


@pytest.mark.parametrize("privacy", SETTINGS, ids=lambda each: f"{each.mechanism}-{each.beta}")
def test_it_agrees_with_dp_accounting(privacy):
    theirs = googles(privacy)
    assert theirs.get_epsilon_for_delta(1e-8) == pytest.approx(1, abs=5e-3)
    for epsilon in (0.3, 0.6, 0.9):
        # Google's rounds each of the two losses up by as much as its interval.
        high, low = theirs.get_delta_for_epsilon([epsilon, epsilon + 4e-4])
        assert low * 0.999 <= tight_delta(privacy.dummies, privacy.beta, epsilon) <= high * 1.001


@pytest.mark.parametrize("privacy", SETTINGS, ids=lambda each: f"{each.mechanism}-{each.beta}")
def test_composition_agrees_with_dp_accounting(privacy):
    total = compose(privacy, 25, 1e-6)
    theirs = googles(privacy, 25).get_epsilon_for_delta(1e-6)
    assert total.delta == 1e-6
    assert theirs - 25 * 4e-4 <= total.epsilon <= theirs * 1.002


def test_composition_is_never_worse_than_the_sum():
    for privacy in SETTINGS:
        totals = [compose(privacy, windows) for windows in (0, 1, 2, 7, 365)]
        assert totals[:2] == [(0, 0), (1, privacy.delta)]
        assert np.all(np.diff([total.epsilon for total in totals]) > 0)
        assert totals[-1].epsilon <= 365
        assert totals[-1].delta == 365 * privacy.delta
