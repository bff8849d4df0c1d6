"""One budget over many releases: the least noise, and never too little."""

import math
from functools import reduce

import pytest

from augshuffle import InputError, calibrate
from augshuffle.mechanisms.budgeting import Allowance, Demand, calibrate_budget
from augshuffle.mechanisms.composition import compose_all
from augshuffle.mechanisms.shares import best_order, window_share
from support.accounting import googles


@pytest.mark.parametrize(
    ("epsilon", "releases", "mechanism", "dummies", "error"),
    [  # worked out with dp-accounting, at delta = 1e-9
        (1, 30, "sgauss", 287, 42.8),
        (1, 30, "sageo", 934, 58.1),
        (1, 30, "sbin", 3666, 42.8),
        (4, 365, "sgauss", 286, 40.4),
        (4, 365, "sageo", 1016, 56.9),
        (8, 7300, "sgauss", 709, 96.2),
        (8, 7300, "sageo", 2631, 136),
    ],
)
def test_known_figures(epsilon, releases, mechanism, dummies, error):
    [privacy] = calibrate_budget(Allowance(epsilon, 1e-9, releases), mechanism=mechanism)
    assert privacy.dummies.mean == pytest.approx(dummies, rel=0.015)
    assert math.sqrt(privacy.dummies.variance) == pytest.approx(error, rel=0.015)
    assert 0.99 * epsilon < compose_all([(privacy, releases)], 1e-9).epsilon <= epsilon


@pytest.mark.parametrize(
    ("delta", "windows", "mechanism"),
    [(1e-9, 2, "sageo"), (1e-9, 100, "sgauss"), (1e-24, 100, "sageo"), (0, 100, "s1geo")],
)
def test_it_chooses_the_mechanism_of_least_error_that_can_reach_delta(delta, windows, mechanism):
    [privacy] = calibrate_budget(Allowance(2, delta, windows))
    total = compose_all([(privacy, windows)], delta)
    assert (privacy.mechanism, total.delta <= delta) == (mechanism, True)
    assert 1.98 < total.epsilon <= 2


def test_weighted_metrics_and_strings_keep_to_the_budget_by_dp_accounting():
    demands = [Demand(1), Demand(4), Demand(1, is_sparse=True)]
    light, heavy, strings = noise = calibrate_budget(Allowance(3, 1e-7, 20), demands)
    assert [each.mechanism for each in noise] == ["sgauss", "sgauss", "s1geo"]
    assert light.dummies.variance == pytest.approx(4 * heavy.dummies.variance, rel=1e-3)
    assert strings.delta == 0
    window = reduce(lambda a, b: a.compose(b, 0), (googles(each, interval=1e-4) for each in noise))
    theirs = window.self_compose(20).get_epsilon_for_delta(1e-7)
    # Google's rounds each of the 120 losses up, by half its interval on average.
    assert 0.97 * 3 < theirs - 120 * 0.5e-4 <= 3


def test_tasks_of_mixed_mechanisms_and_ages_compose_as_dp_accounting_says():
    releases = [
        (calibrate(0.5, 1e-9, "sgauss"), 7),
        (calibrate(0.5, 1e-9, "sageo", beta=0.8), 3),
        (calibrate(1, 1e-9, "sbin"), 7),
        (calibrate(0.3, mechanism="s1geo"), 12),
    ]
    theirs = reduce(lambda a, b: a.compose(b), (googles(*each) for each in releases))
    high = theirs.get_epsilon_for_delta(1e-6)
    assert high - 29 * 4e-4 <= compose_all(releases, 1e-6).epsilon <= high * 1.001


@pytest.mark.parametrize("mechanism", ["sgauss", "sageo", "s1geo"])
def test_shares_that_add_up_to_one_keep_to_the_budget_at_a_small_price(mechanism):
    order = best_order(4, 1e-9)
    [early] = calibrate_budget(Allowance(4, 1e-9, 100, order, 0.25), mechanism=mechanism)
    [late] = calibrate_budget(Allowance(4, 1e-9, 265, order, 0.75), mechanism=mechanism)
    releases = [(early, 100), (late, 265)]
    assert 0.99 < sum(n * window_share([each], 4, 1e-9, order) for each, n in releases) <= 1
    assert 0.93 * 4 < compose_all(releases, 1e-9).epsilon <= 4


def test_sgauss_is_a_symmetric_table_that_javascript_can_read():
    law = calibrate(1, mechanism="sgauss").dummies
    assert law.weights == law.weights[::-1]
    assert (len(law.weights), max(law.weights) < 2**53) == (2 * law.mean + 1, True)
    assert law.variance < calibrate(1, mechanism="sbin").dummies.variance


@pytest.mark.parametrize(
    ("allowance", "mechanism", "cause"),
    [
        (Allowance(1, 0, 10**4), None, "the least is 0.001"),
        (Allowance(1, 0, 10), "sgauss", "needs a delta above 0"),
        (Allowance(0.01, 1e-9, 10**4), "sgauss", "past its limit"),
        (Allowance(1, 1e-24, 10), "sgauss", "so small a delta"),
        (Allowance(1, 1e-9, 10), "table", "cannot be calibrated"),
    ],
)
def test_a_budget_that_cannot_be_met_is_refused(allowance, mechanism, cause):
    with pytest.raises(InputError, match=cause):
        calibrate_budget(allowance, mechanism=mechanism)
