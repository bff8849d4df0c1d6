"""Coverage, bias and false discoveries are summed over the law, not sampled."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, signal, stats

from augshuffle import calibrate
from augshuffle.decoding.estimates import estimate, project_onto_simplex

SETTINGS = {
    "sageo": calibrate(1),
    "sageo, sampled": calibrate(1, beta=0.7),
    "sageo, small epsilon": calibrate(0.05, beta=0.9),
    "sageo, large epsilon": calibrate(8),
    "sbin": calibrate(1, mechanism="sbin"),
    "sbin, sampled": calibrate(1, mechanism="sbin", beta=0.3),
    "s1geo": calibrate(1, mechanism="s1geo"),
    "s1geo, tuned": calibrate(1, mechanism="s1geo", users=602_156, items=915),
    "s1geo, very wide": calibrate(1, mechanism="s1geo", beta=0.632),
    "table": calibrate(3, 0.2, "table", weights=[1, 4, 16, 4, 1]),
}
each_setting = pytest.mark.parametrize("privacy", SETTINGS.values(), ids=SETTINGS)


def observations(privacy, count):
    """All that the collector may see of an item with this true count, and their probabilities."""
    law, beta = privacy.dummies, privacy.beta
    dummies = law.pmf(np.arange(int(law.mean + 30 * law.variance**0.5 + 30)))
    least, most = map(int, stats.binom.interval(1 - 1e-14, count, beta))
    chances = signal.convolve(dummies, stats.binom.pmf(np.arange(least, most + 1), count, beta))
    return least + np.arange(len(chances)), chances


@each_setting
def test_intervals_cover_rare_and_common_items(privacy):
    for count in (0, 1, 2, 3, 10, 45, 300, 5000, 1_000_000):
        seen, chances = observations(privacy, count)
        found = estimate(privacy, seen, 10**7)
        assert chances[(found.ci_low <= count) & (count <= found.ci_high)].sum() >= 0.949
        assert np.all((found.ci_low <= found.count) & (found.count <= found.ci_high))
        whole_steps = 2 / privacy.beta
        assert chances @ (found.ci_high - found.ci_low - 5.5 * found.stderr) < whole_steps


@settings(max_examples=40)
@given(privacy=st.sampled_from(list(SETTINGS.values())), count=st.integers(0, 10**5))
def test_estimates_are_unbiased_and_stderr_is_their_spread(privacy, count):
    seen, chances = observations(privacy, count)
    found = estimate(privacy, seen, 10**6)
    assert chances @ found.count == pytest.approx(count, abs=1e-4)
    assert chances @ found.frequency == pytest.approx(count / 10**6, abs=1e-10)
    spread = np.sqrt(chances @ (found.count - count) ** 2)
    assert chances @ found.stderr == pytest.approx(spread, rel=0.15 if count < 100 else 0.01)


@each_setting
@pytest.mark.parametrize("items", [4, 915])
def test_the_threshold_is_the_lowest_that_holds_false_discoveries_to_5_percent(privacy, items):
    seen, chances = observations(privacy, 0)
    beyond = np.cumsum(chances[::-1])[::-1]

    def significant(most):
        return estimate(privacy, np.full(items, seen[beyond <= most][0]), 1000).significant[0]

    assert significant(0.049 / items)
    assert not estimate(privacy, np.full(items, seen[beyond > 0.051 / items][-1]), 9).significant[0]


@settings(max_examples=30)
@given(st.lists(st.floats(-1, 2), min_size=1, max_size=6).map(np.array))
def test_the_projection_is_the_nearest_distribution(frequency):
    nearest = optimize.minimize(
        lambda x: ((x - frequency) ** 2).sum(),
        np.full(len(frequency), 1 / len(frequency)),
        bounds=[(0, 1)] * len(frequency),
        constraints={"type": "eq", "fun": lambda x: x.sum() - 1},
        tol=1e-14,
    )
    assert project_onto_simplex(frequency) == pytest.approx(nearest.x, abs=1e-5)


@pytest.mark.parametrize(
    ("counts", "expected"),
    [
        ([600, 300, 4, -4], [0.6, 0.3, 0.05, 0.05]),
        ([900, 300, 4, -4], [0.75, 0.25, 0, 0]),
        ([1, 2, 3, 4], [0.25] * 4),
    ],
)
def test_the_papers_adjustment(counts, expected):
    found = estimate(calibrate(1), np.array(counts) + 53, 1000, "threshold")
    assert found.adjusted_frequency == pytest.approx(expected)
    assert found.count == pytest.approx(counts)
